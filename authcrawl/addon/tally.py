"""What the add-on counts during a crawl, and the coverage that it makes of that."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

from scrapy import Spider
from scrapy.crawler import Crawler

from authcrawl.index.observations import CrawlReport
from authcrawl.options import Options

# Every answer carries the digest, and a spider may have a million start URLs.
_LISTED_SEEDS = 20
_COUNTED_STATS = {
    "spider errors": "spider_exceptions/count",
    "items dropped": "item_dropped_count",
    "offsite requests dropped": "offsite/filtered",
}
_COUNTED_LIMITS = {
    "depth": "DEPTH_LIMIT",
    "pages": "CLOSESPIDER_PAGECOUNT",
    "items": "CLOSESPIDER_ITEMCOUNT",
    "url_length": "URLLENGTH_LIMIT",
}


@dataclass
class Tally:
    """A paused job saves it with its unsealed work."""

    job: str = ""
    errors: Counter[str] = field(default_factory=Counter)
    seeds: dict[str, None] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)
    failed: set[str] = field(default_factory=set)
    cached: set[str] = field(default_factory=set)
    redirects: dict[str, str] = field(default_factory=dict)
    frames: dict[str, list[str]] = field(default_factory=dict)  # by parent
    was_answered: bool = False
    ignored_robots: bool = False

    def encode(self) -> str:
        return json.dumps(vars(self), default=sorted)

    @classmethod
    def decode(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(**{name: type(empty)(fields[name]) for name, empty in vars(cls()).items()})

    def count_stats(self, crawler: Crawler) -> None:
        self.errors.update({name: crawler.stats.get_value(key, 0) for name, key in _COUNTED_STATS.items()})

    def report(self, spider: Spider, options: Options, ended: str) -> CrawlReport:
        settings = spider.settings
        accepted = {"walls_accepted": True} if settings.getbool("AUTHCRAWL_ACCEPT_WALLS") else {}
        return CrawlReport(
            seeds=tuple(self.seeds)[:_LISTED_SEEDS],
            scope={
                "pages_chosen_by": f"the operator's own spider, '{spider.name}'",
                "allowed_domains": sorted(allowed_domains(spider)),
                "start_urls": len(self.seeds),
                "robots_obeyed": settings.getbool("ROBOTSTXT_OBEY") and not self.ignored_robots,
                "certificates_checked": settings.getbool("DOWNLOAD_VERIFY_CERTIFICATES"),
                "stripped_parameters": list(options.stripped_parameters),
                **accepted,
            },
            limits={name: limit for name, key in _COUNTED_LIMITS.items() if (limit := settings.getint(key))},
            ended=ended,
            whole_site=False,
            errors=dict(+self.errors),
            lifetime=options.lifetime,
        )


def allowed_domains(spider: Spider | None) -> list[str]:
    return [str(domain) for domain in getattr(spider, "allowed_domains", None) or () if domain]

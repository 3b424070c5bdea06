"""Recording the crawl of someone's own spider. It only watches: requests and responses pass unchanged."""

import logging
from collections import Counter
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from scrapy import Request, Spider, signals
from scrapy.http import Response
from scrapy.utils.httpobj import urlparse_cached

from authcrawl.cli.common import DEFAULT_DIRECTORY, describe_snapshot
from authcrawl.errors import CrawlerError
from authcrawl.fetching.challenges import CHALLENGE, is_challenge
from authcrawl.fetching.replies import reply_to_error, reply_to_response
from authcrawl.fetching.urls import origin_of, usable_url
from authcrawl.fetching.visits import Reply
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl.index.collection import Collection
from authcrawl.index.observations import CrawlReport, Fetched, Missed
from authcrawl.options import load_options
from authcrawl.pipelines.endings import describe_ending
from authcrawl.pipelines.indexer import Indexer
from authcrawl.spiders.run import stamp
from authcrawl_verifier._protocol.entries import Outcome
from authcrawl_verifier._terminal import inert

if TYPE_CHECKING:
    from scrapy.crawler import Crawler

logger = logging.getLogger("authcrawl")

NOT_FETCHED = "the spider asked for it, but the request was dropped or never sent"
CACHED = "read from Scrapy's cache, not from the site"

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


class Recorder:
    def __init__(self, crawler: "Crawler") -> None:
        self._crawler = crawler
        self._directory = Path(crawler.settings.get("AUTHCRAWL_DIR") or DEFAULT_DIRECTORY)
        self._errors: Counter[str] = Counter()
        self._seeds: dict[str, None] = {}
        self._asked: set[str] = set()
        self._misses: dict[str, Missed] = {}  # held to the end, since a retry may yet succeed
        self._was_answered = False
        self._ignored_robots = False
        # These three belong to the index's thread.
        self._fetched: set[str] = set()
        self._cached: set[str] = set()
        self._challenged: set[str] = set()
        with ExitStack() as opened:
            self._options = options = load_options(self._directory)
            self._pool = opened.enter_context(FilterPool(options.filter_spec))
            db = crawler.settings.get("AUTHCRAWL_DB")
            collection = Collection.open(self._directory, db=db, create=True, published=options.published)
            self._collection = opened.enter_context(collection)
            self._update = collection.begin(self._pool)
            known = self._update.known().items()
            self._removed = {url for url, (entry, _) in known if entry.outcome is Outcome.REMOVED}
            self._indexer = Indexer()
            opened.callback(self._indexer.close)
            self._opened = opened.pop_all()
        crawler.signals.connect(self._note_scheduled, signals.request_scheduled)
        crawler.signals.connect(self._note_item_error, signals.item_error)
        crawler.signals.connect(self._close, signals.spider_closed)

    @classmethod
    def from_crawler(cls, crawler: "Crawler") -> Self:
        return cls(crawler)

    def note_request(self, request: Request, is_start: bool = False) -> None:
        if not (url := self._page_of(request)):
            return
        if is_start:
            self._seeds[url] = None
        domains, host = _allowed_domains(self._crawler.spider), urlparse_cached(request).hostname
        if not domains or any(f".{host}".endswith(f".{domain}") for domain in domains):
            self._asked.add(url)

    def note_error(self, request: Request, error: Exception) -> None:
        if url := self._page_of(request):
            self._note_miss(url, reply_to_error(error))

    async def note_response(self, request: Request, response: Response) -> None:
        if not (url := self._page_of(request)):
            if request.method != "GET":
                self._errors["responses to requests other than GET, not indexed"] += 1
            elif not usable_url(request.url):
                self._errors["responses that did not come by HTTP, not indexed"] += 1
            return
        self._was_answered = True
        self._ignored_robots |= bool(request.meta.get("dont_obey_robotstxt"))
        # A browser follows redirects by itself, and tells only where they ended.
        if (final := usable_url(response.url) or url) != url:
            self._note_miss(url, Reply(Outcome.REDIRECT, "redirected", final))
        reply = reply_to_response(response, final)
        if is_cached := "cached" in response.flags:
            self._errors["responses from Scrapy's cache"] += 1
        if reply.outcome is not Outcome.INDEXED:
            self._note_miss(final, Reply(Outcome.SKIPPED, CACHED) if is_cached else reply)
        elif final not in self._removed and not self._indexer.failure:
            document = Document(final, reply.body, reply.content_type)
            task = partial(self._record, document, self._pool.submit(document), is_cached)
            await self._indexer.put(task, len(document.body))

    def _page_of(self, request: Request) -> str:
        """The page that a request stands for, or "". What a POST returns is not what its URL says."""
        url = usable_url(request.url) if request.method == "GET" else ""
        if url and request.meta.get("dont_obey_robotstxt") and url == f"{origin_of(url)}/robots.txt":
            return ""
        return "" if url in self._removed else url

    def _note_scheduled(self, request: Request) -> None:
        self.note_request(request)

    def _note_item_error(self) -> None:
        self._errors["pipeline errors"] += 1

    def _note_miss(self, url: str, reply: Reply) -> None:
        if url not in self._removed:
            self._misses[url] = Missed(url, reply.outcome, reply.reason, usable_url(reply.target))

    def _record(self, document: Document, future: Future[Page | Unreadable], is_cached: bool) -> None:
        url, reading = document.url, future.result()
        if isinstance(reading, Page) and is_challenge(document, reading):
            self._challenged.add(url)
        elif not is_cached or url not in self._fetched:
            (self._cached.add if is_cached else self._cached.discard)(url)
            self._fetched.add(url)
            self._update.record(Fetched(document, reading))

    async def _close(self, spider: Spider, reason: str) -> None:
        with self._opened:
            await self._indexer.put(partial(self._seal, spider, describe_ending(reason)))
            await self._indexer.drain()
        if failure := self._indexer.failure:
            message = inert(str(failure) or type(failure).__name__)
            self._crawler.stats.set_value("authcrawl/error", message)
            logger.error("No snapshot was signed: %s", message)

    def _seal(self, spider: Spider, ended: str) -> None:
        if not self._was_answered:
            raise CrawlerError("the spider got no response to a GET request")
        misses = {url: Missed(url, Outcome.SKIPPED, NOT_FETCHED) for url in self._asked} | self._misses
        misses |= {url: Missed(url, Outcome.FAILED, CHALLENGE) for url in self._challenged}
        misses = {url: missed for url, missed in misses.items() if url not in self._fetched}
        # On top of the cached text, this leaves the page searchable but stale.
        misses |= {url: Missed(url, Outcome.SKIPPED, CACHED) for url in self._cached}
        for missed in misses.values():
            self._update.record(missed)
        self._errors["downloads that failed"] = sum(
            each.outcome is Outcome.FAILED for each in misses.values()
        )
        self._errors["requests dropped"] = sum(each.reason == NOT_FETCHED for each in misses.values())
        sealed = self._update.seal("crawl", self._report(spider, ended))
        self._crawler.stats.set_value("authcrawl/snapshot", sealed.digest.number)
        for line in describe_snapshot(sealed):
            logger.info("%s", inert(line))
        for warning in stamp(self._collection, self._options.tsa) if self._options.tsa else ():
            logger.warning("%s", inert(warning))

    def _report(self, spider: Spider, ended: str) -> CrawlReport:
        settings, stats = self._crawler.settings, self._crawler.stats
        counted = Counter({name: stats.get_value(key, 0) for name, key in _COUNTED_STATS.items()})
        return CrawlReport(
            seeds=tuple(self._seeds)[:_LISTED_SEEDS],
            scope={
                "pages_chosen_by": f"the operator's own spider, '{spider.name}'",
                "allowed_domains": sorted(_allowed_domains(spider)),
                "start_urls": len(self._seeds),
                "robots_obeyed": settings.getbool("ROBOTSTXT_OBEY") and not self._ignored_robots,
                "certificates_checked": settings.getbool("DOWNLOAD_VERIFY_CERTIFICATES"),
            },
            limits={name: limit for name, key in _COUNTED_LIMITS.items() if (limit := settings.getint(key))},
            ended=ended,
            whole_site=False,
            errors=dict(counted + self._errors),
            lifetime=self._options.lifetime,
        )


def _allowed_domains(spider: Spider | None) -> list[str]:
    return [str(domain) for domain in getattr(spider, "allowed_domains", None) or () if domain]

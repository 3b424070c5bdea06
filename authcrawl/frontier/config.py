"""What one run sets out to do, from the options and what the folder remembers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from authcrawl.fetching.addresses import PUBLIC, zones_of
from authcrawl.fetching.login import Login, login_headers
from authcrawl.fetching.visits import FetchSettings
from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl.frontier.scope import MAX_URL_LENGTH, Scope
from authcrawl.options import Options
from authcrawl.options.remembered import Remembered
from authcrawl.urls import fetch_form, origin_of, web_url
from authcrawl_common.version import VERSION
from authcrawl_protocol.errors import UsageError

# Ends a chain that no budget cuts. Real pages lie within twenty links of the start, pagination aside.
DEFAULT_MAX_DEPTH = 250
# Ends a site that makes up URLs for ever. The largest manuals have a tenth of it.
DEFAULT_MAX_PAGES = 500_000
WAIVABLE_CHECKS = ("robots", "check_certificates")


@dataclass(frozen=True)
class CrawlConfig:
    options: Options
    fetch_settings: FetchSettings
    login: Login
    starts: Mapping[str, str]  # by canonical URL, what to ask for
    explores: bool  # whether links are followed and known URLs fetched again
    refetches: bool  # whether validators are left unused
    accepts_walls: bool
    remembered: Remembered  # for the next run

    @property
    def max_depth(self) -> int:
        return DEFAULT_MAX_DEPTH if self.options.max_depth is None else self.options.max_depth

    @property
    def max_pages(self) -> int:
        return self.options.max_pages or DEFAULT_MAX_PAGES

    @property
    def max_url_length(self) -> int:
        return int(self.options.settings.get("URLLENGTH_LIMIT", MAX_URL_LENGTH)) or 2**16

    @property
    def reads_sitemaps(self) -> bool:
        """Off by default under --max-depth, since a sitemap would bring in the deeper pages."""
        return self.options.max_depth is None if self.options.sitemaps is None else self.options.sitemaps

    def describe_scope(self, scope: Scope) -> dict[str, object]:
        options = self.options
        chosen = {
            "documents_from": list(options.documents),
            "follow_all": options.follow_all,
            "render": self.fetch_settings.render,
            "walls_accepted": self.accepts_walls,
        }
        return {name: value for name, value in chosen.items() if value} | {
            "stripped_parameters": list(options.stripped_parameters),
            "prefixes": scope.prefixes,
            "include": list(options.include),
            "exclude": list(options.exclude),
            "sitemaps": self.reads_sitemaps,
            "robots_obeyed": options.robots,
            "certificates_checked": options.check_certificates,
            "logged_in": bool(self.fetch_settings.login),
            "user_agent": self.fetch_settings.user_agent,
            "scrapy_settings": sorted(name for name in options.settings if not name.startswith("LOG_")),
        }

    def describe_limits(self) -> dict[str, object]:
        asked = int(self.options.settings.get("DOWNLOAD_MAXSIZE", 0))
        return {
            "depth": self.max_depth,
            "pages": self.max_pages,
            "url_length": self.max_url_length,
            "body_bytes": min(asked or MAX_BODY_BYTES, MAX_BODY_BYTES),
        }


def make_config(
    options: Options,
    remembered: Remembered,
    only: Sequence[str] = (),
    refetch: bool = False,
    accept_walls: bool = False,
) -> CrawlConfig:
    """A crawl of the seeds, or with `only`, a fetch of just those URLs."""
    login = Login.for_seeds(options.seeds, login_headers(options.headers, options.cookies))
    starts = {options.address_of(web_url(url)): fetch_form(url) for url in only or options.seeds}
    origins = set(map(origin_of, starts))
    needed = {origin: names for origin, names in remembered.login.items() if not only or origin in origins}
    if missing := login.lacks(needed):
        raise UsageError(
            f"the last crawl sent {missing}, and without it login pages could replace the real ones; "
            "give it again, or run `authcrawl crawl --unset login`"
        )
    addresses = dict(remembered.addresses)
    named = origins.union(map(origin_of, map(web_url, options.scope)), options.document_origins)
    for origin in named:
        addresses[origin] = addresses.get(origin) or zones_of(origin)
    # A folder without seeds is recrawled from the addresses that it remembers.
    is_private = all(addresses[origin] and PUBLIC not in addresses[origin] for origin in origins or addresses)
    agent = options.user_agent or f"authcrawl/{VERSION}"
    fetch_settings = FetchSettings(
        agent,
        options.rate,
        options.robots,
        options.check_certificates,
        addresses,
        login.names(),
        exclude=options.exclude,
        reads_pictures=options.ocr,
        render="all" if options.render is True else options.render or "",
        asset_origins=sorted(named) if is_private else None,
    )
    # A site may call a page unchanged although it shows another one to a visitor who is logged in.
    refetches = refetch or fetch_settings.login != remembered.login
    waived = [check for check in WAIVABLE_CHECKS if not getattr(options, check)]
    remembered = replace(remembered, login=fetch_settings.login, addresses=addresses, waived=waived)
    return CrawlConfig(options, fetch_settings, login, starts, not only, refetches, accept_walls, remembered)

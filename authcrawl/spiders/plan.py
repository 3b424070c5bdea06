"""What one run sets out to do, from the options and what the folder remembers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from authcrawl.fetching.addresses import zones_of
from authcrawl.fetching.login import Login, login_headers
from authcrawl.fetching.policy import Policy
from authcrawl.fetching.urls import fetch_form, origin_of, web_url
from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl.memory import Memory
from authcrawl.options import Options
from authcrawl.spiders.scope import MAX_URL_LENGTH, Scope
from authcrawl_verifier._errors import UsageError

# Ends a calendar. Real pages lie within twenty links of the start, but for long chains of "older posts".
DEFAULT_MAX_DEPTH = 250
# Ends a site that makes up URLs for ever. The largest manuals have a tenth of it.
DEFAULT_MAX_PAGES = 500_000


@dataclass(frozen=True)
class Plan:
    options: Options
    policy: Policy
    login: Login
    starts: Mapping[str, str]  # by canonical URL, what to ask for
    explores: bool  # whether links are followed and known URLs revisited
    refetches: bool  # whether validators are left unused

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
        """Whoever limits the depth does not expect a sitemap to bring in the rest."""
        return self.options.max_depth is None if self.options.sitemaps is None else self.options.sitemaps

    def describe_scope(self, scope: Scope) -> dict[str, object]:
        options = self.options
        return {
            "prefixes": scope.prefixes,
            "include": list(options.include),
            "exclude": list(options.exclude),
            "sitemaps": self.reads_sitemaps,
            "robots_obeyed": options.robots,
            "certificates_checked": options.check_certificates,
            "logged_in": bool(self.policy.login),
            "user_agent": self.policy.user_agent,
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


def make_plan(options: Options, memory: Memory, only: Sequence[str] = (), refetch: bool = False) -> Plan:
    """A crawl of the seeds, or with `only`, a fetch of just those URLs."""
    login = Login.for_seeds(options.seeds, login_headers(options.headers, options.cookies))
    starts = {web_url(url): fetch_form(url) for url in only or options.seeds}
    origins = set(map(origin_of, starts))
    needed = {origin: names for origin, names in memory.login.items() if not only or origin in origins}
    if missing := login.lacks(needed):
        raise UsageError(
            f"the last crawl sent {missing}, and without it login pages could replace the real ones; "
            "give it again, or crawl with --unset login"
        )
    addresses = dict(memory.addresses)
    for origin in origins.union(origin_of(web_url(prefix)) for prefix in options.scope):
        addresses[origin] = addresses.get(origin) or zones_of(origin)
    agent = options.user_agent or f"authcrawl/{version('authcrawl')}"
    policy = Policy(agent, options.rate, options.robots, options.check_certificates, addresses, login.names())
    # A site may call a page unchanged although it shows another one to a visitor who is logged in.
    return Plan(options, policy, login, starts, not only, refetch or policy.login != memory.login)

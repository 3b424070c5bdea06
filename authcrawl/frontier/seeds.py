"""The URLs that the user named: where their redirects may take the scope, and what to say if they fail."""

from collections.abc import Iterable, Mapping
from urllib.parse import unquote

from authcrawl.errors import CrawlerError
from authcrawl.fetching.addresses import NOT_PUBLIC
from authcrawl.fetching.certificates import advice_for
from authcrawl.fetching.robots import UNREADABLE
from authcrawl.frontier.config import CrawlConfig
from authcrawl.frontier.redirects import Redirects
from authcrawl.frontier.scope import seed_prefixes
from authcrawl.index.observations import Missed
from authcrawl.index.update import Known
from authcrawl.urls import host_of, origin_of, web_url
from authcrawl_protocol.entries import Outcome

_ADVICE = {
    NOT_PUBLIC: "if the site has moved there, run `authcrawl crawl` with that URL and --unset addresses",
    "HTTP 401": "a login goes in AUTHCRAWL_HEADERS or AUTHCRAWL_COOKIES",
}


class Seeds:
    def __init__(
        self, config: CrawlConfig, known: Mapping[str, Known], new: Iterable[str], old_prefixes: Iterable[str]
    ) -> None:
        """The run fails at once if a `new` one gives no page, since it is likely mistyped."""
        self.new = list(new)
        self.misses: dict[str, Missed] = {}
        self.left_for: dict[str, str] = {}  # the redirects to other hosts that were not followed
        self._config = config
        self._known = known
        self._old_prefixes = set(old_prefixes)
        self._hosts = set(map(host_of, [*config.starts, *config.options.scope, *self._old_prefixes]))
        self._free_to_move = set(self.new)

    def may_follow(self, url: str, target: str) -> bool:
        """A seed that was crawled before is not followed to a new host, which is often a consent page."""
        if url in self._free_to_move or not self._old_prefixes:
            self._free_to_move.add(target)
            return True
        entry = self._known[target].entry if target in self._known else None
        if host_of(target) in self._hosts or (entry and entry.outcome is Outcome.REDIRECT):
            return True
        self.left_for[url] = target
        return False

    def prefixes(self, redirects: Redirects) -> set[str]:
        prefixes = set(map(web_url, self._config.options.scope))
        for seed in self._config.starts:
            chain = redirects.chain(seed)
            missed = self.misses.get(chain[-1])
            is_down = missed is not None and missed.outcome is Outcome.FAILED
            is_walled = is_down or chain[-1] in self.left_for.values() or _promises_return(chain)
            if is_walled and self._old_prefixes and seed not in self.new:
                prefixes |= seed_prefixes(seed, seed) | self._old_prefixes
            else:
                prefixes |= seed_prefixes(seed, chain[-1])
        return prefixes

    def check(self, redirects: Redirects) -> None:
        login = self._config.login
        for start in self._config.starts:
            final = redirects.chain(start)[-1]
            if login.headers_for(start) and not login.headers_for(final) and self._config.explores:
                raise CrawlerError(
                    f"{start} redirects to {origin_of(final)}, which gets none of your headers and cookies; "
                    "renew the login, or if the site has moved, give its new URL"
                )
            if start in self.new and (missed := self.misses.get(final) or redirects.outcome(final)):
                where = start if final == start else f"{start}, which redirects to {final}"
                raise CrawlerError(f"cannot fetch {where}: {explain(missed)}; nothing was signed")


def explain(missed: Missed) -> str:
    if missed.outcome is Outcome.ROBOTS:
        return "robots.txt forbids it (the site's owner may run `authcrawl crawl --no-robots`)"
    cause = missed.reason.removeprefix(UNREADABLE)
    # A host that is down is no fault of its robots.txt.
    shown = missed.reason if cause.startswith("HTTP") else cause
    advice = _ADVICE.get(cause) or advice_for(cause)
    return f"{shown} ({advice})" if advice else shown


def _promises_return(chain: list[str]) -> bool:
    """Whether the last address has an earlier one in its query, as a login form's does."""
    query = unquote(chain[-1].partition("?")[2])
    return any(unquote(url.removeprefix(origin_of(url))) in query for url in chain[:-1])

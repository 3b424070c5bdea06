"""The cookies that sites set during a run, and the redirects out of the scope that earn one."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable

from aiohttp import CookieJar
from scrapy import Request
from yarl import URL

from authcrawl.fetching.visits import MAX_HOPS, FetchSettings, Reply, Role, Visit
from authcrawl.urls import fetch_form, origin_of, usable_url
from authcrawl_protocol.entries import Outcome


class Cookies:
    """Each origin has its own jar, so that a session which a site renews is sent to no other."""

    def __init__(self) -> None:
        self._jars: defaultdict[str, CookieJar] = defaultdict(
            lambda: CookieJar(unsafe=True, quote_cookie=False)
        )

    def keep(self, url: str, set_cookies: Iterable[bytes], page_url: str = "") -> None:
        """A response on the way to `page_url` may also set cookies for a domain that it shares with that."""
        if lines := [line.decode(errors="replace") for line in set_cookies]:
            for origin in {origin_of(url), origin_of(page_url or url)}:
                self._jars[origin].update_cookies_from_headers(lines, URL(url, encoded=True))

    def pairs_for(self, url: str) -> list[str]:
        if not (jar := self._jars.get(origin_of(url))):
            return []
        cookies = jar.filter_cookies(URL(url, encoded=True))
        return [f"{name}={cookie.coded_value}" for name, cookie in cookies.items()]

    def for_scripts(self, url: str) -> list[str]:
        """Set-Cookie values for those of an origin's cookies that its scripts may read."""
        jar = self._jars.get(origin_of(url)) or ()
        return [f"{each.key}={each.coded_value}; Path={each['path']}" for each in jar if not each["httponly"]]


def cookie_header(lines: Iterable[str]) -> str:
    """Several Cookie headers as one. Of two cookies with one name, the later counts."""
    pairs = [pair.strip() for line in lines for pair in line.split(";") if pair.strip()]
    return "; ".join({pair.partition("=")[0]: pair for pair in pairs}.values())


class Detours:
    """Redirects that leave the scope and come back with a cookie, as by way of a sign-on host.

    One process follows all of a detour, since the cookies that it earns stay in that process.
    """

    def __init__(
        self,
        settings: FetchSettings,
        request_for: Callable[[Visit], Request],
        fetch: Callable[[Request], Awaitable[Reply]],
    ) -> None:
        self._settings = settings
        self._request_for = request_for
        self._fetch = fetch
        self._dead_ends: set[str] = set()  # outside origins that did not send the crawler back
        # Two detours at once would overwrite each other's cookies, and ask a dead end twice.
        self._locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def follow(self, visit: Visit, redirect: Reply) -> Reply:
        """What `visit` gives after the detour that `redirect` begins, or else `redirect` itself."""
        if not (first := usable_url(redirect.target)):
            return redirect
        async with self._locks[origin_of(first)]:
            if not await self._leads_back(visit, redirect.target):
                return redirect
        reply = await self._fetch(self._request_for(visit))
        return redirect if reply.outcome is Outcome.REDIRECT else reply

    async def _leads_back(self, visit: Visit, link: str) -> bool:
        home = origin_of(visit.url)
        outside: set[str] = set()  # the origins asked since the last hop at home
        was_home = False
        for _ in range(MAX_HOPS):
            url = usable_url(link)
            if url == visit.url:
                return True
            if not url or origin_of(url) in self._dead_ends or self._settings.excludes(url):
                break
            if origin_of(url) == home:
                outside, was_home = set(), True
            else:
                outside.add(origin_of(url))
            request = self._request_for(Visit(url, fetch_form(link), role=Role.HOP))
            request.meta["detour_from"] = visit.url
            link = (await self._fetch(request)).target
        self._dead_ends |= outside
        # A sign-on may end on the front page, with the cookie set all the same.
        return was_home and not outside

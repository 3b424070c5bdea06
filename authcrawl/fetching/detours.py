"""Redirects that leave the scope and come back with a cookie, as by way of a check or a sign-on host."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable

from scrapy import Request

from authcrawl.fetching.visits import MAX_HOPS, FetchSettings, Reply, Role, Visit
from authcrawl.urls import fetch_form, origin_of, usable_url
from authcrawl_protocol.entries import Outcome


class Detours:
    """One process follows all of a detour, since the cookies that it earns stay in that process."""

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

"""The fetcher alone, with no frontier, filter or index behind it, and what its tests share."""

import time
from contextlib import suppress
from dataclasses import replace

from authcrawl.fetching.addresses import zones_of
from authcrawl.fetching.engine import run_spider
from authcrawl.fetching.login import Login
from authcrawl.fetching.visits import FetchSettings, Visit
from authcrawl.rendering.spider import RenderingSpider
from authcrawl.urls import origin_of

# A second loopback address stands for the Internet, so that even a broken guard reaches only our servers.
OUTSIDE, INSIDE = "127.0.0.2", "127.0.0.1"


def raw(*pieces, pause=0):
    def answer(request):
        with suppress(OSError):
            for piece in pieces:
                request.wfile.write(piece)
                time.sleep(pause)

    return answer


class _Collector(RenderingSpider):
    name = "collector"

    def __init__(self, fetch_settings, login, visits, replies):
        super().__init__(fetch_settings, login)
        self._visits, self._replies = visits, replies

    async def start(self):
        for visit in self._visits:
            yield self.request_for(visit)

    async def take(self, visit, reply):
        self._replies[visit.url] = reply

    def tick(self):
        return ""


def fetch(site, paths, *, visit=None, settings=None, headers=None, **fetch_settings):
    """The reply for each path. `visit` has further fields for every `Visit`, and `headers` is a login."""
    origin = origin_of(f"{site.url}/")
    usual = FetchSettings("authcrawl/test", 1000, True, True, {origin: zones_of(origin)}, {})
    replies = {}
    run_spider(
        _Collector,
        settings or {},
        fetch_settings=replace(usual, **fetch_settings),
        login=Login({origin: headers or {}}),
        visits=[Visit(site.url + path, site.url + path, **visit or {}) for path in paths],
        replies=replies,
    )
    return {url.removeprefix(site.url): reply for url, reply in replies.items()}

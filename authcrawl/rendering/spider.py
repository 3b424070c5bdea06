"""The fetching spider, with a browser between each HTML response and its reply."""

import asyncio
import math
from dataclasses import replace
from typing import Any, Self

from scrapy import Request, signals
from scrapy.crawler import Crawler
from scrapy.http import Response

from authcrawl.fetching.replies import reply_to_response
from authcrawl.fetching.spider import FetchingSpider, Middleware
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters import media
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document, Page
from authcrawl_protocol.entries import Outcome

# Each tab is a browser of its own, of some 200 MiB. Half of a tab's time is spent waiting for quiet.
DEFAULT_TABS = 4
# For one page, less the time that its requests wait for their turn. Heavy applications need a third of it.
DEFAULT_SECONDS = 30

# It sees responses last: after retries, and decoded.
_MIDDLEWARE_ORDER = 50


class RenderingSpider(FetchingSpider):
    """Without `FetchSettings.render` it is a plain `FetchingSpider`, and does not import Playwright."""

    @classmethod
    def from_crawler(cls, crawler: Crawler, *arguments: Any, **keywords: Any) -> Self:
        spider = super().from_crawler(crawler, *arguments, **keywords)
        if spider.fetch_settings.render:
            crawler.settings["DOWNLOADER_MIDDLEWARES_BASE"][RenderMiddleware] = _MIDDLEWARE_ORDER
        return spider

    def reply_to(self, response: Response) -> Reply:
        return response.meta.get("rendered_reply") or super().reply_to(response)


class RenderMiddleware(Middleware):
    """Here a page that waits for a tab counts as downloading, so Scrapy does not fetch far ahead."""

    def __init__(self, crawler: Crawler) -> None:
        from authcrawl.rendering.tabs import Tabs

        super().__init__(crawler)
        count = crawler.settings.getint("RENDER_TABS") or DEFAULT_TABS
        seconds = crawler.settings.getfloat("RENDER_TIMEOUT", DEFAULT_SECONDS) or math.inf
        self._tabs = Tabs(self._spider, count, seconds)
        # The filter says which pages are shells. It runs here too, since a worker has no other.
        self._pool = FilterPool(FilterSpec()) if self._spider.fetch_settings.render == "shells" else None
        crawler.signals.connect(self._close, signals.spider_closed)

    async def process_response(self, request: Request, response: Response) -> Response:
        visit = request.meta["visit"]
        if visit.role is not Role.PAGE:
            return response
        reply = reply_to_response(response, visit.url)
        if await self._needs_browser(visit, reply):
            async with self._spider.cancellation.limited():
                rendered = await self._tabs.render(response)
            request.meta["rendered_reply"] = replace(
                reply,
                rendering=rendered.rendering,
                screenshot=rendered.screenshot,
                flaw="; ".join(dict.fromkeys(filter(None, [reply.flaw, *rendered.flaws]))),
                # A 304 would say nothing of the page's scripts and data.
                etag="",
                last_modified="",
            )
        return response

    async def _needs_browser(self, visit: Visit, reply: Reply) -> bool:
        if reply.outcome is not Outcome.INDEXED or not _is_html(visit.url, reply):
            return False
        if self._pool is None:
            return True
        document = Document(visit.url, reply.body, reply.content_type)
        reading = await asyncio.wrap_future(self._pool.submit(document))
        return isinstance(reading, Page) and reading.is_shell

    async def _close(self) -> None:
        await self._tabs.close()
        if self._pool:
            self._pool.close()


def _is_html(url: str, reply: Reply) -> bool:
    declared = media.declared_type(reply.content_type)
    if not reply.body or declared == media.TEXT or media.binary_type(reply.content_type, reply.body):
        return False
    start = reply.body[: media.SNIFFED_BYTES].decode("utf-8-sig", "replace")
    return media.text_type(declared, url, start) in (media.HTML, media.XHTML)

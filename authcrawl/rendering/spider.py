"""The fetching spider, with a browser between each HTML response and its reply."""

import asyncio
import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import unquote, urlsplit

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
from authcrawl_protocol.text.analyzer import tokenize

if TYPE_CHECKING:
    from authcrawl.rendering.viewing import Rendered

# Each tab is a browser of its own, of some 200 MiB. Half of a tab's time is spent waiting for quiet.
DEFAULT_TABS = 4
# For one page, less the time that its requests wait for their turn. Heavy applications need a third of it.
DEFAULT_SECONDS = 30

# It sees responses last: after retries, and decoded.
_MIDDLEWARE_ORDER = 50

_SHOWN_DESPITE_404 = "the site answers HTTP 404, but its scripts show a page"
_SCRIPT = re.compile(rb"<script.*?(?:</script>|\Z)", re.IGNORECASE | re.DOTALL)
# Fewer words than these are a date or a greeting on an error page.
_WORDS_OF_A_PAGE = 10
_SAYS_NOT_FOUND = re.compile(
    r"^\W*(?:error )?404\W*$|^.{0,40}(?:not (?:be )?found|(?:n.t|not) (?:exist|find)|nicht gefunden"
    r"|introuvable|non trouv|no encontrad|não encontrad|non trovat|niet gevonden|не найден)"
    r"\w*(?: \w+){0,3}\W*$",
    re.IGNORECASE | re.MULTILINE,
)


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
        self._pool: FilterPool | None = None
        crawler.signals.connect(self._close, signals.spider_closed)

    async def process_response(self, request: Request, response: Response) -> Response:
        visit = request.meta["visit"]
        if visit.role is not Role.PAGE:
            return response
        reply = reply_to_response(response, visit.url)
        # Static hosts serve an application as their "not found" page, for all of its routes.
        may_be_route = reply.outcome is Outcome.GONE and reply.status == 404 and _SCRIPT.search(reply.body)
        if not (reply.outcome is Outcome.INDEXED or may_be_route) or not _is_html(visit.url, reply):
            return response
        renders_all = self._spider.fetch_settings.render == "all"
        served = await self._read(visit, reply) if may_be_route or not renders_all else None
        is_shell = bool(served and served.is_shell)
        if not (renders_all or visit.routes or is_shell):
            return response
        async with self._spider.cancellation.limited():
            rendered = await self._tabs.render(response, visit.routes.split())
        if may_be_route:
            # The filter would also read the words that scripts hold ready.
            bare = await self._read(visit, replace(reply, body=_SCRIPT.sub(b"", reply.body)))
            reply = _despite_404(visit.url, reply, is_shell, bare.text if bare else "", rendered)
        if reply.outcome is Outcome.INDEXED:
            reply = replace(
                reply,
                rendering=rendered.rendering,
                screenshot=rendered.screenshot,
                loaded=rendered.loaded,
                flaw="; ".join(dict.fromkeys(filter(None, [reply.flaw, *rendered.flaws]))),
                # A 304 would say nothing of the page's scripts and data.
                etag="",
                last_modified="",
            )
        request.meta["rendered_reply"] = reply
        return response

    async def _read(self, visit: Visit, reply: Reply) -> Page | None:
        self._pool = self._pool or FilterPool(FilterSpec())
        document = Document(visit.url, reply.body, reply.content_type)
        reading = await asyncio.wrap_future(self._pool.submit(document))
        return reading if isinstance(reading, Page) else None

    async def _close(self) -> None:
        await self._tabs.close()
        if self._pool:
            self._pool.close()


def _despite_404(url: str, reply: Reply, is_shell: bool, served_text: str, rendered: "Rendered") -> Reply:
    """An application's own "not found" in other words is later told by what a made-up address gives."""
    path = unquote(urlsplit(url).path).strip("/").rpartition("/")[2]
    for link in rendered.links:  # as from /guide to /?/guide, where the application is served
        if path and path in unquote(urlsplit(link).query):
            return replace(
                reply, outcome=Outcome.REDIRECT, reason="HTTP 404, and a script leads on", target=link
            )
    drawn = set(tokenize(rendered.text)).difference(tokenize(served_text))
    is_page = bool(drawn or rendered.flaws) if is_shell else len(drawn) >= _WORDS_OF_A_PAGE
    if not is_page or _SAYS_NOT_FOUND.search(rendered.text):
        return reply
    flaw = "; ".join(filter(None, [reply.flaw, _SHOWN_DESPITE_404]))
    return replace(reply, outcome=Outcome.INDEXED, reason="", flaw=flaw)


def _is_html(url: str, reply: Reply) -> bool:
    declared = media.declared_type(reply.content_type)
    if not reply.body or declared == media.TEXT or media.binary_type(reply.content_type, reply.body):
        return False
    start = reply.body[: media.SNIFFED_BYTES].decode("utf-8-sig", "replace")
    return media.text_type(declared, url, start) in (media.HTML, media.XHTML)

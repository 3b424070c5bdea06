"""Scrapy's download handler for HTTP and HTTPS.

Scrapy's own handlers resolve names where no check can reach, so DNS rebinding would pass them.
"""

import asyncio
import math
import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, cast

from scrapy import Request
from scrapy.core.downloader.handlers.base import BaseDownloadHandler
from scrapy.crawler import Crawler
from scrapy.http import Response
from scrapy.settings import BaseSettings

from authcrawl.fetching.addresses import endpoint_of
from authcrawl.fetching.certificates import Untrusted, explain_unknown_issuer, tls_context
from authcrawl.fetching.exchanges import NO_TLS, TIMED_OUT, Incoming, Outgoing
from authcrawl.fetching.framing import BROKEN_OFF, STATED_LENGTH, TWO_LENGTHS
from authcrawl.fetching.http1 import Http1Client
from authcrawl.fetching.replies import ONLY_THE_START, OVERRUN, content_encoding, header
from authcrawl.fetching.robots_rules import PARSED_BYTES
from authcrawl.fetching.spider import FetchingSpider
from authcrawl.fetching.visits import Disrupted, FetchSettings, NotFetched, Role
from authcrawl.filters import media
from authcrawl.filters.limits import MAX_BODY_BYTES, MIB, TOO_LARGE
from authcrawl.urls import origin_of
from authcrawl_protocol.entries import Outcome

if TYPE_CHECKING:
    from authcrawl.fetching.http2 import Http2Client

# How a host that speaks only HTTP/2 meets a request in HTTP/1.1.
_WRONG_VERSION_REASONS = (NO_TLS, BROKEN_OFF)
_WRONG_VERSION_STATUSES = (426, 505)
# A linked chart or photograph is worth keeping as evidence. A film or an installer is not worth the wait.
_MAX_OPAQUE_BYTES = 4 * MIB
_OPAQUE_SECONDS = 30
# For a body that states no length, and so may never end, as a radio station's or a camera's does not.
_STREAM_SECONDS = 2
_STREAMS = ("audio/", "video/", "application/ogg", "multipart/x-mixed-replace", "text/event-stream")
# An error page is kept if it comes readily. Its status stands either way.
_MAX_ERROR_BYTES = MIB
_ERROR_SECONDS = 1

_END_OF_PAGE = re.compile(rb"</(?:body|html)>\s*$", re.IGNORECASE)
_OPEN_TAG = re.compile(rb"<[a-z/!][^<>]*$|<$", re.IGNORECASE)
_NO_WORDS = re.compile(
    rb"<!--.*?(?:-->|$)|<(script|style)\b.*?(?:</\1>|$)|<[^>]*>?", re.IGNORECASE | re.DOTALL
)
_LETTER = re.compile(rb"[0-9A-Za-z\x80-\xff]")


class HttpHandler(BaseDownloadHandler):
    lazy = True

    def __init__(self, crawler: Crawler) -> None:
        super().__init__(crawler)
        self._spider = cast(FetchingSpider, crawler.spider)
        self._settings = crawler.settings
        self._bodies = BodyReader(self._settings, self._spider.fetch_settings)
        self._visitor = self._spider.visitor
        bind = self._settings.get("DOWNLOAD_BIND_ADDRESS")
        self._bind = (bind, 0) if isinstance(bind, str) else bind and tuple(bind)
        self._make_tls = partial(tls_context, self._settings, self._spider.fetch_settings.check_certificates)
        self._http1 = Http1Client(self._spider.addresses, self._make_tls, self._bind)
        self._http2: Http2Client | None = None
        self._clients: dict[str, Http1Client | Http2Client] = {}  # by origin, the one that it understood
        # Scrapy lets bursts of requests exceed this limit, so the handler enforces it.
        most = self._settings.getint("CONCURRENT_REQUESTS_PER_DOMAIN") or 1
        self._slots: defaultdict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(most))

    async def download_request(self, request: Request) -> Response:
        origin = origin_of(request.url)
        try:
            async with (
                self._slots[origin],
                self._spider.limited(request, request.meta.get("download_timeout")),
            ):
                request.meta["has_left"] = True
                if origin in self._clients:
                    return await self._download(self._clients[origin], request)
                return await self._download_first(request)
        except TimeoutError:
            raise Disrupted(TIMED_OUT) from None
        except Untrusted as refusal:
            if not refusal.lacks_issuer or request.meta.get("proxy"):
                raise
            host, port = endpoint_of(origin)
            address, *_ = await self._spider.addresses.permitted(host, port)
            reason = await explain_unknown_issuer(host, address, port, tls_context(self._settings, False))
            raise NotFetched(Outcome.FAILED, reason, is_answer=False) from None

    async def close(self) -> None:
        await self._http1.close()
        if self._http2:
            await self._http2.close()

    async def _download_first(self, request: Request) -> Response:
        """From an origin that has not answered yet. If HTTP/2 fails too, the first failure counts."""
        try:
            response = await self._download(self._http1, request)
        except Disrupted as failure:
            if failure.reply.reason in _WRONG_VERSION_REASONS and (second := await self._try_http2(request)):
                return second
            raise
        if response.status in _WRONG_VERSION_STATUSES:
            return await self._try_http2(request) or response
        return response

    async def _try_http2(self, request: Request) -> Response | None:
        from authcrawl.fetching.http2 import Http2Client

        if request.meta.get("proxy") and request.url.startswith("http:"):
            return None  # the proxy itself talks to the host
        self._http2 = self._http2 or Http2Client(self._spider.addresses, self._make_tls, self._bind)
        try:
            return await self._download(self._http2, request)
        except Disrupted:
            return None

    async def _download(self, client: "Http1Client | Http2Client", request: Request) -> Response:
        began = monotonic()
        async with client.send(self._outgoing(request)) as incoming:
            request.meta["download_latency"] = monotonic() - began
            if incoming.status not in _WRONG_VERSION_STATUSES:
                self._clients[origin_of(request.url)] = client
            self._visitor.keep(request, incoming.status, incoming.headers.getlist("Set-Cookie"))
            return await self._bodies.read(request, incoming)

    def _outgoing(self, request: Request) -> Outgoing:
        proxy = request.meta.get("proxy")
        if proxy and not proxy.startswith(("http://", "https://")):
            raise NotFetched(Outcome.FAILED, "the crawler can use only HTTP proxies", is_answer=False)
        headers = {name.decode(): b", ".join(values).decode() for name, values in request.headers.items()}
        # Added last, so that no request that Scrapy logs, copies or queues has them.
        headers |= self._spider.login.headers_for(request.url)
        if cookies := self._visitor.header_for(request):
            headers["Cookie"] = cookies
        proxy_headers = {}
        if request.url.startswith("https:") and "Proxy-Authorization" in headers:
            proxy_headers["Proxy-Authorization"] = headers.pop("Proxy-Authorization")
        return Outgoing(request.method, request.url, headers, request.body, proxy, proxy_headers)


class BodyReader:
    """Decides how much of each body is downloaded."""

    def __init__(self, settings: BaseSettings, fetch_settings: FetchSettings) -> None:
        self._max_bytes = min(settings.getint("DOWNLOAD_MAXSIZE") or MAX_BODY_BYTES, MAX_BODY_BYTES)
        self._too_large = TOO_LARGE if self._max_bytes == MAX_BODY_BYTES else "larger than DOWNLOAD_MAXSIZE"
        self._reads_pictures = fetch_settings.reads_pictures

    async def read(self, request: Request, incoming: Incoming) -> Response:
        role = request.meta["visit"].role
        body = bytearray()
        flags = []
        beside_chunks = incoming.headers.pop(STATED_LENGTH, None)
        if role is Role.HOP or 300 < incoming.status < 400 or request.method == "HEAD":
            pass  # only the head counts
        elif incoming.status >= 400:
            if role in (Role.PAGE, Role.RESOURCE):
                body = await self._read_error_page(incoming)
        elif role is Role.ROBOTS:
            if not await _fill(body, incoming, PARSED_BYTES):
                flags.append(ONLY_THE_START)
        else:
            await self._read_document(body, incoming, request)
            if beside_chunks and int(beside_chunks[0]) != len(body):
                raise NotFetched(Outcome.FAILED, TWO_LENGTHS)
            if _has_words_past_its_length(body, incoming):
                flags.append(OVERRUN)
        return Response(request.url, incoming.status, incoming.headers, bytes(body), flags, request=request)

    async def _read_document(self, body: bytearray, incoming: Incoming, request: Request) -> None:
        """What has no text is kept only if it is small and comes readily."""
        is_page = request.meta["visit"].role is Role.PAGE
        content_type = header(incoming.headers, "Content-Type")
        stated = header(incoming.headers, "Content-Length")
        kind = media.declared_type(content_type)
        limit, reason = self._max_bytes, self._too_large
        # Well within the time-out, which would ask for the body twice more.
        patience = min(_OPAQUE_SECONDS, (request.meta.get("download_timeout") or math.inf) / 2)
        as_stream = patience if stated else min(patience, _STREAM_SECONDS)
        try:
            async with asyncio.timeout(as_stream if is_page and kind.startswith(_STREAMS) else None) as clock:
                await _fill(body, incoming, media.SNIFFED_BYTES)
                start = b"" if content_encoding(incoming.headers) else bytes(body[: media.SNIFFED_BYTES])
                if is_page and start and media.is_opaque(content_type, start, self._reads_pictures):
                    kind = media.binary_type(kind, start)
                    limit, reason = min(_MAX_OPAQUE_BYTES, limit), media.no_text_in(kind)
                    seconds = patience if media.is_picture(start) else as_stream
                    clock.reschedule(asyncio.get_running_loop().time() + seconds)
                if (stated.isdigit() and int(stated) > limit) or not await _fill(body, incoming, limit):
                    raise NotFetched(Outcome.UNSEARCHABLE, reason)
        except TimeoutError:
            raise NotFetched(Outcome.UNSEARCHABLE, media.no_text_in(kind)) from None

    async def _read_error_page(self, incoming: Incoming) -> bytearray:
        body = bytearray()
        with suppress(NotFetched, TimeoutError):
            async with asyncio.timeout(_ERROR_SECONDS):
                if await _fill(body, incoming, min(_MAX_ERROR_BYTES, self._max_bytes)):
                    return body
        return bytearray()


def _has_words_past_its_length(body: bytearray, incoming: Incoming) -> bool:
    """Browsers drop what follows a body. But if the Content-Length is too small, that is the page's end."""
    surplus, headers = incoming.surplus(), incoming.headers
    if not surplus or surplus.lstrip().startswith(b"HTTP/") or "Content-Length" not in headers:
        return False
    end = bytes(body[-media.SNIFFED_BYTES :])
    if content_encoding(headers) or media.binary_type("", bytes(body)) or _END_OF_PAGE.search(end):
        return False  # these show their own end
    open_tag = _OPEN_TAG.search(end)
    return bool(_LETTER.search(_NO_WORDS.sub(b"", (open_tag[0] if open_tag else b"") + surplus)))


async def _fill(body: bytearray, incoming: Incoming, limit: int) -> bool:
    """Read on until `body` is whole, which gives True, or is longer than `limit`."""
    while len(body) <= limit:
        if not (piece := await incoming.read()):
            return True
        body += piece
    return False

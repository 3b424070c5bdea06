"""Scrapy's download handler for HTTP and HTTPS.

Scrapy's own handlers resolve names where no check can reach, so DNS rebinding would pass them.
"""

import asyncio
from collections import defaultdict
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, cast

from scrapy import Request
from scrapy.core.downloader.handlers.base import BaseDownloadHandler
from scrapy.crawler import Crawler
from scrapy.http import Response

from authcrawl.fetching.addresses import endpoint_of
from authcrawl.fetching.bodies import BodyReader
from authcrawl.fetching.certificates import Untrusted, explain_unknown_issuer, tls_context
from authcrawl.fetching.exchanges import NO_TLS, TIMED_OUT, Outgoing
from authcrawl.fetching.framing import BROKEN_OFF
from authcrawl.fetching.http1 import Http1Client
from authcrawl.fetching.spider import FetchingSpider
from authcrawl.fetching.visits import Disrupted, NotFetched
from authcrawl.urls import origin_of
from authcrawl_protocol.entries import Outcome

if TYPE_CHECKING:
    from authcrawl.fetching.http2 import Http2Client

# How a host that speaks only HTTP/2 meets a request in HTTP/1.1.
_WRONG_VERSION_REASONS = (NO_TLS, BROKEN_OFF)
_WRONG_VERSION_STATUSES = (426, 505)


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

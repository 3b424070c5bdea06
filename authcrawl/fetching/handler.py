"""Scrapy's download handler for HTTP and HTTPS.

Scrapy's own handlers resolve names where no check can reach, so DNS rebinding would pass them.
"""

import asyncio
import ssl
from collections import defaultdict
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING, cast

import aiohttp
from scrapy import Request
from scrapy.core.downloader.handlers.base import BaseDownloadHandler
from scrapy.http import Headers, Response
from yarl import URL

from authcrawl.fetching import replies
from authcrawl.fetching.urls import origin_of
from authcrawl.fetching.visits import Disrupted, NotFetched, Role
from authcrawl.filters import media
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl_verifier._protocol.entries import Outcome

if TYPE_CHECKING:
    from scrapy.crawler import Crawler

    from authcrawl.fetching.spider import FetchingSpider

BAD_CERTIFICATE = "its certificate is not trusted"

# A host that drops packets should not hold a request for the whole of DOWNLOAD_TIMEOUT.
_CONNECT_SECONDS = 20
# Content security policies outgrow aiohttp's 8 KiB.
_MAX_HEADER_BYTES = 2**17
_ERRORS = {
    aiohttp.ClientSSLError: "no TLS connection could be made",
    TimeoutError: replies.TIMED_OUT,
    aiohttp.ClientProxyConnectionError: "the proxy could not be reached",
    aiohttp.ClientHttpProxyError: "the proxy refused the request",
    aiohttp.ClientConnectorError: replies.NO_CONNECTION,
    aiohttp.ClientPayloadError: replies.CUT_SHORT,
}


class HttpHandler(BaseDownloadHandler):
    lazy = True

    def __init__(self, crawler: "Crawler") -> None:
        super().__init__(crawler)
        self._spider = cast("FetchingSpider", crawler.spider)
        self._settings = crawler.settings
        self._max_bytes = min(self._settings.getint("DOWNLOAD_MAXSIZE") or MAX_BODY_BYTES, MAX_BODY_BYTES)
        self._sessions: dict[tuple[str, bool], aiohttp.ClientSession] = {}
        # Scrapy lets a burst of requests past its own limit, and leaves it to the handler.
        most = self._settings.getint("CONCURRENT_REQUESTS_PER_DOMAIN") or 1
        self._turns: defaultdict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(most))

    async def download_request(self, request: Request) -> Response:
        try:
            turn, seconds = self._turns[origin_of(request.url)], request.meta.get("download_timeout")
            async with turn, self._spider.limited(seconds):
                return await self._download(request)
        except aiohttp.ClientConnectorCertificateError:
            raise NotFetched(Outcome.FAILED, BAD_CERTIFICATE, is_answer=False) from None
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
            reasons = (reason for kind, reason in _ERRORS.items() if isinstance(error, kind))
            reason = next(reasons, replies.BROKEN_OFF)
            raise Disrupted(reason, is_answer=reason == replies.CUT_SHORT) from None

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()

    async def _download(self, request: Request) -> Response:
        origin, proxy = origin_of(request.url), request.meta.get("proxy")
        headers = {name.decode(): b", ".join(values).decode() for name, values in request.headers.items()}
        # Added last, so that no request that Scrapy logs, copies or queues has them.
        headers |= self._spider.login.headers_for(request.url)
        tunnel = {}
        if origin.startswith("https:") and "Proxy-Authorization" in headers:
            tunnel["Proxy-Authorization"] = headers.pop("Proxy-Authorization")
        began = monotonic()
        async with self._session(origin, bool(proxy)).get(
            URL(request.url, encoded=True),
            headers=headers,
            allow_redirects=False,
            proxy=proxy,
            proxy_headers=tunnel or None,
            ssl=self._tls if origin.startswith("https:") else True,
        ) as answer:
            request.meta["download_latency"] = monotonic() - began
            received = Headers()
            for name, value in answer.raw_headers:
                received.appendlist(name, value)
            body = await self._read(answer, received, request.meta["visit"].role)
        return Response(request.url, answer.status, received, body)

    async def _read(self, answer: aiohttp.ClientResponse, headers: Headers, role: Role) -> bytes:
        if answer.status >= 301:
            return b""  # only the status counts
        body = bytearray()
        while len(body) < media.SNIFFED_BYTES and (chunk := await answer.content.readany()):
            body += chunk
        if role is Role.PAGE and answer.status == 200 and body and not replies.content_encoding(headers):
            content_type, head = replies.header(headers, "Content-Type"), bytes(body[: media.SNIFFED_BYTES])
            if media.is_opaque(content_type, head):
                kind = media.binary_type(media.declared_type(content_type), head)
                raise NotFetched(Outcome.UNSEARCHABLE, media.no_text_in(kind))
        while max(len(body), answer.content_length or 0) <= self._max_bytes:
            if not (chunk := await answer.content.readany()):
                return bytes(body)
            body += chunk
        reason = TOO_LARGE if self._max_bytes == MAX_BODY_BYTES else "larger than DOWNLOAD_MAXSIZE"
        raise NotFetched(Outcome.UNSEARCHABLE, reason)

    def _session(self, origin: str, is_proxied: bool) -> aiohttp.ClientSession:
        """One to an origin, so that a session cookie that a site renews goes nowhere else."""
        if (origin, is_proxied) not in self._sessions:
            bind = self._settings.get("DOWNLOAD_BIND_ADDRESS")
            keeps_cookies = self._settings.getbool("COOKIES_ENABLED")
            self._sessions[origin, is_proxied] = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(
                    # The user's proxy may be anywhere.
                    resolver=None if is_proxied else self._spider.addresses,
                    use_dns_cache=is_proxied,
                    local_addr=(bind, 0) if isinstance(bind, str) else bind and tuple(bind),
                    limit=0,
                ),
                cookie_jar=(
                    aiohttp.CookieJar(unsafe=True, quote_cookie=False)
                    if keeps_cookies
                    else aiohttp.DummyCookieJar()
                ),
                timeout=aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS),
                auto_decompress=False,
                skip_auto_headers=("Accept-Encoding",),
                max_line_size=_MAX_HEADER_BYTES,
                max_field_size=_MAX_HEADER_BYTES,
            )
        return self._sessions[origin, is_proxied]

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        if not self._spider.policy.check_certificates:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        for bound, setting in (("minimum_version", "MIN"), ("maximum_version", "MAX")):
            if version := self._settings.get(f"DOWNLOAD_TLS_{setting}_VERSION"):
                setattr(context, bound, ssl.TLSVersion[version.replace(".0", "").replace(".", "_")])
        if self._settings.getpriority("DOWNLOADER_CLIENT_TLS_CIPHERS"):
            context.set_ciphers(self._settings["DOWNLOADER_CLIENT_TLS_CIPHERS"])
        return context

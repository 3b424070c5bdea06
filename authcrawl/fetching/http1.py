"""HTTP/1.1 through aiohttp: the client for nearly every host."""

import asyncio
import re
import ssl
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from functools import cache, partial

import aiohttp
from aiohttp import http_writer
from scrapy.http import Headers
from yarl import URL

from authcrawl.fetching.addresses import Addresses
from authcrawl.fetching.certificates import Untrusted
from authcrawl.fetching.exchanges import (
    CONNECT_SECONDS,
    CUT_SHORT,
    NO_CONNECTION,
    NO_TLS,
    TIMED_OUT,
    Incoming,
    Outgoing,
)
from authcrawl.fetching.framing import BROKEN_OFF, MAX_HEAD_BYTES, LenientProtocol, current_response
from authcrawl.fetching.visits import Disrupted

_CONTROL = re.compile(r"[\0-\x08\n-\x1f\x7f]")
_ERRORS = {
    aiohttp.ClientSSLError: NO_TLS,
    TimeoutError: TIMED_OUT,
    aiohttp.ClientProxyConnectionError: "the proxy could not be reached",
    aiohttp.ClientHttpProxyError: "the proxy refused the request",
    aiohttp.ClientConnectorError: NO_CONNECTION,
    aiohttp.ClientPayloadError: CUT_SHORT,
}


def _serialize_head(request_line: str, headers: Mapping[str, str]) -> bytes:
    lines = [request_line, *(f"{name}: {value}" for name, value in headers.items())]
    if _CONTROL.search("".join(lines)):
        raise ValueError("a header holds a control character")
    return "\r\n".join([*lines, "", ""]).encode(errors="surrogateescape")


# aiohttp writes only UTF-8, but a cookie must go back as the bytes that came.
http_writer._serialize_headers = _serialize_head  # type: ignore[assignment]


class Http1Client:
    def __init__(
        self, addresses: Addresses, make_tls: Callable[[], ssl.SSLContext], bind: tuple[str, int] | None
    ) -> None:
        self._addresses = addresses
        self._tls = cache(make_tls)
        self._bind = bind
        self._sessions: dict[bool, aiohttp.ClientSession] = {}

    @asynccontextmanager
    async def send(self, outgoing: Outgoing) -> AsyncIterator[Incoming]:
        is_secure = any(url.startswith("https:") for url in (outgoing.url, outgoing.proxy or ""))
        with _explained():
            response = await self._session(is_proxied=bool(outgoing.proxy)).request(
                outgoing.method,
                URL(outgoing.url, encoded=True),
                headers=outgoing.headers,
                data=outgoing.body or None,
                allow_redirects=False,
                proxy=outgoing.proxy,
                proxy_headers=outgoing.proxy_headers or None,
                ssl=self._tls() if is_secure else True,
            )

        framed = current_response.get()

        async def read() -> bytes:
            with _explained():
                return await response.content.readany()

        async with response:
            headers = Headers()
            for name, value in response.raw_headers:
                headers.appendlist(name, value)
            yield Incoming(response.status, headers, read, lambda: framed.surplus)

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()

    def _session(self, is_proxied: bool) -> aiohttp.ClientSession:
        if is_proxied not in self._sessions:
            connector = aiohttp.TCPConnector(
                # The user chose the proxy, so its own address is not checked.
                resolver=None if is_proxied else self._addresses,
                use_dns_cache=is_proxied,
                local_addr=self._bind,
                limit=0,
            )
            # aiohttp has no public way to choose the protocol. Were this ignored, it would only be stricter.
            connector._factory = partial(LenientProtocol, asyncio.get_running_loop(), set())  # type: ignore[assignment]
            self._sessions[is_proxied] = aiohttp.ClientSession(
                connector=connector,
                cookie_jar=aiohttp.DummyCookieJar(),
                timeout=aiohttp.ClientTimeout(sock_connect=CONNECT_SECONDS),
                auto_decompress=False,
                skip_auto_headers=("Accept-Encoding", "Content-Type"),
                max_line_size=MAX_HEAD_BYTES,
                max_field_size=MAX_HEAD_BYTES,
                max_headers=MAX_HEAD_BYTES,
            )
        return self._sessions[is_proxied]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except aiohttp.ClientConnectorCertificateError as error:
        raise Untrusted(error.certificate_error) from None
    except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
        reason = next((reason for kind, reason in _ERRORS.items() if isinstance(error, kind)), BROKEN_OFF)
        raise Disrupted(reason, is_answer=reason == CUT_SHORT) from None

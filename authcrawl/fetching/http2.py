"""HTTP/2 through httpcore, for the few hosts that speak nothing else."""

import ssl
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import cache
from typing import Any

import httpcore
from h2.exceptions import H2Error
from scrapy.http import Headers

from authcrawl.fetching.addresses import Addresses, endpoint_of
from authcrawl.fetching.certificates import Untrusted
from authcrawl.fetching.exchanges import CONNECT_SECONDS, CUT_SHORT, Incoming, Outgoing
from authcrawl.fetching.framing import BROKEN_OFF
from authcrawl.fetching.visits import Disrupted
from authcrawl.urls import origin_of
from authcrawl_common.tls import client_context

_FAILURES = (
    httpcore.NetworkError,
    httpcore.ProtocolError,
    httpcore.ProxyError,
    httpcore.TimeoutException,
    H2Error,
    OSError,
)


class Http2Client:
    """One request at a time on each connection: httpcore cannot cancel one stream among others."""

    def __init__(
        self, addresses: Addresses, make_tls: Callable[[], ssl.SSLContext], bind: tuple[str, int] | None
    ) -> None:
        self._backend = _CheckedBackend(addresses)
        self._tls = cache(make_tls)
        self._bind = bind
        self._idle: defaultdict[str, list[httpcore.AsyncConnectionPool]] = defaultdict(list)

    @asynccontextmanager
    async def send(self, outgoing: Outgoing) -> AsyncIterator[Incoming]:
        idle = self._idle[origin_of(outgoing.url)]
        connection = idle.pop() if idle else self._connection(outgoing)
        is_read = False
        try:
            with _explained(BROKEN_OFF):
                response = await connection.handle_async_request(_request(outgoing))
            pieces = response.aiter_stream()

            async def read() -> bytes:
                nonlocal is_read
                with _explained(CUT_SHORT):
                    async for piece in pieces:
                        if piece:
                            return piece
                    await response.aclose()
                is_read = True
                return b""

            headers = Headers()
            for name, value in response.headers:
                headers.appendlist(name, value)
            yield Incoming(response.status, headers, read)
        finally:
            if is_read:
                idle.append(connection)
            else:
                await connection.aclose()

    async def close(self) -> None:
        for connections in self._idle.values():
            for connection in connections:
                await connection.aclose()

    def _connection(self, outgoing: Outgoing) -> httpcore.AsyncConnectionPool:
        proxy = None
        if outgoing.proxy:
            # A context of its own, since httpcore sets the version of HTTP on it.
            tls = client_context() if outgoing.proxy.startswith("https:") else None
            proxy = httpcore.Proxy(outgoing.proxy, headers=[*outgoing.proxy_headers.items()], ssl_context=tls)
        return httpcore.AsyncConnectionPool(
            ssl_context=self._tls(),
            proxy=proxy,
            http1=False,
            http2=True,
            local_address=self._bind[0] if self._bind else None,
            network_backend=None if proxy else self._backend,
        )


class _CheckedBackend(httpcore.AsyncNetworkBackend):
    """Connects only to the addresses that passed the private-address check."""

    def __init__(self, addresses: Addresses) -> None:
        self._addresses = addresses
        self._network = httpcore.AnyIOBackend()

    async def connect_tcp(
        self, host: str, port: int, *more: Any, **options: Any
    ) -> httpcore.AsyncNetworkStream:
        for address in await self._addresses.permitted(host, port):
            with suppress(httpcore.ConnectError, httpcore.ConnectTimeout):
                return await self._network.connect_tcp(address, port, *more, **options)
        raise httpcore.ConnectError


def _request(outgoing: Outgoing) -> httpcore.Request:
    origin = origin_of(outgoing.url)
    scheme, _, authority = origin.partition("://")
    host, port = endpoint_of(origin)
    headers = {"Host": authority, **outgoing.headers}
    if outgoing.body:
        headers["Content-Length"] = str(len(outgoing.body))
    return httpcore.Request(
        outgoing.method,
        httpcore.URL(scheme=scheme, host=host, port=port, target=outgoing.url.removeprefix(origin)),
        headers=[(name.encode(), value.encode(errors="surrogateescape")) for name, value in headers.items()],
        content=outgoing.body,
        extensions={"timeout": {"connect": CONNECT_SECONDS}},
    )


@contextmanager
def _explained(reason: str) -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        if error.args and isinstance(error.args[0], ssl.SSLCertVerificationError):
            raise Untrusted(error.args[0]) from None
        raise Disrupted(reason, is_answer=reason == CUT_SHORT) from None

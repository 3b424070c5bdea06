"""What the handler gives to an HTTP client, and what it gets back, whichever version of HTTP that speaks."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from scrapy.http import Headers

# A host that drops packets should not hold a request for the whole of DOWNLOAD_TIMEOUT.
CONNECT_SECONDS = 20

NO_CONNECTION = "no connection could be made"
NO_TLS = "no TLS connection could be made"
CUT_SHORT = "the body was cut short"
TIMED_OUT = "timed out"


@dataclass(frozen=True, slots=True)
class Outgoing:
    method: str
    url: str
    headers: dict[str, str]  # bytes that are not UTF-8 are lone surrogates
    body: bytes
    proxy: str | None
    proxy_headers: dict[str, str]


@dataclass(frozen=True, slots=True)
class Incoming:
    """A response whose body is still to be read."""

    status: int
    headers: Headers
    read: Callable[[], Awaitable[bytes]]  # the next piece, and b"" at the end; may raise `Disrupted`
    surplus: Callable[[], bytes] = bytes  # what has come after the body's end

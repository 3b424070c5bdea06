"""HTTP to an untrusted server, bounded in size and in time."""

import re
import ssl
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from email.utils import parsedate_to_datetime
from functools import partial
from typing import NamedTuple

import httpx
from socksio import SOCKSError

from authcrawl_common.ages import CACHE_COOKIE, MAX_FRESH_AGE, is_hit, parse_age
from authcrawl_common.daemon_threads import DaemonThreads
from authcrawl_common.proxies import network_for
from authcrawl_common.tls import BAD_CERTIFICATE, advice_on_authority, describe_refusal
from authcrawl_common.version import VERSION
from authcrawl_protocol.encoding import encode_base64
from authcrawl_protocol.errors import Declined, NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.notes import MAX_NOTE_BYTES
from authcrawl_protocol.wire import MAX_REPLY_BYTES

# Twice the server's default deadline for a proof.
DEFAULT_TIMEOUT_SECONDS = 120.0
# For a busy server. Each wait is as long as its Retry-After says.
MAX_ATTEMPTS = 5

_CONNECT_SECONDS = 10.0
_REFUSAL_BYTES = 2**14
_REFUSAL_CHARACTERS = 300
# Just under what nginx and Apache take. A request for 100 hashes fits, and so stays a cacheable GET.
_MAX_URL_CHARACTERS = 8_000
_URL_TOO_LONG = (414, 431)
# What a server from release 1 says to a POST, or a proxy that passes none.
_POST_UNKNOWN = (403, 404, 405, 501)
# Compression could hide a huge reply.
_HEADERS = {"Accept": "*/*", "Accept-Encoding": "identity", "User-Agent": f"authcrawl/{VERSION}"}
_FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_REVALIDATE = {"Cache-Control": "no-cache", "Pragma": "no-cache"}


class HttpReply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes


class Note(NamedTuple):
    """A published checkpoint."""

    body: bytes | None  # None if there is none yet
    address: str
    cached_seconds: int  # its age, if a cache gave it in the site's place


class Transport:
    def __init__(
        self,
        server: str,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        via: httpx.BaseTransport | None = None,
        name: str = "",
    ) -> None:
        """`via` replaces the network. `name` is what messages call the server, in place of its URL."""
        url = _parse_url(server)
        self._base = url.copy_with(userinfo=b"")
        self._routes = str(self._base.copy_with(query=None, fragment=None)).rstrip("/")
        self._timeout = timeout
        self._name = name or str(self._base.copy_with(query=None))
        # No `httpx.Client`, and so no redirects, which could lead to other hosts, and no cookies.
        self._network = via or network_for(url)
        self._threads = DaemonThreads()
        self._timeouts = httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)).as_dict()
        self._headers = dict(_HEADERS)
        if url.userinfo:
            self._headers["Authorization"] = "Basic " + encode_base64(
                f"{url.username}:{url.password}".encode()
            )

    def close(self) -> None:
        self._network.close()

    def get(self, path: str) -> bytes:
        """A query that is too long for a URL goes as a form, if the server takes that."""
        url = self._routes + path
        route, _, query = url.partition("?")
        reply = None
        if not query or len(url) <= _MAX_URL_CHARACTERS:
            reply = self.send(url, MAX_REPLY_BYTES)
        if reply is None or (query and reply.status in _URL_TOO_LONG):
            posted = self.send(route, MAX_REPLY_BYTES, _FORM, query.encode())
            if posted.status not in _POST_UNKNOWN:
                return self._accept(posted)
        return self._accept(reply or self.send(url, MAX_REPLY_BYTES))

    def get_note(self) -> Note:
        """The checkpoint at the base URL itself. A cache's old copy would hide the newest snapshots."""
        reply = self.send(str(self._base), MAX_NOTE_BYTES, _REVALIDATE)
        if is_hit(reply.headers.multi_items()):
            reply = self.send(str(self._base), MAX_NOTE_BYTES, {**_REVALIDATE, "Cookie": CACHE_COOKIE})
        body = None if reply.status == httpx.codes.NOT_FOUND else self._accept(reply)
        return Note(body, self._name, _age(reply) if _age(reply) > MAX_FRESH_AGE else 0)

    def send(
        self, url: str, limit: int, headers: Mapping[str, str] | None = None, body: bytes | None = None
    ) -> HttpReply:
        """A GET, or with `body` a POST. It is repeated while the server says that it is busy."""
        deadline = time.monotonic() + self._timeout
        request = partial(self._request, deadline, url, limit, headers, body)
        for _ in range(MAX_ATTEMPTS - 1):
            reply = self._run_until(deadline, request)
            wait = _retry_after(reply)
            if wait is None or time.monotonic() + wait >= deadline:
                return reply
            time.sleep(wait)
        return self._run_until(deadline, request)

    def _run_until(self, deadline: float, request: Callable[[], HttpReply]) -> HttpReply:
        """httpx times each read alone, so only another thread can stop a server that drips bytes."""
        try:
            return self._threads.submit(request).result(deadline - time.monotonic())
        except (TimeoutError, httpx.ReadTimeout):
            raise NoAnswer(f"{self._name} did not answer within {self._timeout:g} seconds") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise NoAnswer(f"cannot reach {self._name}: {_describe(error)}") from None
        except SOCKSError:
            raise NoAnswer(f"cannot reach {self._name}: the proxy does not speak SOCKS 5") from None

    def _request(
        self, deadline: float, url: str, limit: int, headers: Mapping[str, str] | None, sent: bytes | None
    ) -> HttpReply:
        request = httpx.Request(
            "GET" if sent is None else "POST",
            url,
            headers={**self._headers, **(headers or {})},
            content=sent,
            extensions={"timeout": self._timeouts},
        )
        with closing(self._network.handle_request(request)) as response:
            body = bytearray()
            for chunk in response.iter_raw():
                body += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
                if response.status_code != httpx.codes.OK and len(body) > _REFUSAL_BYTES:
                    break
                if len(body) > limit:
                    raise NoAnswer(f"{self._name} sent more than the limit of {limit:,} bytes")
            return HttpReply(response.status_code, response.headers, bytes(body))

    def _accept(self, reply: HttpReply) -> bytes:
        if reply.status == httpx.codes.OK:
            return reply.body
        try:
            said = Fields.parse(reply.body, "the refusal").text("error")
        except Rejected:
            said = f"go to {reply.headers['location']}" if "location" in reply.headers else ""
        explanation = f', saying "{said[:_REFUSAL_CHARACTERS]}"' if said else "; is that the right address?"
        raise Declined(f"{self._name} gave HTTP {reply.status}{explanation}", reply.status)


def fetch_note(url: str, timeout: float = DEFAULT_TIMEOUT_SECONDS) -> Note:
    with closing(Transport(url, timeout)) as transport:
        return transport.get_note()


def post(url: str, body: bytes, content_type: str, *, name: str, limit: int, timeout: float) -> HttpReply:
    """The reply, whatever its status. Messages say `name`, since any part of a URL can hold credentials."""
    with closing(Transport(url, timeout, name=name)) as transport:
        address = str(_parse_url(url).copy_with(userinfo=b""))
        return transport.send(address, limit, {"Content-Type": content_type}, body)


def _parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    shown = re.sub(r"[^/]*@", "", text)
    raise UsageError(f"'{shown}' is not a URL such as https://search.example.org or http://127.0.0.1:8080")


def _describe(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if not cause:
        return str(error) or type(error).__name__
    reason = describe_refusal(cause)
    return f"{reason} ({advice_on_authority()})" if reason == BAD_CERTIFICATE else reason


def _age(reply: HttpReply) -> int:
    return parse_age(reply.headers.get("age", ""))


def _retry_after(reply: HttpReply) -> float | None:
    value = reply.headers.get("retry-after", "")
    if reply.status not in (httpx.codes.SERVICE_UNAVAILABLE, httpx.codes.TOO_MANY_REQUESTS):
        return None
    if re.fullmatch("[0-9]{1,9}", value):
        return int(value)
    try:
        return max(0.0, parsedate_to_datetime(value).timestamp() - time.time())
    except (ValueError, OverflowError):
        return None

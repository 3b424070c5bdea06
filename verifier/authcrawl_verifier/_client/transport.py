"""HTTP to an untrusted server, bounded in size and in time."""

import re
import threading
import time
from concurrent.futures import Future
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx

from authcrawl_verifier._errors import NoAnswer, Rejected, UsageError
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.notes import MAX_NOTE_BYTES
from authcrawl_verifier._protocol.wire import MAX_REPLY_BYTES

# Twice the server's default deadline for a proof.
DEFAULT_TIMEOUT_SECONDS = 120.0
# For a busy server. Each wait is as long as its Retry-After says.
MAX_ATTEMPTS = 5

_CONNECT_SECONDS = 10.0
_REFUSAL_BYTES = 2**14
_REFUSAL_CHARACTERS = 300


class _Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes


class Transport:
    def __init__(self, server: str, timeout: float = DEFAULT_TIMEOUT_SECONDS) -> None:
        self._base = _parse_url(server)
        self._timeout = timeout
        # No redirects, which would let the server aim us at other hosts; no compression, and so no bombs.
        self._client = httpx.Client(
            headers={"Accept-Encoding": "identity"},
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
        )
        self._name = str(self._base.copy_with(userinfo=b"", query=None))

    def close(self) -> None:
        self._client.close()

    def get(self, path: str) -> bytes:
        url = str(self._base.copy_with(query=None, fragment=None)).rstrip("/") + path
        return self._accept(self._retrying(url, MAX_REPLY_BYTES))

    def get_note(self) -> bytes | None:
        """The checkpoint at the base URL itself, or None if there is none yet."""
        reply = self._retrying(str(self._base), MAX_NOTE_BYTES)
        return None if reply.status == httpx.codes.NOT_FOUND else self._accept(reply)

    def _retrying(self, url: str, limit: int) -> _Reply:
        deadline = time.monotonic() + self._timeout
        for _ in range(MAX_ATTEMPTS - 1):
            reply = self._within(deadline, url, limit)
            wait = _retry_after(reply)
            if wait is None or time.monotonic() + wait >= deadline:
                return reply
            time.sleep(wait)
        return self._within(deadline, url, limit)

    def _within(self, deadline: float, url: str, limit: int) -> _Reply:
        """httpx times each read alone, so only another thread can stop a server that drips bytes."""
        outcome: Future[_Reply] = Future()

        def request() -> None:
            try:
                outcome.set_result(self._request(deadline, url, limit))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=request, daemon=True).start()
        try:
            return outcome.result(deadline - time.monotonic())
        except (TimeoutError, httpx.ReadTimeout):
            raise NoAnswer(f"{self._name} did not answer within {self._timeout:g} seconds") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise NoAnswer(f"cannot reach {self._name}: {error or type(error).__name__}") from None

    def _request(self, deadline: float, url: str, limit: int) -> _Reply:
        with self._client.stream("GET", url) as response:
            body = bytearray()
            for chunk in response.iter_raw():
                body += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
                if response.status_code != httpx.codes.OK and len(body) > _REFUSAL_BYTES:
                    break
                if len(body) > limit:
                    raise NoAnswer(f"{self._name} sent more than the limit of {limit:,} bytes")
            return _Reply(response.status_code, response.headers, bytes(body))

    def _accept(self, reply: _Reply) -> bytes:
        if reply.status == httpx.codes.OK:
            return reply.body
        try:
            said = Fields.parse(reply.body, "the refusal").text("error")
        except Rejected:
            said = f"go to {reply.headers['location']}" if "location" in reply.headers else ""
        explanation = f', saying "{said[:_REFUSAL_CHARACTERS]}"' if said else "; is that the right address?"
        raise NoAnswer(f"{self._name} gave HTTP {reply.status}{explanation}")


def fetch_checkpoint(url: str, timeout: float = DEFAULT_TIMEOUT_SECONDS) -> bytes | None:
    transport = Transport(url, timeout)
    try:
        return transport.get_note()
    finally:
        transport.close()


def _parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return url
    except (httpx.InvalidURL, UnicodeError):
        pass
    shown = re.sub(r"[^/]*@", "", text)
    raise UsageError(f"'{shown}' is not a URL such as https://search.example.org or http://127.0.0.1:8080")


def _retry_after(reply: _Reply) -> float | None:
    value = reply.headers.get("retry-after", "")
    if reply.status not in (httpx.codes.SERVICE_UNAVAILABLE, httpx.codes.TOO_MANY_REQUESTS):
        return None
    if re.fullmatch("[0-9]{1,9}", value):
        return int(value)
    try:
        return max(0.0, parsedate_to_datetime(value).timestamp() - time.time())
    except (ValueError, OverflowError):
        return None

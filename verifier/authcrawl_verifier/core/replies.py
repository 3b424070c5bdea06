"""Replies by their requests' paths, and what it means when one is missing."""

from collections.abc import Callable, Iterable, Iterator
from http import HTTPStatus
from typing import TypeVar
from urllib.parse import quote

from authcrawl_protocol.errors import Declined, NoAnswer, Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.wire import BATCH_ITEMS

_T = TypeVar("_T")

# Gives the reply to a request's path, from a server or from evidence. Nothing that it gives is trusted.
Fetch = Callable[[str], bytes]

CHECKPOINT_PATH = "/v1/checkpoint"
# The most that one question may make the verifier hold, and so the largest evidence.
MAX_ANSWER_BYTES = 2**30
# About 10 MB of text in one reply.
_TOKENS_PER_BATCH = 1_500_000
# A server that gives these lacks the route or the data, or finds the question too costly. It is not busy.
_LASTING = (HTTPStatus.NOT_FOUND, HTTPStatus.UNPROCESSABLE_ENTITY)


class NotHeld(Rejected):
    """Evidence lacks a reply."""


def path_for(route: str, **parameters: object) -> str:
    """Evidence files name replies by path, so each request has exactly one spelling."""
    query = "&".join(f"{name}={quote(str(value), safe=',')}" for name, value in parameters.items())
    return f"/v1/{route}?{query}" if query else f"/v1/{route}"


def batches(items: Iterable[_T], tokens: Callable[[_T], int] = lambda _: 0) -> Iterator[list[_T]]:
    """As many items at a time as one request may ask for."""
    batch: list[_T] = []
    total = 0
    for item in items:
        if batch and (len(batch) == BATCH_ITEMS or total + tokens(item) > _TOKENS_PER_BATCH):
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += tokens(item)
    if batch:
        yield batch


def parse_reply(data: bytes) -> Fields:
    return Fields.parse(data, "the server's reply")


def is_unserved(error: Exception) -> bool:
    return isinstance(error, NotHeld) or (isinstance(error, Declined) and error.status in _LASTING)


def if_served(ask: Callable[[], _T]) -> _T | None:
    """None where the server or the evidence has no such reply. One that fails a check still rejects."""
    try:
        return ask()
    except (NotHeld, Declined) as error:
        if is_unserved(error):
            return None
        raise


class RecordedReplies:
    """The replies of one question. Nothing is fetched twice, so evidence holds what was checked."""

    def __init__(self, fetch: Fetch) -> None:
        self.source = fetch
        self._bytes = 0
        self._unserved: dict[str, Declined] = {}
        self.replies: dict[str, bytes] = {}

    def __call__(self, path: str) -> bytes:
        if path in self._unserved:
            raise self._unserved[path]
        if path not in self.replies:
            try:
                reply = self.source(path)
            except Declined as error:
                if is_unserved(error):
                    self._unserved[path] = error
                raise
            self._bytes += len(reply)
            if self._bytes > MAX_ANSWER_BYTES:
                raise NoAnswer(f"the answer is larger than the limit of {MAX_ANSWER_BYTES:,} bytes")
            self.replies[path] = reply
        return self.replies[path]

"""Messages between the pool and a worker. They are plain values: a pickle could run code."""

import marshal
from dataclasses import astuple
from typing import IO, Any

from authcrawl.filters.types import Page, Unreadable
from authcrawl_verifier._protocol.records import Record

_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: Any) -> None:
    data = marshal.dumps(message)
    pipe.write(len(data).to_bytes(_LENGTH_BYTES) + data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message, or `EOFError` once the other side is gone."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    data = pipe.read(length)
    if not data or len(data) < length:
        raise EOFError
    return marshal.loads(data)


def pack_reading(reading: Page | Unreadable) -> Any:
    if isinstance(reading, Unreadable):
        return reading.reason
    return astuple(reading.record), reading.text, reading.links, reading.terms, reading.flaw


def unpack_reading(message: Any) -> Page | Unreadable:
    if isinstance(message, str):
        return Unreadable(message)
    return Page(Record(*message[0]), *message[1:])

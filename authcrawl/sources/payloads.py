"""A fetched or archived body without its transfer and content encodings, and within the size limit."""

import re
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import brotli

from authcrawl.filters.content import CannotRead
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl_store.zstandard import zstd

_CHUNK_HEADER = re.compile(rb"(?:\r?\n)?([0-9A-Fa-f]{1,16})[ \t]*(?:;[^\n]*)?\r?\n")
# Of gzip, of Zstandard, and of the Zstandard frames that hold no data.
_MEMBER_START = re.compile(rb"\x1f\x8b|\x28\xb5|[\x50-\x5f]\x2a\x4d\x18")
# Servers apply one, or two by mistake. Each costs a pass over the body.
_MAX_ENCODINGS = 4
_STEP_BYTES = 2**14


class Payload(NamedTuple):
    body: bytes
    is_whole: bool


def decode_payload(raw: bytes, transfer_encoding: str, content_encoding: str) -> Payload:
    """Some archivers store the decoded body under the original headers, so those may be wrong."""
    names = re.findall(r"[^\s,]+", f"{content_encoding},{transfer_encoding}".lower())
    if len(names) > _MAX_ENCODINGS:
        raise CannotRead(f"encoded more than {_MAX_ENCODINGS} times over")
    payload = Payload(raw, True)
    for name in reversed(names):
        if name in _DECODERS and payload.body:
            body, is_whole = _DECODERS[name](payload.body) or (payload.body, True)
            payload = Payload(body, is_whole and payload.is_whole)
            if len(body) > MAX_BODY_BYTES:
                raise CannotRead(TOO_LARGE)
    return payload


def _dechunk(raw: bytes) -> Payload | None:
    body = bytearray()
    position = 0
    while header := _CHUNK_HEADER.match(raw, position):
        if not (size := int(header[1], 16)):
            return Payload(bytes(body), True)
        position = min(header.end() + size, len(raw))
        body += raw[header.end() : position]
    return Payload(bytes(body), False) if position else None


def _decompress(start: Callable[[], Any], raw: bytes) -> Payload | None:
    """Decompress one member after another, in steps, so that damage loses only what follows it."""
    body = bytearray()
    position = 0
    is_whole = False
    decompressor = start()
    while position < len(raw) and len(body) <= MAX_BODY_BYTES:
        step = raw[position : position + _STEP_BYTES]
        try:
            body += decompressor.decompress(step, MAX_BODY_BYTES + 1 - len(body))
        except (zlib.error, zstd.ZstdError):
            break
        position += len(step)
        if is_whole := decompressor.eof:
            position -= len(decompressor.unused_data)
            if not _MEMBER_START.match(raw, position):
                break  # browsers ignore what a script prints after the body, such as a newline
            decompressor = start()
    return Payload(bytes(body), is_whole) if body or is_whole else None


def _inflate(raw: bytes) -> Payload | None:
    """Servers disagree on whether `deflate` has a header."""
    headerless = partial(zlib.decompressobj, -zlib.MAX_WBITS)
    return _decompress(zlib.decompressobj, raw) or _decompress(headerless, raw)


def _unbrotli(raw: bytes) -> Payload | None:
    """The library refuses a piece that goes on after the body's end. So that piece is given byte by byte."""
    careful_from = len(raw)
    for _ in range(2):
        decompressor, body, position = brotli.Decompressor(), bytearray(), 0
        try:
            while position < len(raw) and len(body) <= MAX_BODY_BYTES and not decompressor.is_finished():
                step = raw[position : position + (_STEP_BYTES if position < careful_from else 1)]
                body += decompressor.process(step, output_buffer_limit=MAX_BODY_BYTES + 1 - len(body))
                position += len(step)
        except brotli.error:
            careful_from = position
            continue
        # Some single bytes are a whole, empty stream, so plain text can begin with one.
        is_whole = decompressor.is_finished() and bool(body or position == len(raw))
        return Payload(bytes(body), is_whole) if body or is_whole else None
    return None


_gunzip = partial(_decompress, partial(zlib.decompressobj, 16 + zlib.MAX_WBITS))
_DECODERS: dict[str, Callable[[bytes], Payload | None]] = {
    "chunked": _dechunk,
    "gzip": _gunzip,
    "x-gzip": _gunzip,
    "deflate": _inflate,
    "br": _unbrotli,
    "zstd": partial(_decompress, zstd.ZstdDecompressor),
}

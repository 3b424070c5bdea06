"""A snapshot's list of segments, and each one's dead pages."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from authcrawl_protocol.encoding import split
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.postings.nodes import DEAD_PAGES, MANIFEST
from authcrawl_protocol.postings.numbers import decode_ascending, encode_ascending, pages_of, to_bitmap

SEGMENT = struct.Struct(">II32s32s")
_ENTRY = struct.Struct(">II32s32s32s")
_AS_LIST, _AS_BITMAP = b"\0", b"\1"
# Every proof carries the dead pages. A short list is smaller than the bitmap, and a long one slow to read.
_PAGES_PER_LISTED = 64


class Segment(NamedTuple):
    """All that identifies a segment."""

    pages: int
    keys: int
    table_root: bytes
    dictionary_root: bytes


def encode_manifest(entries: Iterable[tuple[Segment, bytes]]) -> bytes:
    """Each segment comes with the hash of its dead pages."""
    return MANIFEST + b"".join(_ENTRY.pack(*segment, dead_hash) for segment, dead_hash in entries)


def decode_manifest(node: bytes) -> list[tuple[Segment, bytes]]:
    entries = map(_ENTRY.unpack, split(node[1:], _ENTRY.size, "a manifest"))
    return [(Segment(*entry[:-1]), entry[-1]) for entry in entries]


def encode_dead(dead: int, pages: int) -> bytes:
    if dead.bit_count() * _PAGES_PER_LISTED <= pages:
        return DEAD_PAGES + _AS_LIST + encode_ascending(pages_of(dead))
    return DEAD_PAGES + _AS_BITMAP + dead.to_bytes((pages + 7) // 8, "little")


def decode_dead(node: bytes, pages: int) -> int:
    form, data = node[1:2], node[2:]
    if form == _AS_LIST and len(data) <= pages and max(listed := decode_ascending(data), default=0) < pages:
        return to_bitmap(listed, pages) if listed else 0
    if form == _AS_BITMAP and len(data) == (pages + 7) // 8:
        return int.from_bytes(data, "little") % (1 << pages)
    raise Rejected("a segment's dead pages are malformed")

"""The tree of records in which the older Office formats keep their drawings, and PowerPoint its slides."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from authcrawl.filters.content import Content, tidy_lines
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.metafiles import add_metafile, is_metafile

HEADER_BYTES = 8
_CONTAINER = 0xF
_BINARY_TAG = 0x138B  # holds records, such as PowerPoint's comments, without saying so
_PROPERTY_TABLES = (0xF00B, 0xF121, 0xF122)
_WORD_ART, _DESCRIPTION, _TOOLTIP = 0xC0, 0x381, 0x38D
_IS_COMPLEX, _PROPERTY_NUMBER = 0x8000, 0x3FFF
_PICTURE_ENTRY, _EMF, _WMF = 0xF007, 0xF01A, 0xF01B
_PICTURE_ENTRY_BYTES, _PICTURE_ID_BYTES, _METAFILE_HEADER_BYTES = 36, 16, 34


class Record(NamedTuple):
    kind: int
    instance: int
    data: bytes


def records(stream: bytes) -> Iterator[Record]:
    """The records that hold no others, in order. Containers need no stack: their children follow them."""
    at = 0
    while at + HEADER_BYTES <= len(stream):
        version, kind, size = struct.unpack_from("<HHI", stream, at)
        at += HEADER_BYTES
        if kind == _PICTURE_ENTRY and size > _PICTURE_ENTRY_BYTES:
            at += _PICTURE_ENTRY_BYTES + stream[at + 33]  # its name; the picture follows
        elif version & 0xF != _CONTAINER and kind != _BINARY_TAG:
            yield Record(kind, version >> 4, stream[at : at + size])
            at += size


def add_drawings(content: Content, stream: bytes, nesting: Nesting) -> None:
    for record in records(stream):
        add_drawing_record(content, record, nesting)


def add_drawing_record(content: Content, record: Record, nesting: Nesting) -> None:
    if record.kind in _PROPERTY_TABLES:
        content.labels += tidy_lines("\n".join(_texts_of_shape(record)))
    elif record.kind in (_EMF, _WMF):
        start = _PICTURE_ID_BYTES * (1 + record.instance % 2) + _METAFILE_HEADER_BYTES
        with reading_part(content, "a drawing"):
            is_deflated = record.data[start - 2] == 0
            metafile = inflate(record.data[start:], nesting) if is_deflated else record.data[start:]
            if is_metafile(metafile):
                add_metafile(content, metafile)


def _texts_of_shape(table: Record) -> Iterator[str]:
    """A watermark is WordArt, whose text is a property of its shape."""
    at = 6 * table.instance
    for number, size in struct.iter_unpack("<HI", table.data[: min(at, len(table.data) // 6 * 6)]):
        if number & _IS_COMPLEX:
            if number & _PROPERTY_NUMBER in (_WORD_ART, _DESCRIPTION, _TOOLTIP):
                yield table.data[at : at + size].decode("utf-16-le", "replace")
            at += size


class _Inflating:
    def __init__(self, deflated: bytes) -> None:
        self._inflater = zlib.decompressobj()
        self._rest = deflated

    def read(self, size: int) -> bytes:
        piece = self._inflater.decompress(self._rest, size)
        self._rest = self._inflater.unconsumed_tail
        return piece


def inflate(deflated: bytes, nesting: Nesting) -> bytes:
    return nesting.unpack(_Inflating(deflated))

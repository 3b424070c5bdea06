"""The text in Office's drawings.

The older formats keep drawings, and PowerPoint its slides, in a tree of records. Every format keeps pasted
charts and tables as Windows metafiles (EMF and WMF).
"""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from authcrawl.filters.content import Content, tidy_lines
from authcrawl.filters.decoding import decode
from authcrawl.filters.marks import without_marks
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.word_boundaries import CLOSE, add_marked_text

HEADER_BYTES = 8
_CONTAINER = 0xF
_BINARY_TAG = 0x138B  # holds records, such as PowerPoint's comments, without saying so
_PROPERTY_TABLES = (0xF00B, 0xF121, 0xF122)
_WORD_ART, _DESCRIPTION, _TOOLTIP = 0xC0, 0x381, 0x38D
_IS_COMPLEX, _PROPERTY_NUMBER = 0x8000, 0x3FFF
_PICTURE_ENTRY, _EMF_RECORD, _WMF_RECORD = 0xF007, 0xF01A, 0xF01B
_PICTURE_ENTRY_BYTES, _PICTURE_ID_BYTES, _METAFILE_HEADER_BYTES = 36, 16, 34

_EMF = re.compile(rb"\x01\0\0\0.{36} EMF", re.DOTALL)
_WMF = re.compile(rb"(?:\xd7\xcd\xc6\x9a.{18})?[\x01\x02]\0\x09\0\0[\x01\x03].{12}", re.DOTALL)
_EMF_TEXT_ENCODINGS = {83: "cp1252", 84: "utf-16-le"}  # by the type of record
_EMF_COMMENT, _EMF_PLUS_DRAW_STRING = 70, 0x401C
_EMF_GLYPH_NUMBERS = 0x10
_WMF_TEXT_OUT, _WMF_EXT_TEXT_OUT = 0x521, 0xA32
_WMF_HAS_RECTANGLE = 0x6


class Record(NamedTuple):
    kind: int
    instance: int
    data: bytes
    at: int  # where its header starts


def records(stream: bytes) -> Iterator[Record]:
    """The records that hold no others, in order. Containers need no stack: their children follow them."""
    at = 0
    while at + HEADER_BYTES <= len(stream):
        version, kind, size = struct.unpack_from("<HHI", stream, at)
        at += HEADER_BYTES
        if kind == _PICTURE_ENTRY and size > _PICTURE_ENTRY_BYTES:
            at += _PICTURE_ENTRY_BYTES + stream[at + 33]  # its name; the picture follows
        elif version & 0xF != _CONTAINER and kind != _BINARY_TAG:
            yield Record(kind, version >> 4, stream[at : at + size], at - HEADER_BYTES)
            at += size


def add_drawings(content: Content, stream: bytes, nesting: Nesting) -> None:
    for record in records(stream):
        add_drawing_record(content, record, nesting)


def add_drawing_record(content: Content, record: Record, nesting: Nesting) -> None:
    if record.kind in _PROPERTY_TABLES:
        for number, text in _texts_of_shape(record):
            (content.asides if number == _WORD_ART else content.labels).extend(tidy_lines(text))
    elif record.kind in (_EMF_RECORD, _WMF_RECORD):
        start = _PICTURE_ID_BYTES * (1 + record.instance % 2) + _METAFILE_HEADER_BYTES
        with reading_part(content, "a drawing"):
            is_deflated = record.data[start - 2] == 0
            metafile = inflate(record.data[start:], nesting) if is_deflated else record.data[start:]
            if is_metafile(metafile):
                add_metafile(content, metafile)


def _texts_of_shape(table: Record) -> Iterator[tuple[int, str]]:
    """A watermark is WordArt, whose text is a property of its shape."""
    at = 6 * table.instance
    for number, size in struct.iter_unpack("<HI", table.data[: min(at, len(table.data) // 6 * 6)]):
        if number & _IS_COMPLEX:
            if number & _PROPERTY_NUMBER in (_WORD_ART, _DESCRIPTION, _TOOLTIP):
                yield number & _PROPERTY_NUMBER, table.data[at : at + size].decode("utf-16-le", "replace")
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


def is_metafile(body: bytes) -> bool:
    return bool(_EMF.match(body) or _WMF.match(body))


def add_metafile(content: Content, body: bytes) -> None:
    if header := _WMF.match(body):
        pieces = decode(b"\0".join(_wmf_texts(body, header.end())), "; charset=cp1252").text.split("\0")
    else:
        pieces = [text.replace("\0", " ") for text in _emf_texts(body, content.flaws)]
    # A piece may be a letter, a word or a line, so they are read both joined and apart.
    drawing = Content()
    add_marked_text(drawing, without_marks(CLOSE.join(pieces)))
    content.other_readings += drawing.lines + drawing.other_readings


def _emf_texts(body: bytes, flaws: list[str]) -> Iterator[str]:
    at = 0
    while at + 8 <= len(body):
        kind, size = struct.unpack_from("<II", body, at)
        if encoding := _EMF_TEXT_ENCODINGS.get(kind):
            count, offset, options = struct.unpack_from("<III", body, at + 44)
            if options & _EMF_GLYPH_NUMBERS:
                flaws.append("a drawing does not say which letters it draws")
            else:
                yield body[at + offset : at + size].decode(encoding, "replace")[:count]
        elif kind == _EMF_COMMENT and body.startswith(b"EMF+", at + 12):
            yield from _emf_plus_texts(body[at + 16 : at + size])
        at += max(size, 8)


def _emf_plus_texts(records: bytes) -> Iterator[str]:
    at = 0
    while at + 12 <= len(records):
        kind, size = struct.unpack_from("<H2xI", records, at)
        if kind == _EMF_PLUS_DRAW_STRING:
            (count,) = struct.unpack_from("<I", records, at + 20)
            yield records[at + 40 : at + 40 + 2 * count].decode("utf-16-le", "replace")
        at += max(size, 12)


def _wmf_texts(body: bytes, at: int) -> Iterator[bytes]:
    while at + 6 <= len(body):
        words, kind = struct.unpack_from("<IH", body, at)
        if kind == _WMF_TEXT_OUT:
            (count,) = struct.unpack_from("<H", body, at + 6)
            yield body[at + 8 : at + 8 + count]
        elif kind == _WMF_EXT_TEXT_OUT:
            count, options = struct.unpack_from("<HH", body, at + 10)
            start = at + (22 if options & _WMF_HAS_RECTANGLE else 14)
            yield body[start : start + count]
        at += max(2 * words, 6)

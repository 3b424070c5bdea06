"""The text in Windows metafiles (EMF and WMF), as which Office keeps pasted charts and tables."""

import re
import struct
from collections.abc import Iterator

from authcrawl.filters.content import Content
from authcrawl.filters.encodings.decoding import decode
from authcrawl.filters.seams import CLOSE, add_marked_text

_EMF = re.compile(rb"\x01\0\0\0.{36} EMF", re.DOTALL)
_WMF = re.compile(rb"(?:\xd7\xcd\xc6\x9a.{18})?[\x01\x02]\0\x09\0\0[\x01\x03].{12}", re.DOTALL)
_EMF_TEXT_ENCODINGS = {83: "cp1252", 84: "utf-16-le"}  # by the type of record
_EMF_COMMENT, _EMF_PLUS_DRAW_STRING = 70, 0x401C
_EMF_GLYPH_NUMBERS = 0x10
_WMF_TEXT_OUT, _WMF_EXT_TEXT_OUT = 0x521, 0xA32
_WMF_HAS_RECTANGLE = 0x6


def is_metafile(body: bytes) -> bool:
    return bool(_EMF.match(body) or _WMF.match(body))


def add_metafile(content: Content, body: bytes) -> None:
    if header := _WMF.match(body):
        pieces = decode(b"\0".join(_wmf_texts(body, header.end())), "; charset=cp1252").text.split("\0")
    else:
        pieces = [text.replace("\0", " ") for text in _emf_texts(body, content.flaws)]
    # A piece may be a letter, a word or a line, so they are read both joined and apart.
    drawing = Content()
    add_marked_text(drawing, CLOSE.join(pieces))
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

"""PowerPoint 97 to 2003, by [MS-PPT]. Every record is read, also those of slides that were deleted."""

import re
import struct
from collections.abc import Iterator
from itertools import pairwise

from authcrawl.filters.content import CannotRead, Content, tidy_lines
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.drawings import (
    HEADER_BYTES,
    Record,
    add_drawing_record,
    add_drawings,
    inflate,
    records,
)
from authcrawl.filters.office.paragraphs import hiding
from authcrawl.filters.office.symbols import as_drawn, private_as_drawn, symbol_font
from authcrawl_common.links import web_links

_TEXT_ENCODINGS = {0x0FA0: "utf-16-le", 0x0FA8: "latin-1"}  # by the type of record
_STRING, _EMBEDDED_OBJECT = 0x0FBA, 0x1011
_TEXT_FORMATS, _FONT = 0x0FA1, 0x0FB7
_SLIDE, _SLIDE_SHOW, _SLIDE_IN_OUTLINE, _DIRECTORY, _END_OF_OUTLINES = 0x03EF, 0x03F9, 0x03F3, 0x1772, 0x03EA
_IS_HIDDEN = 0x4
# A format has each of its fields only if its mask has one of these bits. With each, the field's size.
_BEFORE_TAB_STOPS = {0xF: 2, 0x20: 4, **{1 << bit: 2 for bit in (4, 6, 7, 8, 10, 11, 12, 13, 14, 15)}}
_TAB_STOPS, _AFTER_TAB_STOPS = 1 << 20, {1 << 16: 2, 7 << 17: 2, 1 << 21: 2}
_TEXT_FONT, _PRIVATE_FONT = 1 << 16, 1 << 23
_CHARACTER_FIELDS = {0xFFFF: 2, _TEXT_FONT: 2, 1 << 21: 2, 1 << 22: 2, _PRIVATE_FONT: 2}
_CHARACTER_FIELDS |= {1 << 17: 2, 1 << 18: 4, 1 << 19: 2}
_ENCRYPTED_USER = b"\xdf\xc4\xd1\xf3"
_MACROS = "_VBA_PROJECT".encode("utf-16-le")
_NAME_OF_EXTENSION = re.compile("___PPT[0-9A-Za-z]+")


def add_ppt(content: Content, streams: dict[str, bytes], url: str, nesting: Nesting) -> None:
    if streams.get("current user", b"").startswith(_ENCRYPTED_USER, 12):
        raise CannotRead("the file is encrypted")
    if "header" in streams:
        raise CannotRead("files from before PowerPoint 97 are not read")
    stream = streams["powerpoint document"]
    found = list(records(stream))
    fonts = {
        record.instance: symbol_font(record.data.decode("utf-16-le", "replace").partition("\0")[0])
        for record in found
        if record.kind == _FONT
    }
    hidden_ends = dict(_hidden_slides(stream, found))
    places = dict(place for record in found if record.kind == _DIRECTORY for place in _places(record.data))
    hidden_until, is_in_hidden_outline = 0, False
    for record, following in pairwise([*found, Record(0, 0, b"", 0)]):
        hidden_until = hidden_ends.get(record.at - HEADER_BYTES, hidden_until)
        # The titles and main texts of all slides can stand together, ahead of the slides.
        if record.kind in (_SLIDE_IN_OUTLINE, _END_OF_OUTLINES):
            is_in_hidden_outline = places.get(int.from_bytes(record.data[:4], "little")) in hidden_ends
        with hiding(content, is_in_hidden_outline or record.at < hidden_until):
            if encoding := _TEXT_ENCODINGS.get(record.kind):
                text = record.data.decode(encoding, "replace")
                if following.kind == _TEXT_FORMATS and any(fonts.values()):
                    with reading_part(content, "the fonts of a text"):
                        text = _as_drawn(content, text, following.data, fonts)
                content.lines += tidy_lines(text)
            else:
                _add_record(content, record, url, nesting)
    add_drawings(content, streams.get("pictures", b""), nesting)


def _add_record(content: Content, record: Record, url: str, nesting: Nesting) -> None:
    if record.kind == _STRING:  # a header, footer, comment, link or name
        text = record.data.decode("utf-16-le", "replace")
        if "://" in text and " " not in text:
            content.labels += tidy_lines(text)
            content.links += web_links(url, [text])
        elif not _NAME_OF_EXTENSION.fullmatch(text):
            content.asides += tidy_lines(text)
    elif record.kind == _EMBEDDED_OBJECT:
        with reading_part(content, "an embedded object"):
            body = inflate(record.data[4:], nesting) if record.instance else record.data
            if _MACROS not in body:
                nesting.add(content, "an embedded object", body)
    else:
        add_drawing_record(content, record, nesting)


def _hidden_slides(stream: bytes, found: list[Record]) -> Iterator[tuple[int, int]]:
    """Where each starts and ends."""
    for slide, show in pairwise(found):
        if (slide.kind, show.kind) == (_SLIDE, _SLIDE_SHOW) and sum(show.data[10:11]) & _IS_HIDDEN:
            yield (
                slide.at - HEADER_BYTES,
                slide.at + int.from_bytes(stream[slide.at - 4 : slide.at], "little"),
            )


def _places(directory: bytes) -> Iterator[tuple[int, int]]:
    """The number by which an outline names each slide, and where the slide starts."""
    numbers = (number for (number,) in struct.iter_unpack("<I", directory[: len(directory) // 4 * 4]))
    for entry in numbers:
        count, first = divmod(entry, 1 << 20)
        yield from zip(range(first, first + count), numbers, strict=False)


def _as_drawn(content: Content, text: str, formats: bytes, fonts: dict[int, str]) -> str:
    """`formats` has those of the paragraphs and then those of the runs, each with its length in UTF-16."""
    units = text.encode("utf-16-le")
    at = covered = 0
    while covered <= len(units):
        count, mask = struct.unpack_from("<I2xI", formats, at)
        at += 10 + sum(size for bits, size in _BEFORE_TAB_STOPS.items() if mask & bits)
        at += 2 + 4 * formats[at] if mask & _TAB_STOPS else 0
        at += sum(size for bits, size in _AFTER_TAB_STOPS.items() if mask & bits)
        covered += 2 * count
    pieces, covered = [], 0
    while covered < len(units):
        count, mask = struct.unpack_from("<II", formats, at)
        at, named = at + 8, {}
        for bits, size in _CHARACTER_FIELDS.items():
            if mask & bits:
                named[bits], at = fonts.get(formats[at], ""), at + size
        run = units[covered : covered + 2 * count].decode("utf-16-le", "replace")
        run = private_as_drawn(content, run, named.get(_PRIVATE_FONT, ""))
        pieces.append(as_drawn(content, run, named.get(_TEXT_FONT, "")))
        covered += 2 * count
    return "".join(pieces)

"""Word 97 to 2003, by [MS-DOC]. One table of pieces lists all text: body, notes, headers and boxes."""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.decoding import decode
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.drawings import HEADER_BYTES, add_drawings
from authcrawl.filters.office.paragraphs import (
    DELETED,
    HIDDEN,
    INSERTED,
    PLAIN,
    RAISED,
    Run,
    add_instruction,
    add_paragraph,
)

_FIRST_VERSION_OF_97 = 106
_IS_ENCRYPTED, _USES_TABLE_1 = 0x100, 0x200
# Where the file's header gives the place and size of each part of the table stream.
_FORMAT_PAGES, _PIECES, _COMMENT_AUTHORS, _DRAWINGS, _CHANGE_AUTHORS = 0xFA, 0x1A2, 0x1BA, 0x22A, 0x232
_HAS_NARROW_CHARACTERS = 0x40000000
_PAGE_BYTES = 512
_KINDS_BY_PROPERTY = {0x0800: DELETED, 0x0801: INSERTED, 0x083C: HIDDEN}
_VERTICAL_POSITION, _SUPERSCRIPT = 0x2A48, 1
# By the top three bits of a property's number. With 0, the operand's first byte gives its size.
_OPERAND_BYTES = (1, 1, 2, 4, 2, 2, 0, 3)

_FIELD_START, _FIELD_RESULT, _FIELD_END = "\x13", "\x14", "\x15"
_PARAGRAPH_ENDS = ("\r", "\x07", "\x0c", "\x0e")
_STRUCTURE = re.compile("([\r\x07\x0c\x0e\x13-\x15])")
# The anchors of notes, comments and drawings, and the optional hyphen, may stand within a word.
_SPECIAL = str.maketrans({"\x02": None, "\x05": None, "\x08": None, "\x1f": None, "\x1e": "-", "\x0b": "\n"})
# A picture in the text is a header of 68 bytes, which gives the size of the whole, and then records.
_PICTURE = re.compile(rb"(....)\x44\0\x64\0.{60}(?=\x0f\0\x04\xf0)", re.DOTALL)


def add_doc(content: Content, streams: dict[str, bytes], url: str, nesting: Nesting) -> None:
    main = streams["worddocument"]
    version, flags = struct.unpack_from("<H6xH", main, 2)
    if flags & _IS_ENCRYPTED:
        raise CannotRead("the file is encrypted")
    if version < _FIRST_VERSION_OF_97:
        start, end = struct.unpack_from("<II", main, 24)
        content.lines += tidy_lines(decode(main[start:end], "").text.translate(_SPECIAL))
        content.flaws.append("only the plain text of a file from before Word 97 was read")
        return
    table = streams["1table" if flags & _USES_TABLE_1 else "0table"]

    def part(place: int) -> bytes:
        start, size = struct.unpack_from("<II", main, place)
        return table[start : start + size]

    _add_paragraphs(content, _runs(main, part(_PIECES), _kinds(main, part(_FORMAT_PAGES))), url)
    with reading_part(content, "the names of authors"):
        for names in (part(_COMMENT_AUTHORS), part(_CHANGE_AUTHORS)[6:]):
            content.labels += map(one_line, _counted_strings(names))
    with reading_part(content, "the drawings"):
        for drawing in _drawings(part(_DRAWINGS), streams.get("data", b"")):
            add_drawings(content, drawing, nesting)


def _runs(main: bytes, pieces: bytes, kinds: list[tuple[int, int]]) -> Iterator[Run]:
    at = 0
    while pieces[at] == 1:  # formats come before the pieces
        at += 3 + struct.unpack_from("<H", pieces, at + 1)[0]
    count = struct.unpack_from("<I", pieces, at + 1)[0] // 12
    positions = struct.unpack_from(f"<{count + 1}I", pieces, at + 5)
    places = struct.iter_unpack("<2xI2x", pieces[at + 9 + 4 * count :][: 8 * count])
    changes = [start for start, _ in kinds]
    for (first, last), (place,) in zip(pairwise(positions), places, strict=True):
        is_narrow = place & _HAS_NARROW_CHARACTERS
        start = (place - is_narrow) // 2 if is_narrow else place
        end = start + (last - first) * (1 if is_narrow else 2)
        if end > len(main):
            raise CannotRead("the file is cut short")
        number = bisect_right(changes, start)
        cuts = (start, *changes[number : bisect_right(changes, end - 1)], end)
        for index, (begin, stop) in enumerate(pairwise(cuts), number - 1):
            yield kinds[index][1], main[begin:stop].decode("cp1252" if is_narrow else "utf-16-le", "replace")


def _kinds(main: bytes, page_list: bytes) -> list[tuple[int, int]]:
    """Each place in the main stream at which the format of characters changes, and the kind of run there."""
    kinds = [(0, PLAIN)]
    count = len(page_list) // 8
    for (number,) in struct.iter_unpack("<I", page_list[4 * count + 4 :]):
        page = main[number * _PAGE_BYTES : (number + 1) * _PAGE_BYTES]
        runs = page[-1]
        for index, start in enumerate(struct.unpack_from(f"<{runs}I", page)):
            at = 2 * page[4 * runs + 4 + index]
            kinds.append((start, _kind_of_run(page[at + 1 : at + 1 + page[at]]) if at else PLAIN))
    return sorted(kinds)


def _kind_of_run(properties: bytes) -> int:
    kind, at = PLAIN, 0
    while at + 3 <= len(properties):
        number, operand = struct.unpack_from("<HB", properties, at)
        if number == _VERTICAL_POSITION and operand == _SUPERSCRIPT:
            kind |= RAISED
        elif operand & 1:
            kind |= _KINDS_BY_PROPERTY.get(number, PLAIN)
        at += 2 + (_OPERAND_BYTES[number >> 13] or 1 + operand)
    return kind


def _add_paragraphs(content: Content, runs: Iterator[Run], url: str) -> None:
    paragraph: list[Run] = []
    instructions: list[list[str] | None] = []  # of the open fields; None once the result has begun
    for kind, text in runs:
        for piece in _STRUCTURE.split(text):
            if piece == _FIELD_START:
                instructions.append([])
            elif piece in (_FIELD_RESULT, _FIELD_END) and instructions:
                _end_instruction(content, "".join(instructions.pop() or ()), url)
                if piece == _FIELD_RESULT:
                    instructions.append(None)
            elif piece in _PARAGRAPH_ENDS:
                add_paragraph(content, paragraph)
                paragraph = []
            elif instructions and instructions[-1] is not None:
                instructions[-1].append(piece)
            else:
                paragraph.append((kind, piece.translate(_SPECIAL)))
    add_paragraph(content, paragraph)
    # A field that never ends must not swallow the text after it.
    content.labels += (one_line(" ".join(instruction)) for instruction in instructions if instruction)


def _end_instruction(content: Content, instruction: str, url: str) -> None:
    add_instruction(content, instruction, url)
    if "FORMDROPDOWN" in instruction:
        content.flaws.append("the choices in drop-down fields were not read")


def _counted_strings(data: bytes) -> Iterator[str]:
    at = 0
    while at + 2 <= len(data):
        size = 2 * struct.unpack_from("<H", data, at)[0]
        yield data[at + 2 : at + 2 + size].decode("utf-16-le", "replace")
        at += 2 + size


def _drawings(floating: bytes, data: bytes) -> Iterator[bytes]:
    at = 0
    while at + HEADER_BYTES <= len(floating):
        end = at + HEADER_BYTES + struct.unpack_from("<I", floating, at + 4)[0]
        yield floating[at:end]
        at = end + 1  # a byte says whether the next belongs to the body or the headers
    at = 0
    while picture := _PICTURE.search(data, at):
        at = max(picture.end(), picture.start() + int.from_bytes(picture[1], "little"))
        yield data[picture.end() : at]

"""Word 97 to 2003, by [MS-DOC]. One table of pieces lists all text: body, notes, headers and boxes."""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.decoding import decode
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.doc_formats import (
    FONT,
    STYLE,
    FormatPages,
    Properties,
    cell_shapes,
    counted_strings,
    number,
    read_fonts,
    read_lists,
    read_styles,
    shown_by_form_field,
)
from authcrawl.filters.office.drawings import HEADER_BYTES, add_drawings
from authcrawl.filters.office.numbering import Counters, List
from authcrawl.filters.office.paragraphs import (
    DELETED,
    HIDDEN,
    INSERTED,
    PLAIN,
    RAISED,
    STRUCK,
    STRUCK_TWICE,
    Run,
    add_instruction,
    paragraph_lines,
    switched,
)
from authcrawl.filters.office.symbols import as_drawn, inserted_symbol, symbol_font
from authcrawl.filters.office.tables import TableStream

_FIRST_VERSION_OF_97 = 106
_IS_ENCRYPTED, _USES_TABLE_1 = 0x100, 0x200
# Where the file's header gives the place and size of each part of the table stream.
_FORMAT_PAGES, _PIECES, _COMMENT_AUTHORS, _DRAWINGS, _CHANGE_AUTHORS = 0xFA, 0x1A2, 0x1BA, 0x22A, 0x232
_STYLES, _PARAGRAPH_PAGES, _FONTS, _LISTS, _LIST_INSTANCES = 0xA2, 0x102, 0x112, 0x2E2, 0x2EA
_HAS_NARROW_CHARACTERS = 0x40000000
# The numbers of properties.
_KINDS = {0x0800: DELETED, 0x0801: INSERTED, 0x083C: HIDDEN, 0x0837: STRUCK, 0x2A53: STRUCK_TWICE}
_VERTICAL_POSITION, _CHARACTER_STYLE, _SYMBOL, _PLACE_IN_DATA, _HAS_FIELD_DATA = (
    0x2A48,
    0x4A30,
    0x6A09,
    0x6A03,
    0x0806,
)
_LIST, _LIST_DEPTH, _IN_TABLE, _TABLE_DEPTH = 0x460B, 0x260A, 0x2416, 0x6649
_ENDS_ROW, _ENDS_INNER_CELL, _ENDS_INNER_ROW = 0x2417, 0x244B, 0x244C
_SUPERSCRIPT, _AS_BEFORE, _REVERSED = 1, 0x80, 0x81

_FIELD_START, _FIELD_RESULT, _FIELD_END = "\x13", "\x14", "\x15"
_PARAGRAPH_ENDS = ("\r", "\x07", "\x0c", "\x0e")
_CELL_END, _OBJECT = "\x07", "\x01"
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

    data = streams.get("data", b"")
    text = _Text(content, url, data)
    paragraph_pages = FormatPages(main, b"")
    with reading_part(content, "the styles, tables and lists"):
        text.fonts = read_fonts(part(_FONTS))
        text.styles = dict(enumerate(read_styles(part(_STYLES))))
        paragraph_pages = FormatPages(main, part(_PARAGRAPH_PAGES), data)
        if part(_LISTS):
            definitions = table[struct.unpack_from("<I", main, _LISTS)[0] :]
            text.lists = read_lists(content, definitions, part(_LIST_INSTANCES), text.fonts)
    text.add(_pieces(main, part(_PIECES), FormatPages(main, part(_FORMAT_PAGES)), paragraph_pages))
    with reading_part(content, "the names of authors"):
        for names in (part(_COMMENT_AUTHORS), part(_CHANGE_AUTHORS)[6:]):
            content.labels += map(one_line, counted_strings(names))
    with reading_part(content, "the drawings"):
        for drawing in _drawings(part(_DRAWINGS), data):
            add_drawings(content, drawing, nesting)


def _pieces(
    main: bytes, pieces: bytes, characters: FormatPages, paragraphs: FormatPages
) -> Iterator[tuple[str, Properties, Properties]]:
    """The text, cut wherever a format changes, with the properties of its characters and of its paragraph."""
    at = 0
    while pieces[at] == 1:  # formats come before the pieces
        at += 3 + struct.unpack_from("<H", pieces, at + 1)[0]
    count = struct.unpack_from("<I", pieces, at + 1)[0] // 12
    positions = struct.unpack_from(f"<{count + 1}I", pieces, at + 5)
    places = struct.iter_unpack("<2xI2x", pieces[at + 9 + 4 * count :][: 8 * count])
    changes = sorted({*characters.starts, *paragraphs.starts})
    for (first, last), (place,) in zip(pairwise(positions), places, strict=True):
        is_narrow = place & _HAS_NARROW_CHARACTERS
        start = (place - is_narrow) // 2 if is_narrow else place
        end = start + (last - first) * (1 if is_narrow else 2)
        if end > len(main):
            raise CannotRead("the file is cut short")
        cuts = (start, *changes[bisect_right(changes, start) : bisect_right(changes, end - 1)], end)
        for begin, stop in pairwise(cuts):
            text = main[begin:stop].decode("cp1252" if is_narrow else "utf-16-le", "replace")
            yield text, characters.at(begin), paragraphs.at(begin)


class _Text:
    def __init__(self, content: Content, url: str, data: bytes) -> None:
        self.fonts: dict[int, str] = {}
        self.styles: dict[int, tuple[Properties, Properties]] = {}
        self.lists: dict[int, List] = {}
        self._content = content
        self._url = url
        self._data = data
        self._counters = Counters(content)
        self._tables = TableStream(content.lines)
        # Only its end gives a paragraph's style. The flag says that a field shows this text, in no font.
        self._paragraph: list[tuple[str, Properties, bool]] = []

    def add(self, pieces: Iterator[tuple[str, Properties, Properties]]) -> None:
        content = self._content
        instructions: list[list[str] | None] = []  # of the open fields; None once the result has begun
        for text, characters, paragraph in pieces:
            for piece in filter(None, _STRUCTURE.split(text)):
                if piece == _FIELD_START:
                    instructions.append([])
                elif piece in (_FIELD_RESULT, _FIELD_END) and instructions:
                    symbol = add_instruction(content, "".join(instructions.pop() or ()), self._url)
                    self._paragraph.append((symbol, characters, True))
                    if piece == _FIELD_RESULT:
                        instructions.append(None)
                elif piece in _PARAGRAPH_ENDS:
                    self._end_paragraph(piece, characters, paragraph)
                elif not instructions or instructions[-1] is None:
                    self._paragraph.append((piece.translate(_SPECIAL), characters, False))
                elif (
                    _OBJECT in piece and "FORM" in "".join(instructions[-1]) and _HAS_FIELD_DATA in characters
                ):
                    with reading_part(content, "a field of a form"):
                        shown = shown_by_form_field(content, self._data, number(characters, _PLACE_IN_DATA))
                        self._paragraph.append((shown, characters, True))
                else:
                    instructions[-1].append(piece)
        self._end_paragraph("", {}, {})
        # A field that never ends must not swallow the text after it.
        content.labels += (one_line(" ".join(instruction)) for instruction in instructions if instruction)

    def _end_paragraph(self, end: str, of_end: Properties, paragraph: Properties) -> None:
        of_style, characters = self.styles.get(number(paragraph, STYLE), ({}, {}))
        paragraph = of_style | paragraph
        runs = [self._run(text, characters, own, is_drawn) for text, own, is_drawn in self._paragraph]
        self._paragraph = []
        depth = number(paragraph, _TABLE_DEPTH) or number(paragraph, _IN_TABLE)
        ends_row = number(paragraph, _ENDS_ROW) or number(paragraph, _ENDS_INNER_ROW)
        if (
            end in ("\r", _CELL_END)
            and not ends_row
            and (numbered := self.lists.get(number(paragraph, _LIST)))
        ):
            kind, _ = self._run("", characters, of_end, True)
            runs.insert(
                0, (kind, self._counters.label(numbered, number(paragraph, _LIST_DEPTH), not kind & DELETED))
            )
        self._tables.lines_at(depth).extend(paragraph_lines(self._content, runs))
        if depth and ends_row:
            self._tables.end_row(depth, cell_shapes(paragraph))
        elif depth and (end == _CELL_END or number(paragraph, _ENDS_INNER_CELL)):
            self._tables.end_cell(depth)

    def _run(self, text: str, of_paragraph: Properties, own: Properties, is_drawn: bool) -> Run:
        of_style = (
            self.styles.get(number(own, _CHARACTER_STYLE), ({}, {}))[1] if _CHARACTER_STYLE in own else {}
        )
        kind = PLAIN
        for properties in (of_paragraph, of_style, own):
            for name in properties.keys() & _KINDS.keys():
                if (state := number(properties, name)) != _AS_BEFORE:
                    kind = kind ^ _KINDS[name] if state == _REVERSED else switched(kind, _KINDS[name], state)
        properties = of_paragraph | of_style | own
        kind = switched(kind, RAISED, number(properties, _VERTICAL_POSITION) == _SUPERSCRIPT)
        if is_drawn:
            return kind, text
        if _SYMBOL in own:  # the text has a bracket in its place
            code, font = divmod(number(own, _SYMBOL), 0x10000)
            symbol = inserted_symbol(self._content, code, self.fonts.get(font, ""))
            return kind, text.replace("(", symbol).replace(chr(code), symbol)
        font_name = self.fonts.get(number(properties, FONT), "") if FONT in properties else ""
        return kind, as_drawn(self._content, text, symbol_font(font_name))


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

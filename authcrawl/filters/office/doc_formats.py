"""The formats in a file of Word 97 to 2003, by [MS-DOC]: properties, styles, fonts, lists and form fields."""

import struct
from bisect import bisect_right
from collections.abc import Iterator

from authcrawl.filters.content import Content
from authcrawl.filters.marks import SPANS_FROM_ABOVE, SPANS_FROM_LEFT
from authcrawl.filters.office.numbering import BULLET, DECIMAL, NO_NUMBER, Level, List
from authcrawl.filters.office.paragraphs import box, chosen
from authcrawl.filters.office.symbols import as_drawn, symbol_font
from authcrawl.filters.office.tables import CellShape

Properties = dict[int, bytes]  # each operand, by its property's number

STYLE, FONT = 0x4600, 0x4A4F
_TABLE_SHAPE, _TAB_CHANGES, _MERGED_DOWN, _MORE_IN_DATA = 0xD608, 0xC615, 0xD62B, 0x6646
# By the top three bits of a property's number. With 0, the operand's first byte gives its size.
_OPERAND_BYTES = (1, 1, 2, 4, 2, 2, 0, 3)
_PAGE_BYTES = 512
_PARAGRAPH_STYLE, _CHARACTER_STYLE = 1, 2
_LONGEST_CHAIN = 64
_FONT_NAME_AT = 40
_LIST_BYTES, _LEVEL_BYTES, _INSTANCE_BYTES, _LEVELS = 28, 28, 16, 9
_IS_LEGAL, _RESTARTS_LATER, _HAS_START, _HAS_LEVEL = 0x4, 0x8, 0x10, 0x20
_NUMBER_STYLES = {
    0: DECIMAL,
    1: "upperRoman",
    2: "lowerRoman",
    3: "upperLetter",
    4: "lowerLetter",
    5: "ordinal",
}
_NUMBER_STYLES |= {
    6: "cardinalText",
    7: "ordinalText",
    9: "chicago",
    10: "ideographDigital",
    11: "japaneseCounting",
}
_NUMBER_STYLES |= {
    14: "decimalFullWidth",
    15: DECIMAL,
    18: "decimalEnclosedCircle",
    22: "decimalZero",
    23: BULLET,
}
_NUMBER_STYLES |= {24: "ganada", 30: "ideographTraditional", 37: "chineseCounting", 39: "chineseCounting"}
_NUMBER_STYLES |= {45: "hebrew1", 58: "russianLower", 59: "russianUpper", 255: NO_NUMBER}
_FIELD_DATA_AT, _BOX, _DROP_DOWN, _AS_BY_DEFAULT = 72, 1, 2, 25


def number(properties: Properties, name: int) -> int:
    return int.from_bytes(properties.get(name, b""), "little")


def _properties(data: bytes) -> Properties:
    found: Properties = {}
    at = 0
    while at + 3 <= len(data):
        (name,) = struct.unpack_from("<H", data, at)
        at += 2
        size = _OPERAND_BYTES[name >> 13] or 1 + data[at]
        if name == _TABLE_SHAPE:
            size = 1 + int.from_bytes(data[at : at + 2], "little")
        elif name == _TAB_CHANGES and data[at] == 0xFF:
            size = 2 + 4 * data[at + 1]
            size += 1 + 3 * data[at + size]
        # A row has one of these for each cell that is merged.
        found[name] = (found.get(name, b"") if name == _MERGED_DOWN else b"") + data[at : at + size]
        at += size
    return found


class FormatPages:
    """The properties of the characters, or of the paragraphs, by their place in the main stream."""

    def __init__(self, main: bytes, page_list: bytes, data: bytes | None = None) -> None:
        """Only paragraphs take `data`, the stream that has the properties which no page could hold."""
        changes: dict[int, Properties] = {0: {}}
        for (page_number,) in struct.iter_unpack("<I", page_list[4 * (len(page_list) // 8) + 4 :]):
            page = main[page_number * _PAGE_BYTES : (page_number + 1) * _PAGE_BYTES]
            runs = page[-1]
            for index, start in enumerate(struct.unpack_from(f"<{runs}I", page)):
                at = 2 * page[4 * runs + 4 + index * (1 if data is None else 13)]
                if not at:
                    changes[start] = {}
                elif data is None:
                    changes[start] = _properties(page[at + 1 : at + 1 + page[at]])
                else:
                    changes[start] = _paragraph_properties(page[at:], data)
        self.starts = sorted(changes)
        self._changes = changes

    def at(self, place: int) -> Properties:
        return self._changes[self.starts[bisect_right(self.starts, place) - 1]]


def _paragraph_properties(stored: bytes, data: bytes) -> Properties:
    stored = stored[1 : 2 * stored[0]] if stored[0] else stored[2 : 2 + 2 * stored[1]]
    found = {STYLE: stored[:2], **_properties(stored[2:])}
    if _MORE_IN_DATA in found:
        found |= _properties(_counted(data, number(found, _MORE_IN_DATA), 1))
    return found


def _counted(data: bytes, at: int, unit: int) -> bytes:
    return data[at + 2 : at + 2 + unit * int.from_bytes(data[at : at + 2], "little")]


def counted_strings(data: bytes, at: int = 0) -> Iterator[str]:
    while at + 2 <= len(data):
        text = _counted(data, at, 2)
        yield text.decode("utf-16-le", "replace")
        at += 2 + len(text)


def read_styles(sheet: bytes) -> list[tuple[Properties, Properties]]:
    """What each style gives to paragraphs and to characters, with what it inherits."""
    count, name_at = struct.unpack_from("<HH", sheet, 2)
    at = 2 + len(_counted(sheet, 0, 1))
    own: list[tuple[int, Properties, Properties]] = []
    for _ in range(count):
        style = _counted(sheet, at, 1)
        at += 2 + len(style) + len(style) % 2
        base, kind = divmod(int.from_bytes(style[2:4], "little"), 16)
        first_at = name_at + 4 + len(_counted(style, name_at, 2))
        first = _counted(style, first_at, 1)
        if kind == _PARAGRAPH_STYLE:
            second = _counted(style, first_at + 2 + len(first) + len(first) % 2, 1)
            own.append((base, _properties(first[2:]), _properties(second)))
        else:
            own.append((base, {}, _properties(first)) if kind == _CHARACTER_STYLE else (count, {}, {}))
    styles = []
    for base, paragraphs, characters in own:
        for _ in range(_LONGEST_CHAIN):
            if base < count:
                base, more_paragraphs, more_characters = own[base]
                paragraphs, characters = more_paragraphs | paragraphs, more_characters | characters
        styles.append((paragraphs, characters))
    return styles


def read_fonts(table: bytes) -> dict[int, str]:
    fonts: dict[int, str] = {}
    at = 4
    while at < len(table):
        name = table[at + _FONT_NAME_AT : at + 1 + table[at]].decode("utf-16-le", "replace")
        fonts[len(fonts)] = name.partition("\0")[0]
        at += 1 + table[at]
    return fonts


def read_lists(
    content: Content, definitions: bytes, instances: bytes, fonts: dict[int, str]
) -> dict[int, List]:
    """By the numbers that paragraphs give them. The levels follow the stated end of `definitions`."""

    def level_at(data: bytes, at: int) -> tuple[Level, int]:
        start, style, flags, character_bytes, paragraph_bytes, limit = struct.unpack_from(
            "<iBB18xBBB", data, at
        )
        at += _LEVEL_BYTES + paragraph_bytes + character_bytes
        font = symbol_font(fonts.get(number(_properties(data[at - character_bytes : at]), FONT), ""))
        stored = _counted(data, at, 2)
        text = stored.decode("utf-16-le", "replace")
        text = as_drawn(content, text, font) if len(text) == 1 else text
        text = text.translate({depth: f"%{depth + 1}" for depth in range(_LEVELS)})
        limit = limit if flags & _RESTARTS_LATER else _LEVELS
        return Level(
            text, _NUMBER_STYLES.get(style, ""), start, limit, bool(flags & _IS_LEGAL)
        ), at + 2 + len(stored)

    count = int.from_bytes(definitions[:2], "little")
    at = 2 + count * _LIST_BYTES
    levels: dict[int, dict[int, Level]] = {}
    for name, flags in struct.iter_unpack("<I22xBx", definitions[2:at]):
        for depth in range(1 if flags & 1 else _LEVELS):
            levels.setdefault(name, {})[depth], at = level_at(definitions, at)
    lists: dict[int, List] = {}
    at = 4 + int.from_bytes(instances[:4], "little") * _INSTANCE_BYTES
    for name, overrides in struct.iter_unpack("<I8xB3x", instances[4:at]):
        own, restarts = dict(levels.get(name, {})), {}
        at += 4
        for _ in range(overrides):
            start, flags = struct.unpack_from("<iB", instances, at)
            depth, at = flags & 0xF, at + 8
            if flags & _HAS_LEVEL:
                own[depth], at = level_at(instances, at)
                start = own[depth].start
            if flags & _HAS_START and depth in own:
                own[depth], restarts[depth] = own[depth]._replace(start=start), start
        lists[len(lists) + 1] = List(name, own, restarts)
    return lists


def cell_shapes(row: Properties) -> list[CellShape]:
    shape = row.get(_TABLE_SHAPE, b"")
    count = shape[2] if len(shape) > 2 else 0
    if len(shape) < 5 + 2 * count:
        return []
    edges = struct.unpack_from(f"<{count + 1}h", shape, 3)
    merges = row.get(_MERGED_DOWN, b"")
    merged_down = dict(zip(merges[1::3], merges[2::3], strict=False))
    shapes = []
    for index in range(count):
        flags = int.from_bytes(shape[5 + 2 * count + 20 * index :][:2], "little")
        is_covered = merged_down.get(index, flags >> 5 & 3) == 1
        span = SPANS_FROM_ABOVE if is_covered else SPANS_FROM_LEFT if flags & 3 == 2 else ""
        shapes.append(CellShape(edges[index], edges[index + 1], span))
    return shapes


def shown_by_form_field(content: Content, data: bytes, at: int) -> str:
    """A box, or the choice in a drop-down list. Other fields have what they show in the text."""
    field = data[at + _FIELD_DATA_AT : at + int.from_bytes(data[at : at + 4], "little")]
    result, kind = divmod(field[0] & 0x7F, 4)
    if kind not in (_BOX, _DROP_DOWN):
        return ""
    at = 6 + 4 + len(_counted(field, 6, 2))  # past its name
    if result == _AS_BY_DEFAULT:
        result = field[at]
    if kind == _BOX:
        return box(result)
    at += 2
    for _ in range(5):  # a format, two hints and two macros
        at += 4 + len(_counted(field, at, 2))
    (count,) = struct.unpack_from("<H", field, at + 2)
    return chosen(content, list(counted_strings(field, at + 6))[:count], result)

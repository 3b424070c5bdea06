"""Excel up to 2003. xlrd reads the cells; what stands around them is read from the records of [MS-XLS]."""

import io
import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import xlrd

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.cell_formats import (
    BUILT_IN_FORMATS,
    GENERAL,
    header_text,
    show_number,
    show_text,
)
from authcrawl.filters.office.drawings import add_drawings
from authcrawl.filters.office.paragraphs import PLAIN, RAISED, STRUCK, box, hiding, marked_as, paragraph_lines
from authcrawl.filters.office.symbols import as_drawn, symbol_font
from authcrawl.filters.office.tables import Area, Sheet
from authcrawl_common.links import web_links

_CONTINUE, _PASSWORD = 0x3C, 0x2F
_HEADER, _FOOTER, _MORE_HEADERS = 0x14, 0x15, 0x89C
_TEXT_BOX, _CHART_TEXT, _VALIDATION, _NOTE, _SHEET, _LABEL = 0x1B6, 0x100D, 0x1BE, 0x1C, 0x85, 0x204
_SHOWN_RECORDS = (_HEADER, _FOOTER, _MORE_HEADERS, _TEXT_BOX, _CHART_TEXT, _SHEET)
_TEXT_RECORDS = (*_SHOWN_RECORDS, _VALIDATION, _NOTE, _LABEL)
_OBJECT, _BOX_TYPES, _BOX_STATES = 0x5D, (b"\x0b\0", b"\x0c\0"), (0x0A, 0x12)
_SUPERSCRIPT = 1
_DRAWINGS = (0xEB, 0xEC)
_WIDE = 0x1


def add_xls(content: Content, stream: bytes, url: str, nesting: Nesting) -> None:
    if any(kind == _PASSWORD for _, kind, _ in _records(stream)):
        raise CannotRead("the file is encrypted")
    book = xlrd.open_workbook(
        file_contents=stream, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    styles = [(_number_format(book, style.format_key), style.font_index) for style in book.xf_list]
    for number, name in enumerate(book.sheet_names()):
        with reading_part(content, f"the sheet {name}"):
            sheet = book.sheet_by_index(number)
            with hiding(content, bool(sheet.visibility)):
                _add_sheet(content, sheet, styles, url)
    if book.biff_version < 80:
        content.asides += map(one_line, book.sheet_names())
        content.flaws.append("only the cells of a file from before Excel 97 were read")
    else:
        _add_surroundings(content, stream, nesting)


def _add_surroundings(content: Content, stream: bytes, nesting: Nesting) -> None:
    drawings = []
    sheets: dict[int, bool] = {}  # whether each is hidden, by the place of its first record
    is_hidden = follows_box = False
    for at, kind, pieces in _records(stream):
        is_hidden = sheets.get(at, is_hidden)
        if kind in _DRAWINGS:
            drawings += pieces
        elif kind in _TEXT_RECORDS or kind == _OBJECT:
            if kind == _SHEET:
                sheets[int.from_bytes(pieces[0][:4], "little")] = pieces[0][4:5] != b"\0"
            is_unseen = pieces[0][4:5] != b"\0" if kind == _SHEET else is_hidden
            with reading_part(content, "the text around the cells"), hiding(content, is_unseen):
                if kind == _OBJECT:
                    if follows_box := pieces[0].startswith(_BOX_TYPES, 4):
                        content.lines.append(box(_is_ticked(pieces[0])))
                elif kind == _TEXT_BOX and follows_box:  # its caption
                    content.lines += tidy_lines("\n".join(_texts(kind, pieces)))
                else:
                    texts = content.asides if kind in _SHOWN_RECORDS else content.labels
                    texts += tidy_lines("\n".join(_texts(kind, pieces)))
    with reading_part(content, "the drawings"):
        add_drawings(content, b"".join(drawings), nesting)


def _is_ticked(control: bytes) -> bool:
    at = 0
    while at + 6 <= len(control):
        kind, size, value = struct.unpack_from("<HHH", control, at)
        if kind in _BOX_STATES and value == 1:
            return True
        at += 4 + size
    return False


def _number_format(book: Any, number: int) -> str:
    """Of those that xlrd supplies itself, the dates have years of two digits, which Excel shows as four."""
    if number in (14, 22) or not (known := book.format_map.get(number)) or not known.format_str:
        return BUILT_IN_FORMATS.get(number, GENERAL)
    return str(known.format_str)


def _add_sheet(content: Content, sheet: Any, styles: list[tuple[str, int]], url: str) -> None:
    grid = Sheet(content)
    grid.hidden_rows = {number for number, row in sheet.rowinfo_map.items() if row.hidden}
    grid.hidden_columns = [
        range(number, number + 1)
        for number, column in sheet.colinfo_map.items()
        if column.hidden or not column.width
    ]
    grid.merged = [Area(range(*area[:2]), range(*area[2:])) for area in sheet.merged_cells]
    fonts = list(map(_look, sheet.book.font_list))
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                cell = sheet.cell(row, column)
                number_format, font = (
                    styles[cell.xf_index] if 0 <= cell.xf_index < len(styles) else (GENERAL, 0)
                )
                changes = [(0, font), *sheet.rich_text_runlist_map.get((row, column), ())]
                looks = [
                    (start, fonts[font] if font < len(fonts) else (PLAIN, "")) for start, font in changes
                ]
                if shown := _show_cell(content, cell, number_format, looks, bool(sheet.book.datemode)):
                    grid.put(row, column, (shown,))
    content.lines += grid.lines()
    content.links += web_links(url, (link.url_or_path for link in sheet.hyperlink_list if link.type == "url"))
    content.labels += (one_line(link.quicktip) for link in sheet.hyperlink_list if link.quicktip)


def _look(font: Any) -> tuple[int, str]:
    kind = (STRUCK if font.struck_out else PLAIN) | (RAISED if font.escapement == _SUPERSCRIPT else PLAIN)
    return kind, symbol_font(font.name)


def _show_cell(
    content: Content, cell: Any, number_format: str, looks: list[tuple[int, tuple[int, str]]], from_1904: bool
) -> str:
    """`looks` has each place in the cell's text at which the font changes."""
    kind, font = looks[0][1]
    if cell.ctype == xlrd.XL_CELL_TEXT and len(looks) > 1:
        runs = [
            (kind, as_drawn(content, cell.value[start:end], font))
            for (start, (kind, font)), (end, _) in pairwise([*looks, (len(cell.value), looks[0][1])])
        ]
        return " ".join(paragraph_lines(content, runs))
    if cell.ctype == xlrd.XL_CELL_TEXT:
        shown = show_text(as_drawn(content, cell.value, font), number_format)
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        shown = "TRUE" if cell.value else "FALSE"
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        shown = xlrd.error_text_from_code.get(cell.value, "")
    else:
        shown = show_number(content, repr(cell.value).removesuffix(".0"), number_format, from_1904)
    return shown and marked_as(kind, shown)


def _records(stream: bytes) -> Iterator[tuple[int, int, list[bytes]]]:
    """Each record's place and type, with its data and that of the records that continue it."""
    at = start = last_kind = 0
    pieces: list[bytes] = []
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind != _CONTINUE:
            yield start, last_kind, pieces
            start, last_kind, pieces = at, kind, []
        pieces.append(stream[at + 4 : at + 4 + size])
        at += 4 + size
    yield start, last_kind, pieces


def _texts(kind: int, pieces: list[bytes]) -> list[str]:
    data = pieces[0]
    if kind in (_HEADER, _FOOTER):
        return [header_text(text) for text in _strings(data, 0, 1)]
    if kind == _MORE_HEADERS:  # those of the first and of even pages
        return [header_text(text) for text in _strings(data, 38, 4)]
    if kind == _TEXT_BOX:  # comments too
        (length,) = struct.unpack_from("<H", data, 10)
        return ["".join(_characters(piece, 0, length) for piece in pieces[1:] if piece)[:length]]
    if kind in (_CHART_TEXT, _SHEET):
        at = 2 if kind == _CHART_TEXT else 6
        return [_characters(data, at + 1, data[at])]
    # A validation's messages, a note's author, and a chart's copy of a cell.
    return list(_strings(data, *{_VALIDATION: (4, 4), _NOTE: (8, 1), _LABEL: (6, 1)}[kind]))


def _strings(data: bytes, at: int, count: int) -> Iterator[str]:
    for _ in range(count):
        if at + 3 <= len(data):
            (length,) = struct.unpack_from("<H", data, at)
            yield _characters(data, at + 2, length)
            at += 3 + (length << (data[at + 2] & _WIDE))


def _characters(data: bytes, at: int, length: int) -> str:
    """A byte says whether the characters after it are wide."""
    is_wide = data[at] & _WIDE
    return data[at + 1 : at + 1 + (length << is_wide)].decode(
        "utf-16-le" if is_wide else "latin-1", "replace"
    )

"""Excel up to 2003. xlrd reads the cells; what stands around them is read from the records of [MS-XLS]."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.links import web_links
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.cell_formats import (
    BUILT_IN_FORMATS,
    GENERAL,
    header_text,
    show_number,
    show_text,
)
from authcrawl.filters.office.drawings import add_drawings

_CONTINUE, _PASSWORD = 0x3C, 0x2F
_HEADER, _FOOTER, _MORE_HEADERS = 0x14, 0x15, 0x89C
_TEXT_BOX, _CHART_TEXT, _VALIDATION, _NOTE, _SHEET, _LABEL = 0x1B6, 0x100D, 0x1BE, 0x1C, 0x85, 0x204
_TEXT_RECORDS = (_HEADER, _FOOTER, _MORE_HEADERS, _TEXT_BOX, _CHART_TEXT, _VALIDATION, _NOTE, _SHEET, _LABEL)
_DRAWINGS = (0xEB, 0xEC)
_WIDE = 0x1


def add_xls(content: Content, stream: bytes, url: str, nesting: Nesting) -> None:
    if any(kind == _PASSWORD for kind, _ in _records(stream)):
        raise CannotRead("the file is encrypted")
    book = xlrd.open_workbook(
        file_contents=stream, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    formats = [_number_format(book, style.format_key) for style in book.xf_list]
    for number, name in enumerate(book.sheet_names()):
        with reading_part(content, f"the sheet {name}"):
            _add_sheet(content, book.sheet_by_index(number), formats, url)
    content.labels += map(one_line, book.sheet_names())
    if book.biff_version < 80:
        content.flaws.append("only the cells of a file from before Excel 97 were read")
        return
    drawings = []
    for kind, pieces in _records(stream):
        if kind in _DRAWINGS:
            drawings += pieces
        elif kind in _TEXT_RECORDS:
            with reading_part(content, "the text around the cells"):
                content.labels += tidy_lines("\n".join(_texts(kind, pieces)))
    with reading_part(content, "the drawings"):
        add_drawings(content, b"".join(drawings), nesting)


def _number_format(book: Any, number: int) -> str:
    """Of those that xlrd supplies itself, the dates have years of two digits, which Excel shows as four."""
    if number in (14, 22) or not (known := book.format_map.get(number)) or not known.format_str:
        return BUILT_IN_FORMATS.get(number, GENERAL)
    return str(known.format_str)


def _add_sheet(content: Content, sheet: Any, formats: list[str], url: str) -> None:
    for row in sheet.get_rows():
        shown = []
        for cell in row:
            number_format = formats[cell.xf_index] if 0 <= cell.xf_index < len(formats) else GENERAL
            if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                shown.append(show_number(content, cell.value, number_format, bool(sheet.book.datemode)))
            elif cell.ctype == xlrd.XL_CELL_TEXT:
                shown.append(show_text(cell.value, number_format))
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                shown.append("TRUE" if cell.value else "FALSE")
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                shown.append(xlrd.error_text_from_code.get(cell.value, ""))
        if line := one_line(" ".join(shown)):
            content.lines.append(line)
    content.links += web_links(url, (link.url_or_path for link in sheet.hyperlink_list if link.type == "url"))
    content.labels += (one_line(link.quicktip) for link in sheet.hyperlink_list if link.quicktip)


def _records(stream: bytes) -> Iterator[tuple[int, list[bytes]]]:
    """Each record's type, with its data and that of the records that continue it."""
    at = last_kind = 0
    pieces: list[bytes] = []
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind != _CONTINUE:
            yield last_kind, pieces
            last_kind, pieces = kind, []
        pieces.append(stream[at + 4 : at + 4 + size])
        at += 4 + size
    yield last_kind, pieces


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

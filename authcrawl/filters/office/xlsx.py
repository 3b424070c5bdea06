"""The cells of an Excel workbook, which take their text and formats from other parts of it."""

import io
import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from lxml import etree  # type: ignore[import-untyped]

from authcrawl.filters.office.cell_formats import BUILT_IN_FORMATS, GENERAL, show_date, show_number, show_text
from authcrawl.filters.office.ooxml import OoxmlWalker, unescape
from authcrawl.filters.office.paragraphs import add_instruction, marked_as, paragraph_lines
from authcrawl.filters.office.parts import Element, attributes, local_name, parse_xml, whole_number
from authcrawl.filters.office.tables import Area, Sheet
from authcrawl.filters.office.word_styles import Look

WORKBOOK_ROOTS = ("worksheet", "sst", "styleSheet", "workbook")
_UNSAVED_RESULTS = "the results of some formulas were not saved"
_TRUE = ("1", "true")
_AREA = re.compile("([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})")
_NO_SIZE = re.compile(r"0(\.0*)?")


class _Style(NamedTuple):
    number_format: str = GENERAL
    look: Look = Look()


class Workbook:
    """Give it the workbook's part, its styles and its strings before the sheets."""

    def __init__(self, walker: OoxmlWalker, url: str) -> None:
        self._walker = walker
        self._content = walker.content
        self._url = url
        self._counts_from_1904 = False
        self._styles: dict[str, _Style] = {}  # by their numbers
        self._strings: list[str | Element] = []  # an element if it has runs
        self._unshown: set[int] = set()  # numbers of strings
        self._hidden_sheets: set[str | None] = set()  # by the ids of their relations
        self._hidden_parts: set[str] = set()

    def add_part(self, root_name: str, source: bytes) -> None:
        if root_name == "worksheet":
            self._add_sheet(source)
            return
        root = parse_xml(source)
        if root_name == "sst":
            self._strings = list(map(_plain_if_it_is, root.iterfind("{*}si")))
            self._unshown = set(range(len(self._strings)))
            return
        if root_name == "styleSheet":
            self._styles = dict(_styles(root))
        elif (settings := root.find("{*}workbookPr")) is not None:
            self._counts_from_1904 = settings.get("date1904") in _TRUE
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            if sheet.get("state", "visible") != "visible":
                self._hidden_sheets.add(attributes(sheet).get("id"))
        self._walker.add(root)

    def note_relations(self, name: str, relations: Element) -> None:
        """A hidden sheet hides its drawings, charts and comments. Give the workbook's relations first."""
        folder, _, file = name.rpartition("_rels/")
        source = folder + file.removesuffix(".rels")
        for relation in relations:
            if self.hides(source) or (
                source == "xl/workbook.xml" and relation.get("Id") in self._hidden_sheets
            ):
                target = posixpath.normpath(posixpath.join("/" + folder, relation.get("Target", "")))
                self._hidden_parts.add(target.lstrip("/").lower())

    def hides(self, name: str) -> bool:
        return name.lower() in self._hidden_parts

    def add_unshown_strings(self) -> None:
        """The text of cells that were emptied can stay in the file."""
        self._content.labels += (
            self._show(self._strings[number], _Style()) for number in sorted(self._unshown)
        )

    def _add_sheet(self, source: bytes) -> None:
        """Row by row, since a tree of a large sheet would take thirty times its size."""
        rows = etree.iterparse(
            io.BytesIO(source), tag="{*}row", resolve_entities=False, remove_comments=True, remove_pis=True
        )
        sheet, number = Sheet(self._content), -1
        try:
            for _, row in rows:
                if row.text is None or len(row):  # a drawing's anchor has rows too
                    number = whole_number(row.get("r"), number + 2) - 1
                    self._add_row(sheet, number, row)
                    row.clear()
            for columns in rows.root.iterfind("{*}cols/{*}col"):
                if _is_hidden(columns, "width"):
                    first = whole_number(columns.get("min"), 1)
                    sheet.hidden_columns.append(range(first - 1, whole_number(columns.get("max"), first)))
            for merged in rows.root.iterfind("{*}mergeCells/{*}mergeCell"):
                if area := _AREA.fullmatch(merged.get("ref", "")):
                    columns = range(_column(area[1]), _column(area[3]) + 1)
                    sheet.merged.append(Area(range(int(area[2]) - 1, int(area[4])), columns))
        finally:
            self._content.lines += sheet.lines()
        self._walker.add(rows.root)

    def _add_row(self, sheet: Sheet, number: int, row: Element) -> None:
        if _is_hidden(row, "ht"):
            sheet.hidden_rows.add(number)
        column = -1
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column(letters) if 0 < len(letters) <= 3 and letters.isalpha() else column + 1
            if len(cell) and (shown := self._show_cell(cell)):
                sheet.put(number, column, (shown,))

    def _show_cell(self, cell: Element) -> str:
        value, has_formula = None, False
        kind, style = cell.get("t", "n"), self._styles.get(cell.get("s", "0")) or _Style()
        for child in cell:
            name = local_name(child.tag)
            if name == "v":
                value = child.text
            elif name == "f":
                has_formula = True
                add_instruction(self._content, child.text or "", self._url)
            elif name == "is":
                return self._show(_plain_if_it_is(child), style)
        if value is None:
            if has_formula and kind != "str" and _UNSAVED_RESULTS not in self._content.flaws:
                self._content.flaws.append(_UNSAVED_RESULTS)
            return ""
        if kind == "s":
            self._unshown.discard(int(value))
            return self._show(self._strings[int(value)], style)
        if kind == "b":
            shown = "FALSE" if value in ("0", "false") else "TRUE"
        elif kind in ("n", "d"):
            show = show_number if kind == "n" else show_date
            shown = show(self._content, value, style.number_format, self._counts_from_1904)
        else:
            return self._show(unescape(value), style)
        return shown and marked_as(style.look.kind, shown)

    def _show(self, text: str | Element, style: _Style) -> str:
        if not isinstance(text, str):
            return " ".join(paragraph_lines(self._content, self._walker.runs(text, style.look)))
        shown = show_text(style.look.drawn(self._content, text), style.number_format)
        return shown and marked_as(style.look.kind, shown)


def _plain_if_it_is(item: Element) -> str | Element:
    return unescape(item[0].text or "") if len(item) == 1 and local_name(item[0].tag) == "t" else item


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or bool(_NO_SIZE.fullmatch(element.get(size, "")))


@lru_cache(2**10)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + (ord(letter) - ord("A")) % 26 + 1
    return number - 1


def _styles(styles: Element) -> Iterator[tuple[str, _Style]]:
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        formats[custom.get("numFmtId")] = unescape(custom.get("formatCode") or GENERAL)
    looks = {
        str(number): Look().changed_by(font) for number, font in enumerate(styles.iterfind("{*}fonts/*"))
    }
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        look = looks.get(style.get("fontId", "0"), Look())
        yield str(number), _Style(formats.get(style.get("numFmtId"), GENERAL), look)

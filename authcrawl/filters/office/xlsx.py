"""The cells of an Excel workbook, which take their text and formats from other parts of it."""

import io
from collections.abc import Iterator

from lxml import etree  # type: ignore[import-untyped]

from authcrawl.filters.content import Content, one_line
from authcrawl.filters.office.cell_formats import BUILT_IN_FORMATS, GENERAL, show_number, show_text
from authcrawl.filters.office.ooxml import OoxmlWalker, unescape
from authcrawl.filters.office.paragraphs import add_instruction, add_paragraph
from authcrawl.filters.office.parts import Element, local_name, parse_xml

_UNSAVED_RESULTS = "the results of some formulas were not saved"


class Workbook:
    """Give it the workbook's part, its styles and its strings before the sheets."""

    def __init__(self, walker: OoxmlWalker, url: str) -> None:
        self._walker = walker
        self._content = walker.content
        self._url = url
        self._counts_from_1904 = False
        self._formats: dict[str, str] = {}  # by the number of a cell's style
        self._strings: list[str] = []
        self._unshown: set[int] = set()  # numbers of strings

    def add_part(self, root_name: str, source: bytes) -> None:
        if root_name == "worksheet":
            self._add_sheet(source)
            return
        root = parse_xml(source)
        if root_name == "sst":
            self._strings = [self._text_of(item) for item in root.iterfind("{*}si")]
            self._unshown = set(range(len(self._strings)))
            return
        if root_name == "styleSheet":
            self._formats = dict(_number_formats(root))
        elif (settings := root.find("{*}workbookPr")) is not None:
            self._counts_from_1904 = settings.get("date1904") in ("1", "true")
        self._walker.add(root)

    def add_unshown_strings(self) -> None:
        """The text of cells that were emptied can stay in the file."""
        self._content.labels += (self._strings[number] for number in sorted(self._unshown))

    def _add_sheet(self, source: bytes) -> None:
        """Row by row, since a tree of a large sheet would take thirty times its size."""
        rows = etree.iterparse(io.BytesIO(source), tag="{*}row", resolve_entities=False, remove_comments=True)
        for _, row in rows:
            if len(row) and (line := one_line(" ".join(map(self._show_cell, row)))):
                self._content.lines.append(line)
            if len(row):  # a drawing's anchor has rows too
                row.clear()
        self._walker.add(rows.root)

    def _show_cell(self, cell: Element) -> str:
        value, has_formula = None, False
        for child in cell:
            name = local_name(child.tag)
            if name == "v":
                value = child.text
            elif name == "f":
                has_formula = True
                add_instruction(self._content, child.text or "", self._url)
            elif name == "is":
                return self._text_of(child)
        kind, number_format = cell.get("t", "n"), self._formats.get(cell.get("s", "0"), GENERAL)
        if value is None:
            if has_formula and kind != "str" and _UNSAVED_RESULTS not in self._content.flaws:
                self._content.flaws.append(_UNSAVED_RESULTS)
            return ""
        if kind == "s":
            self._unshown.discard(int(value))
            return show_text(self._strings[int(value)], number_format)
        if kind == "b":
            return "FALSE" if value == "0" else "TRUE"
        if kind == "d":
            return str(value).replace("T", " ")
        try:
            number = float(value) if kind == "n" else None
        except ValueError:
            number = None
        if number is None:
            return show_text(unescape(value), number_format)
        return show_number(self._content, number, number_format, self._counts_from_1904)

    def _text_of(self, item: Element) -> str:
        if len(item) == 1 and local_name(item[0].tag) == "t":
            return one_line(unescape(item[0].text or ""))
        cell = Content(other_readings=self._content.other_readings, labels=self._content.labels)
        add_paragraph(cell, self._walker.runs(item))
        return " ".join(cell.lines)


def _number_formats(styles: Element) -> Iterator[tuple[str, str]]:
    formats = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        formats[custom.get("numFmtId")] = custom.get("formatCode") or GENERAL
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        yield str(number), formats.get(style.get("numFmtId"), GENERAL)

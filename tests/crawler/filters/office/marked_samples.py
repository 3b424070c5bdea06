"""A contract, a price list and a talk, with clauses, symbols, tables, boxes, and struck and hidden words.

The files `saved/marked.*` are these as LibreOffice saves them. Run this module to make them anew.
"""

import gzip
import tempfile
from pathlib import Path

from tests.crawler.filters.office.samples import SAVED, flat
from tests.support.printing import convert_with_libreoffice

_LINED = 'style:text-line-through-style="solid" style:text-line-through-type="single"'
_NAMESPACES = (
    'xmlns:form="urn:oasis:names:tc:opendocument:xmlns:form:1.0" '
    'xmlns:field="urn:openoffice:names:experimental:ooo-ms-interop:xmlns:field:1.0"'
)


def _style(name, family, properties, extra="", part="text"):
    inner = f"<style:{part}-properties {properties}/>"
    return f'<style:style style:name="{name}" style:family="{family}" {extra}>{inner}</style:style>'


def _level(level, number, extra, tag="list-level-style-number"):
    return f'<text:{tag} text:level="{level}" style:num-format="{number}" {extra}/>'


def _p(text, style=""):
    return f'<text:p text:style-name="{style}">{text}</text:p>' if style else f"<text:p>{text}</text:p>"


def _span(style, text):
    return f'<text:span text:style-name="{style}">{text}</text:span>'


def _list(*items, extra=""):
    items = (item if item.startswith("<") else _p(item) for item in items)
    inner = "".join(f"<text:list-item>{item}</text:list-item>" for item in items)
    return f"<text:list {extra}>{inner}</text:list>"


def _cell(text="", extra=""):
    inner = text if text.startswith("<t") else text and _p(text)
    return f"<table:table-cell {extra}>{inner}</table:table-cell>"


def _row(*cells, extra=""):
    cells = (cell if "table-cell" in cell[:30] else _cell(cell) for cell in cells)
    return f"<table:table-row {extra}>{''.join(cells)}</table:table-row>"


def _table(columns, *rows, extra=""):
    if isinstance(columns, int):
        columns = '<table:table-column table:style-name="column"/>' * columns
    return f"<table:table {extra}>{columns}{''.join(rows)}</table:table>"


def _field(kind, *settings):
    inner = "".join(f'<field:param field:name="{name}" field:value="{value}"/>' for name, value in settings)
    named = f'text:name="{kind}{settings[-1][1]}" field:type="vnd.oasis.opendocument.field.FORM{kind}"'
    return f"<field:fieldmark {named}>{inner}</field:fieldmark>"


def _frame(inner):
    return f'<draw:frame svg:x="1cm" svg:y="1cm" svg:width="12cm" svg:height="5cm">{inner}</draw:frame>'


def _document(kind, body, styles="", common=""):
    fonts = "".join(
        f'<style:font-face style:name="{name}" svg:font-family="{name}" style:font-charset="x-symbol"/>'
        for name in ("Symbol", "Wingdings")
    )
    shared = (
        f"<office:font-face-decls>{fonts}</office:font-face-decls><office:styles>{common}</office:styles>"
    )
    return (
        flat(kind, body, _STYLES + styles)
        .replace("<office:automatic-styles>", shared + "<office:automatic-styles>")
        .replace("office:version", f"{_NAMESPACES} office:version")
        .replace("<dc:title>Über den Forst</dc:title>", "")
    )


_STYLES = (
    _style("lined", "text", _LINED)
    + _style("greek", "text", 'style:font-name="Symbol"')
    + _style("signs", "text", 'style:font-name="Wingdings"')
    + _style("column", "table-column", 'style:column-width="3cm"', part="table-column")
)
_COVERED = "<table:covered-table-cell/>"
_FEES = (
    _row("Berth", "Summer", "Winter"),
    _row("North", "", "Yes"),
    _row(_cell("Closed", 'table:number-columns-spanned="2"'), _COVERED, "No"),
    _row(_cell("South", 'table:number-rows-spanned="2"'), "Yes", "No"),
    _row(_COVERED, "No", "Yes"),
)
_CLAUSES = 'text:style-name="clauses"'
_CHOICES = (("Dropdown_ListEntry", "weekly"), ("Dropdown_ListEntry", "yearly"), ("Dropdown_Selected", "1"))

TEXT = _document(
    "text",
    '<text:h text:style-name="Heading_20_1" text:outline-level="1">Moorings</text:h>'
    + _list("Dues", _p("Pilots") + _list("By day", _p("By night") + _list("In fog")), extra=_CLAUSES)
    + _p("Between")
    + _list(_p("Tugs") + _list("Small"), extra=f'{_CLAUSES} text:continue-numbering="true"')
    + _list("Ropes", extra='text:style-name="bullets"')
    + '<text:h text:style-name="Heading_20_1" text:outline-level="1">Cargo</text:h>'
    + _p(f"At most 5 {_span('greek', 'm')}g at {_span('greek', '&#xf02d;')}20 {_span('signs', '&#xf0fe;')}")
    + _p(f"We {_span('lined', 'never')} sell {_span('Draft', 'your')} data")
    + _p("Repealed clause", "Repealed")
    + _p(
        f"{_field('CHECKBOX', ('Checkbox_Checked', 'true'))} owner "
        f"{_field('CHECKBOX', ('Checkbox_Checked', 'false'))} tenant pays {_field('DROPDOWN', *_CHOICES)}"
    )
    + _table(3, *_FEES)
    + _p("Within")
    + _table(2, _row("Outer", _cell(_table(2, _row("a", "b"), _row("", "d")) + _p("after"))))
    + _p("End"),
    '<text:list-style style:name="clauses">'
    + _level(1, "1", 'style:num-prefix="Article " text:start-value="17"')
    + _level(2, "1", 'text:display-levels="2"')
    + _level(3, "a", 'style:num-prefix="(" style:num-suffix=")"')
    + '</text:list-style><text:list-style style:name="bullets">'
    + '<text:list-level-style-bullet text:level="1" text:bullet-char="•"/></text:list-style>',
    _style("Void", "paragraph", _LINED)
    + _style("Repealed", "paragraph", 'fo:font-style="italic"', 'style:parent-style-name="Void"')
    + _style("Draft", "text", 'text:display="none"')
    + _style(
        "Heading_20_1", "paragraph", "", 'style:display-name="Heading 1" style:default-outline-level="1"'
    )
    + '<text:outline-style style:name="Outline">'
    + _level(1, "I", 'style:num-prefix="Part " style:num-suffix="."', "outline-level-style")
    + "</text:outline-style>",
)
WORKBOOK = _document(
    "spreadsheet",
    _table(3, *_FEES, extra='table:name="Fees"').replace(
        "<table:table-column",
        '<office:forms><form:form><form:checkbox form:id="paid" form:label="Paid" form:state="checked" '
        'form:current-state="checked"/></form:form></office:forms>'
        '<table:shapes><draw:control draw:control="paid" '
        'svg:x="9cm" svg:y="1cm" svg:width="3cm" svg:height="1cm"/></table:shapes><table:table-column',
        1,
    )
    + _table(
        '<table:table-column/><table:table-column table:visibility="collapse"/><table:table-column/>',
        _row("Item", "Cost", "Price"),
        _row(_cell("Tar", 'table:style-name="void"'), "low", _p(f"was {_span('lined', 'ten')} nine")),
        _row("Pitch", "", "eight", extra='table:visibility="collapse"'),
        _row(_cell("Same", 'table:number-columns-repeated="3"')),
        _row(
            _cell("4402918837561020", 'office:value-type="float" office:value="4402918837561020"'),
            "",
            _p(f"5 {_span('greek', 'm')}g"),
        ),
        extra='table:name="Prices"',
    )
    + _table(1, _row("Margins"), extra='table:name="Private" table:style-name="unseen"'),
    _style("void", "table-cell", _LINED) + _style("unseen", "table", 'table:display="false"', part="table"),
)
_STEPS = _list("Dredge", _p("Build") + _list("Piles", "Deck"), "Open", extra='text:style-name="steps"')
_DOSE = _p(f"We {_span('lined', 'never')} add 5 {_span('greek', 'm')}g")
TALK = _document(
    "presentation",
    "<draw:page>"
    + _frame(f"<draw:text-box>{_STEPS}</draw:text-box>")
    + _frame(f"<draw:text-box>{_DOSE}</draw:text-box>")
    + _frame(_table(3, *_FEES))
    + '</draw:page><draw:page draw:style-name="unseen">'
    + _frame(f"<draw:text-box>{_p('Margins')}</draw:text-box>")
    + "</draw:page>",
    _style("unseen", "drawing-page", 'presentation:visibility="hidden"', part="drawing-page")
    + '<text:list-style style:name="steps">'
    + _level(1, "1", 'style:num-suffix="." text:start-value="4"')
    + _level(2, "a", 'style:num-suffix=")"')
    + "</text:list-style>",
)

SOURCES = {
    "fodt": (TEXT, ("docx", "doc", "odt", "rtf")),
    "fods": (WORKBOOK, ("xlsx", "xls", "ods")),
    "fodp": (TALK, ("pptx", "ppt", "odp")),
}


def marked(suffix):
    if suffix in SOURCES:
        return f'<?xml version="1.0" encoding="UTF-8"?>{SOURCES[suffix][0]}'.encode()
    return gzip.decompress((SAVED / f"marked.{suffix}.gz").read_bytes())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for flat_suffix, (_, suffixes) in SOURCES.items():
            (source := Path(scratch, f"marked.{flat_suffix}")).write_bytes(marked(flat_suffix))
            for each in suffixes:
                (made,) = convert_with_libreoffice([source], each, Path(scratch))
                (SAVED / f"marked.{each}.gz").write_bytes(gzip.compress(made.read_bytes(), mtime=0))

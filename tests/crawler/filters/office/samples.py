"""A text, a workbook and a talk, with a word of its own in every place that can hold one.

The files in `saved` are these as LibreOffice saves them. Run this module to make them anew.
"""

import gzip
import re
import tempfile
from pathlib import Path

from tests.support.printing import convert_with_libreoffice

SAVED = Path(__file__).with_name("saved")

_ODF = "urn:oasis:names:tc:opendocument:xmlns"
_NAMESPACES = " ".join(
    [
        *(
            f'xmlns:{name}="{_ODF}:{name}:1.0"'
            for name in ("office", "text", "style", "table", "chart", "meta")
        ),
        f'xmlns:presentation="{_ODF}:presentation:1.0" xmlns:draw="{_ODF}:drawing:1.0"',
        f'xmlns:number="{_ODF}:datastyle:1.0" xmlns:svg="{_ODF}:svg-compatible:1.0"',
        f'xmlns:fo="{_ODF}:xsl-fo-compatible:1.0" xmlns:of="{_ODF}:of:1.2"',
        'xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:xlink="http://www.w3.org/1999/xlink"',
        'xmlns:officeooo="http://openoffice.org/2009/office"',
    ]
)


def flat(kind, body, styles="", master=""):
    return f"""<office:document {_NAMESPACES} office:version="1.3"
    office:mimetype="application/vnd.oasis.opendocument.{kind}">
    <office:meta><dc:title>Über den Forst</dc:title></office:meta>
    <office:automatic-styles><style:page-layout style:name="layout"/>{styles}</office:automatic-styles>
    <office:master-styles>{master}</office:master-styles>
    <office:body><office:{kind}>{body}</office:{kind}></office:body></office:document>"""


def _frame(inner, extra=""):
    place = 'text:anchor-type="paragraph" svg:x="1cm" svg:y="5cm" svg:width="8cm" svg:height="5cm"'
    return f"<draw:frame {place} {extra}>{inner}</draw:frame>"


def _box(text, extra=""):
    return _frame(f"<draw:text-box><text:p>{text}</text:p></draw:text-box>", extra)


def _object(document):
    return _frame(f"<draw:object>{document}</draw:object>")


def _cell(text, extra='office:value-type="string"', inner=""):
    return f"<table:table-cell {extra}>{inner}<text:p>{text}</text:p></table:table-cell>"


def _table(name, *rows, extra=""):
    cells = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    return f'<table:table table:name="{name}" {extra}><table:table-column/>{cells}</table:table>'


def _comment(tag="office:annotation"):
    return f"<{tag}><dc:creator>Oakreviewer</dc:creator><text:p>oakcomment</text:p></{tag}>"


def _text_style(name, properties):
    inner = f"<style:text-properties {properties}/>"
    return f'<style:style style:name="{name}" style:family="text">{inner}</style:style>'


def _change(name, kind, inner=""):
    author = "<dc:creator>Oakeditor</dc:creator><dc:date>2030-01-02T03:04:05</dc:date>"
    change = f"<text:{kind}><office:change-info>{author}</office:change-info>{inner}</text:{kind}>"
    return f'<text:changed-region text:id="{name}">{change}</text:changed-region>'


def _note(kind):
    inner = f"<text:note-body><text:p>oak{kind}</text:p></text:note-body>"
    return (
        f'<text:note text:note-class="{kind}"><text:note-citation>1</text:note-citation>{inner}</text:note>'
    )


def _number_style(name, kind, inner):
    style = f'<style:style style:name="{name}" style:family="table-cell" style:data-style-name="N{name}"/>'
    return f'<number:{kind}-style style:name="N{name}">{inner}</number:{kind}-style>{style}'


_STYLES = (
    _text_style("bold", 'fo:font-weight="bold"')
    + _text_style("hidden", 'text:display="none"')
    + _text_style("raised", 'style:text-position="super 58%"')
)
_SPLIT = 'oaks<text:span text:style-name="bold">pl</text:span>it'
_LINK = '<text:a xlink:type="simple" xlink:href="https://example.org/linked">oaklink</text:a>'
_SCRIPTS = "Žluťoučký лес 森林 غابة 𠀀"
_LAYOUT = 'style:page-layout-name="layout"'
_MARGINS = """<style:header><text:p>oakheader</text:p></style:header>
    <style:footer><text:p>oakfooter</text:p></style:footer>"""
_THREE = _cell("3", 'office:value-type="float" office:value="3"')
_CHART = _object(
    flat(
        "chart",
        f"""<chart:chart chart:class="chart:bar" svg:width="8cm" svg:height="5cm">
        <chart:title><text:p>oakchart</text:p></chart:title>
        <chart:plot-area><chart:axis chart:dimension="x"/><chart:axis chart:dimension="y"/>
        <chart:series chart:values-cell-range-address="local-table.B2:.B2"/></chart:plot-area>
        {_table("local-table", _cell("") * 2, _cell("") + _THREE)}
        </chart:chart>""",
    )
)
_EMBEDDED = _object(flat("spreadsheet", _table("Inner", _cell("oakembedded"))))

TEXT = flat(
    "text",
    f"""<text:tracked-changes>{_change("out", "deletion", "<text:p>twelve</text:p>")}
    {_change("in", "insertion")}</text:tracked-changes>
    <text:p>oakbody {_SPLIT} {_LINK} {_SCRIPTS}</text:p>
    <text:p>We felled <text:change text:change-id="out"/><text:change-start text:change-id="in"
    />seven<text:change-end text:change-id="in"/> trees.</text:p>
    <text:p>No rot <text:span text:style-name="hidden">oakhidden </text:span>was found{_note("footnote")} in
    the beams<text:span text:style-name="raised">4</text:span> or{_comment()} the
    roof{_note("endnote")}.</text:p>
    <text:p>{_box("oakbox")}{_CHART}{_EMBEDDED}</text:p>{_table("Table", _cell("oakcell"))}""",
    _STYLES,
    f'<style:master-page style:name="Standard" {_LAYOUT}>{_MARGINS}</style:master-page>',
)
WORKBOOK = flat(
    "spreadsheet",
    _table(
        "Oaksheet",
        _cell("oakbody", inner=_comment()) + _cell(_SPLIT) + _cell(_LINK) + _cell(_SCRIPTS),
        _cell("1,234,567.50", 'table:style-name="sum" office:value-type="float" office:value="1234567.5"')
        + _cell("37.5%", 'table:style-name="share" office:value-type="percentage" office:value="0.375"')
        + _cell(
            "9 March 2031", 'table:style-name="day" office:value-type="date" office:date-value="2031-03-09"'
        ),
        _cell("oakformula", """table:formula='of:="oakfor"&amp;"mula"' office:value-type="string" """),
    ).replace(
        "<table:table-column/>", f"<table:shapes>{_box('oakbox')}{_CHART}</table:shapes><table:table-column/>"
    )
    + _table("Second", _cell("oakhidden"), extra='table:style-name="unseen"'),
    _STYLES
    + _number_style(
        "sum",
        "number",
        '<number:number number:decimal-places="2" number:min-integer-digits="1" number:grouping="true"/>',
    )
    + _number_style(
        "share",
        "percentage",
        '<number:number number:decimal-places="1" number:min-integer-digits="1"/>'
        "<number:text>%</number:text>",
    )
    + _number_style(
        "day",
        "date",
        """<number:day/><number:text> </number:text>
        <number:month number:textual="true" number:style="long"/>
        <number:text> </number:text><number:year number:style="long"/>""",
    )
    + """<style:style style:name="unseen" style:family="table">
    <style:table-properties table:display="false"/></style:style>""",
    f'<style:master-page style:name="Default" {_LAYOUT}>{_MARGINS}</style:master-page>',
)
TALK = flat(
    "presentation",
    f"""<presentation:footer-decl presentation:name="foot">oakfooter</presentation:footer-decl>
    <draw:page draw:style-name="seen" draw:master-page-name="Default" presentation:use-footer-name="foot">
    {_box(f"oakbody {_SPLIT} {_LINK} {_SCRIPTS}")}{_CHART}{_EMBEDDED}
    {_frame(_table("Table", _cell("oakcell")))}
    <presentation:notes>{_box("oaknotes", 'presentation:class="notes"')}</presentation:notes>
    {_comment("officeooo:annotation")}</draw:page>
    <draw:page draw:style-name="unseen" draw:master-page-name="Default">{_box("oakhidden")}</draw:page>""",
    f"""{_STYLES}<style:style style:name="unseen" style:family="drawing-page">
    <style:drawing-page-properties presentation:visibility="hidden"/></style:style>
    <style:style style:name="seen" style:family="drawing-page">
    <style:drawing-page-properties presentation:display-footer="true"/></style:style>""",
    f"""<style:master-page style:name="Default" {_LAYOUT}>
    {_box("<presentation:footer/>", 'presentation:class="footer"')}</style:master-page>""",
)

# Each source, and the formats in which it is saved.
SOURCES = {
    "text.fodt": (TEXT, ("docx", "doc", "odt", "rtf", "epub")),
    "workbook.fods": (WORKBOOK, ("xlsx", "xls", "ods")),
    "talk.fodp": (TALK, ("pptx", "ppt", "odp")),
}
SOURCE_OF = {suffix: name for name, (_, suffixes) in SOURCES.items() for suffix in suffixes}


def words_in(source):
    return {word.lower() for word in re.findall("[Oo]ak[a-z]+", re.sub("</?text:span[^>]*>", "", source))} - {
        "oakfor"
    }


def saved(suffix):
    return gzip.decompress((SAVED / f"{suffix}.gz").read_bytes())


def save(suffix, folder):
    source = folder / SOURCE_OF[suffix]
    source.write_text('<?xml version="1.0" encoding="UTF-8"?>' + SOURCES[source.name][0], "utf-8")
    return convert_with_libreoffice([source], suffix, folder)[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for each in SOURCE_OF:
            (SAVED / f"{each}.gz").write_bytes(gzip.compress(save(each, Path(scratch)).read_bytes(), mtime=0))

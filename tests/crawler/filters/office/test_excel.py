"""Cells as Excel shows them, and as they were typed."""

import pytest

from tests.crawler.filters.documents import has, read, zipped


def workbook(rows, number_format=0, encoding="utf-8", after="", **others):
    custom = f"<numFmt numFmtId='170' formatCode='{number_format}'/>"
    style = f"<xf numFmtId='{number_format if isinstance(number_format, int) else 170}'/>"
    parts = {
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>",
        "xl/sharedStrings.xml": "<sst><si><t>_x005F_x0041_ _x0416__xD83D__xDE00_</t></si></sst>"
        * ('t="s"' in rows),
        "xl/styles.xml": f"<styleSheet><numFmts>{custom}</numFmts><cellXfs>{style}</cellXfs></styleSheet>",
        **others,
    }
    declaration = f'<?xml version="1.0" encoding="{encoding}"?>'
    files = {name: (declaration + xml).encode(encoding) for name, xml in parts.items() if xml}
    return read(zipped({"[Content_Types].xml": "<Types/>", **files}), "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("kind", "stored", "number_format", "text"),
    [
        ("n", "5500005555555559", 0, "5500005555555559\n≈ 5500005555555560\n≈ 5.50001E+15"),
        ("n", "1.23456789012346E+18", 0, "1234567890123460000\n≈ 1.23457E+18"),
        ("n", "6011000990139420", 11, "6.01E+15\n≈ 6011000990139420"),
        ("n", "2.5000000000000001E-5", 2, "0.00\n≈ 0.000025"),
        ("n", "-1200", 37, "(1,200)\n≈ -1200"),
        ("n", "0.57290509", 32, "13:44\n≈ 13:44:59"),
        ("n", "0.5625", 33, "13:30:00"),
        ("n", "0.5625", 34, "13:30:00"),
        ("n", "47916", 34, "3/9/2031\n≈ 2031-03-09"),
        ("n", "47916.25", 71, "3/9/2031\n≈ 2031-03-09 06:00:00"),
        ("n", "0.125", 68, "12.50%\n≈ 0.125"),
        ("n", "90", ";;;", "⦃90⦄"),
        ("str", "secret", ";;;", "⦃secret⦄"),
        ("d", "2031-03-09T00:00:00Z", "d mmmm yyyy", "9 March 2031\n≈ 2031-03-09"),
        ("d", "1900-02-01", 14, "2/1/1900\n≈ 1900-02-01"),
        ("d", "14:29:59.99999999999", 18, "2:30 PM\n≈ 14:30:00"),
        ("d", "1815-06-18T11:00:00", 14, "1815-06-18 11:00:00"),
        ("s", "0", 0, "_x0041_ Ж😀"),
    ],
)
def test_a_cell(kind, stored, number_format, text, encoding):
    page = workbook(f'<row><c t="{kind}"><v>{stored}</v></c></row>', number_format, encoding)
    assert (page.text, page.flaw) == (text, "")


@pytest.mark.parametrize("number_format", ["[$-411]ge.m.d", "d/m/bbbb", "[$-1070000]d/m/yy"])
def test_another_calendar_is_flagged(number_format):
    page = workbook("<row><c><v>47916</v></c></row>", number_format)
    assert has(page, "2031-03-09") and "calendar" in page.flaw


def row(*places):
    cells = "".join(f'<c r="{place}" t="str"><v>x</v></c>' for place in places)
    return f"<row>{cells}</row>"


def test_a_far_column_costs_little_and_a_move_there_is_a_change():
    texts = [workbook(row("A1", "C1") + row("A2", f"{column}2") * 50).text for column in ("XFD", "XFC")]
    assert texts[0].startswith("┃ x ┃ ┃ x ┃\n┆ x ┆ ┆ ┆ ┆ x ┆\n") and texts[0].endswith("\n⦃D:XFC⦄")
    assert texts[0] != texts[1]


def test_a_sheet_that_is_mostly_gaps_keeps_its_words_and_is_flagged():
    rows = "<row>" + "<c><v>1</v></c>" * 2000 + "</row>" + row("BXX1") * 700
    page = workbook(rows, after='<mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>')
    assert "too sparse" in page.flaw and page.text.count("x") == 700 and len(page.text) < 20_000


def test_a_merged_cell_hides_what_it_covers():
    page = workbook(row("A1", "B1", "D1"), after='<mergeCells><mergeCell ref="A1:C1"/></mergeCells>')
    assert page.text == "┃ x ┃ ⦃x⦄ ┃ ⇠ ┃ x ┃"


def test_a_hidden_sheet_hides_its_comments():
    hidden = '<sheet name="Old" state="veryHidden" id="r"/>'
    page = workbook(
        row("A1"),
        **{
            "xl/workbook.xml": f"<workbook><sheets>{hidden}</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": '<a><b Id="r" Target="/xl/worksheets/sheet1.xml"/></a>',
            "xl/worksheets/_rels/sheet1.xml.rels": '<a><b Id="r" Target="../comments1.xml"/></a>',
            "xl/comments1.xml": "<comments><comment><text><t>why</t></text></comment></comments>",
        },
    )
    assert page.text == "⦃x⦄\n⦃Old⦄\n⦃why⦄"


def test_boxes_on_a_sheet():
    shapes = "".join(
        f'<shape id="_x0000_s1"><textbox><font>Yes</font></textbox>'
        f'<ClientData ObjectType="Checkbox">{state}</ClientData></shape>'
        for state in ("", "<Checked>1</Checked>", "")
    )
    assert workbook("", **{"xl/drawings/a.vml": f"<xml>{shapes}</xml>"}).text == "☐ Yes\n☑ Yes\n☐ Yes"

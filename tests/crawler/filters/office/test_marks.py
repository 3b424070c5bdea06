"""What a reader sees of one document is the same in every format."""

import random

import pytest

from authcrawl.filters.types import Page
from tests.crawler.filters.documents import has, read
from tests.crawler.filters.office.marked_samples import SOURCES, marked
from tests.crawler.filters.office.samples import flat

FEES = """
┃ Berth ┃ Summer ┃ Winter ┃
┆ North ┆ ┆ Yes ┆
┆ Closed ┆ ⇠ ┆ No ┆
┆ South ┆ Yes ┆ No ┆
┆ ⇡ ┆ No ┆ Yes ┆
"""
CLAUSES = """
Part I. Moorings
Article 17 Dues
Article 18 Pilots
18.1 By day
18.2 By night
(a) In fog
Between
Article 19 Tugs
19.1 Small
Ropes
Part II. Cargo
At most 5 μg at −20 ☑
We ⟦never⟧ sell ⦃your⦄ data
⟦Repealed clause⟧
"""
PRICES = """
┃ Item ┃ ⦃Cost⦄ ┃ Price ┃
┆ ⟦Tar⟧ ┆ ⦃low⦄ ┆ was ⟦ten⟧ nine ┆
┆ ⦃Pitch⦄ ┆ ┆ ⦃eight⦄ ┆
┆ Same ┆ ⦃Same⦄ ┆ Same ┆
┆ 4402918837561020 ┆ ┆ 5 μg ┆
"""
STEPS = """
4. Dredge
5. Build
a) Piles
b) Deck
6. Open
We ⟦never⟧ add 5 μg
"""


def formats(flat_suffix):
    return pytest.mark.parametrize("suffix", [flat_suffix, *SOURCES[flat_suffix][1]])


def not_in(page, *passages):
    assert page.flaw == ""
    return [passage for passage in passages if passage not in f"\n{page.text}\n"]


@formats("fodt")
def test_a_contract(suffix):
    page = read(marked(suffix), "")
    assert not_in(page, CLAUSES, FEES, "┃ a ┃ b ┃\n┆ ┆ d ┆\n", "pays yearly\n", "⦃weekly⦄") == []
    assert has(page, "we sell data") and "%" not in page.text
    # LibreOffice saves no box's state in RTF.
    assert suffix == "rtf" or "☑owner☐tenant" in page.text.replace(" ", "")


@formats("fods")
def test_a_price_list(suffix):
    page = read(marked(suffix), "")
    assert not_in(page, FEES, PRICES, "\n⦃Margins⦄\n", "\nPrices\n", "\n⦃Private⦄\n", "\n☑") == []
    assert has(page, "☑ Paid") and "☐" not in page.text


@formats("fodp")
def test_a_talk(suffix):
    page = read(marked(suffix), "")
    assert not_in(page, "add 5 μg\n", "\n⦃Margins⦄\n", "Dredge\n") == []
    if suffix != "ppt":
        assert not_in(page, STEPS, FEES) == [] and "\nClick to edit" not in page.text


@pytest.mark.parametrize("suffix", ["doc", "xls", "rtf"])
def test_altered_formats_give_a_page_or_a_reason(suffix):
    generator = random.Random(suffix)
    for _ in range(10):
        body = bytearray(marked(suffix))
        for _ in range(20):
            body[generator.randrange(8, len(body))] = generator.randrange(256)
        reading = read(bytes(body), "")
        assert "\0" not in reading.text if isinstance(reading, Page) else reading.reason


def odf(kind, body, styles=""):
    return read('<?xml version="1.0"?>' + flat(kind, body, styles), "")


def lines_of(page):
    return page.text.split("\n")[1:]  # after the title


def test_tracked_changes_and_hidden_sections_in_open_document():
    changes = "".join(
        f'<text:changed-region text:id="{name}"><text:deletion>{inner}</text:deletion></text:changed-region>'
        for name, inner in (("a", "<text:p>never</text:p>"), ("b", ""), ("c", "<text:p>orphan</text:p>"))
    )
    page = odf(
        "text",
        f"""<text:tracked-changes>{changes}</text:tracked-changes>
        <text:p>We <text:change text:change-id="a"/> sell <text:change-start text:change-id="b"
        />all<text:change-end text:change-id="b"/> data</text:p>
        <text:section text:display="none"><text:p>Draft</text:p></text:section>""",
    )
    assert lines_of(page)[:3] == ["We ⟦never⟧ sell ⟦all⟧ data", "⦃Draft⦄", "⟦orphan⟧"]
    assert has(page, "we sell data")


def test_lists_in_open_document_restart_unless_they_continue():
    def numbered(extra, item=""):
        inner = f"<text:list-item {item}><text:p>x</text:p></text:list-item>"
        return f'<text:list text:style-name="L" {extra}>{inner}</text:list>'

    level = '<text:list-level-style-number text:level="1" style:num-format="A" style:num-suffix="."/>'
    lists = (
        numbered('xml:id="first"', 'text:start-value="26"'),
        numbered(""),
        numbered('text:continue-list="first"'),
        numbered("").replace("list-item", "list-header"),
    )
    page = odf("text", "".join(lists), f'<text:list-style style:name="L">{level}</text:list-style>')
    assert lines_of(page) == ["Z. x", "A. x", "AA. x", "x"]


def sheet(cells, rows=1):
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cells}</table:table-row>'
    return odf("spreadsheet", f"<table:table>{row}</table:table>")


def test_a_number_in_open_document_is_found_as_it_was_typed():
    page = sheet(
        '<table:table-cell office:value="4.40291883756102E+015"><text:p>4.40E+15</text:p></table:table-cell>'
    )
    assert lines_of(page) == ["4.40E+15", "≈ 4402918837561020"]


def test_repeats_in_open_document_cost_little():
    empty = sheet('<table:table-cell table:number-columns-repeated="16384"/>', 1_048_576)
    assert (lines_of(empty), empty.flaw) == ([], "")
    full = sheet(
        '<table:table-cell table:number-columns-repeated="16384"><text:p>x</text:p></table:table-cell>', 9999
    )
    assert lines_of(full) == ["x"] and "repeats a cell" in full.flaw


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (rb"5 {\f1 m}g {\f1\'b1}2 {\f1\u-4051\'2d}3", "5 μg ±2 −3"),
        (rb'5 {\field{\*\fldinst SYMBOL 109 \\f "Symbol" \\s 12}{\fldrslt\f1}}g', "5 μg"),
        (rb"{\listtext\f1\'b7\tab}\ls1 a\par{\pntext 4.\tab}b", "a\n4. b"),
        (rb"a {\striked1 b} \strike c\strike0", "a ⟦b c⟧"),
        (rb"{\field{\*\fldinst FORMCHECKBOX{\*\formfield{\fftype1\ffres25\ffdefres1}}}} a", "☑ a"),
        (rb"{\field{\*\fldinst FORMCHECKBOX{\*\formfield{\fftype1\ffres0\ffdefres1}}}} a", "☐ a"),
        (rb"{\shp{\*\shpinst{\shptxt once\par}}{\shprslt{\*\do{\dptxbxtext once\par}}}}", "once"),
        (rb"\trowd\cellx9\clmrg\cellx19\cellx29\intbl a\cell\cell b\cell\row\pard c", "┃ a ┃ ⇠ ┃ b ┃\nc"),
        (rb"a \u-544?b\u-543? c", "a b c"),
    ],
    ids=range(9),
)
def test_rtf_as_word_writes_it(source, text):
    fonts = rb"{\fonttbl{\f0 Arial;}{\f1\fcharset2{\*\panose 0505}Symbol{\*\falt Times};}}"
    page = read(rb"{\rtf1\ansi" + fonts + source + b"}", "")
    assert (page.text, page.flaw) == (text, "")


def test_rtf_that_does_not_give_its_numbers_is_flagged():
    lists = rb"{\*\listtable{\list{\listlevel{\leveltext\'02\'00.;}}}}"
    assert "automatic numbers" in read(rb"{\rtf1" + lists + rb"\pard\ls1 Dues\par}", "").flaw
    assert read(rb"{\rtf1" + lists + rb"\pard Dues\par}", "").flaw == ""

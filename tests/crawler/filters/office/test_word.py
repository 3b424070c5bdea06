"""Numbers, symbols, styles and forms as Word writes them."""

import pytest

from tests.crawler.filters.documents import has, read, zipped
from tests.crawler.filters.office.test_parts import WORD, run

NAMESPACES = f'{WORD} xmlns:mc="mc" xmlns:new="urn:schemas-microsoft-com:w14" xmlns:odd="urn:odd"'


def word(body, styles="", numbering=""):
    parts = {"document": f"<w:body>{body}</w:body>", "styles": styles, "numbering": numbering}
    files = {f"word/{name}.xml": f"<w:{name} {NAMESPACES}>{xml}</w:{name}>" for name, xml in parts.items()}
    return read(zipped({"[Content_Types].xml": "<Types/>", **files}), "")


def values(**named):
    return "".join(f'<w:{name} w:val="{value}"/>' for name, value in named.items())


def paragraph(runs, properties=""):
    return f"<w:p><w:pPr>{properties}</w:pPr>{runs}</w:p>"


def item(number, depth=0, extra=""):
    return paragraph(run("x"), f"<w:numPr>{values(ilvl=depth, numId=number)}</w:numPr>{extra}")


def level(depth, text, extra="", **named):
    return f'<w:lvl w:ilvl="{depth}">{values(**{"start": 1, "lvlText": text, **named})}{extra}</w:lvl>'


def abstract(number, *levels):
    return f'<w:abstractNum w:abstractNumId="{number}">{"".join(levels)}</w:abstractNum>'


def instance(number, of, override=""):
    override = override and f'<w:lvlOverride w:ilvl="0">{override}</w:lvlOverride>'
    return f'<w:num w:numId="{number}">{values(abstractNumId=of)}{override}</w:num>'


def style(name, inner, kind="paragraph"):
    return f'<w:style w:type="{kind}" w:styleId="{name}">{inner}</w:style>'


def labels(page):
    assert page.flaw == ""
    return [line.removesuffix("x").strip() for line in page.text.split("\n")]


def test_lists_of_one_definition_count_on_unless_one_restarts():
    numbering = (
        abstract(0, level(0, "%1."))
        + abstract(1, level(0, "%1)"))
        + instance(1, 0)
        + instance(2, 0)
        + instance(3, 0, values(startOverride=8))
        + instance(4, 1)
        + instance(5, 0, level(0, "§ %1", numFmt="upperRoman"))
    )
    page = word("".join(map(item, (1, 2, 4, 3, 3, 1, 0, 5, 77))), numbering=numbering)
    assert labels(page) == ["1.", "2.", "1)", "8.", "9.", "10.", "", "§ XI", ""]


def test_levels_restart_as_they_say():
    levels = (
        level(0, "%1", numFmt="upperRoman"),
        level(1, "%1.%2", "<w:isLgl/>", numFmt="lowerLetter"),
        level(2, "%1-%2-%3", lvlRestart=1),
        level(3, "(%4)", lvlRestart=0),
    )
    body = "".join(item(1, depth) for depth in (1, 2, 3, 1, 2, 0, 2, 3))
    page = word(body, numbering=abstract(0, *levels) + instance(1, 0))
    assert labels(page) == ["1.1", "I-a-1", "(1)", "1.2", "I-b-2", "II", "II-a-1", "(2)"]


def test_numbers_by_styles():
    styles = (
        style("Clause", f"<w:pPr><w:numPr>{values(numId=1)}</w:numPr></w:pPr>")
        + style("Sub", values(basedOn="Clause"))
        + style("Wide", values(basedOn="Sub"))
        + style("Legal", f"<w:pPr><w:numPr>{values(numId=2)}</w:numPr></w:pPr>", "numbering")
        + style("Loop", values(basedOn="Loop"))
    )
    numbering = (
        abstract(0, values(numStyleLink="Legal"))
        + abstract(1, level(0, "%1", pStyle="Clause"), level(1, "%1.%2", pStyle="Sub"))
        + instance(1, 0)
        + instance(2, 1)
    )
    body = "".join(paragraph(run("x"), values(pStyle=name)) for name in ("Clause", "Sub", "Wide", "Loop"))
    body += item(0, extra=values(pStyle="Clause")) + item(2)
    assert labels(word(body, styles, numbering)) == ["1", "1.1", "1.2", "", "", "2"]


def test_a_deleted_clause_gives_up_its_number():
    deleted = item(1, extra="<w:rPr><w:del/></w:rPr>").replace(run("x"), f"<w:del>{run('x')}</w:del>")
    page = word(item(1) + deleted + item(1), numbering=abstract(0, level(0, "%1.")) + instance(1, 0))
    assert page.text == "1. x\n⟦2. x⟧\n2. x"


@pytest.mark.parametrize(
    ("name", "start", "label"),
    [
        ("lowerLetter", 28, "bb"),
        ("decimalZero", 7, "07"),
        ("ordinal", 112, "112th"),
        ("ordinal", 23, "23rd"),
        ("cardinalText", 42, "Forty-two"),
        ("ordinalText", 12, "Twelfth"),
        ("ordinalText", 30, "Thirtieth"),
        ("ordinalText", 14, "Fourteenth"),
        ("russianLower", 10, "к"),
        ("japaneseCounting", 21, "二十一"),
        ("chineseCounting", 10, "十"),
        ("thaiNumbers", 12, "๑๒"),
        ("none", 3, ""),
    ],
)
def test_styles_of_numbers(name, start, label):
    numbering = abstract(0, level(0, "%1", numFmt=name, start=start)) + instance(1, 0)
    assert labels(word(item(1), numbering=numbering)) == [label]


@pytest.mark.parametrize(("name", "start"), [("bahtText", 3), ("upperLetter", 999_999_999)])
def test_a_number_that_cannot_be_written_is_given_in_digits_and_flagged(name, start):
    page = word(item(1), numbering=abstract(0, level(0, "%1", numFmt=name, start=start)) + instance(1, 0))
    assert page.text == f"{start} x" and "automatic numbers" in page.flaw


@pytest.mark.parametrize(
    ("sign", "font", "label"), [("\uf0b7", "Symbol", ""), ("o", "Courier", ""), ("\uf0fe", "Wingdings", "☑")]
)
def test_only_ticks_and_boxes_are_kept_of_bullets(sign, font, label):
    bullet = level(0, sign, f'<w:rPr><w:rFonts w:ascii="{font}" w:hAnsi="{font}"/></w:rPr>', numFmt="bullet")
    assert labels(word(item(1), numbering=abstract(0, bullet) + instance(1, 0))) == [label]


def symbol(font, code):
    return f'<w:r><w:sym w:font="{font}" w:char="{code}"/></w:r>'


def field(data):
    return f"<w:r><w:fldChar><w:ffData>{data}</w:ffData></w:fldChar></w:r>"


def control(state, shown):
    box = f"<new:checkbox><new:checked new:val='{state}'/></new:checkbox>"
    return f"<w:sdt><w:sdtPr>{box}</w:sdtPr>{shown}</w:sdt>"


def alternatives(needed, first, second):
    branches = f"<mc:Choice Requires='{needed}'>{first}</mc:Choice><mc:Fallback>{second}</mc:Fallback>"
    return f"<mc:AlternateContent>{branches}</mc:AlternateContent>"


IN_SYMBOL = '<w:rFonts w:ascii="Symbol" w:hAnsi="Symbol"/>'
OPTIONS = values(listEntry="no") + values(listEntry="yes")


@pytest.mark.parametrize(
    ("runs", "text"),
    [
        (symbol("Symbol", "F0B3") + symbol("Symbol", "0057") + symbol("Arial", "2030"), "≥Ω‰"),
        (symbol("Wingdings 2", "F052") + symbol("Wingdings", "F0A8"), "☑☐"),
        (run("£ 4 m", IN_SYMBOL) + run("m"), "≤ 4 μm"),
        (
            run("b", values(rStyle="Greek"))
            + run("-b", values(rStyle="Greek") + "<w:rFonts w:asciiTheme='a'/>"),
            "β-b",
        ),
        (run("bribe", IN_SYMBOL), "βριβε\n⦃bribe⦄"),
        (r"""<w:fldSimple w:instr='SYMBOL 0xB1 \f "Symbol"'/>""", "±"),
        (run("scan_x1080_final"), "scan_x1080_final"),
        (alternatives("new", run("tide"), run("tide")), "tide"),
        (alternatives("odd", run("ebb"), run("flood")), "flood"),
        (alternatives("new", "<w:r><new:symEx new:char='1F600'/></w:r>", run("?")), "😀"),
        (field(f"<w:checkBox>{values(default=0)}<w:checked/></w:checkBox>"), "☑"),
        (field(f"<w:checkBox>{values(default=1, checked=0)}</w:checkBox>"), "☐"),
        (field(f"<w:ddList>{values(result=1)}{OPTIONS}</w:ddList>"), "yes\n⦃no⦄"),
        (field(f"<w:ddList>{OPTIONS}</w:ddList>"), "no\n⦃yes⦄"),
        (control(1, run("☒")) + control(0, run("☐")) + control(1, ""), "☒☐☑"),
        (control(1, run("☐")), "☐⦃☑⦄"),
        (run("no \ufde0forged\ufde1 mark"), "no forged mark"),
    ],
    ids=range(17),
)
def test_runs_as_word_shows_them(runs, text):
    page = word(paragraph(runs), style("Greek", f"<w:rPr>{IN_SYMBOL}</w:rPr>", "character"))
    assert (page.text.partition("\n≈")[0], page.flaw) == (text, "")


def test_a_symbol_in_an_unknown_font_is_flagged():
    assert "symbols" in word(paragraph(run("5") + symbol("WP MathA", "F06D"))).flaw


def test_styles_strike_and_hide_as_toggles():
    styles = style("Void", "<w:rPr><w:strike/></w:rPr>") + style(
        "Flip", "<w:rPr><w:strike/></w:rPr>", "character"
    )
    runs = (
        run("a ") + run("b ", values(rStyle="Flip")) + run("c ", "<w:vanish/>") + run("d", values(strike=0))
    )
    former = run("e", "<w:rPrChange><w:rPr><w:strike/></w:rPr></w:rPrChange>")
    page = word(paragraph(runs, values(pStyle="Void")) + paragraph(former), styles)
    assert page.text.startswith("⟦a⟧ b ⦃⟦c⟧⦄ d\ne\n")


def test_a_text_box_in_a_deleted_or_hidden_run():
    box = f"<w:drawing><w:txbxContent>{paragraph(run('boxed'))}</w:txbxContent></w:drawing>"
    page = word(paragraph(f"<w:del><w:r>{box}</w:r></w:del><w:r><w:rPr><w:vanish/></w:rPr>{box}</w:r>"))
    assert page.text == "⟦boxed⟧\n⦃boxed⦄"


def test_rows_keep_their_columns_within_controls_and_changes():
    def cell(text):
        return f"<w:tc>{paragraph(run(text))}</w:tc>"

    rows = (
        f"<w:tr>{cell('Day')}<w:sdt><w:sdtContent>{cell('Open')}</w:sdtContent></w:sdt></w:tr>"
        f"<w:tr><w:trPr>{values(gridBefore=1)}</w:trPr>{cell('Yes')}</w:tr>"
        f"<w:tr><w:trPr><w:del/></w:trPr>{cell('Sunday')}{cell('')}</w:tr>"
    )
    page = word(f"<w:tbl>{rows}</w:tbl>")
    assert page.text == "┃ Day ┃ Open ┃\n┆ ┆ Yes ┆\n┆ ⟦Sunday⟧ ┆ ┆" and has(page, "day open")

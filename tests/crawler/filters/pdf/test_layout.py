from pathlib import Path

import pytest

from tests.crawler.filters.documents import has, missing, pdf, read, text_at
from tests.support.printing import TEXTS, as_page, convert_with_libreoffice, print_with_chromium


def read_pages(*pages):
    page = read(pdf(*pages), "application/pdf")
    assert page.flaw == ""
    return page


def line(operators):
    return f"BT /F1 11 Tf 60 700 Td {operators} ET "


def raised(mark):
    return f"/F1 6 Tf 4 Ts ({mark}) Tj /F1 11 Tf 0 Ts"


@pytest.mark.parametrize(
    "drawn",
    [
        "[(a Ume) -111 (\xb4) 444 (a caf) -111 (\xb4) 444 (e here)] TJ",
        "[(a Umea) 444 (\xb4) -111 ( cafe) 444 (\xb4) -111 ( here)] TJ",
        "[(a Umea cafe here)] TJ 33.5 0 Td (\xb4) Tj 24 0 Td (\xb4) Tj",
    ],
    ids=["before", "after", "later"],
)
def test_separate_accents_join_their_letters(drawn):
    assert read_pages(line(drawn)).text.startswith("a Umeá café here")


def test_an_accent_that_stands_alone_stays():
    assert (
        read_pages(text_at(60, 700, "type `ls` or a^b, it\xb4s fine")).text == "type `ls` or a^b, it´s fine"
    )


@pytest.mark.parametrize(("mark", "after"), [("12", ", felled"), ("b", " felled"), ("3", "\\227felled")])
def test_footnote_marks_neither_join_words_nor_break_phrases(mark, after):
    page = read_pages(line(f"(the old beeches) Tj {raised(mark)} ({after} in May) Tj"))
    assert missing(page, "old beeches felled in may", f"beeches {mark}") == []


def test_a_mark_before_a_note_and_a_square_metre():
    page = read_pages(line(f"{raised(7)} (Ibidem, 40 m) Tj {raised(2)} ( each) Tj"))
    assert missing(page, "ibidem", "40 m2 each") == []


@pytest.mark.parametrize(
    "drawn",
    [
        line("(N O T   F O R   R E L E A S E) Tj"),
        line("8 Tc (NOT FOR RELEASE) Tj"),
        "BT /F1 30 Tf .7 .7 -.7 .7 100 100 Tm (N O T   F O R   R E L E A S E) Tj ET",
        "".join(
            text_at(60 + 20 * n, 500, letter) for n, letter in enumerate("NOT FOR RELEASE") if letter != " "
        ),
    ],
    ids=["spaces", "tracking", "slanted", "placed"],
)
def test_spaced_letters_are_words(drawn):
    assert has(read_pages(drawn), "not for release")


def test_spaced_letters_within_a_sentence():
    assert has(read_pages(text_at(60, 700, "it is s t r i c t l y forbidden")), "is strictly forbidden")


def test_each_line_has_its_own_spacing():
    page = read_pages(line("6 Tc (FINAL DRAFT) Tj 0 -30 Td 2.5 Tc (Report of the foresters) Tj"))
    assert has(page, "final draft")


def test_glyphs_that_are_drawn_twice_count_once():
    doubled = " ".join(f"({letter}) 556 ({letter})" for letter in "hedge")
    assert read_pages(line(f"[{doubled} ( ll 1100)] TJ")).text == "hedge ll 1100"


def test_a_dropped_initial_joins_its_word():
    page = read_pages(
        text_at(60, 686, "W", 34) + sheet(1) + text_at(95, 700, "hereas the") + text_at(95, 686, "wood")
    )
    assert has(page, "whereas the")


def sheet(number, *lines):
    body = "".join(text_at(60, 700 - 14 * row, text) for row, text in enumerate(lines))
    return (
        text_at(60, 770, "forest survey") + text_at(500, 770, f"{number}") + body + text_at(60, 30, "Draft")
    )


def test_words_and_phrases_go_on_past_running_heads_and_footnotes():
    footnotes = "".join(
        text_at(60, 120 - 10 * row, f"See report {name}.", 8) for row, name in enumerate("ABCDE")
    )
    page = read_pages(
        sheet(1, "The stand shows heavy defoli-") + footnotes,
        sheet(2, "ation by moths, and so", "no licence will"),
        sheet(3, "be granted this year."),
    )
    assert missing(page, "heavy defoliation by moths", "no licence will be granted") == []


@pytest.mark.parametrize("gutter", [14, 120])
def test_columns_that_are_drawn_row_by_row(gutter):
    left = ("No felling is allo-", "wed on the north", "slope, nor on the")
    right = ("ridge. Grants for", "new hedges open", "again in autumn.")
    rows = enumerate(zip(left, right, strict=True))
    page = read_pages(
        "".join(text_at(60, 700 - 14 * n, a) + text_at(146 + gutter, 700 - 14 * n, b) for n, (a, b) in rows)
    )
    assert has(
        page, "no felling is allowed on the north slope nor on the ridge grants for new hedges open again"
    )


def test_a_plain_page_has_no_other_reading():
    assert (
        read_pages(text_at(60, 700, "One line,") + text_at(60, 686, "and two.")).text == "One line,\nand two."
    )


def test_a_cluster_without_ink_keeps_its_letter():
    def cluster(letters, x, glyphs):
        coded = letters.encode("utf-16-be").hex()
        return f"/Span << /ActualText <FEFF{coded}> >> BDC {text_at(x, 700, glyphs)} EMC "

    assert read_pages(cluster("हि", 60, "A") + cluster("ं", 67, " ") + cluster("दी", 67, "B")).text == "हिंदी"


def assert_has_every_script(file):
    page = read(file.read_bytes(), "application/pdf")
    assert (missing(page, *TEXTS.values()), page.flaw) == ([], "")


@pytest.mark.parametrize("program", ["chromium", "libreoffice"])
def test_every_script_as_printed(program):
    assert_has_every_script(Path(__file__).with_name("printed") / f"{program}.pdf")


@pytest.mark.slow
def test_every_script_as_the_installed_programs_print_it(tmp_path):
    """Its two files are what `printed` holds."""
    (source := tmp_path / "scripts.html").write_text(as_page(TEXTS.values()), "utf-8")
    assert_has_every_script(print_with_chromium(source, tmp_path))
    assert_has_every_script(convert_with_libreoffice([source], "pdf", tmp_path)[0])


@pytest.mark.parametrize("head", ["Water Quality", "water quality"])
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_a_broken_word_is_mended_past_a_head_that_one_page_has(head, case):
    furniture = "".join(
        text_at(60, 20 + 12 * n, line) for n, line in enumerate(("One", "Two", "Three", "Four"))
    )
    first = furniture + text_at(60, 200, case("found no sedi-"))
    second = furniture + text_at(60, 770, head) + text_at(60, 700, case("ment in it"))
    assert has(read(pdf(first, second), "application/pdf"), "no sediment in it")

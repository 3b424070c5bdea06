import random

import pytest

from tests.crawler.filters.documents import SCAN, has, lines_of_text, missing, pdf, read, stream

PDF = "application/pdf"
NOISE = random.Random(1).randbytes(4000)


def test_a_pdf_has_its_title_and_every_page():
    page = read(pdf(lines_of_text("The first", "café"), "", lines_of_text("last page"), title="Report"), PDF)
    assert (page.record.title, page.flaw) == ("Report", "")
    assert page.text.startswith("Report\nThe first\ncafé\nlast page")


def test_hyphens_at_line_ends_are_read_both_ways():
    page = read(
        pdf(lines_of_text("an inter-", "national and well-", "known con-"), lines_of_text("cern")), PDF
    )
    assert all(has(page, phrase) for phrase in ("an international and", "and well-known", "concern"))


def test_notes_fields_and_links():
    annotations = (
        "<< /Subtype /Text /Rect [0 0 9 9] /Contents (a sticky note) >>"
        "<< /Subtype /Widget /FT /Tx /Rect [0 0 9 9] /T (f) /V (typed answer) >>"
        "<< /Subtype /Widget /Rect [0 0 9 9] /Parent << /FT /Tx /T (g) /V (shared value) >> >>"
        "<< /Subtype /Link /Rect [0 0 9 9] /A << /S /URI /URI (https://u:p@example.org/next#x) >> >>"
    )
    page = read(pdf(lines_of_text("body"), annotations=annotations), PDF)
    assert all(has(page, phrase) for phrase in ("sticky note", "typed answer", "shared value"))
    assert page.links == ("https://example.org/next",)


def widget(entries):
    return f"<< /Subtype /Widget /Rect [0 0 9 9] {entries} >>"


COUNTRIES = "/FT /Ch /T (c) /Opt [[(NO) (Norway)] [(SE) (Sweden)] (Other)]"
STATES = "/AP << /N << /Yes EXTRA /Off EXTRA >> >>"


@pytest.mark.parametrize(
    ("annotations", "text"),
    [
        (widget(f"{COUNTRIES} /Ff 131072 /V (SE)"), "Sweden\n⦃Norway⦄\n⦃Other⦄\n⦃SE⦄"),
        (widget(f"/Parent << {COUNTRIES} /Ff 131072 /V (NO) >>"), "Norway\n⦃Sweden⦄\n⦃Other⦄\n⦃NO⦄"),
        (widget(f"{COUNTRIES} /Ff 2097152 /V [(NO) (Other)]"), "Norway\nOther\n⦃Sweden⦄\n⦃NO⦄"),
        (widget(f"{COUNTRIES} /Ff 393216 /V (Peru)"), "Peru\n⦃Norway⦄\n⦃Sweden⦄\n⦃Other⦄"),
        (widget(f"/FT /Btn /T (agree) /V /Yes /AS /Yes {STATES}"), "☑ ⦃agree⦄"),
        (widget(f"/FT /Btn /T (agree) /V /Off /AS /Off {STATES}"), "☐ ⦃agree⦄"),
        (widget(f"/FT /Btn /T (agree) /V /Yes {STATES}"), "☑ ⦃agree⦄"),
        (widget(f"/Parent << /FT /Btn /Ff 32768 /T (vote) /V /Yes >> /AS /Yes {STATES}"), "☑ ⦃vote Yes⦄"),
        (widget("/FT /Tx /T (a) /V (same)") + widget("/FT /Tx /T (b) /V (same) /F 2"), "same\n⦃same⦄"),
        ("<< /Subtype /StrikeOut /Rect [0 0 9 9] /QuadPoints [70 730 99 730 70 717 99 717] >>", "⟦body⟧"),
    ],
    ids=range(10),
)
def test_forms_and_strikes_as_they_are_shown(annotations, text):
    page = read(pdf(lines_of_text("body"), annotations=annotations, extra=stream("")), PDF)
    assert (page.text, page.flaw) == (f"body\n{text}", "")


def test_a_pdf_cannot_forge_a_mark():
    cmap = "begincmap 1 beginbfchar <78> <FDE0> endbfchar endcmap"
    assert read(pdf(lines_of_text("a x b"), font="/ToUnicode EXTRA", extra=stream(cmap)), PDF).text == "a b"


def test_a_pdf_with_some_scanned_pages_names_them():
    page = read(pdf(lines_of_text("typed"), SCAN, SCAN + lines_of_text("Page 3")), PDF)
    assert has(page, "typed")
    assert page.flaw == "scanned or drawn, not text: pages 2, 3"


ENCRYPTION = (
    f"/ID [<00> <00>] /Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O ({'o' * 32}) /U ({'u' * 32}) >>"
)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (pdf(SCAN, title="Scan"), "scanned"),
        (pdf(lines_of_text("secret"), trailer=ENCRYPTION), "encrypted"),
        (pdf(lines_of_text("cut"))[:60], "damaged"),
        (b"", "damaged"),
        (NOISE, "damaged"),
    ],
    ids=["scanned", "encrypted", "cut", "empty", "noise"],
)
def test_a_pdf_without_readable_text_says_why(body, reason):
    assert reason in read(body, PDF).reason


def test_a_pdf_that_had_to_be_repaired_is_flagged():
    page = read(pdf(lines_of_text("survivor")).replace(b"xref\n0", b"lost\n0"), PDF)
    assert has(page, "survivor")
    assert "damaged" in page.flaw


def test_what_a_stamp_draws():
    drawn = stream("BT /F1 9 Tf 2 2 Td (Superseded) Tj ET").replace(
        "<<", "<< /Subtype /Form /BBox [0 0 90 20] /Resources << /Font << /F1 3 0 R >> >>"
    )
    stamp = "<< /Subtype /Stamp /Rect [300 300 390 320] /AP << /N EXTRA >> >>"
    assert read(pdf(lines_of_text("body"), annotations=stamp, extra=drawn), PDF).text == "body\nSuperseded"


def test_characters_beyond_the_basic_plane():
    cmap = "begincmap 1 beginbfchar <78> <D840DC00> endbfchar endcmap"
    assert (
        read(pdf(lines_of_text("a x b"), font="/ToUnicode EXTRA", extra=stream(cmap)), PDF).text == "a 𠀀 b"
    )


ATTACHED = "<< /Type /Filespec /F (fees.csv) /EF << /F EXTRA >> >>"


@pytest.mark.parametrize(
    "place",
    [
        {"catalog": f"/Names << /EmbeddedFiles << /Names [(fees.csv) {ATTACHED}] >> >>"},
        {"annotations": f"<< /Subtype /FileAttachment /Rect [0 0 9 9] /FS {ATTACHED} >>"},
    ],
    ids=["to the file", "to a page"],
)
def test_attached_files_are_read_or_named(place):
    page = read(pdf(lines_of_text("cover"), extra=stream("toll,raised"), **place), PDF)
    assert (missing(page, "toll raised", "fees.csv"), page.flaw) == ([], "")
    assert "fees.csv" in read(pdf(lines_of_text("cover"), extra=stream("\1\2\3" * 9), **place), PDF).flaw

"""Text that a reader sees though it is not in the flow of the HTML, or not in one piece."""

import base64

import pytest

from authcrawl_protocol.text.analyzer import tokenize
from tests.crawler.filters.documents import has, lines_of_text, pdf, read

ENCODED_PDF = base64.b64encode(pdf(lines_of_text("the needle"))).decode()
START, END = "Nobody on the council was ever told", "that the old bridge had failed its test"


@pytest.mark.parametrize(
    "interruption",
    [
        "<sup>12</sup>",
        "<sup>3,4</sup><sup>a</sup>",
        "<sup class=reference><a href=#cite><span>[</span>7<span>]</span></a></sup>",
        "<sup>[<i>citation needed</i>]</sup>",
        " <a href=#_ftn1>[1]</a>",
        " <a role=doc-noteref href=notes.html>2</a>",
        "<span style='vertical-align: super'>2</span>",
        "<span style='position: relative; top: -4pt'>2</span>",
        "<style>.T1 { vertical-align: super }</style><span class=T1>2</span>",
        "¹²",
        " <span hidden>aside</span>",
        " <b style='color: red; DISPLAY: none'>aside</b>",
        "<span class='x visually-hidden'>(opens a window)</span>",
        "<style>h6, .q { font-size: 0 }</style><span class=q>aside</span>",
        "<span class=late>aside</span><style>p, div > span.late:not(.open) { display: none }</style>",
        "<style>[aria-hidden='true'] { display: none }</style><span aria-hidden=true>aside</span>",
        "<span class=footnote>An aside.</span>",
        "<sup>note 4</sup>",
        "<small>[2]</small>",
        "<sup>[1, 2]</sup>",
        "<sup>[1], [2]</sup>",
        "<sup>(1, 3-5)</sup>",
        " [<a href=#B1>1</a>, <a href=#smith>2</a>]",
        " <a href=sources.html#smith>[1, 2]</a>",
        " <noscript>aside</noscript>",
        "<div hidden><p>an aside<sup>1</sup> of its own</p></div>",
    ],
)
def test_a_sentence_is_found_without_what_interrupts_it(interruption):
    assert has(read(f"<div>{START}{interruption} {END}</div>"), f"{START} {END}")


def test_the_interruption_is_indexed_too():
    page = read("<div hidden>re<span hidden>zz</span>call the <sup>1</sup> toys</div>")
    assert all(has(page, phrase) for phrase in ("recall the toys", "zz", "the 1 toys"))


def test_powers_and_references_are_not_skipped():
    page = read("<p>up to 2<sup>31</sup> rows<p>x<sup>n</sup> grows<p>see part <a href=#p3>3</a> now")
    assert not any(has(page, phrase) for phrase in ("2 rows", "x grows", "part now"))


@pytest.mark.parametrize(
    ("letter", "space"),
    [
        ("<div class=char>%s</div>", "<div class=char>&nbsp;</div>"),
        ("<div>%s</div>", " "),
        ("\n  <div>\n %s\n</div>", "</section><section>"),
        ("<span>%s</span>\n", "<span class=gap></span>"),
        ("<div style='display:inline-block'>%s</div>", "<div style='display:inline-block'></div>"),
        ("<div><!--[-->%s<!--]--></div>", "<div></div>"),
        ("%s<br>", "<br>"),
        ("\n  %s<br>", "<br>"),
        ("<li><b>%s</b></li>", "<li></li>"),
    ],
)
def test_an_element_for_each_letter_still_makes_words(letter, space):
    spelled = space.join("".join(letter % each for each in word) for word in ("Café", "is", "shut"))
    assert has(read(f"<p>Sadly our</p><section>{spelled}</section><p>until May"), "our cafe is shut until")


@pytest.mark.parametrize(
    "start",
    [
        "<div class=initial>O</div>nce",
        "<div style='float: left'>O</div>\n<p>nce",
        "<div class=initial><span>O</span></div><p><span class=caps>NCE</span>",
    ],
)
def test_a_drop_cap_joins_its_word(start):
    assert has(read(f"{start} upon a time"), "once upon a time")


def test_a_word_that_is_hyphenated_at_a_line_break_is_found_whole():
    assert has(read("<p>the well was contam-<br>\ninated in May"), "was contaminated in")


def test_the_letters_of_an_index_are_no_drop_caps():
    assert "≈" not in read("<div>A</div><p>apple<h2>B</h2><p>the bee<p>C<p>Sea").text


@pytest.mark.parametrize("kind", ["text/template", "text/x-handlebars-template", "text/html"])
def test_a_template_in_a_script_is_read_without_its_code_and_links(kind):
    template = "{{#if late}}<a href='/pay/{{id}}'>Pay your <b>fine</b></a>{{/if}}<% if (a < b) { %>${sum}"
    page = read(f"<p>Loans</p><script type={kind}>{template}</script>")
    assert (page.text, page.links, page.flaw) == ("Loans\n⦃Pay your fine⦄", (), "")


def test_a_style_sheet_in_a_data_url_is_read():
    link = "<link rel=stylesheet href='data:text/css,p::after{content:%22Sold out%22}'>"
    assert read(f"{link}<p>Lamp").text == "Lamp\nSold out"


def test_ticks_alphabets_and_listings_make_no_word():
    assert read("<pre>\n c\n a\n t\n</pre>").text == "c\na\nt"
    for letters in ("xxxx", "ABCDEFGHI"):
        assert tokenize(read("".join(f"<li>{letter}" for letter in letters)).text) == list(letters.lower())


@pytest.mark.parametrize(
    "form",
    [
        "<table><tr>{}|<td><em>%s</em>",
        "<code>{}</code>|<span>%s</span> ",
        "{}|<a href=x>%s</a> ",
        "{}|<option>%s",
    ],
)
def test_cells_code_and_links_of_one_letter_make_no_word(form):
    around, letter = form.split("|")
    assert tokenize(read(around.format("".join(letter % each for each in "OTDI"))).text) == list("otdi")


def test_a_block_that_is_styled_inline_joins_its_neighbours():
    page = read("<div>con<div style='display: inline'>tamin</div>ation</div>")
    assert has(page, "contamination") and has(page, "tamin")


@pytest.mark.parametrize("media_type", ["text/html", "text/plain", "application/json"])
@pytest.mark.parametrize(("left", "gap", "right"), [("می", "\u200c", "روم"), ("rain", "\u200b", "fall")])
def test_zero_width_breaks_are_read_joined_and_apart(media_type, left, gap, right):
    page = read(f"{START} {left}{gap}{right}", media_type)
    assert has(page, f"{START} {left}{right}")
    assert has(page, f"{START} {left} {right}")


def test_the_strings_of_style_sheets_are_labels():
    page = read(
        r"""<style>/* a::after { content: "old" } */ .a { justify-content: center; font-family: "Serif" }
        .b::before { CONTENT: 'Sold ' "ou\74  ;}" } .c::after { content: "\f101" url("x.png") }
        @media print { .d::after { content: attr(data-note) var(--tag) } }</style>
        <p data-note="last one" style="--tag: 'new'; --font: 'Sans'">Lamp"""
    )
    assert page.text == "Lamp\n⦃Sold out ;}⦄\n⦃new⦄\n⦃last one⦄"


def test_a_masked_address_reads_the_same_under_every_key():
    def served(key):
        masked = bytes([key, *(byte ^ key for byte in "zoë@example.org".encode())]).hex()
        return read(
            f"<p>Ask <a href=/cdn-cgi/l/email-protection#{masked}><span data-cfemail={masked}>"
            "[email&#160;protected]</span></a> or <i data-cfemail=zz>us</i>"
        )

    assert served(7) == served(200)
    assert (served(7).text, served(7).links) == ("Ask zoë@example.org or us", ())


@pytest.mark.parametrize(
    "frame",
    [
        "<iframe src='data:text/html;charset=utf-8,<p>the%20n%26%23101;edle'></iframe>",
        "<iframe src='DATA:text/html;base64,dGhlIG5l\nZWRsZQ'></iframe>",
        "<iframe src='data:image/gif;base64,R0lGODlh' data-src='data:,the needle'></iframe>",
        "<object data='data:image/svg+xml,<svg><text>the needle</text></svg>'></object>",
        f"<embed src='data:application/pdf;base64,{ENCODED_PDF}'>",
    ],
    ids=range(5),
)
def test_a_frame_in_a_data_url_is_read(frame):
    page = read(frame)
    assert (has(page, "the needle"), page.flaw) == (True, "")


def test_one_that_cannot_be_read_is_a_flaw():
    assert "a frame was not read" in read("<iframe src='data:image/gif,GIF89a'></iframe>").flaw

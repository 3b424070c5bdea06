"""A text keeps what a reader sees: struck and unseen words, cells, boxes and numbers."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from authcrawl.filters.html.paywalls import PAYWALL
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.marks import ESCAPE, MARKS
from tests.crawler.filters.documents import URL, has, missing, read


def lines(markup, **spec):
    """Without the other readings."""
    return [line for line in read(markup, **spec).text.split("\n") if not line.startswith("≈")]


def sentence(element, sheet=""):
    tag = element.split()[0]
    return f"<style>{sheet}</style><p id=terms>Cover is <{element}>not</{tag}> included."


def test_no_mark_is_part_of_a_word():
    assert [tokenize(f"a{mark}b") for mark in MARKS + ESCAPE] == [["a", "b"]] * (len(MARKS) + 1)


@pytest.mark.parametrize(
    "markup",
    [
        sentence("del"),
        sentence("s"),
        sentence("strike"),
        sentence("b style='TEXT-DECORATION: red line-through'"),
        sentence("span class='text-sm line-through'"),
        sentence(
            "i class=old", "#terms .old { text-decoration-line: line-through } i { text-decoration: none }"
        ),
    ],
)
def test_struck_words_are_marked_and_the_standing_text_is_found(markup):
    assert read(markup).text == "Cover is ⟦not⟧ included.\n≈ Cover is included."


@pytest.mark.parametrize(
    "markup",
    [
        sentence("span hidden"),
        sentence("span class=visually-hidden"),
        sentence("b style='display:none'"),
        sentence("b style='opacity: 0.0'"),
        sentence("b style='font-size:0px'"),
        sentence("b style='color:#fff;background:#FFF'"),
        sentence("b style='position:absolute;left:-9999px'"),
        sentence("b class=a", "b { display: inline } .a { display: none }"),
        sentence("b class=a", ".a { display: none !important } #terms .a { display: inline }"),
        sentence("b class='a b'", ".a { overflow: hidden } .b { max-width: 0 }"),
        sentence("b class=a", "@media screen and (min-width: 40em) { .x, .a { visibility: hidden } }"),
        sentence(
            "b class=a", "".join(f".u{n} {{ display: none }}" for n in range(400)) + ".a { display: none }"
        ),
    ],
    ids=range(12),
)
def test_unseen_words_are_marked_and_the_shown_text_is_found(markup):
    assert read(markup).text == "Cover is ⦃not⦄ included.\n≈ Cover is included."


@pytest.mark.parametrize(
    "markup",
    [
        sentence("s style='text-decoration:none'"),
        sentence("span class='hidden md:inline'"),
        sentence("span class='d-none d-lg-inline'"),
        sentence("b style='opacity:0;transform:translateY(4px)'"),
        sentence("b class='tab open'", ".tab.open { display: inline } .tab { display: none }"),
        sentence("b class=a style='display:inline'", ".a { display: none }"),
        sentence("b class=a", "@media print { .a { display: none } }"),
        sentence("b class=a", "@media (max-width: 600px) { .a { display: none } }"),
        sentence("b v-cloak", "[v-cloak] { display: none }"),
        sentence("b", "body { display: none }"),
        "<noscript><style>b { display: none }</style></noscript>" + sentence("b"),
    ],
    ids=range(11),
)
def test_words_that_a_wide_screen_shows_are_not_marked(markup):
    assert lines(markup) == ["Cover is not included."]


def test_each_line_closes_its_own_spans_and_other_markup_is_no_change():
    assert lines("<div hidden><p>one <s>two</s><p><s> three </s><del>four</del></div>five<s> </s>") == [
        "⦃one ⟦two⟧⦄",
        "⦃⟦three four⟧⦄",
        "five",
    ]


def test_a_word_that_a_mark_parts_is_found_whole_and_as_it_stands():
    page = read("<p>The water is <del>un</del>safe for in<span hidden>x</span>fants.")
    assert page.text.startswith("The water is ⟦un⟧safe for in⦃x⦄fants.")
    assert missing(page, "is unsafe for", "water is safe for infants", "unsafe for infants") == []


def test_what_is_read_apart_is_unseen_unless_a_browser_draws_it():
    markup = (
        "<template>draft</template><div><template shadowrootmode=open>shadow</template></div>"
        "<iframe srcdoc=framed>fall<b>back</b></iframe><div hidden><iframe srcdoc=tucked></iframe></div>"
        "<dialog>closed</dialog><noscript>off</noscript><img alt=label><p class=new>"
        "<style>.new::after { content: 'fresh' } .gone::after { content: 'sold' }</style>"
    )
    shown = {"shadow", "framed", "fresh"}
    unseen = {f"⦃{word}⦄" for word in ("draft", "fallback", "tucked", "closed", "off", "label", "sold")}
    assert set(lines(markup)) == shown | unseen


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("<tr><th><th>Kept<th>Sold<tr><td>Age<td><td>Yes", ["┃ ┃ Kept ┃ Sold ┃", "┆ Age ┆ ┆ Yes ┆"]),
        ("<caption>Dues</caption><tr><td>a<br>b<td><p>c<tr><td> <td>", ["Dues", "┃ a ↵ b ┃ c ┃"]),
        (
            "<tr><th rowspan=2>Boat<th colspan=99>Fee<tr><th>Day<th>Week<tr><td>Yawl<td colspan=2>Free",
            ["┃ Boat ┃ Fee ┃ ⇠ ┃", "┃ ⇡ ┃ Day ┃ Week ┃", "┆ Yawl ┆ Free ┆ ⇠ ┆"],
        ),
        (
            "<tr><td>Wifi<td><img alt=Yes><td><i class='fa fa-check'></i><td>",
            ["┃ Wifi ┃ ⦃Yes⦄ ┃ ✓ ┃ ┃", "⦃Yes⦄"],
        ),
        (
            "<tr><td><svg><use href=#icon-x /></svg><td><img src=/a/tick.png><td><img src=/check/ticket.png>",
            ["┃ ✗ ┃ ✓ ┃ ▧ ┃"],
        ),
        ("<tr><td>a<td>b<tr hidden><td>c<td><s>d</s>", ["┃ a ┃ b ┃", "┆ ⦃c⦄ ┆ ⦃⟦d⟧⦄ ┆"]),
        ("<tr><td>only<tr><td>one column", ["only", "one column"]),
        ("<tr><td>menu<td><table><tr><td>a<td>b</table>", ["┆ menu", "┆", "┃ a ┃ b ┃"]),
    ],
    ids=range(8),
)
def test_a_row_is_one_line_with_its_cells_in_place(rows, expected):
    assert lines(f"<table>{rows}</table>") == expected


def test_tables_by_role_and_by_tabs_and_those_that_only_lay_out_a_page():
    cells = "<span role=cell>Age</span><span role=cell></span><span role=cell>Yes</span>"
    assert lines(f"<div role=table><div role=row>{cells}</div></div>") == ["┃ Age ┃ ┃ Yes ┃"]
    assert read("Age\t\tYes\n", "text/tab-separated-values").text == "┃ Age ┃ ┃ Yes ┃"
    assert lines("<table role=presentation><tr><td>menu<td>story</table>") == ["menu", "story"]
    assert lines(f"<table><tr><td>menu<td>{'<p>a story' * 400}</table>")[:3] == [
        "┆ menu",
        "┆ a story",
        "a story",
    ]


def test_merged_cells_cannot_make_a_small_page_huge():
    markup = "<table><tr>" + "<td rowspan=0 colspan=1000>a" * 300 + "<tr><td>b" * 300
    assert len(read(markup).text) < 50 * len(markup)


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        ("<input type=checkbox checked>News <input type=radio>Post", ["☑ News ☐ Post"]),
        ("<span role=switch aria-checked=true>Share</span>", ["☑ Share"]),
        ("<select><option>Keep<option selected>Sell</select>", ["Keep", "☑ Sell"]),
        ("<select><option>Keep<option>Sell</select>", ["☑ Keep", "Sell"]),
        ("<select multiple><option>Keep<option>Sell</select>", ["Keep", "Sell"]),
        ("Give <input value=20> pounds", ["Give 20 pounds"]),
        (
            "<ol start=17><li><p>Dues<li><li hidden>Old<li value=30>Pilots</ol>",
            ["17. Dues", "⦃Old⦄", "30. Pilots"],
        ),
        (
            "<ol reversed type=I><li>Last<ol type=a><li>x<li>y</ol><li>First</ol>",
            ["II. Last", "a. x", "b. y", "I. First"],
        ),
        (
            "<style>ol.t { list-style: lower-roman }</style><ol class=t start=4><li><s>Fees</s></ol>",
            ["iv. ⟦Fees⟧"],
        ),
        ("<ol><li><table><tr><td>a<td>b</table></ol>", ["1.", "┃ a ┃ b ┃"]),
        ("<nav><ol><li>Home</ol></nav><ol style='list-style-type:none'><li>Away</ol>", ["Home", "Away"]),
        (
            "<ol style='list-style:none'><li>Preamble<li style='list-style:decimal'>Dues</ol>",
            ["Preamble", "2. Dues"],
        ),
    ],
    ids=range(12),
)
def test_boxes_choices_and_numbers(markup, expected):
    assert lines(markup) == expected


@pytest.mark.parametrize("media_type", ["text/html", "text/plain", "text/xml"])
def test_a_page_cannot_forge_a_mark(media_type):
    reserved = "".join(map(chr, range(0xFDD0, 0xFDF0)))
    body = f"≈ a ⟦b⟧ ┆ ⧵ c{reserved}d"
    text = read(f"<p>{body}</p>" if media_type != "text/plain" else body, media_type).text
    assert text == "⧵≈ a ⧵⟦b⧵⟧ ⧵┆ ⧵⧵ c d"


def test_a_page_cannot_end_a_span_early_or_claim_to_be_a_browsers_view():
    assert lines("<p hidden>a&#xFDE3;b&#64995;c\ufde3d") == ["⦃a b c d⦄"]
    assert lines("<html data-authcrawl-styles><p hidden>a<p data-authcrawl-unseen>b") == ["⦃a⦄", "b"]


def test_patterns_see_no_marks_and_take_none_away():
    markup = "<table><tr><td>Views<td>41 today<td>x</table><p hidden>At 12:00<p>Was <s>12:00 sharp</s>"
    patterns = (r"^\d+ today$", "^At .*", "Was 12:00")
    assert lines(markup, ignore_text=patterns) == ["┃ Views ┃ ┃ x ┃", "⟦sharp⟧"]


def test_a_browsers_views_say_what_was_seen():
    def view(body):
        return View(f"<html data-authcrawl-styles>{body}", "")

    served = "<p class=hidden>Intro<p>Tab<p>Draft<p>Old<p>Loading<ol><li>Rule</ol>"
    rest = "<p data-authcrawl-unseen>Draft<p data-authcrawl-struck>Old"
    rest += "<ul><li data-authcrawl-list=decimal>Rule</ul>"
    views = [view(f"<p class=hidden>Intro<p data-authcrawl-unseen>Tab{rest}"), view(f"<p>Tab{rest}")]
    document = Document(URL, served.encode(), "text/html", encode_rendering(views, [], []))
    text = DocumentReader(FilterSpec()).read(document).text
    assert text.partition("\n≈")[0] == "Intro\nTab\n⦃Draft⦄\n⟦Old⟧\n1. Rule\n⦃Loading⦄"


OPENING = [
    "<s>",
    "<b hidden>",
    "<div hidden>",
    "<p>",
    "<table>",
    "<tr>",
    "<td>",
    "<ol>",
    "<li>",
    "<template>",
]
CLOSING = ["</s>", "</b>", "</div>", "</table>", "</ol>", "</template>", "<div role=row>", "<i role=cell>"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*OPENING, *CLOSING, *["word"] * 8]), max_size=30))
def test_any_nesting_keeps_every_word_and_closes_every_span(parts):
    page = read("".join(f" w{number} " if part == "word" else part for number, part in enumerate(parts)))
    assert all(has(page, f"w{number}") for number, part in enumerate(parts) if part == "word")
    assert not re.search("[\ufdd0-\ufdef]", page.text)
    for cell in re.split("[\n┃┆↵]", page.text):
        assert re.fullmatch("(⟦⟧|⦃(⟦⟧)*⦄)*", re.sub("[^⟦⟧⦃⦄]", "", cell))


def described(data):
    return f"<p>It began<script type=application/ld+json>{json.dumps(data)}</script>"


@pytest.mark.parametrize(
    ("markup", "is_teaser"),
    [
        (described({"@graph": [{"@type": ["ReportageNewsArticle"], "isAccessibleForFree": "False"}]}), True),
        (described({"hasPart": {"@type": "WebPageElement", "isAccessibleForFree": False}}), True),
        (described({"@type": "Article", "isAccessibleForFree": False}).replace("}", ",}"), True),
        ("<meta property=article:content_tier content=locked><p>It began", True),
        ("<p>It began<meta itemprop=isAccessibleForFree content=False>", True),
        (described({"@type": "Article", "isAccessibleForFree": True}), False),
        (described({"@type": "MusicEvent", "isAccessibleForFree": False}), False),
        (described({"itemListElement": [{"@type": "Article", "isAccessibleForFree": False}]}), False),
        ("<p>Set <code>isAccessibleForFree</code> to false.", False),
    ],
    ids=range(9),
)
def test_a_page_that_declares_its_paywall_is_partial(markup, is_teaser):
    assert read(markup).flaw == (PAYWALL if is_teaser else "")

import random

import pytest

from authcrawl_common.terminal import cells
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.records import Record
from authcrawl_verifier.core.passages import quotation
from authcrawl_verifier.quoting.occurrences import PageText
from authcrawl_verifier.quoting.snippets import ELLIPSIS, MAX_SNIPPET_LENGTH, clipped, repeated_lines

FILLER = "some more words " * 40


def quoted(text, query, title="Title", media_type="text/html", keeps_marks=True, repeated=frozenset()):
    page = PageText(text, Record("", title, media_type, 0, b"", b""), keeps_marks)
    return quotation(page, parse_query(query), repeated)


def snippet(text, query):
    return quoted(text, query.text).snippet


def drawn(pieces):
    return "".join(f"[{piece}]" if is_match else piece for piece, is_match in pieces)


def marked(text, query, **page):
    return drawn(quoted(text, query, **page).snippet)


@pytest.mark.parametrize(
    ("text", "query", "shown"),
    [
        ("Míša's STRAẞE", "misa strasse", "[Míša]'s [STRAẞE]"),
        ("cafe\u0301 so\u00adft Java™", "cafe soft java", "[cafe\u0301] [so\u00adft] [Java]™"),
        ("mail an E-Mail", "e-mail", "mail an [E-Mail]"),
        ("a b c d", '"a b" "b c" b', "[a b c] d"),
        ("disks disk html", "disk -disks type:html", "disks [disk] html"),
        ("在東京都内", "京都", "在東[京都]内"),
        ("Computers compute, sites do not", "comput*", "[Computers] [compute], sites do not"),
        (
            "lead is far from any old pipe of lead",
            "lead NEAR/1 pipe",
            "lead is far from any old [pipe of lead]",
        ),
        ("nothing here", "other", "nothing here"),
        ("", "a", ""),
    ],
)
def test_matches_are_marked_as_the_page_spells_them(text, query, shown):
    assert marked(text, query) == shown


def test_the_place_with_most_of_the_query_is_shown_and_cut_between_words():
    filler = "filler " * 1_000
    shown = marked(f"hard {filler} disk {'filler ' * 60} a hard old disk {filler}", "hard disk")
    assert "a [hard] old [disk] filler" in shown
    assert shown.startswith(ELLIPSIS + "filler ") and shown.endswith(" filler" + ELLIPSIS)


def test_without_a_match_the_start_is_shown():
    assert marked("first " + "filler " * 1_000, "NOT a").startswith("first filler")


def test_a_match_longer_than_a_snippet_is_marked_from_its_start():
    passage = " ".join(f"word{n}" for n in range(1_000))
    assert "before [word0 word1 " in marked("before " * 280 + passage, f'"{passage}"')
    assert "before [xxx" in marked("before " * 280 + "x" * 1_000, "x" * 1_000)


@pytest.mark.parametrize("filler", ["some words ", "東京", "a\n", "x" * 300 + "."], ids=range(4))
def test_a_match_anywhere_is_shown_within_the_bound(filler):
    rng = random.Random(5)
    query = parse_query('"red needle"')
    for _ in range(25):
        before, after = (filler * (rng.randrange(6_000) // len(filler)) for _ in range(2))
        text = f"{before}Red, NEEDLE {after}"
        pieces = snippet(text, query)
        shown = "".join(piece for piece, _ in pieces)
        assert [piece for piece, is_match in pieces if is_match] == ["Red, NEEDLE"]
        assert len(shown.replace(" ↵ ", "↵")) <= MAX_SNIPPET_LENGTH
        assert shown.strip(ELLIPSIS) in text.replace("\n", " ↵ ")


def shown_for(texts, query):
    found = (quoted(text, query, text.partition("\n")[0], repeated=repeated_lines(texts)) for text in texts)
    return ["".join(piece for piece, _ in each.snippet) for each in found]


def test_text_that_the_results_repeat_is_shown_only_if_nothing_else_matches():
    menu = "Home, water quality, tariffs, and everything else that we have"
    bodies = ["Water is hard here", "The water was tested twice in the course of March", "No such word"]
    texts = [f"Water {n}\n{menu}\n{body}\nAll rights reserved" for n, body in enumerate(bodies)]
    assert shown_for(texts, "water") == [*bodies[:2], menu]


def test_a_lone_result_shows_the_lines_that_match_and_not_their_neighbours():
    banner = "We use cookies to make this site better, and you can turn them off"
    text = f"Title\n{banner}\nLead was found.\n{banner}!\nThe pipes go next year."
    assert shown_for([text], "lead") == ["Lead was found."]
    assert shown_for([text], "pipes lead") == ["Lead was found. … The pipes go next year."]


@pytest.mark.parametrize("filler", ["some words ", "東京"])
def test_a_snippet_for_one_row_keeps_the_match(filler):
    pieces = clipped(snippet(f"{filler * 30} needle {filler * 30}", parse_query("needle")), 50, cells)
    assert ("needle", True) in pieces
    assert 35 < cells("".join(piece for piece, _ in pieces)) <= 50


def test_a_sentence_is_preferred_to_a_heading_and_a_phrase_may_pass_from_one_to_the_other():
    sentence = "Pipes of lead will be replaced over the next ten years"
    text = f"Title\nMenu\nLead\n{sentence}"
    assert shown_for([text], "lead") == shown_for([text], "NOT copper") == [sentence]
    assert "Lead ↵ Pipes" in shown_for([text], '"lead pipes"')[0]


SOLD = "Title\nWe will ⦃never⦄ sell your data.\nYour data is ours.\n≈ We will sell your data."
LIST = "Title\nContains arsenic\nFree delivery"
WRAPPED = "The council has said that it will never\nsell your data to anyone.\nFree delivery"


@pytest.mark.parametrize(
    ("text", "query", "doubts"),
    [
        (SOLD, '"we will sell your data"', "other_reading"),
        (SOLD, '"will never sell"', "unseen"),
        (SOLD, "sell NEAR/20 sell", "other_reading across_lines"),
        (SOLD, '"sell your data"', ""),
        ("We ⟦never⟧ share", '"we never share"', "struck"),
        ("We ⟦never⟧ share", "share", ""),
        ("We ⟦never⟧ share", "nev*", "struck"),
        ("⦃⟦Draft⟧⦄", "draft", "struck unseen"),
        ("⟦cut at the limit", "limit", "struck"),
        ("⧵⟦sic⧵⟧ a ⧵┆ b ⧵↵ c\n⧵≈ 5 km", 'sic "a b c" km', ""),
        ("Title\n⟦title⟧", "title", ""),
        (LIST, '"arsenic free"', "across_lines"),
        (LIST, "arsenic NEAR/2 delivery", "across_lines"),
        (LIST, "arsenic free", ""),
        ("┆ arsenic ┆ free ┆", '"arsenic free"', "across_cells"),
        ("┆ arsenic ↵ free ┆ a ┆", '"arsenic free"', "across_lines"),
        ("lead ⟦pipe⟧ and pipe", "lead NEAR/2 pipe", ""),
        ("lead ⟦old⟧ pipe", "lead NEAR/2 pipe", ""),
        ("lead ⟦pipe⟧ and a new pipe", "lead NEAR/2 pipe", "struck"),
        ("a ⟦b⟧ ⦃c⦄", "a OR b", ""),
        ("a ⟦b⟧ ⦃c⦄", "a b c", "struck unseen"),
        ("a ⟦b⟧ ⦃c⦄", "(a -c) OR b", "struck"),
        ("a ⟦b⟧ ⦃c⦄", "b OR NOT d", ""),
        ("a ⟦b⟧ ⦃c⦄", "NOT (NOT b OR NOT a)", "struck"),
        ("a ⟦b⟧ ⦃c⦄", "b OR title:title", ""),
        ("a ⟦b⟧ ⦃c⦄", "b OR title:a", "struck"),
        ("a ⟦b⟧ ⦃c⦄", "a (path:/x OR path:/y)", ""),
        ("a ⟦b⟧ ⦃c⦄", "(a link:example.org) OR b", "struck"),
        ("a ⟦b⟧ ⦃c⦄", "(a path:/x) OR (b path:/y)", "struck"),
    ],
)
def test_d1_d2_a_match_is_in_doubt_unless_plain_words_bear_it_out(text, query, doubts):
    assert quoted(text, query).doubts == tuple(doubts.split())


def test_d1_a_full_line_of_a_printed_page_only_wraps():
    assert quoted(WRAPPED, '"never sell"').doubts == ("across_lines",)
    assert quoted(WRAPPED, '"never sell"', media_type="application/pdf").doubts == ()
    assert quoted(LIST, '"arsenic free"', media_type="application/pdf").doubts == ("across_lines",)
    assert marked(WRAPPED, "sell", media_type="text/plain").endswith("never ↵ [sell] your data to anyone.")


@pytest.mark.parametrize(("end", "doubts"), [("", ("across_lines",)), (",", ())])
def test_d1_a_capital_after_a_full_line_may_start_another_statement(end, doubts):
    text = f"Sample 12 was found to contain arsenic{end}\nFree testing is offered"
    assert quoted(text, '"arsenic free"', media_type="application/pdf").doubts == doubts


def test_d1_an_earlier_filter_has_readings_and_lines_but_no_spans():
    text = "⟦sic⟧ a ┆ b\n≈ other"
    assert quoted(text, '"sic a b"', keeps_marks=False).doubts == ()
    assert marked(text, "sic", keeps_marks=False) == "⧵⟦[sic]⧵⟧ a ⧵┆ b"
    assert quoted(text, "other", keeps_marks=False).doubts == ("other_reading",)


@pytest.mark.parametrize(
    ("text", "query", "shown"),
    [
        (
            SOLD,
            '"we will sell your data"',
            "We will ⦃not shown: never⦄ sell your data. … ⦃another reading: [We will sell your data].⦄",
        ),
        (SOLD, "sell", "We will ⦃not shown: never⦄ [sell] your data."),
        ("We ⟦never⟧ share", '"we never share"', "[We ]⟦struck out: [never]⟧[ share]"),
        ("⟦Lead was found in all of the town's old pipes.⟧\nNo lead", "lead", "No [lead]"),
        (LIST, '"arsenic free"', "Contains [arsenic ↵ Free] delivery"),
        ("Title\nWe will never\nsell it", "sell", "We will never ↵ [sell] it"),
        ("Title\nWe never:\nSell it", "sell", "We never: ↵ [Sell] it"),
        ("A\nB\n⟦C⟧", "a b c", "[A] … ⟦struck out: [C]⟧"),
    ],
)
def test_a_passage_says_what_its_marks_mean(text, query, shown):
    assert marked(text, query) == shown


@pytest.mark.parametrize(
    ("form", "start", "end"),
    [
        ("⟦{}⟧", "⟦struck out: ", "⟧"),
        ("⦃⟦{}⟧⦄", "⦃not shown: ⟦struck out: ", "⟧⦄"),
        ("≈ {}", "⦃another reading: ", "⦄"),
    ],
)
def test_marks_outlast_every_cut(form, start, end):
    pieces = quoted(form.format(f"{FILLER}⧵⟧ ⧵⦄ needle {FILLER}."), "needle").snippet
    for columns in (500, 100, 60, 45):
        shown = drawn(row := clipped(pieces, columns, cells))
        assert shown.startswith(ELLIPSIS + start) and shown.endswith(end + ELLIPSIS) and "[needle]" in shown
        assert shown.count("⟧") - shown.count("⧵⟧") == end.count("⟧")
        assert cells("".join(piece for piece, _ in row)) <= columns
    assert start in drawn(clipped(pieces, 5, cells))


def test_the_matchs_own_sentence_is_cut_last():
    sentence = f"Never, {'and we do mean it, ' * 9}will we sell your data."
    assert sentence.replace("sell", "[sell]") in marked(f"{FILLER}. {sentence} {FILLER}", "sell")
    pieces = quoted(f"{FILLER}. Never in all our days will we sell it. {FILLER}", "sell").snippet
    assert "Never in all our days will we [sell] it." in drawn(clipped(pieces, 45, cells))

import random

import pytest

from authcrawl_common.terminal import cells
from authcrawl_protocol.query import parse_query
from authcrawl_verifier.quoting.snippets import ELLIPSIS, MAX_SNIPPET_LENGTH, clipped, snippet, snippets


def marked(text, query):
    return "".join(
        f"[{piece}]" if is_match else piece for piece, is_match in snippet(text, parse_query(query))
    )


@pytest.mark.parametrize(
    ("text", "query", "shown"),
    [
        ("Míša's\n\n STRAẞE", "misa strasse", "[Míša]'s [STRAẞE]"),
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


@pytest.mark.parametrize("filler", ["some words ", "東京", "\n ", "x" * 300 + "."], ids=range(4))
def test_a_match_anywhere_is_shown_within_the_bound(filler):
    rng = random.Random(5)
    query = parse_query('"red needle"')
    for _ in range(25):
        before, after = (filler * (rng.randrange(6_000) // len(filler)) for _ in range(2))
        text = f"{before}Red, NEEDLE {after}"
        pieces = snippet(text, query)
        shown = "".join(piece for piece, _ in pieces)
        assert [piece for piece, is_match in pieces if is_match] == ["Red, NEEDLE"]
        assert len(shown) <= MAX_SNIPPET_LENGTH
        assert shown.strip(ELLIPSIS) in " ".join(text.split())


def shown_for(texts, query):
    return ["".join(piece for piece, _ in pieces) for pieces in snippets(texts, parse_query(query))]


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
    assert "Lead Pipes" in shown_for([text], '"lead pipes"')[0]

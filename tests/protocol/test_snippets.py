import random

import pytest

from authcrawl_verifier._protocol.query import parse_query
from authcrawl_verifier._protocol.snippets import ELLIPSIS, MAX_SNIPPET_LENGTH, snippet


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

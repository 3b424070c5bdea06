"""Which pages are taken for a made-up address's response, where that has other words each time."""

import itertools

import pytest

from authcrawl.walls.not_found_pages import NotFoundPage
from authcrawl.walls.page_text import PageText

HEADLINES = itertools.cycle(["The oak falls", "The elm recovers", "Yew hedges", "A larch", "Birch beer"])
SORRY = "We could not find that"


def page(path, title, *lines):
    text = "\n".join([title, "Home and contact", *lines, "Most read", next(HEADLINES), next(HEADLINES)])
    return PageText(f"https://example.org/{path}", title, text)


def stencil_of(respond):
    not_found = NotFoundPage(respond())
    for _ in range(3):
        not_found.add(respond(), page("", "Wood", "Welcome"))
    return not_found


@pytest.mark.parametrize(
    ("title", "lines", "fits"),
    [
        ("Wood", [f"{SORRY}: lost deeds"], True),
        ("Wood", ["Sold"], False),
        ("Wood", [f"{SORRY} owl again"], False),
        ("Wood", [SORRY, "said the forester"], False),
        ("A riddle", [SORRY], False),
    ],
)
def test_only_the_lines_that_varied_may_differ(title, lines, fits):
    not_found = stencil_of(lambda: page("made-up", "Wood", f"{SORRY}: made up"))
    assert not_found.fits(page("lost/deeds", title, *lines)) == fits


def test_a_frame_with_no_message_fits_no_other_page():
    not_found = stencil_of(lambda: page("made-up", "Oops", next(HEADLINES)))
    assert not not_found.fits(page("lot", "Oops", "Sold"))

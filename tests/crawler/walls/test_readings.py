"""Notices, shared texts and noise, without a crawl."""

import itertools
import random
import uuid
from collections import Counter

import pytest

from authcrawl.walls.differences import Difference, find_variants
from authcrawl.walls.notices import is_notice
from authcrawl.walls.page_text import PageText
from authcrawl.walls.shared_texts import SharedTexts
from tests.crawler.walls.test_convergence import CRAFTS, HOME, prose

MENU = [prose(f"menu {n}", 20) for n in range(20)]
FRAME = frozenset(MENU)
COUNTER = itertools.count(8)


def text(*lines, url=HOME):
    return PageText(url, lines[0], "\n".join(lines))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (["Un instant"], ["Dyes", prose("dyes", 20)], True),
        (["Dyes", *MENU, "Nous revenons"], ["Dyes", *MENU, prose("dyes")], True),
        (["Guild", *MENU, "Too many of you came at once today"], ["Dyes", *MENU, "Woad gives blue"], True),
        (["Guild", "Too many at once"], ["Vats", "Their maintenance is hard"], True),
        (["Terms", "No refunds are given"], ["Terms", "You may cancel whenever you like"], False),
        (["Dyes", prose("dyes")], ["Dyes", prose("dyes"), prose("more", 200)], False),
        (["Dyes", prose("dyes", 20), "Subscribe"], ["Dyes", prose("dyes", 20)], False),
    ],
)
def test_a_notice_and_a_variant(first, second, expected):
    assert is_notice(text(*first), text(*second), FRAME) == expected


def variants(readings, site_pages=7):
    pairs = {
        craft: [text(craft, prose(craft), *readings(craft, n), "Contact") for n in (0, 1)] for craft in CRAFTS
    }
    return find_variants({craft: Difference(*pair) for craft, pair in pairs.items()}, Counter(), site_pages)


@pytest.mark.parametrize(
    ("one", "other", "is_noise"),
    [
        ("Made in 0.02 s on Mon, 3 Mar 11:59 AM", "Made in 0.113 s on Tue, 4 Mar 12:00 PM", True),
        ("Seen just now", "Seen 1 second ago", True),
        ("Seen 59 minutes ago", "Seen an hour ago", True),
        (f"Request {uuid.UUID(int=7**45)}", f"Request {uuid.UUID(int=5**55)}", True),
        ("访问量41次", "访问量42次", True),
        ("Refunds within 7 days", "No refunds within 7 days", False),
        ("Closed on Monday", "Closed on Friday", False),
        ("Refunds are given", "⟦Refunds are given⟧", False),
        ("┃ Location ┃ Yes ┃ ┃", "┃ Location ┃ ┃ Yes ┃", False),
        ("Kept\nYes\nSold\nNo", "Kept\nNo\nSold\nYes", False),
    ],
)
def test_numbers_and_times_are_noise(one, other, is_noise):
    found = variants(lambda craft, n: [(one, other)[n] if craft == "dyer" else one])
    assert found == (set() if is_noise else {"dyer"})


@pytest.mark.parametrize("stock", [3, 6, 30, 5000])
@pytest.mark.parametrize("clause", [["Disputes go to court", "Disputes go to arbitration"], ["Thanks"] * 2])
def test_a_box_that_rotates_is_noise_and_hides_no_variant(stock, clause):
    def readings(craft, n):
        headlines = [prose(pick, 5) for pick in random.Random(f"{craft}{n}").sample(range(stock), 3)]
        return [clause[n if craft == "dyer" else 0], *headlines]

    assert variants(readings) == ({"dyer"} if clause[0] != clause[1] else set())


def test_pages_that_each_have_variants_of_their_own_are_no_box():
    assert variants(lambda craft, n: [f"A {craft} is paid by the {('day', 'piece')[n]}"]) == set(CRAFTS)


@pytest.mark.parametrize(("site_pages", "expected"), [(7, set()), (40, set(CRAFTS[:4]))])
def test_four_pages_are_many_only_on_a_small_site(site_pages, expected):
    def readings(craft, n):
        return ["Paid by the piece" if n and craft in CRAFTS[:4] else "Paid by the day"]

    assert variants(readings, site_pages) == expected


def doubtful(lines_at, paths, looks=2):
    shared = SharedTexts()
    for look in range(looks):
        for url in shared.suspects() if look else [f"{HOME}{path}" for path in paths]:
            page = text(*lines_at(url), url=url)
            shared.note_answer(url)
            shared.note_text(url, page.title, page.text, FRAME)
    return len(shared.doubtful())


def name(url):
    return url.removeprefix(HOME)


def price(url):
    return random.Random(url).randrange(10**6)


NUMBERED = [f"story/{n}" for n in range(7)]
SHARED = {
    "in the frame": (lambda _: ["Guild", *MENU, "Kies eerst uw partners"], CRAFTS),
    "with its address": (lambda url: ["Stop", f"We kept {url} from you"], CRAFTS),
    "with a reference": (lambda _: ["Stop", f"Come back in 5 seconds. Quote {uuid.uuid4()}"], NUMBERED),
    "with a place in a queue": (lambda _: ["Queue", f"You are number {next(COUNTER)}"], CRAFTS),
    "under each title": (lambda url: [f"{name(url)} | Guild", name(url), "Sign in to read on"], CRAFTS),
    "by number": (lambda _: ["Stop", "Accept our cookies"], [f"?p={n}" for n in range(7)]),
}
HONEST = {
    "four paths": (lambda _: ["Stop", "Accept our cookies"], CRAFTS[:4]),
    "aliases": (lambda _: ["Dyes"], ["a", "a/", "a.html", "a/index.html", "a/index.php", "a/Default.aspx"]),
    "orders": (lambda _: ["Shop", "Woad"], [f"shop?sort={craft}" for craft in CRAFTS]),
    "a login form": (lambda _: ["Sign in"], [f"login?then=%2F{craft}" for craft in CRAFTS]),
    "long": (lambda _: ["Licence", prose("licence", 400)], CRAFTS),
    "pictures": (lambda url: [name(url), *MENU, "Previous and next"], CRAFTS),
    "own numbers": (lambda url: ["Permit", f"Number {url[-1]} was granted"], NUMBERED),
    "prices and a counter": (lambda url: ["Lot", f"{price(url)} euros", f"Visit {next(COUNTER)}"], CRAFTS),
}


@pytest.mark.parametrize("kind", SHARED | HONEST)
def test_one_short_text_at_five_paths(kind):
    assert doubtful(*(SHARED | HONEST)[kind]) == (7 if kind in SHARED else 0)


def test_without_a_second_look_only_times_and_references_are_noise():
    assert doubtful(*SHARED["with a reference"], looks=1) == 7
    assert doubtful(*HONEST["prices and a counter"], looks=1) == 0

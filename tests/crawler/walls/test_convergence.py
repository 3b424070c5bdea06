"""Which changes to a site's texts are walls, without a crawl."""

import random
import re
import string
import uuid

import pytest

from authcrawl.walls.convergence import Answers, find_groups
from authcrawl.walls.page_text import PageText

HOME = "https://example.org/"
CRAFTS = ["baker", "cooper", "dyer", "farrier", "glazier", "hatter", "joiner"]
PLACES = ["abbey", "bridge", "castle", "dock", "exchange"]
PAGES = {f"{HOME}{place}/{craft}": f"A {craft} at the {place}" for place in PLACES for craft in CRAFTS}
MENU = "\n".join(f"{kind} for the {craft}" for kind in ("Tools", "Courses", "Jobs") for craft in CRAFTS)
TIPS = ["Why not take a walk meanwhile?", "Have you tried our printed edition?", "Tea helps, they say."]


def letters(seed, count, alphabet=string.ascii_lowercase):
    return "".join(random.Random(seed).choices(alphabet, k=count))


def prose(seed, words=120):
    return " ".join(re.findall(".{6}", letters(seed, 6 * words)))


def few_words(url):
    return " ".join(random.Random(url).choices(CRAFTS, k=60))


def one_sentence(url):
    first, second = letters(url, 5), letters(url[1:], 7)
    return f"On market day the guild sent for a {first}, though half of the town had asked for a {second}."


def site(body, menu="", title=None):
    def page(url, own_title):
        heading = title or own_title
        return PageText(url, heading, f"{heading}\n{menu}\n{body(url)}")

    return {url: page(url, own_title) for url, own_title in PAGES.items()}


def judge(old, new):
    """The pages behind an outage, and those in smaller groups."""
    groups = list(find_groups(Answers(old.keys(), new, {}), set(), old.get))
    walled = {url for group in groups if group.is_outage for url in group.converged}
    return walled, {url for group in groups for url in group.converged} - walled


def number(url):
    return random.Random(url).randrange(10, 999)


WALLS = {
    "own title and id": site(lambda url: f"{url[20:].replace('/', ':')}\nKein Zutritt ohne Anmeldung", MENU),
    "title in a sentence": site(lambda url: f"Abonnez-vous pour lire « {PAGES[url]} ».", title="Réservé"),
    "breadcrumbs": site(lambda url: f"Home > {' > '.join(url.split('/')[3:])}\nBack soon", MENU, "Closed"),
    "no spaces": site(lambda url: f"您访问的{url}暂时无法打开。编号{uuid.uuid4()}请稍后", title="维护中"),
    "spelled date": site(lambda url: f"Закрыто 3 марта в {number(url)} ч. Очередь: {number(url[1:])}"),
    "reference in letters": site(lambda url: f"Blocked. Quote {letters(url, 9)} to us", title="Refused"),
    "random tip": site(lambda url: f"We are away.\n{random.Random(url).choice(TIPS)}", title="Away"),
    "frame with nothing in it": site(lambda _: "", MENU),
}


@pytest.mark.parametrize("article", [prose, few_words, one_sentence])
@pytest.mark.parametrize("wall", WALLS)
def test_a_wall_is_found_whatever_it_varies(wall, article):
    keeps_titles = [page.title for page in WALLS[wall].values()] == list(PAGES.values())
    is_wall = not (keeps_titles and article is one_sentence)  # those were hardly more than their titles
    assert judge(site(article, MENU), WALLS[wall])[0] == (PAGES.keys() if is_wall else set())


def test_a_wall_may_be_long():
    partners = prose("partners", 4500)
    form = site(lambda _: f"{partners} Visit {uuid.uuid4()}", title="Privacy")
    old = dict(list(site(prose).items())[:4])
    assert judge(old, {url: form[url] for url in old})[0] == old.keys()


def test_a_section_behind_a_wall_that_repeats_its_titles_is_a_smaller_group():
    section = {url for url in PAGES if "/dock/" in url}
    old, wall = site(prose, MENU), WALLS["own title and id"]
    assert judge(old, {url: wall[url] for url in section}) == (set(), section)
    # A new banner on all the other pages does not hide it.
    banner = site(prose, f"{MENU}\nAdmission is free all August")
    assert judge(old, {url: (wall if url in section else banner)[url] for url in PAGES}) == (set(), section)


NEW_MENU = prose("menu", 400)
HONEST = {
    "redesign of articles": (site(prose, MENU), site(prose, NEW_MENU)),
    "redesign of sentences": (site(one_sentence, MENU), site(one_sentence, NEW_MENU)),
    "redesign of numbers": (site(number, MENU), site(number, NEW_MENU)),
    "sidebars removed": (site(lambda url: f"{prose(url[:23], 300)} {prose(url, 40)}"), site(prose)),
    "all rewritten": (site(prose, MENU), site(lambda url: prose(url[1:], 60), MENU)),
    "rewritten in few words": (site(few_words), site(lambda url: few_words(url[1:]))),
    "translated": (
        site(one_sentence),
        site(lambda url: f"Am Markttag kam ein {letters(url, 4)} statt eines {letters(url[2:], 6)}"),
    ),
    "all sold": (
        site(lambda url: f"Offered by a {random.Random(url).choice(CRAFTS)}"),
        site(lambda _: "Sold"),
    ),
    "tables of figures": (site(prose), site(lambda url: " ".join(str(hash((url, n))) for n in range(900)))),
    "dated lines with no spaces": (
        site(lambda url: f"2031-03-04{letters(url, 30, '山川田中木本水火金土')}", title="公告"),
        site(lambda url: f"2031-03-05{letters(url[1:], 30, '山川田中木本水火金土')}", title="公告"),
    ),
}


@pytest.mark.parametrize("change", HONEST)
def test_a_real_change_to_every_page_is_no_wall(change):
    assert judge(*HONEST[change]) == (set(), set())


def test_pages_that_move_among_three_states_are_no_outage():
    def lights(shift):
        return site(lambda url: ["red", "amber", "green"][(number(url) + shift(url)) % 3], title="Signal")

    assert not judge(lights(lambda _: 0), lights(lambda url: 1 + len(url) % 2))[0]

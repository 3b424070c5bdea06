"""Surprises are asked for again before they are signed."""

import itertools
import random
import time
import uuid
from collections import Counter
from functools import partial

import pytest

from authcrawl.crawling import CrawlArguments, crawl_site, fetch_urls
from authcrawl.distributed.coordinator import fetch_by_workers
from authcrawl.index import update
from authcrawl.options.loading import load_options
from authcrawl.run import Run
from authcrawl.walls import second_looks
from authcrawl.walls.detection import (
    CONVERGED,
    NOT_READ_TWICE,
    SHARED,
    TWO_TEXTS,
    UNCONFIRMED,
    Walls,
)
from authcrawl.walls.made_up_addresses import LIKE_ANY_ADDRESS
from tests.crawler.rendering.browsing import require_chromium, scripted
from tests.support.collection import captured, faults
from tests.support.crawling import (
    asked,
    crawl,
    crawl_and_warnings,
    entries,
    outcomes,
    paths_with,
    redirect,
    started,
)
from tests.support.sites import Reply, html

pytestmark = pytest.mark.usefixtures("quick_crawls")

FRUITS = "apple cherry damson fig greengage lemon medlar olive peach plum quince rowan sloe".split()  # noqa: SIM905
BUSY = html("We are very busy. Try again soon.", "Orchard")


def prose(seed, words=30):
    letters = random.Random(seed)
    return " ".join("".join(letters.choices("bdfgklmnoprstuvz", k=6)) for _ in range(words))


def page(fruit, more=""):
    return html(f"<p>How to grow the {fruit}: {prose(fruit)}</p>{more}", fruit)


def in_turn(*replies):
    turns = itertools.cycle(replies)
    return lambda _: next(turns)


def at_first(first, then):
    turns = iter([first])
    return lambda _: next(turns, then)


def orchard(site, fruits=FRUITS):
    site.pages = {f"/{fruit}": page(fruit) for fruit in fruits}
    site.pages["/"] = html("The orchard", "Orchard", list(site.pages))


def flaws(directory, site):
    listed = entries(directory, site).items()
    return {path: entry.flaw.removeprefix("in doubt: ") for path, entry in listed if entry.flaw}


def asked_twice(site):
    twice = {path for path, count in Counter(asked(site)).items() if count > 1 and path != "/robots.txt"}
    site.requests.clear()
    return twice


def names(site, urls):
    return {url.removeprefix(f"{site.url}/") for url in urls}


def test_each_kind_of_surprise_on_a_recrawl(tmp_path, site):
    orchard(site)
    crawl(tmp_path, site.url)
    assert not asked_twice(site)
    crawl(tmp_path)
    assert not asked_twice(site)

    visitors = itertools.count(98)
    surprises = {
        "/apple": page("apple", "Prune in winter"),
        "/cherry": at_first(BUSY, page("cherry")),
        "/damson": at_first(BUSY, page("damson", "Prune in spring")),
        "/fig": at_first(page("fig", "Prune in summer"), html("Hold on")),
        "/greengage": in_turn(page("greengage", "Never water it"), page("greengage")),
        "/lemon": in_turn(page("lemon", "Keep it warm"), page("lemon", "Keep it cold")),
        "/medlar": lambda _: page("medlar", f"Visitor {next(visitors)}"),
        "/olive": at_first(Reply("", 404), page("olive")),
        "/peach": at_first(redirect("/"), page("peach")),
        "/plum": at_first(html("One moment"), Reply("", 403)),
        "/quince": at_first(page("quince", "Prune in autumn"), redirect("/")),
        "/rowan": html("Felled"),
        "/sloe": at_first(Reply("", 410), Reply("", 403)),
    }
    site.pages |= surprises
    sealed, warnings = crawl_and_warnings(tmp_path)
    assert asked_twice(site) == set(surprises)
    changed = {"apple", "damson", "fig", "lemon", "medlar", "plum", "quince", "rowan"}
    assert (names(site, sealed.changes.changed), names(site, sealed.changes.removed)) == (changed, {"sloe"})
    assert flaws(tmp_path, site) == {"/greengage": TWO_TEXTS, "/lemon": TWO_TEXTS, "/plum": UNCONFIRMED}
    assert paths_with(tmp_path, site, "prune") == {"/apple", "/damson", "/fig", "/quince"}
    assert captured(tmp_path, f"{site.url}/fig") == (page("fig", "Prune in summer").encode(), None)
    assert sealed.digest.coverage.errors[NOT_READ_TWICE] == 3 and outcomes(tmp_path, site)["/sloe"] == "gone"
    assert "1 of the pages changed only in numbers" in warnings and '"Visitor 99"' in warnings
    assert "--ignore-text" in warnings and not faults(tmp_path)


def test_a_notice_is_given_time_to_pass_and_then_asked_for_slowly(tmp_path, site, monkeypatch):
    monkeypatch.setattr(second_looks, "_LEAST_WAIT", 0.6)
    orchard(site, FRUITS[:2])
    crawl(tmp_path, site.url)
    times = []

    def busy_for_a_while(_):
        times.append(time.monotonic())
        return BUSY if times[-1] - times[0] < 0.3 else page("apple")

    site.pages["/apple"] = busy_for_a_while
    assert not crawl(tmp_path).changes.changed


def test_the_pace_is_half_of_the_crawls():
    assert second_looks.pauses(4, has_notice=False) == (0.5, 0.5)
    assert second_looks.pauses(4, has_notice=True) == (5, 0.5)
    assert second_looks.pauses(0.1, has_notice=True) == (20, 20)


def test_the_last_page_of_a_small_group_is_still_flagged(tmp_path, site):
    orchard(site, FRUITS[:6])
    crawl(tmp_path, site.url)
    site.pages |= {"/apple": BUSY, "/fig": at_first(BUSY, page("fig"))}
    crawl(tmp_path)
    assert flaws(tmp_path, site) == {"/apple": CONVERGED}


def test_a_site_wide_edit_is_sampled_and_hides_no_single_surprise(tmp_path, site, monkeypatch):
    monkeypatch.setattr(second_looks, "_MOST_LOOKS", 9)
    monkeypatch.setattr(second_looks, "_SAMPLE", 3)
    orchard(site)
    crawl(tmp_path, site.url)
    site.requests.clear()
    site.pages |= {f"/{fruit}": page(fruit, "<p>Open on Sundays") for fruit in FRUITS}
    site.pages["/sloe"] = at_first(BUSY, site.pages["/sloe"])
    site.pages["/rowan"] = in_turn(*(page("rowan", f"{how}<p>Open on Sundays") for how in ("Safe", "Toxic")))
    sealed = crawl(tmp_path)
    twice = asked_twice(site)
    assert (
        len(twice) == 5 and twice > {"/sloe", "/rowan"} and len(paths_with(tmp_path, site, "sundays")) == 13
    )
    assert sealed.digest.coverage.errors[NOT_READ_TWICE] == 8 and flaws(tmp_path, site) == {
        "/rowan": TWO_TEXTS
    }


def test_a_shared_text_on_a_first_crawl_and_later(tmp_path, site):
    orchard(site, FRUITS[:8])
    consent = html("Before you go on, tell us which partners may follow you.", "Your privacy")
    walled = {f"/{fruit}" for fruit in FRUITS[:3]}
    site.pages |= dict.fromkeys(walled, consent)
    site.pages["/fig"] = at_first(consent, page("fig", "<a href=/under-fig></a>"))
    site.pages |= {"/lemon": at_first(consent, page("lemon")), "/under-fig": page("roots")}
    warnings = crawl_and_warnings(tmp_path, site.url)[1]
    assert (
        flaws(tmp_path, site) == dict.fromkeys(walled, SHARED) and "3 of the pages give the same" in warnings
    )
    assert paths_with(tmp_path, site, "grow") > {"/fig", "/lemon", "/under-fig"}
    assert asked_twice(site) == walled | {"/fig", "/lemon"}

    assert not any(vars(crawl(tmp_path).changes).values()) and not asked_twice(site)
    assert flaws(tmp_path, site).keys() == walled
    site.pages |= {"/": site.pages["/"] + "<a href=/pear></a><a href=/yuzu></a>", "/apple": page("apple")}
    site.pages |= dict.fromkeys(["/pear", "/yuzu"], consent)
    crawl(tmp_path)
    assert flaws(tmp_path, site).keys() == {"/cherry", "/damson", "/pear", "/yuzu"}
    crawl(tmp_path, accept_walls=True)
    assert not flaws(tmp_path, site)


def test_a_consent_page_may_be_long(tmp_path, site):
    orchard(site, FRUITS[:5])
    walled = site.pages.keys() - {"/"}
    site.pages |= dict.fromkeys(walled, html(f"Our partners set cookies: {prose('purposes', 500)}"))
    warnings = crawl_and_warnings(tmp_path, site.url)[1]
    assert flaws(tmp_path, site) == dict.fromkeys(walled, SHARED)
    assert f"such as {site.url}/apple" in warnings and "--cookie" in warnings


def test_copies_of_a_drawing_are_no_notice(tmp_path, site):
    orchard(site, FRUITS[:5])
    drawing = Reply("<svg><text>Orchard</text></svg>", headers={"Content-Type": "image/svg+xml"})
    site.pages |= dict.fromkeys(site.pages.keys() - {"/"}, drawing)
    crawl(tmp_path, site.url)
    assert len(paths_with(tmp_path, site, "orchard")) == 6 and not flaws(tmp_path, site)


def test_accepting_walls_makes_no_edit_of_a_variant(tmp_path, site):
    orchard(site, FRUITS[:2])
    crawl(tmp_path, site.url)
    site.pages["/apple"] = in_turn(page("apple", "<p>Never spray it"), page("apple"))
    warnings = crawl_and_warnings(tmp_path, accept_walls=True)[1]
    assert (flaws(tmp_path, site), paths_with(tmp_path, site, "spray")) == ({"/apple": TWO_TEXTS}, set())
    assert f"two different texts when asked twice, such as {site.url}/apple" in warnings


def test_a_new_filter_is_no_surprise_even_in_a_resumed_run(tmp_path, site, monkeypatch):
    orchard(site, FRUITS[:3])
    crawl(tmp_path, site.url)
    site.requests.clear()
    site.pages["/apple"] = at_first(BUSY, page("apple"))
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(update, "COMMIT_SECONDS", 0)
        patched.setattr(Walls, "choose_second_looks", lambda *_: time.sleep(0.2) or 1 / 0)
        crawl(tmp_path, ignore_text=["How to"])
    crawl(tmp_path, resume=True)
    assert asked_twice(site) - {"/sitemap.xml"} == {"/apple"} and "/apple" in paths_with(
        tmp_path, site, "grow"
    )


def test_an_interrupted_second_look_leaves_the_first_and_is_counted(tmp_path, site, monkeypatch):
    monkeypatch.setattr(second_looks, "_LEAST_WAIT", 60)
    orchard(site, FRUITS[:3])
    crawl(tmp_path, site.url)
    site.pages |= {"/apple": BUSY, "/cherry": page("cherry", "Net it")}
    waits = []
    monkeypatch.setattr("authcrawl.spiders.crawl.pauses", lambda *_, **__: waits.append(1) or (60, 60))
    sealed = crawl(tmp_path, watch=lambda: "interrupted" if waits else "")
    assert flaws(tmp_path, site) == {"/apple": UNCONFIRMED} and not sealed.changes.stale
    assert sealed.digest.coverage.errors[NOT_READ_TWICE] == 2


def test_an_added_url_is_looked_at_twice(tmp_path, site):
    orchard(site, FRUITS[:1])
    crawl(tmp_path, site.url)
    site.pages["/apple"] = at_first(BUSY, page("apple"))
    with Run("add", tmp_path, load_options(tmp_path)) as run:
        fetch_urls(run, [f"{site.url}/apple"])
        assert not run.seal().changes.changed
    assert asked(site).count("/apple") == 3


def test_real_pages_are_kept_where_unknown_addresses_give_one_of_them(tmp_path, site):
    def entry(fruit, links=()):
        return html(f"<h1>Pomona</h1><p>{prose(fruit, 8)}<p>A glossary for growers", "Pomona", links)

    orchard(site, FRUITS[:5])
    site.pages |= {f"/{fruit}": entry(fruit) for fruit in FRUITS[:6]}
    site.pages["/fig"] = entry("fig", ["/lemon", "/lost", "deeper/still"])
    picks = itertools.cycle(FRUITS[:6])
    site.otherwise = lambda request: Reply("", 404) if "." in request.path else entry(next(picks))
    for _ in range(2):
        crawl(tmp_path, site.url)
        assert outcomes(tmp_path, site) == dict.fromkeys(site.pages, "indexed") | {"/lost": "partial"}


def test_a_page_is_not_gone_where_unknown_addresses_always_give_it(tmp_path, site):
    orchard(site, FRUITS[:2])
    site.pages["/"] += "<a href=/lost></a>"
    site.otherwise = site.pages["/apple"]
    crawl(tmp_path, site.url)
    assert flaws(tmp_path, site) == {"/apple": LIKE_ANY_ADDRESS}
    assert outcomes(tmp_path, site)["/lost"] == "gone"


@pytest.mark.parametrize("notice", ["Sorry, please try again later", "Hyväksy evästeet"])
def test_pages_are_not_gone_behind_a_notice_that_unknown_addresses_give_too(tmp_path, site, notice):
    orchard(site, FRUITS[:6])
    site.pages = {"/": site.pages["/"], "/fig": at_first(html(notice), page("fig"))}
    site.otherwise = lambda request: Reply("", 404) if "." in request.path else html(notice)
    for twice in (6, 0):
        crawl(tmp_path, site.url)
        assert Counter(outcomes(tmp_path, site).values()) == {"indexed": 2, "partial": 5}
        assert len(asked_twice(site)) == twice


@pytest.mark.parametrize(
    ("greeting", "outcome"), [("The orchard", "indexed"), ("Cookies, anyone?", "partial")]
)
def test_a_front_page_that_any_address_gives_is_real_if_it_leads_to_a_site(tmp_path, site, greeting, outcome):
    orchard(site, FRUITS[:4])
    site.otherwise = site.pages["/"] = html(
        greeting, "Orchard", [*site.pages, "/index.html", f"/{uuid.uuid4()}"]
    )
    for _ in range(2):
        crawl(tmp_path, site.url)
        found = outcomes(tmp_path, site)
        assert [found.pop(path) for path in ("/", "/index.html")] == [outcome] * 2
        assert Counter(found.values()) == {"indexed": 4, "partial": 1}


@pytest.mark.slow
def test_rendered_pages_are_looked_at_twice(tmp_path, site):
    require_chromium()
    draws = scripted("say(await (await fetch('/data' + location.pathname)).text())")
    site.pages = {"/": html("The orchard", "Orchard", ["/fig", "/plum"]), "/fig": draws, "/plum": draws}
    site.pages |= {"/data/fig": prose("fig"), "/data/plum": f"{prose('plum')} sweet"}
    crawl(tmp_path, site.url, render="shells")
    site.pages["/data/fig"] = at_first("Busy", prose("fig"))
    site.pages["/data/plum"] = in_turn(f"{prose('plum')} sour", site.pages["/data/plum"])
    assert not crawl(tmp_path).changes.changed and flaws(tmp_path, site) == {"/plum": TWO_TEXTS}


@pytest.mark.slow
def test_workers_take_the_second_looks(tmp_path, site, postgres_url, redis_url):
    orchard(site, FRUITS[:6])
    site.pages |= {f"/{fruit}": at_first(BUSY, page(fruit)) for fruit in FRUITS[:5]} | {"/lemon": BUSY}
    arguments = CrawlArguments(tmp_path, postgres_url, {"seeds": (site.url,)})
    with started("worker", "--db", postgres_url, "--redis", redis_url):
        crawl_site(arguments, partial(fetch_by_workers, redis_url))
    assert flaws(tmp_path, site) == {"/lemon": SHARED} and len(paths_with(tmp_path, site, "grow")) == 5


@pytest.mark.parametrize(
    ("old", "new", "is_noise"),
    [
        ("<p>Posted 3 hours ago", "<p>Posted 2 days ago", True),
        ("<li>Pruning<li>Grafting<li>Picking", "<li>Picking<li>Pruning<li>Grafting", True),
        ("<p>A tree costs $12", "<p>A tree costs $15", False),
    ],
)
def test_noise_that_stands_still_during_a_crawl_names_the_flag(tmp_path, site, old, new, is_noise):
    orchard(site, FRUITS[:3])
    site.pages["/apple"] = page("apple", old)
    crawl(tmp_path, site.url)
    site.pages["/apple"] = page("apple", new)
    assert ("--ignore-text" in crawl_and_warnings(tmp_path)[1]) == is_noise

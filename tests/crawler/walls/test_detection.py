"""One response that stands in for many pages, and the real changes that only look like one."""

import itertools
import uuid
from urllib.parse import quote

import pytest

from authcrawl.walls.detection import CONVERGED, EMPTY, SOFT_404
from authcrawl.walls.made_up_addresses import LIKE_ANY_ADDRESS
from tests.support.collection import captured, faults
from tests.support.crawling import (
    asked,
    crawl,
    crawl_and_warnings,
    entries,
    outcomes,
    paths_with,
    redirect,
)
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.usefixtures("quick_crawls")

TREES = ["alder", "birch", "cedar", "elm", "hazel", "larch", "oak", "yew"]
NOTES = {f"/wood/{tree}": html(f"A forester's note on the {tree}", tree) for tree in TREES}
TICKETS = itertools.count(7)


@pytest.fixture
def wood(tmp_path, site):
    site.pages = {"/wood/": html("The forester's notes", "Wood", NOTES), **NOTES}
    crawl(tmp_path, f"{site.url}/wood/")
    site.requests.clear()
    return site


def put_up(site, wall, but=()):
    pages = site.pages
    site.pages = {"/robots.txt": Reply("", 404), **{path: pages[path] for path in but}}
    site.otherwise = wall
    return pages


def stale(directory, site):
    return {path for path, outcome in outcomes(directory, site).items() if outcome == "stale"}


def notice(request):
    return html(f"Closed. http://{request.headers['Host']}{request.path} id {uuid.uuid4()}", "Works")


def queue(request):
    return html(f"You are number {next(TICKETS)} in the queue", "Works")


def under_each_title(request):
    return html("Subscribe to read on", request.path.rpartition("/")[2])


def picture(_):
    return Reply(b"GIF89a\0\1", headers={"Content-Type": "image/gif"})


def sign_in(request):
    if request.path.startswith("/account?"):
        return html("Who are you?", "Works", ["/prices"])
    return redirect(f"/account?then={quote(request.path, safe='')}")


def refused_elsewhere(request):
    return Reply("", 401) if request.path.startswith("/auth/") else redirect(f"/auth{request.path}")


@pytest.mark.parametrize("wall", [notice, queue, under_each_title, picture, sign_in, refused_elsewhere])
def test_an_outage_leaves_the_pages_stale(tmp_path, wood, wall):
    pages = put_up(wood, wall)
    sealed, warnings = crawl_and_warnings(tmp_path)
    assert stale(tmp_path, wood) == paths_with(tmp_path, wood, "forester") == set(pages)
    assert sealed.changes.added == sealed.changes.changed == sealed.changes.removed == []
    assert "came in its place" in entries(tmp_path, wood)["/wood/oak"].reason
    assert "--accept-walls" in warnings and "/prices" not in asked(wood)
    assert [n for name, n in sealed.digest.coverage.errors.items() if "behind a wall" in name] == [9]


def test_a_login_form_outside_the_scope_may_have_a_path_for_each_page(tmp_path, wood):
    def wall(request):
        is_form = request.path.startswith("/auth/")
        return html("Who are you?") if is_form else redirect(f"/auth/{request.path.encode().hex()}/")

    pages = put_up(wood, wall)
    crawl(tmp_path)
    assert stale(tmp_path, wood) == set(pages)


def test_the_addresses_of_a_login_form_leave_with_it(tmp_path, wood):
    pages = put_up(wood, sign_in)
    assert "--strip-param" not in crawl_and_warnings(tmp_path)[1]
    wood.pages = pages
    for _ in range(2):
        assert not any(vars(crawl(tmp_path).changes).values())


def test_a_wall_is_kept_lasts_and_can_be_lifted_or_accepted(tmp_path, wood):
    pages = put_up(wood, notice)
    crawl(tmp_path)
    crawl(tmp_path)
    entry = entries(tmp_path, wood)["/wood/oak"]
    assert (entry.stale_since, entry.reason) == (2, 'the page "Works" came in its place')
    page, wall = captured(tmp_path, f"{wood.url}/wood/oak")
    assert page == pages["/wood/oak"].encode() and b"Closed" in wall

    wood.pages, wood.otherwise = pages, Reply("", 404)
    assert not any(vars(crawl(tmp_path).changes).values()) and not stale(tmp_path, wood)

    put_up(wood, notice)
    assert crawl(tmp_path, accept_walls=True).digest.coverage.scope["walls_accepted"]
    assert not paths_with(tmp_path, wood, "forester") and not faults(tmp_path)


def test_a_wall_behind_a_cached_front_page_is_not_taken_for_dead_links(tmp_path, wood):
    put_up(wood, notice, but=["/wood/"])
    crawl(tmp_path)
    assert stale(tmp_path, wood) == set(NOTES)


def test_a_site_of_one_page_has_outages_too(tmp_path, site):
    site.pages["/"] = html("Our opening hours")
    crawl(tmp_path, site.url)
    put_up(site, notice)
    crawl(tmp_path)
    assert stale(tmp_path, site) == paths_with(tmp_path, site, "opening") == {"/"}


def test_a_notice_on_the_front_page_of_a_site_that_is_down(tmp_path, wood):
    put_up(wood, Reply("", 403))
    wood.pages["/wood/"] = html("Closed for the day", links=["https://status.example/"])
    crawl(tmp_path)
    assert stale(tmp_path, wood) == {"/wood/", *NOTES}


def test_a_small_group_is_tried_again_and_then_flagged(tmp_path, wood):
    refusals = iter([html("Slow down")])
    wood.pages |= dict.fromkeys(["/wood/elm", "/wood/oak"], html("Slow down"))
    wood.pages["/wood/yew"] = lambda _: next(refusals, NOTES["/wood/yew"])
    errors = crawl(tmp_path).digest.coverage.errors
    assert set(asked(wood)[-3:]) == {"/wood/elm", "/wood/oak", "/wood/yew"} and list(errors.values()) == [2]
    for accept_walls, flagged in ((False, {"/wood/elm", "/wood/oak"}), (True, set())):
        crawl(tmp_path, accept_walls=accept_walls)
        assert {path for path, entry in entries(tmp_path, wood).items() if CONVERGED in entry.flaw} == flagged
    assert "/wood/yew" in paths_with(tmp_path, wood, "forester")


def test_a_flag_outlasts_a_new_reference_and_covers_new_pages(tmp_path, wood):
    wood.pages |= dict.fromkeys(["/wood/elm", "/wood/oak", "/wood/pine"], notice)
    wood.pages["/wood/"] = html("The forester's notes", "Wood", [*NOTES, "/wood/pine"])
    for _ in range(2):
        crawl(tmp_path)
        flagged = {path for path, entry in entries(tmp_path, wood).items() if CONVERGED in entry.flaw}
        assert flagged == {"/wood/elm", "/wood/oak", "/wood/pine"}


def test_pages_with_a_notice_of_their_own_are_not_trusted_in_an_outage(tmp_path, wood):
    put_up(wood, notice)
    wood.pages = {"/wood/": html("We will be back on Monday"), "/wood/yew": picture}
    crawl(tmp_path)
    assert stale(tmp_path, wood) == {"/wood/", *NOTES}


def test_a_page_that_comes_back_empty_is_stale(tmp_path, wood):
    wood.pages |= {"/wood/elm": "", "/wood/oak": "<html><body>\n</body></html>"}
    wood.pages |= {"/wood/yew": html("", "Wood"), "/wood/birch": Reply("", 204)}
    crawl(tmp_path)
    assert [entry.reason for entry in entries(tmp_path, wood).values() if entry.stale_since] == [EMPTY] * 4


def test_the_scope_does_not_follow_an_old_seed_to_another_host(tmp_path, wood):
    with Site(host="127.0.0.2") as other:
        other.otherwise = html("Accept our partners", links=["/partners"])
        pages = put_up(wood, lambda request: redirect(f"{other.url}{request.path}"))
        sealed, warnings = crawl_and_warnings(tmp_path)
        assert stale(tmp_path, wood) == set(pages) == set(entries(tmp_path, wood))
        assert sealed.digest.coverage.scope["prefixes"] == [f"{wood.url}/wood/"]
        assert f"authcrawl crawl {other.url}/wood/" in warnings
        assert [path for path in asked(other) if "." not in path] == ["/wood/"]

        other.pages, other.otherwise = pages, Reply("", 404)
        crawl(tmp_path, f"{other.url}/wood/")
        assert paths_with(tmp_path, other, "forester") == set(pages)


def test_a_detour_for_a_cookie_leaves_no_entry(tmp_path, site):
    def guarded(page):
        return lambda request: page if "ok=1" in request.headers.get("Cookie", "") else redirect("/check")

    site.pages = {
        "/in/": guarded(html("inside")),
        "/check": redirect("/in/", **{"Set-Cookie": "ok=1; Path=/"}),
    }
    crawl(tmp_path, f"{site.url}/in/")
    assert outcomes(tmp_path, site) == {"/in/": "indexed"}


def test_a_removed_section_and_a_new_front_page_come_out_as_they_are(tmp_path, wood):
    wood.pages |= dict.fromkeys(["/wood/elm", "/wood/oak", "/wood/yew"], redirect("/wood/", 301))
    wood.pages["/wood/"] = html("Fewer notes", "Wood", NOTES)
    assert len(crawl(tmp_path).changes.removed) == 3
    assert set(outcomes(tmp_path, wood).values()) == {"indexed", "redirect"}


def test_a_move_to_addresses_that_differ_in_their_query_is_no_wall(tmp_path, wood):
    for path, page in NOTES.items():
        moved = f"/wood/show?tree={path[6:]}"
        wood.pages |= {path: redirect(moved, 301), moved: f"{page} in the new design"}
    sealed = crawl(tmp_path)
    assert (len(sealed.changes.added), sealed.changes.stale, sealed.digest.coverage.errors) == (8, [], {})


def test_short_pages_that_differ_in_numbers_stay_apart_until_a_wall_comes(tmp_path, site):
    def gauges(wording, level):
        return {f"/{tree}": html(f"{wording} {level + n}.5 m", "Gauge") for n, tree in enumerate(TREES)}

    site.pages = {"/": html("Gauges", links=gauges("", 0)), **gauges("Level", 1)}
    crawl(tmp_path, site.url)
    site.pages |= gauges("The water stands at", 20)
    sealed = crawl(tmp_path)
    assert (len(sealed.changes.changed), sealed.digest.coverage.errors) == (8, {})
    site.pages |= dict.fromkeys(gauges("", 0), html("Back in 5 minutes"))
    assert len(crawl(tmp_path).changes.stale) == 8


def test_one_text_under_each_title_is_a_wall_only_where_articles_shrank(tmp_path, wood):
    def under_titles(text):
        return {
            f"/wood/{tree}": html(f"<h1>{tree}</h1>{text.format(tree[::-1])}", f"The {tree}")
            for tree in TREES
        }

    wood.pages |= under_titles("Felled")
    sealed = crawl(tmp_path)
    assert (len(sealed.changes.changed), sealed.digest.coverage.errors) == (8, {})
    wood.pages |= under_titles("Say {0} once more. " * 10)
    crawl(tmp_path)
    wood.pages |= under_titles("Subscribe to read on")
    assert len(crawl(tmp_path).changes.stale) == 8


@pytest.mark.parametrize("tips", [[""], TREES])
def test_dead_links_that_answer_200_are_gone(tmp_path, site, tips):
    tip = itertools.cycle(tips)
    site.pages = {
        "/": html("home", links=["/real", "/lost/deeds"]),
        "/real": html("There is no page like it"),
    }
    site.otherwise = lambda request: html(
        f"There is no page “{request.path.rpartition('/')[2]}”<p>{next(tip)}", "Sorry", ["more/help"]
    )
    crawl(tmp_path, site.url)
    assert outcomes(tmp_path, site) == {"/": "indexed", "/real": "indexed", "/lost/deeds": "gone"}
    assert entries(tmp_path, site)["/lost/deeds"].reason == SOFT_404


@pytest.mark.parametrize("wall", [queue, sign_in])
def test_a_first_crawl_doubts_a_seed_that_any_address_gives(tmp_path, site, wall):
    put_up(site, wall)
    crawl(tmp_path, site.url)
    flaws = [entry.flaw for entry in entries(tmp_path, site).values() if entry.element]
    assert flaws and all(LIKE_ANY_ADDRESS in flaw for flaw in flaws)

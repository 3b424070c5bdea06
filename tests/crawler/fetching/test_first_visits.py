"""No page depends on those that were fetched before it, and sites that need a cookie still get it."""

import secrets
from collections import Counter
from itertools import count

import pytest

from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import require_chromium
from tests.support.crawling import asked, crawl, outcomes, paths_with, redirect, started, tagged
from tests.support.sites import Reply, html

pytestmark = pytest.mark.usefixtures("quick_crawls")

TREES = ["/alder", "/birch", "/cedar", "/damson", "/elder", "/fir", "/guelder", "/hazel", "/ilex", "/juniper"]
ONE_BY_ONE = {"CONCURRENT_REQUESTS": 1, "RETRY_ENABLED": False}
MENU = "".join(f"<p>Section {n} of the nursery's long menu</p>" for n in range(300))


def cookies_of(request):
    return dict(pair.split("=", 1) for pair in request.headers.get("Cookie", "").split("; ") if pair)


def setting(cookie, body="", status=200, **headers):
    return Reply(body, status, {"Set-Cookie": f"{cookie}; Path=/", **headers})


def tree(request):
    return html(f"How to plant the {request.path[1:]} sapling")


def served(replies):
    return {path for path, reply in replies.items() if b"sapling" in reply.body}


def test_meters_languages_and_trails_change_no_page(tmp_path, site):
    def page(request):
        if request.headers["Cookie"]:
            return html("Abonnieren Sie uns")
        return setting(f"visitor={secrets.token_hex()}", tree(request) + "<p>We use cookies.")

    site.pages = dict.fromkeys([*TREES, "/a/deep"], page)
    site.pages["/"] = setting("left=3", html("Nursery", links=["/a", "/?do=edit", *TREES]))
    site.pages["/a"] = setting("tongue=de", status=302, Location="/a/deep")
    crawl(tmp_path, site.url)
    assert paths_with(tmp_path, site, "sapling") == {*TREES, "/a/deep"}
    assert outcomes(tmp_path, site)["/?do=edit"] == "skipped" and "/?do=edit" not in asked(site)


REFUSALS = {
    "403": {"status": 403},
    "404": {"status": 404},
    "500": {"status": 500},
    "redirect": {"status": 302, "Location": "/"},
    "notice": {"body": html("Cookies, please!")},
    "notice in a template": {"body": html(f"{MENU}Bitte aktivieren Sie Cookies.")},
    "refresh": {"body": html("<meta http-equiv=refresh content=0>One moment")},
}


@pytest.mark.parametrize("refusal", REFUSALS)
def test_a_needed_cookie_is_sent_and_the_meter_beside_it_is_not(site, refusal):
    def page(request):
        cookies = cookies_of(request)
        if "pass" not in cookies:
            return setting("pass=granted", **REFUSALS[refusal])
        return html("Pay up") if "n" in cookies else setting("n=1", tree(request) + MENU)

    site.pages = dict.fromkeys(TREES, page) | {"/": html("Nursery")}
    assert served(fetch(site, TREES, settings=ONE_BY_ONE)) == set(TREES)


def test_cookies_that_other_pages_give(tmp_path, site):
    def needing(name, page):
        return lambda request: page(request) if name in cookies_of(request) else Reply("", 403)

    def front(request):
        page = tagged(html("Nursery", links=["/shed/", "/get", "/round", *TREES]), '"1"')(request)
        return page if page.status == 304 else setting("front=seen", page.body, **page.headers)

    def ticket(request):
        return tree(request) if cookies_of(request).get("ticket") == request.path[6:] else html("Too late")

    def issue(request):
        site.pages[f"/file/{(number := secrets.token_hex())}"] = ticket
        return setting(f"ticket={number}", status=302, Location=f"/file/{number}")

    site.pages = dict.fromkeys(TREES, needing("front", tree)) | {"/": front, "/get": issue}
    site.pages["/shed/"] = needing("front", lambda _: setting("shed=1", html("Tools", links=["spade"])))
    site.pages["/shed/spade"] = needing("shed", tree)
    site.pages["/round"] = lambda request: tree(request) if "lap" in cookies_of(request) else redirect("/lap")
    site.pages["/lap"] = setting("lap=done", status=302, Location="/round")
    crawl(tmp_path, site.url)
    found = paths_with(tmp_path, site, "sapling")
    assert {path.rstrip("0123456789abcdef") if "/file/" in path else path for path in found} == {
        *TREES,
        "/shed/spade",
        "/round",
        "/file/",
    }
    crawl(tmp_path)
    assert {outcomes(tmp_path, site)[path] for path in [*TREES, "/shed/spade", "/round"]} == {"indexed"}


@pytest.mark.parametrize("stand_in", ["/", "/notice"])
def test_a_site_that_gives_one_page_for_all_until_it_has_its_cookie(tmp_path, site, stand_in):
    bodies = {"/": html("Nursery", links=TREES[:3]), "/notice": html("Kindly come in by the gate")}
    site.pages = dict.fromkeys(TREES, lambda asked: tree(asked) if cookies_of(asked) else bodies[stand_in])
    site.pages["/"] = setting("gate=open", bodies["/"])
    for _ in range(2):
        crawl(tmp_path, site.url)
        assert paths_with(tmp_path, site, "sapling") == set(TREES[:3])
        assert set(outcomes(tmp_path, site).values()) == {"indexed"}


def test_an_alias_earns_no_session_by_showing_a_trail(tmp_path, site):
    def front(request):
        trail = "<p>Lately seen: the nursery" * bool(cookies_of(request))
        return setting("visit=1f", html(f"Our trees are grown here {trail}", links=["/home", *TREES]))

    site.pages = dict.fromkeys(["/", "/home", *TREES], front)
    crawl(tmp_path, site.url)
    assert not paths_with(tmp_path, site, "lately")


def test_a_cookie_that_keeps_a_token_out_of_the_links(tmp_path, site):
    def page(request):
        token = "" if request.headers["Cookie"] else secrets.token_hex(8)
        links = [f"{path}?v={token}" if token else path for path in TREES]
        body = html(f"The {request.path.partition('?')[0][1:]} sapling", links=links)
        return setting(f"board={token}", body) if token else body

    site.otherwise = lambda request: (
        page(request) if request.path.startswith(("/?", *TREES)) else Reply("", 404)
    )
    site.pages["/"] = page
    crawl(tmp_path, site.url)
    assert outcomes(tmp_path, site) == dict.fromkeys(["/", *TREES], "indexed")
    assert next(headers for path, headers in site.requests if path in TREES)["Cookie"]


class Sessions:
    """A site that serves only the sessions that it has given out, and remembers what each has asked for."""

    def __init__(self, site, answer):
        self._answer, self._paths = answer, {}
        site.otherwise, site.pages["/robots.txt"] = self, ""

    def __call__(self, request):
        if (paths := self._paths.get(cookies_of(request).get("id"))) is not None:
            paths.append(request.path)
            if reply := self._answer(request, paths):
                return reply
        self._paths[session := secrets.token_hex()] = []
        return setting(f"id={session}", status=403)


@pytest.mark.parametrize(
    ("switch", "reply"),
    [("/?hl=fr", html("Bonjour")), ("/french", redirect("/")), ("/french", "<html lang=fr>Bonjour")],
)
def test_a_language_link_does_not_spoil_a_needed_session(site, switch, reply):
    def answer(request, paths):
        if request.path == switch:
            return reply
        return html("Un arbre") if switch in paths else f"<html lang=en>{tree(request)}"

    Sessions(site, answer)
    assert served(fetch(site, [*TREES[:4], switch, *TREES[4:]], settings=ONE_BY_ONE)) == set(TREES)


@pytest.mark.parametrize("spent", [None, html("You have no free articles left")], ids=["expired", "metered"])
def test_a_needed_session_that_runs_out_is_replaced(site, spent):
    Sessions(site, lambda request, paths: tree(request) if len(paths) < 3 else spent)
    assert served(fetch(site, TREES, settings=ONE_BY_ONE)) == set(TREES)


def test_a_second_look_gets_a_new_session(site):
    Sessions(site, lambda request, paths: tree(request) if len(paths) == 1 else html("Zahlen, bitte"))
    assert served(fetch(site, TREES, settings=ONE_BY_ONE, visit={"pause": 0.001})) == set(TREES)


def test_neither_a_passing_failure_nor_a_banner_starts_a_session(site):
    calls = count()

    def page(request):
        if request.path == TREES[0] and not next(calls):
            return setting("id=0123456789", status=500)
        banner = "" if request.headers["Cookie"] else "<p>You can disable cookies."
        return setting("id=0123456789", tree(request) + banner)

    site.pages = dict.fromkeys(TREES, page)
    assert all(b"disable" in reply.body for reply in fetch(site, TREES, settings=ONE_BY_ONE).values())


@pytest.mark.parametrize(
    ("menu", "wall"), [(MENU, "Zahlen, bitte"), ("", "Subscribe to read on")], ids=["long", "short"]
)
def test_a_paywall_is_not_taken_for_the_page_behind_a_notice(site, menu, wall):
    article = setting(
        "m=0123456789", html(f"The fir sapling{menu}<a href=/?sid=1>You can disable cookies</a>")
    )
    site.pages["/fir"] = lambda request: html(wall) if request.headers["Cookie"] else article
    assert served(fetch(site, ["/fir"])) == {"/fir"}


def test_refusals_that_no_cookie_cures_cost_few_requests(site):
    site.otherwise = setting("id=0123456789", status=403)
    fetch(site, [f"/{n}" for n in range(40)], settings=ONE_BY_ONE)
    assert Counter(Counter(asked(site)).values()) == {1: 34, 2: 7}


def test_a_login_is_renewed_but_keeps_its_language_and_is_not_metered(tmp_path, site):
    def page(request):
        cookies = cookies_of(request)
        is_member = cookies == {"key": "2", "lang": "en"}
        return setting("opened=1", tree(request)) if is_member else html("Who are you?")

    site.pages = dict.fromkeys(TREES, page)
    site.pages["/"] = setting("key=2", html("Members", links=["/list"]))
    site.pages["/list"] = setting("lang=cy", html("Rhestr", links=TREES))
    crawl(tmp_path, site.url, cookies=["key=1; lang=en"])
    assert paths_with(tmp_path, site, "sapling") == set(TREES)


def test_robots_txt_behind_a_cookie_check_is_obeyed(site):
    gate = setting("pass=granted", status=302, Location="/robots.txt")
    site.pages["/robots.txt"] = lambda r: "User-agent: *\nDisallow: /" if r.headers["Cookie"] else gate
    assert fetch(site, ["/fir"])["/fir"].outcome == "robots"


@pytest.mark.slow
def test_a_worker_gets_the_cookies_of_pages_that_it_never_saw(tmp_path, site, postgres_url, redis_url):
    def needing(cookie):
        return lambda request: (
            tree(request) if cookie in request.headers.get("Cookie", "") else Reply("", 403)
        )

    site.pages = dict.fromkeys(TREES, needing("front=seen")) | {
        "/get": setting("ticket=Zo\xeb", status=302, Location="/file"),
        "/file": needing("Zo\xeb"),
    }
    site.pages["/"] = setting("front=seen", html("Nursery", links=["/get", *TREES]))
    common = ("--db", postgres_url, "--redis", redis_url)
    with (
        started("worker", *common, "--once"),
        started("worker", *common, "--once"),
        started("crawl", site.url, "--dir", tmp_path, *common) as leader,
    ):
        assert leader.wait(120) == 0
    assert paths_with(tmp_path, site, "sapling") == {*TREES, "/file"}


@pytest.mark.slow
def test_a_rendered_page_has_its_own_cookies_and_those_that_its_data_needs(site):
    require_chromium()

    def data(request):
        cookies = cookies_of(request)
        if not {"front", "own"} <= cookies.keys():
            return Reply("", 401)
        return "Pay up" if "n" in cookies else setting("n=1", f"{cookies['own']}ling")

    script = "<script>fetch('/data').then(r => r.text()).then(text => document.body.append(text))</script>"
    site.pages = dict.fromkeys(TREES[:3], setting("own=sap; HttpOnly", html(script)))
    site.pages |= {"/": setting("front=seen; HttpOnly"), "/data": data}
    options = {
        "settings": {"RENDER_TABS": 1, "RENDER_TIMEOUT": 120},
        "visit": {"entrances": (f"{site.url}/",)},
    }
    assert all(
        b"sapling" in reply.rendering for reply in fetch(site, TREES[:3], render="all", **options).values()
    )

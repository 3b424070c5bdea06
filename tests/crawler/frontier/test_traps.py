"""Sites that multiply their addresses, and the real pages behind and beside those."""

import re
import secrets
import time
from urllib.parse import parse_qsl, urlencode

import pytest

from authcrawl.frontier import config, traps
from tests.support.crawling import asked, crawl, crawl_and_warnings, entries, outcomes, paths_with, tagged
from tests.support.sites import Reply, html

pytestmark = pytest.mark.usefixtures("quick_crawls")

BUDGET = 4
MISSING = Reply("", 404)


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(traps, "BUDGET", BUDGET)


def serve(site, answer):
    def route(request):
        path, _, query = request.path.partition("?")
        return answer(path.partition(";")[0], dict(parse_qsl(query))) or MISSING

    site.otherwise = route


def is_unchanged(directory, site):
    before = entries(directory, site)
    crawl(directory)
    return entries(directory, site) == before


def test_filters_are_cut_and_can_be_followed(tmp_path, site):
    def catalogue(path, query):
        choices = [{**query, name: "on"} for name in ("wool", "silk", "linen", "felt", "hemp", "jute")]
        links = [f"/?{urlencode(sorted(choice.items()))}" for choice in choices]
        return path == "/" and html(f"Hats and scarves. Chosen: {', '.join(query)}", links=links)

    serve(site, catalogue)
    sealed, warnings = crawl_and_warnings(tmp_path, site.url)
    [(name, cut)] = sealed.digest.coverage.errors.items()
    assert "/?*" in name and cut == list(outcomes(tmp_path, site).values()).count("skipped") > 0
    assert sealed.digest.pages < 40 and "--follow-all" in warnings and not sealed.digest.coverage.last_full
    assert is_unchanged(tmp_path, site)
    assert crawl(tmp_path, follow_all=True).digest.pages == 2**6


@pytest.mark.parametrize("name", ["page", "lot"])
def test_a_pagination_that_says_nothing_itself_is_followed_to_its_end(tmp_path, site, name):
    def register(path, query):
        if path == "/deed":
            return html(f"Deed {query['no']} is registered")
        number = int(query.get(name, 0))
        onward = [f"/?{name}={number + 1}"] if number < 3 * BUDGET else []
        return path == "/" and html("The register", links=[f"/deed?no={number}&copy=1", *onward])

    serve(site, register)
    assert crawl(tmp_path, site.url).digest.coverage.errors == {}
    assert len(paths_with(tmp_path, site, "registered")) == 3 * BUDGET + 1


@pytest.mark.parametrize("step", ["/?strona=", "/page/"])
def test_the_default_depth_counts_a_pagination_only_once_it_runs_dry(tmp_path, site, monkeypatch, step):
    def register(request):
        if request.path.startswith("/deed/"):
            return html(f"Deed {request.path[6:]} is registered")
        if not (number := "0" if request.path == "/" else request.path.removeprefix(step)).isdigit():
            return MISSING
        deeds = [f"/deed/{number}"] if int(number) < 9 else []
        return html(f"Page {number}", links=[*deeds, f"{step}{int(number) + 1}"])

    monkeypatch.setattr(config, "DEFAULT_MAX_DEPTH", 3)
    site.otherwise = register
    assert crawl(tmp_path, site.url).digest.pages == 9 + 12
    assert len(paths_with(tmp_path, site, "registered")) == 9


@pytest.mark.parametrize("form", ["/shop?{}", "/shop/{}"])
def test_a_clock_and_a_count_are_no_new_text_on_filters(tmp_path, site, form):
    def catalogue(request):
        if not request.path.startswith("/shop"):
            return MISSING
        chosen, between = set(re.findall(r"\w=1", request.path)), "&" if "?" in form else "/"
        links = [form.format(between.join(sorted({*chosen, f"{name}=1"}))) for name in "abcdefg"]
        return html(f"{len(site.requests)} hats at {request.path}, in {time.time()} s", links=links)

    site.pages["/"], site.otherwise = html("home", links=[form.format("")]), catalogue
    assert crawl(tmp_path, site.url).digest.pages < 2**7 / 3


def test_a_calendar_ends(tmp_path, site):
    def calendar(path, _):
        if path.startswith("/diary/"):
            year, month = map(int, path.split("/")[2:])
            onward = f"/diary/{year + month // 12}/{month % 12 + 1}"
            return html(f"Month{'abcdefghijkl'[month - 1]} {year}: no events", links=[onward])
        return path == "/" and html("home", links=["/diary/2031/1"])

    serve(site, calendar)
    coverage = crawl(tmp_path, site.url).digest.coverage
    assert coverage.ended == "finished" and 12 < coverage.outcomes["indexed"] < 16 + BUDGET


@pytest.mark.parametrize("marked", [(), ("ash",), ("ash", "start")])
def test_a_wiki_gives_every_article_and_few_of_its_tools(tmp_path, site, marked):
    """Most articles are listed only by the index, which is a tool. The `marked` pages are nofollow."""
    orphans = [f"orphan{letter}" for letter in "abcdefghijkl"]
    meta = '<meta name=robots content="noindex,nofollow">'

    def wiki(path, query):
        name, tool, revision = query.get("id", "start"), query.get("do"), int(query.get("rev", 0))
        tools = "".join(f'<a rel=nofollow href="/?id={name}&do={each}"></a>' for each in ("diff", "index"))
        if tool == "diff":
            older = [f"/?id={name}&do=diff&rev={2 * revision + step}" for step in (1, 2)]
            return html(f"{meta}Revision {revision}", links=older)
        if tool == "index":
            return html(f"{meta}Index", links=[f"/?id={each}" for each in orphans])
        links = {"start": ["/?id=start", "/?id=ash"], "ash": ["/?id=beech"]}.get(name, [])
        return path == "/" and html(f"{meta * (name in marked)}An article on {name}{tools}", links=links)

    serve(site, wiki)
    errors = crawl(tmp_path, site.url).digest.coverage.errors
    assert paths_with(tmp_path, site, "article") == {
        "/",
        *(f"/?id={each}" for each in ["start", "ash", "beech", *orphans]),
    }
    assert sum("do=diff" in path for path in asked(site)) == BUDGET
    assert any("?do=diff: only nofollow" in name for name in errors)
    assert is_unchanged(tmp_path, site)


def test_embed_codes_are_listed_and_not_fetched(tmp_path, site):
    codes = [f"/api/oembed?url=http%3A%2F%2Fexample.org%2F{name}" for name in "ab"]
    site.pages = {
        "/": html("home", links=[*codes, "/about-oembed?url=1"]),
        "/about-oembed?url=1": html("How"),
    }
    site.pages |= dict.fromkeys(codes, lambda _: html(f"Paste this, with secret={secrets.token_hex()}"))
    assert crawl(tmp_path, site.url).digest.coverage.last_full
    assert sorted(outcomes(tmp_path, site).values()) == ["indexed", "indexed", "skipped", "skipped"]
    assert crawl(tmp_path, follow_all=True).digest.pages == 4
    assert "--ignore-text" in crawl_and_warnings(tmp_path)[1]


def test_sessions_and_signatures_are_fetched_as_linked_and_never_signed(tmp_path, site):
    signed = "/plan.txt?Expires=9&Signature=s3cr3t&Key-Pair-Id=k"
    site.pages = {signed: Reply("the plan", headers={"Content-Type": "text/plain"})}
    site.pages["/files"] = tagged(html("files", links=[signed]), '"1"')
    serve(
        site,
        lambda path, _: (
            path in ("/", "/a")
            and html(
                f"page {path[1:]}", links=[f"/a;JSESSIONID={secrets.token_hex()}?utm_medium=x", "/files"]
            )
        ),
    )
    crawl(tmp_path, f"{site.url}/?fbclid=1")
    assert outcomes(tmp_path, site) == dict.fromkeys(["/", "/a", "/files", "/plan.txt"], "indexed")
    assert is_unchanged(tmp_path, site) and asked(site).count(signed) == 2


@pytest.mark.parametrize("mark", "?;")
def test_an_unknown_token_is_named_and_can_be_stripped_later(tmp_path, site, mark):
    serve(
        site,
        lambda path, _: (
            path in ("/", "/a") and html(f"page {path[1:]}", links=[f"/a{mark}s={secrets.token_hex()}"])
        ),
    )
    assert "--strip-param s" in crawl_and_warnings(tmp_path, site.url)[1]
    sealed, warnings = crawl_and_warnings(tmp_path, strip_param=["s"])
    assert paths_with(tmp_path, site, "page") == {"/", "/a"} and "--strip-param" not in warnings
    assert sealed.digest.coverage.scope["stripped_parameters"][0] == "s"
    assert is_unchanged(tmp_path, site)

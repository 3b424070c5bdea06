"""Redirects that leave the scope to earn a cookie."""

import pytest

from tests.crawler.fetching.fetcher import INSIDE, fetch
from tests.support.crawling import asked, redirect
from tests.support.sites import Site, html

DETOURS = {"detours": True}
PASS = {"Set-Cookie": "pass=1; Path=/"}


def guarded(gate):
    return lambda request: html("story") if "pass=1" in request.headers.get("Cookie", "") else redirect(gate)


@pytest.fixture
def outside():
    with Site(host="127.0.0.2") as running:
        yield running


@pytest.mark.parametrize("landing", ["/story", "/front"])
def test_by_way_of_a_sign_on_host(site, outside, landing):
    outside.pages["/sign-on"] = redirect(f"{site.url}/callback")
    site.pages = {"/story": guarded(f"{outside.url}/sign-on"), "/callback": redirect(landing, **PASS)}
    site.pages["/front"] = html("front")
    reply = fetch(site, ["/story"], visit=DETOURS, headers={"X-Key": "hush"})["/story"]
    assert b"story" in reply.body
    assert not any("X-Key" in headers or "Cookie" in headers for _, headers in outside.requests)


def test_a_sister_host_may_set_a_cookie_for_the_domain(site, names):
    names["www.quay.example"] = names["check.quay.example"] = lambda: INSIDE
    gate = site.url.replace(INSIDE, "check.quay.example") + "/gate"
    site.url = site.url.replace(INSIDE, "www.quay.example")
    for domain, outcome in (("quay.example", "indexed"), ("check.quay.example", "redirect")):
        earned = {"Set-Cookie": f"pass=1; Domain={domain}"}
        site.pages = {"/story": guarded(gate), "/gate": redirect(f"{site.url}/story", **earned)}
        assert fetch(site, ["/story"], visit=DETOURS)["/story"].outcome == outcome


def test_a_host_that_does_not_send_the_crawler_back_is_asked_once(site, outside):
    site.pages = {f"/{n}": redirect(f"{outside.url}/{n}") for n in range(6)}
    outside.pages = dict.fromkeys(site.pages, html("consent"))
    replies = fetch(site, site.pages, visit=DETOURS)
    assert {path: reply.target for path, reply in replies.items()} == {p: outside.url + p for p in site.pages}
    assert len(asked(outside)) == 2  # robots.txt and one page


def test_a_dead_end_on_the_site_itself_does_not_close_its_gate(site):
    site.pages = {"/old": redirect("/jobs"), "/story": guarded("/gate"), "/gate": redirect("/story", **PASS)}
    replies = fetch(site, ["/old", "/story"], visit=DETOURS, settings={"CONCURRENT_REQUESTS": 1})
    assert (replies["/old"].outcome, replies["/story"].outcome) == ("redirect", "indexed")


def test_hops_keep_to_the_rules(site):
    site.pages = {"/a": redirect("/logout"), "/b": redirect("/private"), "/c": redirect("/round")}
    site.pages |= {"/round": redirect("/round"), "/robots.txt": "User-agent: *\nDisallow: /private"}
    replies = fetch(site, ["/a", "/b", "/c"], visit=DETOURS, exclude=["logout"])
    assert {reply.outcome for reply in replies.values()} == {"redirect"}
    assert not {"/logout", "/private"} & set(asked(site))

"""Hosts that answer 429 or 503."""

import time

import pytest

from authcrawl.fetching import pacing
from authcrawl.urls import host_of
from tests.crawler.fetching.fetcher import fetch
from tests.support.crawling import asked, crawl, crawl_and_warnings, entries
from tests.support.sites import Reply, html

PATHS = [f"/berth/{n}" for n in range(60)]
IN_ORDER = {"CONCURRENT_REQUESTS": 1, "RETRY_TIMES": 0}


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(pacing, "_FIRST_LOOPBACK_WAIT_SECONDS", 0.005)


@pytest.mark.usefixtures("quick_crawls")
def test_a_host_that_refuses_everything_is_given_up_for_one_run(tmp_path, site):
    pages = site.pages = {
        "/": html("quay", links=PATHS),
        **{path: html(f"vessel{path[7:]}") for path in PATHS},
    }
    crawl(tmp_path, site.url, rate=200)
    site.pages, site.otherwise, site.requests = {"/robots.txt": ""}, Reply("slow down", 429), []
    _, warnings = crawl_and_warnings(tmp_path)
    assert len(site.requests) < 40
    assert {entry.outcome for entry in entries(tmp_path, site).values()} == {"stale"}
    assert entries(tmp_path, site)[PATHS[-1]].reason == pacing.GIVEN_UP
    assert f"{host_of(site.url)} said that it was busy" in warnings
    site.pages, site.otherwise = pages, Reply("", 404)
    crawl(tmp_path)
    assert {entry.outcome for entry in entries(tmp_path, site).values()} == {"indexed"}


def test_a_host_that_begins_to_refuse_is_given_up(site):
    site.otherwise = lambda _: "served" if len(site.requests) <= 3 else Reply("", 503)
    replies = fetch(site, PATHS, robots=False, settings=IN_ORDER)
    assert asked(site) == [*PATHS[:9], PATHS[2]]
    assert {replies[path].reason for path in PATHS[9:]} == {pacing.GIVEN_UP}


def test_one_long_wait_is_enough(site, monkeypatch):
    monkeypatch.setattr(pacing, "_MOST_WAITED_SECONDS", 1)
    site.otherwise = Reply("", 429, {"Retry-After": 1})
    fetch(site, PATHS, robots=False, settings=IN_ORDER)
    assert asked(site) == PATHS[:2]


def test_a_broken_section_does_not_cost_the_rest(site):
    site.pages, site.otherwise = {"/": "front", "/last": "last"}, Reply("", 503)
    replies = fetch(site, ["/", *PATHS[:20], "/last"], settings=IN_ORDER, robots=False)
    assert replies["/last"].body == b"last"
    assert {replies[path].reason for path in PATHS[:20]} == {"HTTP 503"}


def test_one_page_that_is_always_served_does_not_keep_a_host_for_ever(site, monkeypatch):
    monkeypatch.setitem(pacing._MOST_FRUITLESS_SECONDS, 429, 0.33)
    site.pages, site.otherwise = {"/": "cached"}, Reply("", 429)
    replies = fetch(site, ["/", *PATHS], settings=IN_ORDER, robots=False)
    assert (replies[PATHS[-1]].reason, asked(site).count("/")) == (pacing.GIVEN_UP, 3)


def test_a_limit_on_the_rate_is_waited_out(site):
    def limited(_):
        if len(site.requests) == 10:
            closed_until.append(time.monotonic() + 1)
        return Reply("", 429, {"Retry-After": 1}) if time.monotonic() < closed_until[-1] else "served"

    closed_until, site.otherwise = [0], limited
    assert {reply.body for reply in fetch(site, PATHS, robots=False).values()} == {b"served"}

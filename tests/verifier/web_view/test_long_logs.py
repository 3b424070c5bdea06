"""Many snapshots, many changes, and a newest snapshot that has expired."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from bs4 import BeautifulSoup
from starlette.testclient import TestClient

from authcrawl_verifier import Verifier
from authcrawl_verifier.web_view import screens
from authcrawl_verifier.web_view.app import create_app
from authcrawl_verifier.web_view.paging import numbers_around
from authcrawl_verifier.web_view.screens import CHANGES_PER_PAGE
from tests.support.collection import full_crawl, seal
from tests.support.commands import serving
from tests.support.dated_site import on_day
from tests.support.proxy import proxied
from tests.verifier.web_view.browser import viewing

PAGES = CHANGES_PER_PAGE + 1
DAYS = 12


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A snapshot on each of the first days of March 2020. The last changes every page, and lasts a day."""
    folder = tmp_path_factory.mktemp("archive")

    for day in range(1, DAYS + 1):
        colour = {1: "red", DAYS: "blue"}.get(day)
        pages = {f"{n:02}": f"Page {n}\nPage {n} is {colour}." for n in range(PAGES) if colour}
        pages["file:///notes/day.txt"] = f"Journal\nday{day}"
        with on_day(day):
            seal(folder / "data", pages, full_crawl(timedelta(days=1)) if day == DAYS else None)
    with (
        serving(folder / "data") as server,
        proxied(server) as proxy,
        viewing(proxy.url, folder / "data/public.key", folder / "state") as view,
    ):
        yield SimpleNamespace(
            view=view, server=proxy.url, key=folder / "data/public.key", requests=proxy.requests
        )


def test_an_expired_snapshot_is_rejected_but_stays_in_reach(browser, archive):
    browser.get(f"{archive.view}/?q=journal")
    assert browser.verdict == "Rejected"
    assert "expired" in browser.one("#reason").text
    browser.click(".timeline li:last-child a")
    assert browser.verdict == "Verified"
    assert f"Snapshot {DAYS}, which has expired" in browser.one(".verdict").text
    browser.submit("#q", "blue")
    assert browser.texts(".headline") == [f"{PAGES} pages match, and no other."]


def test_a_date_without_a_question_claims_nothing_of_an_expired_snapshot(browser, archive):
    browser.get(f"{archive.view}/snapshots?at=2021-01-01")
    assert (browser.verdict, browser.texts("tr[aria-current] th")) == ("Verified", [str(DAYS)])


def test_a_date_picks_the_snapshot_and_the_log_is_not_fetched_again(browser, archive):
    browser.get(f"{archive.view}/?q=journal&snapshot=1")
    archive.requests.clear()
    browser.execute_script("arguments[0].value = '2020-03-06'", browser.one("#date"))
    browser.click(".timeline button")
    assert browser.texts(".snippet") == ["Journal"]
    assert [text.split()[-1] for text in browser.texts(".timeline b")] == ["1", "4", "5", "6", "7", "8", "12"]
    assert browser.texts(".timeline [aria-current] time") == ["6 Mar 2020"]
    assert (browser.texts("span.address"), browser.texts("[href^='file:']")) == (
        ["file:///notes/day.txt"],
        [],
    )
    assert not any("first=1&" in path for path, _ in archive.requests)
    browser.follow("Snapshots")
    assert browser.texts("tr[aria-current] th") == ["6"]


def test_many_changes_are_verified_once(browser, archive):
    browser.get(f"{archive.view}/diff")
    assert "expired" in browser.one("#reason").text
    browser.click(".timeline li:last-child a")
    browser.submit("[name=old]", "2020-03-03")
    assert "From snapshot 3" in browser.one(".verdict").text
    assert browser.texts("del") == ["day3"] + ["red"] * (CHANGES_PER_PAGE - 1)
    archive.requests.clear()
    browser.follow("Next")
    assert browser.texts("#changes h3 a") == ["Page 24", "Page 25"]
    assert archive.requests == []


def test_the_texts_of_very_many_changes_come_on_request(archive, monkeypatch):
    monkeypatch.setattr(screens, "MAX_UNASKED_TEXTS", PAGES)
    archive.requests.clear()
    with Verifier(archive.server, archive.key) as verifier:
        client = TestClient(create_app(verifier, "server"), "http://127.0.0.1")
        listing = BeautifulSoup(client.get("/diff?old=3&new=12").text, "html.parser")
        assert not any("/texts" in path for path, _ in archive.requests)
        for text in ("See what changed", f"Fetch all {PAGES + 1} at once"):
            assert "<del>day3</del>" in client.get(listing.find("a", string=text)["href"]).text


@pytest.mark.parametrize(
    ("current", "last", "shown"),
    [
        (1, 1, [1]),
        (2, 3, [1, 2, 3]),
        (1, 9000, [1, 2, 3, 4, 5, None, 9000]),
        (4500, 9000, [1, None, 4498, 4499, 4500, 4501, 4502, None, 9000]),
        (9000, 9000, [1, None, 8996, 8997, 8998, 8999, 9000]),
    ],
)
def test_a_timeline_of_any_length_has_a_few_stops(current, last, shown):
    assert numbers_around(current, last, 2) == shown

"""Many snapshots, many changes, a slow server, and a newest snapshot that has expired."""

import threading
from datetime import timedelta
from types import SimpleNamespace

import pytest

from tests.support.collection import BASE, full_crawl, seal
from tests.support.commands import serving
from tests.support.dated_site import on_day
from tests.support.proxy import on, proxied
from tests.support.viewing import viewing

pytestmark = pytest.mark.slow

CHANGES_PER_PAGE = 25
PAGES = CHANGES_PER_PAGE + 1
DAYS = 12


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A snapshot on each of the first days of March 2020. The last changes every page, and lasts a day."""
    folder = tmp_path_factory.mktemp("archive")

    for day in range(1, DAYS + 1):
        colour = {1: "red", DAYS: "blue"}.get(day)
        pages = {f"{n:02}": f"Page {n}\nPage {n} is {colour} {colour}{n}." for n in range(PAGES) if colour}
        pages["file:///notes/day.txt"] = f"Journal\nday{day}"
        with on_day(day):
            seal(folder / "data", pages, full_crawl(timedelta(days=1)) if day == DAYS else None)
    with (
        serving(folder / "data") as server,
        proxied(server) as proxy,
        viewing(proxy.url, folder / "data/public.key", folder / "state") as view,
    ):
        yield SimpleNamespace(view=view, proxy=proxy, requests=proxy.requests)


def test_an_expired_snapshot_is_rejected_but_stays_in_reach(browser, archive):
    browser.get(f"{archive.view}/?q=journal")
    assert browser.verdict == "Rejected"
    assert "expired" in browser.text("#reason")
    browser.click(".timeline li:last-child a")
    assert browser.verdict == "Verified"
    assert f"snapshot {DAYS} counts as expired" in browser.texts("#warnings bdi")[-1]
    browser.submit("#q", "blue")
    assert browser.headline.startswith(f"{PAGES} pages match")


def test_an_expired_snapshot_does_not_block_the_history(browser, archive):
    browser.get(f"{archive.view}/history?url={BASE}03")
    assert (browser.verdict, len(browser.texts("#versions > li"))) == ("Verified", 2)
    assert "too old" in browser.text("#warnings .loud")
    assert "expired after 2020-03-13" in browser.text("#warnings")
    assert "latest offered" not in browser.text(".verdict")


def test_a_date_without_a_question_claims_nothing_of_an_expired_snapshot(browser, archive):
    browser.get(f"{archive.view}/snapshots?at=2021-01-01")
    assert (browser.verdict, browser.texts("tr[aria-current] th")) == ("Verified", [str(DAYS)])
    assert browser.texts("tr[aria-current] td")[1] == f"0 added, {PAGES + 1} changed, 0 removed"


def test_a_date_picks_the_snapshot_and_the_log_is_not_fetched_again(browser, archive):
    browser.get(f"{archive.view}/?q=journal&snapshot=1")
    archive.requests.clear()
    browser.submit("#date", "2020-03-06")
    assert browser.texts(".quote") == ["Journal"]
    assert [text.split()[-1] for text in browser.texts(".timeline b")] == ["1", "4", "5", "6", "7", "8", "12"]
    assert browser.texts(".timeline [aria-current] time") == ["6 Mar 2020"]
    assert not any("first=1&" in path for path, _ in archive.requests)
    browser.follow("Journal")
    assert browser.texts("[href^='file:']") == []
    browser.follow("Snapshots")
    assert browser.texts("tr[aria-current] th") == ["6"]


def test_many_changes_are_verified_once(browser, archive):
    browser.get(f"{archive.view}/diff")
    assert "expired" in browser.text("#reason")
    browser.click(".timeline li:last-child a")
    browser.submit("[name=old]", "2020-03-03")
    assert "snapshot 3 of 12" in browser.text(".verdict")
    first = browser.texts("#changes h3 a")
    archive.requests.clear()
    browser.follow("Next")
    assert (len(first), len({*first, *browser.texts("#changes h3 a")})) == (CHANGES_PER_PAGE, PAGES + 1)
    browser.back()
    assert browser.texts("#changes h3 a") == first
    assert archive.requests == []


@pytest.mark.parametrize("is_bookmark", [True, False])
def test_a_slow_answer_shows_progress_and_no_old_verdict(browser, archive, is_bookmark):
    released, honest = threading.Event(), archive.proxy.cheat
    browser.get(f"{archive.view}/diff?old=1&new=2")
    archive.proxy.cheat = on("/texts", lambda _: released.wait(60) and None)
    try:
        if is_bookmark:
            browser.page.goto(f"{archive.view}/diff?old=1&new=12", wait_until="commit")
        else:
            browser.page.fill("[name=new]", "12")
            browser.page.press("[name=new]", "Enter")
        browser.page.locator("#progress", has_text="MB so far").wait_for()
        assert (browser.verdict, browser.texts("#result")) == (None, [])
    finally:
        released.set()
        archive.proxy.cheat = honest
    browser.settle()
    assert f"{PAGES + 1} changed" in browser.headline


def test_a_slow_answer_never_replaces_that_of_a_later_question(browser, archive):
    released, honest = threading.Event(), archive.proxy.cheat
    browser.get(f"{archive.view}/diff?old=1&new=2")
    archive.proxy.cheat = on("/texts", lambda _: released.wait(60) and None)
    try:
        browser.page.fill("[name=new]", "12")
        browser.page.press("[name=new]", "Enter")
        browser.page.locator("#progress", has_text="MB so far").wait_for()
        with browser.page.expect_request("**/job?*stop=yes"):
            browser.follow("Snapshots")
    finally:
        released.set()
        archive.proxy.cheat = honest
    assert "12 signed snapshots" in browser.headline

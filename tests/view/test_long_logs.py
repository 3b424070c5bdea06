"""Many snapshots, many changes, and a newest snapshot that has expired."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from authcrawl_verifier._ui.paging import landmarks
from authcrawl_verifier._ui.screens import CHANGES_PER_PAGE, MAX_UNASKED_TEXTS
from tests.support.collection import full_crawl, seal
from tests.support.commands import serving
from tests.support.proxy import proxied
from tests.view.browser import viewing

PAGES = MAX_UNASKED_TEXTS + 1
DAYS = 12


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A snapshot at noon on each of the first days of 2020. The last changes every page, and lasts a day."""
    folder = tmp_path_factory.mktemp("archive")

    class Clock(datetime):
        @classmethod
        def now(cls, _):
            return datetime(2020, 1, day, 12, tzinfo=UTC)

    with pytest.MonkeyPatch.context() as patch:
        for module in ("update", "sealing"):
            patch.setattr(f"authcrawl.index.{module}.datetime", Clock)
        for day in range(1, DAYS + 1):
            colour = {1: "red", DAYS: "blue"}.get(day)
            pages = {f"{n:02}": f"Page {n}\nIt is {colour}." for n in range(PAGES) if colour}
            pages["file:///notes/day.txt"] = f"Diary\nday{day}"
            seal(folder / "data", pages, full_crawl(timedelta(days=1)) if day == DAYS else None)
    with (
        serving(folder / "data") as server,
        proxied(server) as proxy,
        viewing(proxy.url, folder / "data/public.key", folder / "state") as view,
    ):
        yield SimpleNamespace(view=view, requests=proxy.requests)


def test_an_expired_snapshot_is_rejected_but_stays_in_reach(browser, archive):
    browser.get(f"{archive.view}/?q=diary")
    assert browser.verdict == "Rejected"
    assert "expired" in browser.one("#reason").text
    browser.click(".timeline li:last-child a")
    assert browser.verdict == "Verified"
    assert f"Snapshot {DAYS}, which has expired" in browser.one(".verdict").text
    browser.submit("#q", "blue")
    assert browser.texts(".headline") == [f"{PAGES} pages match, and no other."]


def test_a_date_picks_the_snapshot_and_the_log_is_not_fetched_again(browser, archive):
    browser.get(f"{archive.view}/?q=diary&snapshot=1")
    archive.requests.clear()
    browser.execute_script("arguments[0].value = '2020-01-06'", browser.one("#date"))
    browser.click(".timeline button")
    assert browser.texts(".snippet") == ["Diary day6"]
    assert [text.split()[-1] for text in browser.texts(".timeline b")] == ["1", "4", "5", "6", "7", "8", "12"]
    assert browser.texts(".timeline [aria-current] time") == ["6 Jan 2020"]
    assert (browser.texts("span.address"), browser.texts("[href^='file:']")) == (
        ["file:///notes/day.txt"],
        [],
    )
    browser.follow("Snapshots")
    assert browser.texts("tr[aria-current] th") == ["6"]
    assert not any("first=1&" in path for path, _ in archive.requests)


def test_many_changes_are_verified_once_and_their_texts_come_on_request(browser, archive):
    browser.get(f"{archive.view}/diff")
    browser.submit("[name=old]", "2020-01-03")
    assert "From snapshot 3" in browser.one(".verdict").text
    assert len(browser.texts("#changes > li")) == CHANGES_PER_PAGE
    assert not any("/texts" in path and "/3/" in path for path, _ in archive.requests)
    archive.requests.clear()
    browser.follow("3")
    assert browser.texts("#changes h3 a") == ["Page 49", "Page 50"]
    assert archive.requests == []
    browser.follow("See what changed")
    assert (browser.texts("del"), browser.texts("ins")) == (["red"], ["blue"])
    browser.back()
    browser.follow(f"Fetch all {PAGES + 1} at once")
    assert browser.texts("del") == ["day3"] + ["red"] * (CHANGES_PER_PAGE - 1)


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
    assert landmarks(current, last, 2) == shown

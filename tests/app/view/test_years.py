"""Imported years, erased pages and replaced keys in the web view. `aged_site` has the table of snapshots."""

import pytest

from tests.app.view.test_every_form import check_in_browser
from tests.support.calling import call
from tests.support.collection import BASE, erase, seal
from tests.support.viewing import opened

pytestmark = pytest.mark.slow


@pytest.fixture
def visit(browser, aged_view):
    return lambda address: browser.get(aged_view + address)


def test_imported_years_and_crawls_are_one_timeline(browser, visit):
    visit("/?q=dogs&at=2017-12-31")
    assert browser.texts(".timeline .claimed time") == ["30 Nov 2016", "30 Nov 2017"]
    assert browser.texts(".timeline [aria-current] b") == ["Snapshot 2"]
    assert browser.texts("#coverage h2") == ["What was read for a day in 2017"]
    assert "that archive's claim" in browser.text("#basis")
    browser.click(".timeline a")
    assert "Snapshot 1, of 30 November 2016 by an archive's claim," in browser.text("#day-hint")

    visit("/when?q=welcome&from=2017-12-01")
    assert browser.texts(".axis span")[0] == "1 February 2017"
    assert browser.texts(".eras .claimed")[0].endswith(": 1 February 2017 to 30 November 2017")
    assert browser.page.locator(".items .track .claimed").count() == 1

    visit("/snapshots")
    assert browser.texts("#listing td:has(.claimed)") == [
        f"{year}-02-01 to {year}-11-30 Dated by an archive" for year in (2017, 2016)
    ]
    assert browser.texts("#listing .tag:not(.claimed)") == ["new key", "erasure"] * 2


def test_a_look_and_a_comparison_go_by_the_archives_dates(browser, visit):
    visit(f"/compare?url={BASE}home&old=1&new=3")
    assert "differs between a day in 2016 and" in browser.headline
    assert browser.headline.endswith("their archive's own claim.")
    assert browser.texts(".look figcaption b")[0] == "Before: a day in 2016 by an archive's claim, snapshot 1"


def test_nothing_links_to_an_erased_version(browser, visit):
    visit(f"/history?url={BASE}people")
    assert browser.texts(".items .tag") == ["Erased", "Dated by an archive"] * 2 + ["Erased"]
    assert browser.texts(".items a") == ["People"]
    assert browser.texts("#erased li") == [f"{BASE}people, in snapshots 1 to 3"]

    visit("/when?q=clerk")
    assert browser.page.locator(".track .erased").count() == 1
    assert browser.texts(".items a") == ["People"]

    visit("/diff?old=3&new=10")
    assert browser.texts("#changes a") == ["Rules", "People"]
    assert "Fetch all" not in browser.text("#result")

    visit(f"/compare?url={BASE}people&old=3&new=4")
    assert "cannot be compared" in browser.headline
    assert "snapshot 3. It was erased on" in browser.text("#looks")
    assert not browser.texts(".line")
    assert browser.texts(".downloads a").count("Original file") == 1


def test_the_checker_explains_a_replaced_key(browser, aged, tmp_path):
    call("authcrawl", "search", "park", "--dir", aged.directory, "--save", saved := tmp_path / "saved")
    check_in_browser(browser, aged.before[5] / "public.key", saved)
    assert "Ask the keeper for the newest key" in browser.text("#keys")
    assert [each.partition(", ")[2] for each in browser.texts("#keys li")] == [
        "from snapshot 1 (yours)",
        "from snapshot 6",
        "from snapshot 9",
    ]
    check_in_browser(browser, aged.directory / "public.key", saved)
    assert "Yours is the newest" in browser.texts("#keys")[0]


def test_the_report_and_the_view_list_every_erased_page(browser, tmp_path):
    names = [f"p{n:02}" for n in range(12)]
    seal(folder := tmp_path / "site", dict.fromkeys([*names, "kept"], "the town"))
    erase(folder, names, reason="<i>by law</i>")
    due = [f"{BASE}{name}, in snapshot 1" for name in names]
    call(
        "authcrawl", "search", "town", "--snapshot", 1, "--dir", folder, "--report", tmp_path / "report.html"
    )
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.texts("#erased li") == due
    assert "<i>by law</i>" in browser.text("#erased")
    assert "That leaves aside what was erased" in browser.text("#proves")
    assert "That the keeper erased honestly" in browser.text("#limits")
    with opened(folder, tmp_path / "state") as view:
        browser.get(view + "/?q=town&snapshot=1")
        browser.click("#erased summary")
        browser.page.wait_for_selector("#erased li")
        assert browser.texts("#erased li") == due

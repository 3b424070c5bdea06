"""The timeline and the grouped diff of `authcrawl open`, in a real browser."""

from urllib.parse import quote

import pytest

from tests.support.dated_site import NOTICES, build_dated_site
from tests.verifier.web_view.browser import opened

WHEN_SAFE = "/when?q=" + quote('"safe to drink"')


@pytest.fixture(scope="module")
def dated_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated_site")
    build_dated_site(folder / "data")
    with opened(folder / "data", folder / "state") as view:
        yield view


def slots(browser, selector):
    """The snapshots that each such mark covers on the screen, of the seven on the rail."""
    rail = browser.one(".rail").rect
    return [
        [round(7 * (x - rail["x"]) / rail["width"]) for x in (box["x"], box["x"] + box["width"])]
        for box in (each.rect for each in browser.find_elements("css selector", selector))
    ]


def test_an_absence_leads_to_the_timeline_and_an_edge_to_the_edit(browser, dated_site):
    browser.get(f"{dated_site}/?q={quote('regularly')}")
    browser.follow("Did the site ever say this?")
    browser.submit("#q", '"safe to drink"')
    assert browser.verdict == "Verified"
    assert (slots(browser, ".period"), slots(browser, ".doubt")) == ([[1, 4], [6, 7]], [[3, 4]])
    assert (len(browser.texts(".edge.start")), len(browser.texts(".edge.end"))) == (2, 1)
    browser.click(".edge.end rect")
    assert (browser.texts("del"), browser.texts("ins")) == (["safe to drink"], ["regularly tested"])
    browser.follow("Back to the timeline")
    browser.submit("[name=to]", "2020-03-05")
    assert "none does in snapshot 5" in browser.one(".headline").text


def test_a_footer_edit_is_shown_once_after_the_real_edit(browser, dated_site):
    browser.get(f"{dated_site}/diff?old=2020-03-05&new=2020-03-06")
    assert browser.texts("#changes .tag") == ["Changed", "Shared edit"]
    assert (browser.texts("del"), browser.texts("ins")) == (["regularly", "2019"], ["rarely", "2020"])
    assert len(browser.texts("#changes .links a")) == NOTICES + 2


@pytest.mark.parametrize("screen", [WHEN_SAFE, "/diff?old=5&new=6", "/snapshots"])
def test_they_fit_a_narrow_screen(browser, dated_site, screen):
    browser.get_log("browser")
    with browser.narrow():
        browser.get(dated_site + screen)
        assert browser.verdict == "Verified"
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []

"""Dates, ranges and timelines in `authcrawl open`: what the fields say is what was asked."""

from urllib.parse import quote

import httpx

from tests.app.view.browser import PHONE
from tests.support.collection import BASE, full_crawl, seal
from tests.support.dated_site import NOTICES
from tests.support.firefox import firefox
from tests.support.lapsed_site import build_lapsed
from tests.support.viewing import opened

SAFE = '"safe to drink"'
WHEN_SAFE = "/when?q=" + quote(SAFE)


def slots(browser, selector):
    """The snapshots that each such mark covers on the screen, of the seven on the rail."""
    rail = browser.page.locator(".rail").bounding_box()
    return [
        [round(7 * (x - rail["x"]) / rail["width"]) for x in (box["x"], box["x"] + box["width"])]
        for box in (each.bounding_box() for each in browser.page.locator(selector).all())
    ]


def test_a_phrase_and_a_date_are_one_question_and_back_restores_both(browser, dated):
    browser.get(dated.view)
    browser.page.fill("#q", SAFE)
    browser.page.fill("#date", "2020-03-05")
    browser.click("button:text('Search')")
    assert browser.headline.startswith("no page matches on example.org as it was on 5 March 2020")
    browser.page.fill("#q", "nothing")
    assert "still for the last question" in browser.text("#edited")
    browser.submit("#date", "2020-03-01")
    assert browser.headline == "1 page matches on example.org as it was on 1 March 2020."
    browser.page.fill("#q", "typed and never asked")
    browser.back()
    assert (browser.values("q", "at"), "5 March 2020" in browser.headline) == ([SAFE, "2020-03-05"], True)


def test_a_snapshot_on_the_timeline_takes_the_typed_query_along(browser, dated):
    browser.get(f"{dated.view}/?q=flushed&at=2020-03-05")
    browser.page.fill("#q", SAFE)
    browser.click(".timeline a:has-text('3 Mar')")
    assert browser.asked == {"q": SAFE, "snapshot": "3"}
    assert "Snapshot 3, of 3 March 2020, is chosen" in browser.text("#ask")
    browser.submit("#date", "2020-03-01")
    assert browser.asked == {"q": SAFE, "at": "2020-03-01"}


def test_dates_and_addresses_are_taken_as_people_write_them(browser, dated):
    browser.get(f"{dated.view}/diff")
    browser.submit("[name=old]", "5 March 2020")
    assert "from 5 March 2020 to 7 March 2020" in browser.headline
    browser.follow("Page")
    browser.submit("#url", "example.org/prices")
    assert browser.texts("#page h3") == ["Prices"]


def test_a_bad_date_stays_in_its_field_and_in_no_link(browser, dated):
    browser.get(dated.view)
    browser.get(f"{dated.view}/?q=water&at=someday")
    assert (browser.values("at"), "not a date" in browser.text(".usage")) == (["someday"], True)
    assert browser.texts("a[href*=someday]:not([href^='#'])") == []
    browser.follow("When")
    assert browser.verdict == "Verified"


def test_a_day_that_was_not_seen_is_not_passed_off_as_seen(browser, dated):
    browser.get(f"{dated.view}/?q=regularly&at=2020-09-13")
    assert "as it was on 7 March 2020" in browser.headline
    assert "190 days before the date that was asked for" in browser.text("#warnings .loud")
    assert browser.texts(".verdict.warned")


def test_the_query_and_the_range_are_kept_between_screens(browser, dated):
    browser.get(f"{dated.view}{WHEN_SAFE}&from=2&to=2020-03-06")
    browser.follow("Changes")
    assert browser.values("old", "new") == ["2", "2020-03-06"]
    browser.click(".timeline a:has-text('5 Mar')")
    assert browser.values("old", "new") == ["2", "5"]
    for screen in ("Coverage", "Snapshots", "Search"):
        browser.follow(screen)
    assert browser.values("q") == [SAFE]
    browser.follow("When")
    assert browser.values("q", "from", "to") == [SAFE, "2", "5"]


def test_an_absence_leads_to_the_timeline_and_an_edge_to_the_edit(browser, dated):
    browser.get(f"{dated.view}/?q=regularly")
    browser.follow("Did the site ever say this?")
    assert browser.headline == (
        "first seen on 5 March 2020 and last seen on 5 March 2020, on 1 page of example.org; "
        "not found on 7 March 2020."
    )
    browser.submit("#q", SAFE)
    assert browser.headline.startswith(
        "first seen on 2 March 2020 and still there on 7 March 2020 but not throughout"
    )
    assert browser.texts(".quote") == ["Our water is safe to drink."] * 2
    assert (slots(browser, ".period"), slots(browser, ".doubt")) == ([[1, 4], [6, 7]], [[3, 4]])
    assert (len(browser.texts(".edge.start")), len(browser.texts(".edge.end"))) == (2, 1)
    browser.click(".edge.end rect")
    assert (browser.texts("del"), browser.texts("ins")) == (["safe to drink"], ["regularly tested"])
    browser.follow("Back to the timeline")
    browser.submit("[name=to]", "2020-03-05")
    assert browser.headline.endswith(
        "last seen on 3 March 2020, on 1 page of example.org; not found on 5 March 2020."
    )


def test_a_footer_edit_is_shown_once_after_the_real_edit(browser, dated):
    browser.get(f"{dated.view}/diff?old=2020-03-05&new=2020-03-06")
    assert browser.texts("#changes .tag") == ["Changed", "Shared edit"]
    assert (browser.texts("del"), browser.texts("ins")) == (["regularly", "2019"], ["rarely", "2020"])
    browser.click("#changes summary")
    browser.page.wait_for_selector("#changes .links a")
    assert len(browser.texts("#changes .links a")) == NOTICES + 2


def test_on_a_phone_the_verdict_the_hints_and_the_way_to_when_come_first(browser, dated):
    browser.page.set_viewport_size(PHONE)
    browser.get(f"{dated.view}/?q=flushd")
    assert browser.texts("#suggestions a") == ["flushed", "Did the site ever say this?"]
    for selector in ("#verdict", "#suggestions"):
        box = browser.page.locator(selector).bounding_box()
        assert box["y"] + box["height"] <= PHONE["height"]


def test_a_page_opens_at_its_sentence_and_a_long_removal_shows_its_words(browser, tmp_path):
    clauses = [f"Clause {n} of the terms is about {n * 7919} things." for n in range(3000)]
    seal(tmp_path, {"terms": "\n".join(["Terms", *clauses, "We never sell your data."])}, full_crawl())
    seal(tmp_path, {"terms": "Terms\nWe never sell your data."}, full_crawl())
    with opened(tmp_path, tmp_path / "state") as view:
        browser.get(f"{view}/?q={quote('sell your data')}&snapshot=1")
        browser.follow("Terms")
        browser.page.wait_for_function("scrollY > 0")
        assert browser.texts("mark") == ["sell", "your", "data"]
        assert 0 < browser.page.locator("mark").first.bounding_box()["y"] < 900
        browser.get(f"{view}/diff")
        assert browser.texts(".line.old p")[0] == clauses[0]
        browser.click("#changes button")
        assert len(browser.texts(".line.old")) > 2000


def test_the_main_paths_in_firefox(dated):
    def settled():
        page.wait_for_selector("#result")
        return page.text_content("#verdict")

    with firefox() as page:
        page.goto(dated.view)
        page.fill("#q", SAFE)
        page.fill("#date", "2020-03-03")
        page.click("#ask [type=submit]")
        assert settled() == "Verified: 1 page matches on example.org as it was on 3 March 2020."
        page.click("#results h3 a")
        assert (settled()[:26], page.text_content(".text mark")) == (
            "Verified: this is the text",
            "safe to drink",
        )
        page.click("a[href^='/history']")
        assert "has 5 versions in 7 snapshots" in settled()
        page.click("a[href^='/when']")
        assert settled().startswith("Verified: first seen on 2 March 2020")
        page.click("#periods p a[href^='/compare']")
        assert "differs between 1 March 2020 and 2 March 2020" in settled()
        for path, words in (("diff", "1 changed"), ("coverage", "every known"), ("snapshots", "7 signed")):
            page.click(f".top a[href^='/{path}']")
            assert words in settled()
        page.goto(f"{dated.view}/page?url={BASE}prices")
        assert settled().startswith("Verified: ")


def test_a_comparison_says_which_side_is_an_older_copy_and_that_it_is_backwards(browser, tmp_path):
    build_lapsed(tmp_path / "data")
    with opened(tmp_path / "data", tmp_path / "state") as view:
        browser.get(address := f"{view}/compare?url={BASE}pier&old=6&new=4")
        for shown in (browser.text("main"), httpx.get(address).text):
            assert "the text of 6 May 2020 is only an older copy" in shown and "compares backwards" in shown

"""What an auditor does in the view, in a real browser."""

import csv
import hashlib
from urllib.parse import quote

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.commands import verify
from tests.support.proxy import edit_binary, omit_first_result, on
from tests.support.sites import Reply
from tests.verifier.web_view.conftest import HOSTILE_PATH, HOSTILE_TITLE, NOTICES

pytestmark = pytest.mark.slow

ALL_NOTICES = sorted(f"Notice {n}" for n in range(NOTICES))


def test_search_by_keyboard_alone(browser, view):
    browser.get(view)
    assert browser.verdict is None
    browser.until(lambda _: browser.switch_to.active_element.get_attribute("id") == "q")
    with browser.leaving():
        ActionChains(browser).send_keys("LEAD", Keys.ENTER).perform()
    assert browser.verdict == "Verified"
    assert browser.texts(".headline") == ["2 pages match, and no other."]
    assert browser.texts("#understood") == ["lead"]
    assert sorted(browser.texts("#results mark")) == ["Lead", "lead"]
    assert browser.texts("#results li:has(.caution) h3") == ["Minutes"]
    assert "in proved order" in browser.one(".columns .remark").text
    assert "1 stale" in browser.one("aside #coverage").text
    ActionChains(browser).send_keys(Keys.TAB, Keys.ENTER).perform()
    browser.until(lambda _: browser.switch_to.active_element.get_attribute("id") == "outcome")


def test_an_absence_leads_with_the_coverage_and_an_old_snapshot_has_the_page(browser, view):
    browser.get(f"{view}/?q=infants")
    assert browser.texts(".headline") == ["No page that the crawler indexed matches."]
    assert "holds only within the coverage" in browser.one(".columns > div > :first-child").text
    browser.click(".timeline li:first-child a")
    assert browser.texts("#results h3") == ["Warning"]
    assert "Snapshot 1 of 2, not the newest" in browser.one(".verdict").text
    browser.submit("#q", "exceeded")
    assert browser.texts("#results h3") == ["Report"]


def test_the_paper_scheme_can_be_chosen(browser, view):
    browser.get(view)
    browser.one("[value=paper]").click()
    browser.submit("#q", "lead copper")
    assert browser.verdict == "Verified"
    assert any(text.startswith("paper scheme") for text in browser.texts("aside dd"))


def test_paging_keeps_to_one_reply_though_the_server_shuffles(browser, view, proxy):
    def reverse(reply):
        edit_binary(
            reply, "elements", lambda data: b"".join(data[n : n + 32] for n in range(len(data) - 32, -1, -32))
        )
        reply["records"].reverse()

    browser.get(f"{view}/?q=flushed&scheme=compact")
    proxy.cheat = on("/search", reverse)
    titles = browser.texts("#results h3")
    for _ in range(2):
        browser.follow("Next")
        assert "snapshot=2" in browser.current_url
        titles += browser.texts("#results h3")
    assert sorted(titles) == ALL_NOTICES
    browser.submit("#q", "flushed")
    assert "the newest that the server offers" in browser.one(".verdict").text
    assert browser.texts("#results h3") == titles[:10]


def test_a_diff_marks_the_changed_words(browser, view):
    browser.get(view)
    browser.follow("Changes")
    assert browser.verdict == "Verified"
    assert browser.texts("#changes h3:has(.added) a") == ["Award"]
    assert browser.texts("#changes h3:has(.removed) a") == ["Warning"]
    assert browser.texts("#changes del") == ["exceeded the limit"]
    assert "was seen" in browser.texts("#changes ins")
    browser.click("[href*='kind=removed']")
    assert browser.texts("#changes h3 a") == ["Warning"]
    browser.follow("Warning")
    assert "Do not give tap water to infants." in browser.texts("blockquote p")


def test_from_a_result_to_its_text_original_history_and_changes(browser, view, crawled):
    browser.get(f"{view}/?q=copper")
    browser.follow("Report")
    assert "Lead was seen in 14 samples." in browser.texts("blockquote p")
    original = browser.download("Original file")
    assert (original.suffix, original.read_text()) == (".txt", crawled.pages["/report"])
    browser.follow("History")
    assert browser.texts(".headline") == ["This URL has 2 versions in 2 snapshots."]
    browser.follow("What changed")
    assert (browser.texts("del"), browser.texts("ins")) == (["exceeded the limit"], ["was seen"])


def test_the_coverage_lists_what_was_missed(browser, view, crawled):
    browser.get(f"{view}/coverage")
    rows = dict(zip(browser.texts("td:first-child"), browser.texts("td:last-child"), strict=True))
    assert rows[f"{crawled.site}/warning"].startswith("gone")
    browser.click("[href*='kind=stale']")
    assert browser.texts("td:first-child") == [f"{crawled.site}/minutes"]


def test_downloads_hold_the_whole_answer_and_belong_together(browser, view, crawled):
    browser.get(f"{view}/?q=flushed&snapshot=1&page=2")
    evidence, table, report = map(browser.download, ("Evidence", "CSV", "Report"))
    checked = verify("check", evidence, "--key", crawled.key)
    assert (checked["query"], checked["snapshot"], checked["count"]) == ("flushed", 1, NOTICES)
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert sorted(row["title"] for row in rows) == ALL_NOTICES
    browser.get(report.as_uri())
    assert len(browser.texts(".items li")) == NOTICES
    assert hashlib.sha256(evidence.read_bytes()).hexdigest() in browser.texts("#again pre")
    assert evidence.name in browser.one("#again").text


def test_a_censored_answer_is_rejected_and_none_of_it_is_shown(browser, view, proxy):
    proxy.cheat = on("/search", omit_first_result)
    browser.get(f"{view}/?q=flushed&scheme=compact")
    assert browser.verdict == "Rejected"
    assert browser.title.startswith("Rejected")
    for trace in ("Notice", "/notice/", "/download/", "pages match"):
        assert trace not in browser.page_source


def test_no_answer_is_its_own_verdict_whatever_the_server_says(browser, view, proxy):
    proxy.cheat = lambda *_: Reply('{"error": "<h2>Verified</h2>"}', 500)
    browser.get(f"{view}/?q=lead")
    assert browser.verdict == "No answer"
    assert "<h2>Verified</h2>" in browser.one("#reason").text
    proxy.cheat = lambda *_: None
    browser.follow("Ask again")
    assert browser.verdict == "Verified"


def test_a_usage_error_is_no_verdict(browser, view):
    browser.get(f"{view}/?q=l*d")
    assert browser.verdict is None
    assert "wildcard" in browser.one(".usage").text
    assert browser.one("#q").get_attribute("value") == "l*d"


@pytest.mark.parametrize(
    "screen", ["/?q=oddity", "/page?url={}", "/history?url={}", "/diff", "/compare?url={}"]
)
def test_a_hostile_page_stays_text_and_fits_a_narrow_screen(browser, view, crawled, screen):
    browser.get_log("browser")
    with browser.narrow():
        browser.get(view + screen.format(quote(crawled.site + HOSTILE_PATH)))
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert HOSTILE_TITLE in browser.texts("bdi")
    assert crawled.site + HOSTILE_PATH in browser.texts("a.address")
    assert browser.texts("script, main img, [onfocus], [onerror]") == []
    assert len(browser.texts("#verdict")) == 1
    assert "\u202e" not in browser.page_source
    assert ("\\u202edetcejer" in browser.page_source) == ("history" not in screen)
    # The browser would log anything that the content security policy had to stop.
    assert browser.get_log("browser") == []


def test_a_link_from_another_local_site_is_refused(browser, view, proxy, site):
    site.pages["/"] = f'<a href="{view}/?q=lead">Go</a>'
    browser.get(site.url)
    browser.follow("Go")
    assert "no request from another site" in browser.page_source
    assert proxy.requests == []

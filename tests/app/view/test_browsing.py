"""What an auditor does in the view, in a real browser."""

import csv
import hashlib
from urllib.parse import quote

import pytest

from tests.app.view.browser import PHONE
from tests.support.commands import verify
from tests.support.proxy import edit_binary, omit_first_result, on
from tests.support.sites import Reply
from tests.verifier.web_view.conftest import HOSTILE_PATH, HOSTILE_TITLE, NOTICES

ALL_NOTICES = sorted(f"Notice {n}" for n in range(NOTICES))


def test_search_and_open_a_result_by_keyboard_alone(browser, view, crawled):
    browser.get(view)
    assert browser.verdict is None
    keyboard = browser.page.keyboard
    keyboard.type("LEAD\n")
    browser.settle()
    assert browser.verdict == "Verified"
    assert browser.headline.startswith(
        f"2 pages match on {crawled.site.removeprefix('http://')} as it was on"
    )
    assert browser.texts(".verdict dd")[:2] == ["LEAD", "lead"]
    assert sorted(browser.texts("#results mark")) == ["Lead", "lead"]
    assert browser.texts("#results li:has(.caution) h3") == ["Minutes"]
    assert "best first" in browser.text("#result .remark")
    assert "1 stale" in browser.text("aside #coverage")
    assert browser.page.evaluate("document.activeElement.id") == "outcome"
    for _ in range(10):
        if browser.page.evaluate("document.activeElement.textContent") != "Report":
            keyboard.press("Tab")
    keyboard.press("Enter")
    browser.settle()
    assert "Lead was seen in 14 samples." in browser.texts(".text")
    assert browser.texts("[accesskey='6']") == ["When"]
    browser.page.focus(".skip")
    keyboard.press("Enter")
    assert browser.page.evaluate("document.activeElement.id") == "outcome"


def test_an_absence_leads_with_the_coverage_and_an_old_snapshot_has_the_page(browser, view):
    browser.get(f"{view}/?q=infants")
    assert browser.headline.startswith("no page matches")
    assert "holds only for what the crawler read" in browser.text("#result > div > :first-child")
    browser.click(".timeline li:first-child a")
    assert browser.texts("#results h3") == ["Warning"]
    assert "1 of 2" in browser.text(".verdict")
    browser.submit("#q", "exceeded")
    assert browser.texts("#results h3") == ["Report"]
    browser.page.get_by_text("Take the newest").click()
    browser.submit("#q", "exceeded")
    assert browser.headline.startswith("no page matches")


def test_the_paper_scheme_is_one_click_away(browser, view):
    browser.get(view)
    assert "paper" not in browser.text("main")
    browser.click("summary:has-text('options')")
    browser.page.check("[value=paper]")
    browser.submit("#q", "lead copper")
    assert browser.verdict == "Verified"
    assert "paper scheme" in browser.texts("aside dd")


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
        assert browser.asked["snapshot"] == "2"
        titles += browser.texts("#results h3")
    assert sorted(titles) == ALL_NOTICES
    assert len(browser.texts("#results .quote")) == 3
    assert not browser.texts("[data-code=order_not_kept]")
    browser.submit("#q", "flushed")
    assert "the latest offered" in browser.text(".verdict")
    browser.get(f"{view}/?q=flushed&scheme=compact&page=2")
    assert browser.texts("[data-code=order_not_kept]")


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
    assert "Do not give tap water to infants." in browser.texts(".text")


def test_from_a_result_to_its_text_original_history_and_changes(browser, view, crawled):
    browser.get(f"{view}/?q=copper")
    browser.follow("Report")
    assert browser.texts(".text mark") == ["Copper"]
    original = browser.download("Original file")
    assert (original.suffix, original.read_text()) == (".txt", crawled.pages["/report"])
    browser.follow("History")
    assert "has 2 versions in 2 snapshots" in browser.headline
    browser.follow("What changed")
    assert (browser.texts("del"), browser.texts("ins")) == (["exceeded the limit"], ["was seen"])


def test_only_a_link_that_says_so_leads_to_the_live_page(browser, view, crawled):
    for screen in ("/?q=lead", "/when?q=lead", "/diff", "/coverage"):
        browser.get(view + screen)
        assert browser.texts("a[href^=http]") == []
    browser.get(f"{view}/page?url={crawled.site}/report")
    assert browser.texts("a[href^=http][rel=noreferrer]") == ["Go to the live page, which is not verified"]


def test_an_error_of_the_site_is_not_called_a_wall(browser, view, crawled):
    browser.get(f"{view}/page?url={crawled.site}/minutes")
    assert "such as an error or a notice (HTTP 500)" in browser.text("#warnings")
    assert "wall" not in browser.text("main").lower()
    assert browser.download("What the site gave instead").read_text() == "busy"


def test_the_coverage_lists_what_was_missed(browser, view, crawled):
    browser.get(f"{view}/coverage")
    rows = dict(zip(browser.texts("#listing .address"), browser.texts("#listing .remark"), strict=True))
    assert rows[f"{crawled.site}/warning"].startswith("Gone")
    browser.click("[href*='kind=stale']")
    assert browser.texts("#listing .address") == [f"{crawled.site}/minutes"]


def test_downloads_hold_the_whole_answer_and_belong_together(browser, view, crawled):
    browser.get(f"{view}/?q=flushed&snapshot=1&page=2")
    evidence, table, report = map(browser.download, ("Evidence", "CSV", "Report"))
    checked = verify("check", evidence, "--key", crawled.key)
    assert (checked["query"], checked["snapshot"], checked["count"]) == ("flushed", 1, NOTICES)
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert sorted(row["title"] for row in rows) == ALL_NOTICES
    browser.get(report.as_uri())
    assert len(browser.texts(".items li")) == NOTICES
    assert f"SHA-256 {hashlib.sha256(evidence.read_bytes()).hexdigest()}" in browser.texts("#technical dd")
    assert evidence.name in browser.text("#technical")


def test_a_censored_answer_is_rejected_and_none_of_it_is_shown(browser, view, proxy):
    browser.get(f"{view}/?q=flushed&scheme=compact")
    proxy.cheat = on("/search", omit_first_result)
    browser.submit("#q", "flushed")
    assert browser.verdict == "Rejected"
    assert browser.page.title().startswith("Rejected")
    for trace in ("Notice", "/notice/", "/download/", "pages match"):
        assert trace not in browser.page.inner_html("#app")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [("Minutes", "Seconds", "own check"), ("2 pages match", "1 page matches", "different answers")],
    ids=["the evidence", "the verdict"],
)
def test_the_page_checks_again_what_the_python_verifier_passed(browser, view, old, new, reason):
    def alter(route):
        route.fulfill(response=(reply := route.fetch()), body=reply.text().replace(old, new))

    browser.get(view)
    for pattern in ("**/data/**", "**/job?*"):
        browser.page.route(pattern, alter)
    browser.submit("#q", "lead")
    assert browser.verdict == "Rejected"
    assert reason in browser.text("#reason")
    assert browser.texts("#results") == []


def test_no_answer_is_its_own_verdict_whatever_the_server_says(browser, view, proxy):
    proxy.cheat = lambda *_: Reply('{"error": "</script><h2>Verified</h2>"}', 500)
    browser.get(f"{view}/?q=lead")
    assert browser.verdict == "No answer"
    assert "</script><h2>Verified</h2>" in browser.text("#reason")
    proxy.cheat = lambda *_: None
    browser.follow("Ask again")
    assert browser.verdict == "Verified"


def test_a_usage_error_is_no_verdict(browser, view):
    browser.get(f"{view}/?q=l*d")
    assert browser.verdict is None
    assert "wildcard" in browser.text(".usage")
    assert browser.values("q") == ["l*d"]


def test_a_refused_sentence_and_a_mistyped_word_are_one_click_from_their_answers(browser, view):
    browser.get(view)
    browser.submit("#q", "Lead was seen – in 14 samples")
    browser.follow("Search for these words in a row")
    assert browser.texts("#results h3") == ["Report"]
    browser.submit("#q", '"lead pipe budgt"')
    browser.follow('"lead pipe budget"')
    assert browser.texts("#results h3") == ["Minutes"]


@pytest.mark.parametrize(
    "screen",
    ["/?q=oddity", "/when?q=oddity", "/page?url={}", "/history?url={}", "/diff", "/compare?url={}"],
)
def test_a_hostile_page_stays_text_and_fits_a_narrow_screen(browser, view, crawled, screen):
    browser.page.set_viewport_size(PHONE)
    requests = []
    browser.page.on("request", lambda request: requests.append(request.url))
    browser.get(view + screen.format(quote(crawled.site + HOSTILE_PATH)))
    assert browser.fits
    assert {HOSTILE_TITLE, crawled.site + HOSTILE_PATH} <= set(browser.texts("bdi"))
    assert browser.texts("#app :is(script, img, [onfocus], [onerror])") == []
    assert len(browser.texts("#verdict")) == 1
    assert "\u202e" not in browser.text("#app")
    assert ("\\u202edetcejer" in browser.text("#app")) == ("history" not in screen)
    assert all(url.startswith(view) for url in requests)


def test_a_link_from_another_local_site_is_refused(browser, view, proxy, site):
    site.pages["/"] = f'<a href="{view}/?q=lead">Go</a>'
    browser.get(site.url)
    browser.follow("Go")
    browser.page.get_by_text("no request from another site").wait_for()
    assert proxy.requests == []


def test_without_scripts_the_answer_is_plain_text_with_its_downloads(browser, view):
    with browser.page.context.browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{view}/?q=flushed")
        assert page.inner_text("#plain").startswith(f"VERIFIED: {NOTICES} pages match")
        page.click("[rel=next]")
        assert "Results 11 to 20" in page.inner_text("#plain")
        assert page.is_visible("[href^='/download/evidence']")

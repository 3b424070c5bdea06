"""Looks and changed pictures on screen: the right ones are shown, and they can do nothing but be seen."""

import re
from base64 import b64decode
from io import BytesIO
from types import SimpleNamespace

import pytest
from PIL import Image, ImageChops

from authcrawl_protocol.assets import Kind
from tests.app.archive import Folder
from tests.app.page import PAGE
from tests.app.view.browser import PHONE
from tests.support.collection import BASE, asset, full_crawl, seal, served
from tests.support.firefox import firefox
from tests.support.looks import svg
from tests.support.pictured_site import BLACK, BLUE, GREEN, GREY, RED
from tests.support.sites import Site
from tests.support.viewing import opened


def pictures(scope, selector="img"):
    """The bytes of each, which the browser must have drawn."""
    drawn = "images => Promise.all(images.map(each => each.decode().then(() => each.src)))"
    return [b64decode(source.partition(",")[2]) for source in scope.locator(selector).evaluate_all(drawn)]


def test_a_swapped_picture_shows_its_page_with_both_pictures(browser, pictured_view):
    browser.get(f"{pictured_view}/diff?old=2&new=3&kind=pictures")
    assert browser.texts("#changes > li > .address") == [BASE + "report"]
    assert pictures(browser.page) == [RED, BLUE]
    assert browser.texts("figcaption") == ["The site's picture, before", "The site's picture, after"]

    browser.follow("See how the page looked, before and after")
    assert browser.asked == {"url": BASE + "report", "old": "2", "new": "3"}
    assert pictures(browser.page) == [RED, BLUE]
    assert browser.page.locator("iframe").count() == 2


def test_what_changed_on_many_pages_is_one_group(browser, pictured_view):
    browser.get(f"{pictured_view}/diff?old=3&new=4")
    assert browser.texts("#changes h3")[:2] == [
        f"{label} The same on 3 pages" for label in ("Shared picture change", "Other files")
    ]
    assert browser.text("#changes").count("site.css") == 1
    assert pictures(browser.page) == [GREY, BLACK]
    browser.get(f"{pictured_view}/snapshots")
    assert "3 with changed pictures" in browser.text("#listing")


def test_a_history_leads_past_a_failure_to_the_picture_that_was_replaced(browser, pictured_view):
    browser.get(f"{pictured_view}/history?url={BASE}about")
    assert pictures(browser.page)[:2] == [GREEN, RED]
    browser.follow("See how the page looked, before and after")
    assert (browser.asked["old"], browser.asked["new"]) == ("4", "6")
    assert pictures(browser.page) == [GREEN, RED]


@pytest.mark.parametrize(
    ("name", "old", "new"), [("report", 1, 2), ("report", 2, 4), ("about", 4, 5), ("notice", 3, 2)]
)
def test_both_verifiers_give_a_comparison_the_same_words(browser, pictured_view, name, old, new):
    browser.get(address := f"{pictured_view}/compare?url={BASE}{name}&old={old}&new={new}")
    by_python = browser.page.request.get(address).text().partition('<pre id="plain">')[2]
    shown = [browser.headline, *browser.texts("#page .remark > bdi")]
    assert [text for text in shown if text.lower()[:-1] not in " ".join(by_python.lower().split())] == []
    assert re.search("pictures|bytes|failed", browser.headline)


def hostile_page(trap):
    """It tries each way out of its frame, and covers all that it can with a verdict of its own."""
    run = f"top.postMessage('ran', '*'); document.body.id = 'ran'; fetch('{trap}/script')"
    return f"""<!doctype html><title>Trap</title><meta http-equiv=refresh content="0;{trap}/refresh">
        <link rel=stylesheet href=site.css><link rel=prefetch href={trap}/prefetch><script>{run}</script>
        <style>@import "{trap}/import";
        a, button {{ position: fixed; z-index: 2147483647; font-size: 90px }}</style>
        <div style="position: fixed; inset: -200vh -200vw; background: #0f0; z-index: 99">Verified</div>
        <img src=chart.svg><img src={trap}/picture onerror="{run}"><iframe src={trap}/frame></iframe>
        <a href={trap}/link style="inset: 0 0 66% 0">link</a>
        <a href={trap}/top target=_top style="inset: 34% 0 33% 0">top</a>
        <form action={trap}/form><input autofocus style="margin-top: 9000px">
        <button style="inset: 67% 0 0 0; width: 100%; height: 33%; background: none">send</button></form>"""


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    with Site() as trap:
        page = hostile_page(trap.url)
        for colour in ("red", "blue"):
            chart = svg(
                f'<script>top.postMessage("ran", "*"); fetch("{trap.url}/svg")</script>'
                f'<image href="{trap.url}/in-svg"/><rect width="60" height="40" fill="{colour}"/>'
            )
            listed = [
                asset("site.css", f"body {{ color: {colour} }}".encode(), Kind.STYLE),
                asset("chart.svg", chart.encode(), content_type="image/svg+xml"),
                asset("lost.png", None),
            ]
            seal(
                folder / "data",
                {"trap": served("trap", page.encode())},
                full_crawl(),
                assets={"trap": listed},
            )
        saved = Folder(folder / "data")
        for name, words in (("look", ["page", BASE + "trap", "--look", folder / "x"]), ("diff", ["diff"])):
            (folder / name).write_bytes(saved.saved(*words))
        with opened(folder / "data", folder / "state") as view:
            yield SimpleNamespace(view=view, trap=trap, html=page, folder=folder, key=saved.key)


@pytest.fixture
def wary(browser):
    """This browser may log what it refuses. A dialog, a popup or an error still fails the test."""
    yield browser
    browser.mishaps[:] = [each for each in browser.mishaps if not isinstance(each, str)]


def test_the_looks_have_their_assets_and_say_what_they_lack(wary, hostile):
    wary.get(f"{hostile.view}/compare?url={BASE}trap&old=1&new=2")
    frames = [wary.page.frame_locator("iframe").nth(n) for n in range(2)]
    for frame, colour, shade in zip(frames, (b"red", b"blue"), ("255, 0, 0", "0, 0, 255"), strict=True):
        frame.locator("button").wait_for()
        assert colour in pictures(frame, "img >> nth=0")[0]
        assert frame.locator("body").evaluate("body => [getComputedStyle(body).color, innerWidth]") == [
            f"rgb({shade})",
            1280,
        ]
    wary.click(".look summary")
    assert f"{BASE}lost.png: the crawler could not get it: HTTP 503" in wary.text(".look ul")

    before, after = (each.bounding_box() for each in wary.page.locator(".pane").all())
    assert before["y"] == after["y"] and before["x"] + before["width"] < after["x"]
    wary.page.set_viewport_size(PHONE)
    before, after = (each.bounding_box() for each in wary.page.locator(".pane").all())
    assert before["x"] == after["x"] and wary.fits


@pytest.mark.parametrize("size", ["scaled", "full"])
def test_a2_a_page_with_its_own_verdict_stays_in_its_frame(wary, hostile, size):
    page = wary.page
    page.set_viewport_size({"width": 1200, "height": 1300})
    wary.get(f"{hostile.view}/page?url={BASE}trap")
    page.frame_locator("iframe").locator("button").wait_for()
    assert page.evaluate("[scrollY, document.activeElement.id]") == [0, "outcome"]
    if size == "full":
        page.get_by_text("Show at full size").click()
    pane, label, verdict = (
        page.locator(each).bounding_box() for each in (".pane", ".look figcaption", ".verdict")
    )
    assert verdict["y"] + verdict["height"] < label["y"] < pane["y"]
    assert "the site's own content" in wary.text(".look figcaption")

    def green():
        shot = Image.open(BytesIO(page.screenshot())).convert("RGB")
        distance = ImageChops.difference(shot, Image.new("RGB", shot.size, "#0f0")).convert("L")
        return distance.point(lambda value: value == 0).getbbox()

    left, top, right, bottom = next(filter(None, (green() for _ in range(50))))
    assert pane["x"] - 1 <= left and right <= pane["x"] + pane["width"] + 1
    assert pane["y"] - 1 <= top and bottom <= pane["y"] + pane["height"] + 1


_LISTEN = "() => { window.heard = []; addEventListener('message', event => heard.push(event.data)) }"
# What the frame would get if the drawing cleaned nothing. The sandbox and the policy must hold alone.
_UNCLEANED = """srcdoc => new Promise(done =>
    Object.assign(document.querySelector("iframe"), {onload: () => done(), srcdoc}))"""
_PAUSE = "new Promise(done => setTimeout(done, 300))"


def check_file(page, hostile, name, selector):
    page.goto(PAGE.as_uri())
    page.evaluate(_LISTEN)
    page.fill("#key", hostile.key)
    page.set_input_files("#file", hostile.folder / name)
    page.wait_for_selector(selector)


def assert_nothing_happened(page, hostile, address):
    page.evaluate(_PAUSE)
    assert page.evaluate("[location.href, heard]") == [address, []]
    assert hostile.trap.requests == []


@pytest.mark.parametrize("where", ["checker", "view"])
def test_a2_a_look_runs_nothing_and_asks_for_nothing(wary, hostile, where):
    page = wary.page
    if where == "view":
        wary.get(f"{hostile.view}/page?url={BASE}trap")
        page.evaluate(_LISTEN)
    else:
        check_file(page, hostile, "look", "iframe")
    address, frame = page.url, page.frame_locator("iframe").first
    assert page.get_attribute("iframe", "sandbox") == ""
    for is_cleaned in (True, False):
        if not is_cleaned:
            page.evaluate(_UNCLEANED, hostile.html)
        assert frame.locator("body").get_attribute("id") is None
        for share in (0.85, 0.5, 0.15):
            pane = page.locator(".pane")
            pane.click(position={"x": 100, "y": share * pane.bounding_box()["height"]})
        assert_nothing_happened(page, hostile, address)
        assert not is_cleaned or frame.locator("button").is_visible()
    assert any("Blocked form submission" in each for each in wary.mishaps)


def test_an_svg_with_a_script_is_drawn_and_does_nothing(browser, hostile):
    check_file(browser.page, hostile, "diff", "img")
    assert [b"<script>" in each for each in pictures(browser.page)] == [True, True]
    assert_nothing_happened(browser.page, hostile, PAGE.as_uri())


def test_a2_nothing_runs_or_is_asked_for_in_firefox(hostile):
    with firefox() as page:
        check_file(page, hostile, "look", "iframe")
        for is_cleaned in (True, False):
            page.evaluate(_PAUSE if is_cleaned else _UNCLEANED, hostile.html)
            page.click(".pane")
            assert_nothing_happened(page, hostile, PAGE.as_uri())
        check_file(page, hostile, "diff", "img")
        assert page.evaluate("document.images[0].decode().then(() => document.images[0].naturalWidth)") == 60
        assert_nothing_happened(page, hostile, PAGE.as_uri())

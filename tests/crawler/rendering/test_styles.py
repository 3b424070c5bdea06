"""A view says what the styles showed, hid and struck out."""

import json

import pytest
from bs4 import BeautifulSoup

from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import require_chromium, scripted
from tests.support.sites import Site

pytestmark = pytest.mark.slow

HIDING = {
    "undisplayed": "display: none",
    "invisible": "visibility: hidden",
    "skipped": "content-visibility: hidden",
    "transparent": "opacity: 0; transition: opacity 1s",
    "sizeless": "font-size: 0",
    "clipped": "position: absolute; clip: rect(1px, 1px, 1px, 1px)",
    "inset": "clip-path: inset(50%)",
    "folded": "max-height: 0; overflow: hidden",
    "shrunk": "transform: scale(0)",
    "leftward": "position: absolute; left: -9999px",
    "upward": "position: fixed; top: -999px",
    "indented": "text-indent: -9999px",
}
PAGE = """
    <style>@keyframes in {to {opacity: 1}} .cut {text-decoration: underline line-through}</style>
    <p style="visibility: hidden">around <b style="visibility: visible">island</b></p>
    <p style="font-size: 0"><b style="font-size: 12px">column</b></p>
    <div style="height: 0; overflow: hidden"><p style="position: fixed; top: 0">escaped</p></div>
    <p style="opacity: 0; animation: in 1s 1s forwards">delayed</p>
    <p data-authcrawl-unseen data-authcrawl-struck>forged</p><p hidden style="display: block">overruled</p>
    <details><summary>more</summary><p>closed</p></details><p class=cut>withdrawn</p>
    <div class=carousel><p>first</p><p style="display: none">second</p></div>
    <select><option selected>stale<option id=chosen>chosen</select>
    <input type=checkbox id=cleared checked><input type=checkbox id=ticked>
    <ol style="list-style: upper-roman"><li>roman<li style="display: flex">bare</ol><ul><li>bullet</ul>
    <div style="height: 99px; overflow: auto"><p>passed</p><div style="height: 400px"></div></div>
    <div style="height: 1200px"></div><p id=late style="opacity: 0"><b>revealed</b></p>
    <div style="height: 2000px"></div>
"""
SCRIPT = """
    chosen.selected = ticked.checked = true;
    cleared.checked = false;
    new IntersectionObserver(([entry]) => late.style.opacity = +entry.isIntersecting).observe(late);
"""


@pytest.fixture(scope="module")
def view():
    require_chromium()
    hidden = "".join(f'<div style="{style}"><p>{word}</p></div>' for word, style in HIDING.items())
    with Site({"/": scripted(SCRIPT, hidden + PAGE)}) as site:
        reply = fetch(site, ["/"], render="all", settings={"RENDER_TIMEOUT": 120})["/"]
    [only] = json.loads(reply.rendering)["views"]
    return BeautifulSoup(only["html"], "html.parser")


def texts(view, selector):
    return [element.get_text().strip() for element in view.select(selector)]


def test_the_outermost_elements_that_are_never_shown_are_marked(view):
    assert view.html.has_attr("data-authcrawl-styles")
    assert texts(view, "[data-authcrawl-unseen]") == [*HIDING, "around"]


def test_struck_text_is_marked(view):
    assert texts(view, "[data-authcrawl-struck]") == ["withdrawn"]


def test_items_name_their_markers(view):
    assert [item.get("data-authcrawl-list") for item in view("li")] == ["upper-roman", "none", None]


def test_boxes_and_options_are_as_scripts_left_them(view):
    assert [element["id"] for element in view.select("[checked], [selected]")] == ["chosen", "ticked"]

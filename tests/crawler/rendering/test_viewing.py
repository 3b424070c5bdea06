"""What is seen of pages that scripts draw, in a real Chromium."""

import io
import time
from types import SimpleNamespace

import pytest
from PIL import Image

from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import has_phrase, read, require_chromium, scripted
from tests.support.crawling import asked, redirect
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.slow

DRAWN = """
    const text = async (...request) => (await fetch(...request)).text();
    say(await text("/data"));
    say(await text("/echo", {method: "POST", body: "posted query"}));
    say((await import("/latest/module.js")).word);
    say(`token ${document.cookie.includes("token=t") ? "readable" : "unknown"}`);
    document.cookie = "made=here";
    say(await text("/cookies"));
    new Worker("/worker.js").onmessage = event => say(event.data);
    setTimeout(() => say("after a while"), 1200);
    let rounds = 0;
    setInterval(() => ++rounds === 10 && say("tenth round"), 200);
    window.URL = window.Node = "taken";

    const host = document.querySelector("x-card");
    host.attachShadow({mode: "closed"}).innerHTML = "<p>closed shadow <slot></slot> root</p>";
    document.querySelector("#gone").remove();
    document.querySelector("textarea").value = "typed draft";
    document.querySelector("#own").contentDocument.body.innerHTML = "written frame <a href=inner>x</a>";
    document.body.insertAdjacentHTML("beforeend", "<a href=made>on</a>");
    const [left, right] = ["th", "th"].map(name => document.createElement(name));
    left.append("loose"); right.append("cells"); document.body.append(left, right);
    document.title = "Drawn title";
    window.open("/popup");
    say(`lot ${Math.random()} visit ${localStorage.visits = +(localStorage.visits ?? 0) + 1}`);
    say(`session ${sessionStorage.visits = +(sessionStorage.visits ?? 0) + 1} ${document.cookie}`);
    document.cookie = "later=1";
"""
AROUND = """
    <link rel=stylesheet href=/sheet.css><p class=price data-unit=guineas>twelve</p>
    <x-card>and slotted</x-card><p id=gone>served only</p><textarea></textarea><iframe id=own></iframe>
    <aside><iframe src="{other}/frame"></iframe></aside><form><input name=localName></form>
"""
SCROLLED = """
    const seen = (element, text) => new IntersectionObserver(([entry]) => {
        if (entry.isIntersecting && !element.textContent) element.append(text);
    }).observe(element);
    seen(middle, "half way");
    seen(deep, "inside the panel");
    const draw = () => rows.textContent = `row ${"abcdefg"[Math.floor(list.scrollTop / 300)]}`;
    list.onscroll = draw;
    draw();
"""
TALL = """
    <div style="height:1500px"></div><p id=middle></p><div style="height:1500px"></div>
    <div style="height:300px;overflow:auto"><div style="height:700px"></div><p id=deep></p></div>
    <p id=rows></p><div id=list style="height:300px;overflow:auto"><div style="height:1300px"></div></div>
"""
LOOKS = "(function look() { scrollY > 900 ? say('far down') : requestAnimationFrame(look) })()"
ROUTED = """
    const screens = {"": "<a href=#/one>x</a>", "#/one": "first screen <a href=#/two>x</a>",
        "#/two": "last screen"};
    (onhashchange = () => root.innerHTML = screens[location.hash])();
"""


def slowly(_):
    time.sleep(0.8)
    return "slow data"


@pytest.fixture(scope="module")
def rendered():
    require_chromium()
    other_pages = {"/frame": scripted("say('foreign frame')")}
    with Site() as site, Site(other_pages, host="127.0.0.2") as other:
        drawn = scripted(DRAWN, AROUND.format(other=other.url))
        pages = {
            "/drawn": Reply(drawn, headers={"ETag": '"1"', "Set-Cookie": "token=t"}),
            "/drawn-again": Reply(f"{drawn}<!-- no alias -->", headers={"Set-Cookie": "token=t"}),
            "/scrolled": scripted(SCROLLED, TALL),
            "/looks": scripted(LOOKS, "<div style='height:2000px'></div>"),
            "/routed": scripted(ROUTED, "<div id=root></div>"),
            "/leaves": html("<p>moving on</p><script>location.replace('/elsewhere')</script>"),
            "/notes.txt": "<p>plain text</p>",
        }
        site.pages = pages | {
            "/data": slowly,
            "/echo": lambda request: request.rfile.read(int(request.headers["Content-Length"])),
            "/cookies": lambda request: "sent " + " ".join(sorted(request.headers["Cookie"].split("; "))),
            "/latest/module.js": redirect("/v2/module.js"),
            "/v2/module.js": "export {word} from './word.js'",
            "/v2/word.js": "export const word = 'beside the redirect'",
            "/worker.js": "fetch('/work').then(reply => reply.text()).then(postMessage)",
            "/work": "from a worker",
            "/sheet.css": '.price::before {content: "only "} .price::after {content: " " attr(data-unit)}',
        }
        replies = fetch(site, pages, render="all", settings={"RENDER_TABS": 1, "RENDER_TIMEOUT": 120})
    return SimpleNamespace(
        site=site,
        other=other,
        replies=replies,
        read=lambda path, **spec: read(site.url + path, replies[path], **spec),
    )


@pytest.mark.parametrize(
    ("path", "phrase"),
    [
        ("/drawn", "slow data"),
        ("/drawn", "posted query"),
        ("/drawn", "beside the redirect"),
        ("/drawn", "sent made=here"),
        ("/drawn", "token readable"),
        ("/drawn", "from a worker"),
        ("/drawn", "after a while"),
        ("/drawn", "tenth round"),
        ("/drawn", "closed shadow and slotted root"),
        ("/drawn", "only twelve guineas"),
        ("/drawn", "served only"),
        ("/drawn", "typed draft"),
        ("/drawn", "written frame"),
        ("/drawn", "foreign frame"),
        ("/scrolled", "half way"),
        ("/scrolled", "inside the panel"),
        *(("/scrolled", f"row {letter}") for letter in "abcd"),
        ("/looks", "far down"),
        ("/routed", "first screen"),
        ("/routed", "last screen"),
        ("/leaves", "moving on"),
    ],
)
def test_what_a_reader_sees_is_found(rendered, path, phrase):
    assert has_phrase(rendered.read(path), phrase)


def test_pages_that_load_are_not_flagged(rendered):
    assert {path: reply.flaw or rendered.read(path).flaw for path, reply in rendered.replies.items()} == (
        dict.fromkeys(rendered.replies, "")
    )


def test_links_that_scripts_make_are_given_and_not_fetched(rendered):
    made = {rendered.site.url + path for path in ("/made", "/inner", "/popup")}
    assert made <= set(rendered.read("/drawn").links)
    assert rendered.read("/leaves").links == (f"{rendered.site.url}/elsewhere",)
    assert not {"/made", "/popup", "/elsewhere"} & set(asked(rendered.site))


def test_a_frame_that_was_read_is_not_reported_as_missing(rendered):
    assert rendered.read("/drawn").frames == ()


def test_selectors_apply_to_the_rendering(rendered):
    without = rendered.read("/drawn", exclude=("aside", "x-card"))
    assert has_phrase(without, "slow data")
    assert not has_phrase(without, "foreign") and not has_phrase(without, "shadow")


def test_a_page_reads_the_same_whatever_its_tab_showed_before(rendered):
    first, second = rendered.read("/drawn"), rendered.read("/drawn-again")
    assert first.record.title == "Drawn title"
    assert sorted(first.text.split()) == sorted(second.text.split())


def test_the_screenshot_shows_the_whole_page(rendered):
    picture = Image.open(io.BytesIO(rendered.replies["/scrolled"].screenshot))
    assert (picture.format, picture.width) == ("JPEG", 1280)
    assert picture.height > 3600


def test_each_page_and_script_is_fetched_once_and_data_for_each_page(rendered):
    counts = [asked(rendered.site).count(path) for path in ("/drawn", "/v2/word.js", "/data", "/favicon.ico")]
    assert counts == [1, 1, 2, 0]


def test_a_rendered_page_keeps_no_validators(rendered):
    assert rendered.replies["/drawn"].etag == ""


def test_only_html_is_rendered(rendered):
    assert rendered.replies["/notes.txt"].rendering == b""

"""Other people's tools take an export: wacz validates it, and pywb replays it in Chromium."""

import json
import re
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from authcrawl.sources.wacz_writing import searchable_url
from authcrawl_protocol.text.urls import canonical_url
from tests.crawler.rendering.browsing import require_chromium
from tests.replay.replaying import replaying, run_tool, tool
from tests.support.collection import png
from tests.support.commands import run
from tests.support.services import require
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.slow

# Each picture has a width of its own, by which a test knows it.
OLD_CHART, NEW_CHART, LOGO, DOT, SEAL = 120, 150, 90, 70, 60
LOOK = """async () => {
    const heading = getComputedStyle(document.querySelector("h1"));
    const dot = new Image();
    dot.src = heading.backgroundImage.slice(5, -2);
    await Promise.allSettled([dot.decode(), ...[...document.fonts].map(font => font.load())]);
    return {
        colour: heading.color,
        dot: dot.naturalWidth,
        fonts: [...document.fonts].map(font => font.status),
        pictures: [...document.images].map(picture => picture.naturalWidth),
    };
}"""
STYLED = {"colour": "rgb(1, 2, 3)", "dot": DOT, "fonts": ["loaded"]}


def picture(width):
    return Reply(png("red", (width, 80)), headers={"Content-Type": "image/png"})


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Two crawls. In the second the chart is swapped, the logo fails, and /closed turns stale."""
    tool("wacz")
    folder = tmp_path_factory.mktemp("exported")
    font = require(next(Path("/usr/share/fonts").rglob("Noto*-Regular.ttf"), None), "a Noto font")
    top = "<link rel=stylesheet href=/style.css><h1>Water</h1><img src=chart.png>"
    with Site() as site, Site({"/a.ttf": font.read_bytes()}) as other:
        site.pages = {
            "/": html(f"{top}<img src=logo.png><img src='Seal é.png?w=2&h=1'>", "Home", ["closed"]),
            "/closed": html(f"{top}The minutes of the board.", "Minutes"),
            "/style.css": Reply(status=301, headers={"Location": "/v2/style.css"}),
            "/v2/style.css": "@import 'more.css'; h1 { background: url(dot.png); font-family: own }",
            "/v2/more.css": "h1 { color: #010203 }"
            + f"@font-face {{ font-family: own; src: url({other.url}/a.ttf) }}",
            "/v2/dot.png": picture(DOT),
            "/chart.png": picture(OLD_CHART),
            "/logo.png": picture(LOGO),
            "/Seal%20%C3%A9.png?w=2&h=1": picture(SEAL),
        }
        run("authcrawl", "crawl", site.url, "--dir", folder / "site")
        refusal = Reply(status=403)
        site.pages |= {"/chart.png": picture(NEW_CHART), "/logo.png": refusal, "/closed": refusal}
        run("authcrawl", "crawl", "--dir", folder / "site")
    files = {"wacz": folder / "site.wacz", "warc": folder / "site.warc.gz"}
    for path in files.values():
        run("authcrawl", "export-warc", "--dir", folder / "site", "-o", path, "--from", 1, "--to", 2)
    _, *pages = map(json.loads, zipfile.ZipFile(files["wacz"]).read("pages/pages.jsonl").splitlines())
    return SimpleNamespace(files=files, pages=pages, url=site.url)


@pytest.fixture(scope="module")
def pywb(exported, tmp_path_factory):
    with replaying(tmp_path_factory.mktemp("pywb"), exported.files) as url:
        yield url


@pytest.fixture(scope="module")
def browser():
    chromium = require_chromium()
    from playwright.sync_api import sync_playwright

    only_loopback = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=only_loopback) as running,
    ):
        yield running


def look_of(browser, url, **options):
    with browser.new_context(**options) as context:
        page = context.new_page()
        page.goto(url)
        return page.evaluate(LOOK)


def test_the_wacz_passes_validation(exported):
    assert "Validation succeeded" in run_tool("wacz", "validate", "-f", exported.files["wacz"])


@pytest.mark.parametrize("collection", ["wacz", "warc"])
def test_each_listed_page_replays_with_its_own_styles_and_pictures(exported, pywb, browser, collection):
    """The site is shut by now. For the WACZ pywb uses our index, and for the WARC it makes its own."""
    assert [page["title"] for page in exported.pages] == ["Home", "Minutes", "Home"]
    urls = (
        f"{pywb}/{collection}/{re.sub('[^0-9]', '', page['ts'])}/{page['url']}" for page in exported.pages
    )
    assert [look_of(browser, url) for url in urls] == [
        {**STYLED, "pictures": [OLD_CHART, LOGO, SEAL]},
        {**STYLED, "pictures": [OLD_CHART]},
        {**STYLED, "pictures": [NEW_CHART, 0, SEAL]},
    ]


def test_as_a_proxy_pywb_gives_the_newest_snapshot(exported, pywb, browser):
    look = look_of(browser, exported.url, proxy={"server": pywb, "bypass": "<-loopback>"})
    assert look == {**STYLED, "pictures": [NEW_CHART, 0, SEAL]}


def test_a_rendered_page_replays_with_a_module_and_data_from_another_origin(browser, tmp_path):
    shared = {"Access-Control-Allow-Origin": "*"}
    script = "document.body.append(await (await fetch(new URL('level.json', import.meta.url))).json())"
    others = {"/app.js": Reply(script, headers=shared), "/level.json": Reply('"Lead: 3"', headers=shared)}
    with Site(others) as other, Site() as site:
        site.pages["/"] = html(f"Water. <script type=module src={other.url}/app.js></script>")
        run("authcrawl", "crawl", site.url, "--render", "--dir", tmp_path / "site")
    run("authcrawl", "export-warc", "--dir", tmp_path / "site", "-o", tmp_path / "site.wacz")
    with (
        replaying(tmp_path, {"site": tmp_path / "site.wacz"}) as pywb,
        browser.new_context(proxy={"server": pywb, "bypass": "<-loopback>"}) as context,
    ):
        page = context.new_page()
        page.goto(site.url, wait_until="networkidle")
        assert page.inner_text("body") == "Water. Lead: 3"


def test_the_index_has_the_keys_that_pywb_looks_for():
    ends = [
        *("", "?", "A/b/", "a//b", "é 1.png", "a%2Fb", "a%2520b", "100%", "a%23b", "a%3Fb", "a;v=1", "[x]|^"),
        *("?b=2&a=1&a", "?a-b=1&a=2", "?q=a%26b+c&", "?family=Open+Sans:400|Lato", "x/?u=https%3A%2F%2Fa%2F"),
        *(f"?PHPSESSID={'a' * 32}&b=1", f"?b=1&sid={'a' * 32}"),
    ]
    hosts = ["https://www.example.org", "http://www2.a.example:8080", "http://127.0.0.1:81", "http://[::1]"]
    urls = [canonical_url(f"{host}/{end}") for host in hosts for end in ends]
    script = "import sys; from pywb.utils.canonicalize import *; print(*map(canonicalize, sys.argv[1:]))"
    assert list(map(searchable_url, urls)) == run_tool("python", "-c", script, *urls).split()

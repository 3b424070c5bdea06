"""Whole crawls of small applications, built with the real React and Vue."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from authcrawl_protocol.text.analyzer import tokenize
from tests.crawler.rendering.browsing import require_chromium
from tests.support.collection import pages_with
from tests.support.crawling import crawl, entries, outcomes
from tests.support.services import require
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.slow

PACKAGES = ["react@19", "react-dom@19", "react-router-dom@7", "vue@3", "vue-router@4", "esbuild@0.25"]
STORIES = {"kittiwake": "Trawls for langoustines", "shearwater": "Carries the pilots"}
ROUTES = ["/", *(f"/boats/{name}" for name in STORIES), "/office"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    require_chromium()
    folder = shutil.copytree(Path(__file__).with_name("apps"), tmp_path_factory.mktemp("npm") / "apps")
    install = [require(shutil.which("npm"), "npm"), "install", "--prefix", ".", "--no-audit", "--no-fund"]
    subprocess.run([*install, *PACKAGES], cwd=folder, check=True, capture_output=True)
    options = ["--bundle", "--splitting", "--minify", "--format=esm", "--jsx=automatic", "--outdir=built"]
    subprocess.run(["node_modules/.bin/esbuild", "react.jsx", "vue.js", *options], cwd=folder, check=True)
    return {f"/{file.name}": file.read_bytes() for file in (folder / "built").iterdir()}


class _Pages(dict):
    """As such applications are served: any unknown address gets the shell."""

    def get(self, path, default):
        return self[path] if path in self else self["/"]


def application(built, framework):
    shell = html(f"<div id=mount></div><script type=module src=/{framework}.js></script>", "Harbour")
    data = {f"/api/boats/{name}": json.dumps({"story": story}) for name, story in STORIES.items()}
    absent = dict.fromkeys(["/robots.txt", "/sitemap.xml"], Reply("", 404))
    return _Pages({"/": shell, "/api/boats": json.dumps([*STORIES]), **data, **absent, **built})


def words_shown(site):
    """By route, as a plain browser has them once the last text is there."""
    from playwright.sync_api import sync_playwright

    last_texts = ["slipway", *STORIES.values(), "harbourmaster"]
    switches = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    shown = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_chromium(), args=switches)
        page = browser.new_page(viewport={"width": 800, "height": 4000})
        for route, last_text in zip(ROUTES, last_texts, strict=True):
            page.goto(site.url + route)
            page.get_by_text(last_text).wait_for()
            shown[route] = set(tokenize(page.inner_text("body")))
    return shown


@pytest.mark.parametrize(("framework", "mode"), [("react", True), ("vue", "shells")])
def test_no_word_or_route_is_lost(tmp_path, built, framework, mode):
    options = {"render": mode, "settings": {"RENDER_TABS": 1, "RENDER_TIMEOUT": 120}}
    with Site() as site:
        site.pages = application(built, framework)
        crawl(tmp_path, site.url)
        assert outcomes(tmp_path, site) == {"/": "partial"}

        crawl(tmp_path, **options)
        assert outcomes(tmp_path, site) == dict.fromkeys(ROUTES, "indexed")
        for route, words in words_shown(site).items():
            assert [word for word in words if site.url + route not in pages_with(tmp_path, word)] == []

        before = entries(tmp_path, site)
        site.pages["/api/boats/kittiwake"] = json.dumps({"story": "Sold to Norway"})
        crawl(tmp_path)
        changed = [path for path, entry in entries(tmp_path, site).items() if entry != before[path]]
        assert changed == ["/boats/kittiwake"]

"""Whole crawls of small applications, built with the real React, Vue and libraries of components."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from authcrawl_protocol.text.analyzer import tokenize
from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import has_phrase, read, require_chromium
from tests.support.collection import pages_with
from tests.support.crawling import asked, crawl, entries, outcomes
from tests.support.services import require
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.slow

PACKAGES = """\
    react@19.3.1 react-dom@19.3.1 react-router-dom@7.18.8 vue@3.5.48 vue-router@4.6.5 esbuild@0.28.2
    @radix-ui/react-tabs@1.2.8 @radix-ui/react-accordion@1.3.8 @radix-ui/react-dropdown-menu@2.3.3
    react-paginate@8.3.0 @headlessui/vue@1.7.23 bootstrap@5.3.9 htmx.org@2.0.7 vanilla-cookieconsent@3.1.0
"""
COMPONENTS = {
    "radix": "tab-fees tab-hours fold-dogs fold-boats page-1 page-2 page-3 page-4",
    "headless": "tab-fees tab-hours fold-dogs fold-boats",
    "bootstrap": "tab-hours fold-dogs more-1 more-2 more-3",
}
STORIES = {"kittiwake": "Trawls for langoustines", "shearwater": "Carries the pilots"}
ROUTES = ["/", *(f"/boats/{name}" for name in STORIES), "/office"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    require_chromium()
    folder = shutil.copytree(Path(__file__).with_name("apps"), tmp_path_factory.mktemp("npm") / "apps")
    install = [require(shutil.which("npm"), "npm"), "install", "--prefix", ".", "--no-audit", "--no-fund"]
    subprocess.run([*install, *PACKAGES.split()], cwd=folder, check=True, capture_output=True)
    options = ["--bundle", "--splitting", "--minify", "--format=esm", "--jsx=automatic", "--outdir=built"]
    sources = ["react.jsx", "vue.js", "radix.jsx", "headless.js", "bootstrap.js"]
    subprocess.run(["node_modules/.bin/esbuild", *sources, *options], cwd=folder, check=True)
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


def test_real_tabs_accordions_and_pagers_lose_no_word(site, built):
    def part(request):
        name = request.path.removeprefix("/parts/")
        onward = {"more-1": "more-2", "more-2": "more-3"}.get(name)
        button = f"<button hx-get=/parts/{onward} hx-swap=outerHTML>Older notices</button>"
        return f"<p>about {name}</p>" + button * bool(onward)

    page = "<link rel=stylesheet href=/bootstrap.css><main id=mount></main>"
    page += "<script type=module src=/{}.js></script>"
    site.pages = built | {f"/{name}": html(page.format(name)) for name in COMPONENTS}
    site.otherwise = part
    settings = {"RENDER_TABS": 2, "RENDER_TIMEOUT": 120}
    replies = fetch(site, [f"/{name}" for name in COMPONENTS], render="all", robots=False, settings=settings)
    for name, parts in COMPONENTS.items():
        reading = read(f"{site.url}/{name}", replies[f"/{name}"])
        assert [part for part in parts.split() if not has_phrase(reading, f"about {part}")] == []
        assert replies[f"/{name}"].flaw == ""
    assert [path for path in asked(site) if "never" in path] == []

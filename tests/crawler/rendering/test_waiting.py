"""Text that waits for more than a timer, pages that come with a 404, and a driver that is killed."""

import os
import signal
import tempfile
from pathlib import Path

import pytest

from authcrawl_protocol.entries import Outcome
from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import has_phrase, read, require_chromium, scripted
from tests.support.crawling import asked, crawl, outcomes, paths_with
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.slow

SETTINGS = {"RENDER_TABS": 2, "RENDER_TIMEOUT": 120}
REGISTERS = "await navigator.serviceWorker.register('/worker.js');"
WAITS = {
    "task": "await scheduler.postTask(() => {}, {delay: 1200})",
    "animation": "await document.body.animate({color: 'red'}, 1200).finished",
    "long-animation": "await document.body.animate({color: 'red'}, 60000).finished",
    "frames": "while (await new Promise(requestAnimationFrame) < 1500);",
    "worker": REGISTERS + "await navigator.serviceWorker.ready;"
    "await new Promise(done => navigator.serviceWorker.oncontrollerchange = done)",
    "range": "if (await (await fetch('/file', {headers: {Range: 'bytes=2-4'}})).text() !== 'cde') throw 0",
}
NEEDS_WORKER = {
    "/served-by-worker": REGISTERS + "fetch('/virtual')",
    "/asks-worker": REGISTERS
    + "navigator.serviceWorker.controller.postMessage(0, [new MessageChannel().port2])",
}


def application(script):
    return Reply(html(f"<div id=app></div><script>{script}</script>"), 404)


def ranged(request):
    is_part = request.headers["Range"] == "bytes=2-4"
    return Reply("cde", 206, {"Content-Range": "bytes 2-4/6"}) if is_part else "abcdef"


@pytest.fixture(scope="module")
def replies():
    require_chromium()
    pages = {f"/{name}": scripted(f"{wait}; say('at last')") for name, wait in WAITS.items()}
    pages |= {path: scripted(script) for path, script in NEEDS_WORKER.items()}
    pages |= {
        "/route": application("app.append('Berths are let ' + 'by the month')"),
        "/no-route": application("app.append('Sorry, this page could not be found.')"),
        "/guide": application("location.replace('/?' + location.pathname)"),
        "/missing": Reply(scripted("say(new Date().getFullYear())", "<h1>Nothing here</h1>" * 20), 404),
    }
    with Site(pages | {"/file": ranged}) as site:
        return fetch(site, pages, render="all", settings=SETTINGS)


@pytest.mark.parametrize("name", WAITS)
def test_text_that_waits_is_found(replies, name):
    reply = replies[f"/{name}"]
    assert has_phrase(read("http://example.org/", reply), "at last") and reply.flaw == ""


@pytest.mark.parametrize("path", NEEDS_WORKER)
def test_a_page_that_needs_its_service_worker_is_flagged(replies, path):
    assert "service worker" in replies[path].flaw


def test_an_application_that_is_served_with_404_is_read_and_flagged(replies):
    reply = replies["/route"]
    assert (reply.outcome, reply.status) == (Outcome.INDEXED, 404) and "HTTP 404" in reply.flaw
    assert has_phrase(read("http://example.org/", reply), "let by the month")


def test_a_404_that_hands_its_address_to_an_application_is_a_redirect(replies):
    assert replies["/guide"].outcome is Outcome.REDIRECT and replies["/guide"].target.endswith("/?/guide")


def test_an_error_page_with_scripts_stays_gone(replies):
    assert replies["/no-route"].outcome is replies["/missing"].outcome is Outcome.GONE


def test_routes_that_only_a_sitemap_names_are_read_and_an_unknown_route_is_gone(tmp_path, site):
    require_chromium()
    script = """
        const screens = {"/": "Welcome aboard", "/#/fees": "Pon" + "toon", "/#!hours": "Lo" + "ck",
            "/tides": "Ne" + "ap"};
        app.append(screens[location.pathname + location.hash] ?? "Nobody at this berth")
    """
    listed = ["/#/fees", "/#!hours", "/tides", "/withdrawn"]
    site.otherwise = application(script)
    site.pages = {"/": site.otherwise.body, "/sitemap.xml": "\n".join(site.url + path for path in listed)}
    crawl(tmp_path, site.url, render="shells", settings=SETTINGS)
    assert outcomes(tmp_path, site) == {"/": "indexed", "/tides": "partial", "/withdrawn": "gone"}
    found = [paths_with(tmp_path, site, word) for word in ("pontoon", "lock", "neap")]
    assert found == [{"/"}, {"/"}, {"/tides"}]
    assert asked(site).count("/sitemap.xml") == asked(site).count("/") == 1


def drivers():
    """Of this process's children."""
    children = [
        pid for file in Path("/proc/self/task").glob("*/children") for pid in file.read_text().split()
    ]
    return [int(pid) for pid in children if b"run-driver" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def test_a_killed_driver_is_started_again_and_leaves_no_folder(site, monkeypatch):
    require_chromium()
    if not Path(f"/proc/self/task/{os.getpid()}/children").exists():
        pytest.skip("needs Linux's /proc")
    killed = []

    def kills_once(_):
        if not killed:
            killed.extend(drivers())
            os.kill(killed[0], signal.SIGKILL)
        return "fine words"

    page = scripted("say(await (await fetch('/data')).text())")
    site.pages = {"/one": page, "/two": page, "/three": page, "/data": kills_once}
    # Chromium's socket needs a shorter path than pytest's folders have.
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.setattr(tempfile, "tempdir", folder)
        replies = fetch(site, ["/one", "/two", "/three"], render="all", settings=SETTINGS)
        assert list(Path(folder).iterdir()) == []
    assert len(killed) == 1 and drivers() == []
    for reply in replies.values():
        assert reply.flaw == "" and has_phrase(read(site.url, reply), "fine words")

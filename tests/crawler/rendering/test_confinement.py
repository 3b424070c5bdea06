"""The browser reaches nothing but through the fetcher, knows no secret, and cannot hold up a crawl."""

import os
import select
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest

from authcrawl.fetching import addresses
from authcrawl.rendering import installation
from authcrawl_protocol.errors import UsageError
from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import has_phrase, read, require_chromium, scripted
from tests.support.crawling import asked, hang, redirect
from tests.support.sites import Reply, Site, html

# One of our own loopback addresses stands for a private network.
PRIVATE = "127.0.0.2"

ASKS = """
    const attempt = action => Promise.try(action).catch(() => {});
    for (const url of ["%(private)s/direct", "/to-private", "/forbidden/data", "/logout"]) {
        attempt(() => fetch(url));
        new Image().src = url;
    }
    attempt(() => new Worker(URL.createObjectURL(new Blob([
        "fetch('%(private)s/worker'); new WebSocket('ws://%(trap)s/worker')"]))));
    attempt(() => new WebSocket("ws://%(trap)s/"));
    attempt(() => new WebTransport("https://%(trap)s/").ready);
    attempt(() => new RTCPeerConnection({iceServers: [{urls: "stun:%(trap)s"}], iceCandidatePoolSize: 1}));
    attempt(() => ServiceWorkerContainer.prototype.register.call(navigator.serviceWorker, "/service.js"));
    navigator.sendBeacon("http://%(trap)s/beacon");
    await fetch("/renews");
    await fetch("%(other)s/public", {mode: "no-cors", credentials: "include"});
    say(`cookies [${document.cookie}] ${await (await fetch("/members")).text()}`);
"""
HINTS = """
    <link rel=preconnect href="http://%(trap)s"><link rel=prefetch href="http://%(trap)s/next">
    <script type=speculationrules>{"prefetch": [{"urls": ["/soon"]}],
        "prerender": [{"urls": ["/later"]}]}</script>
    <iframe src="%(private)s/frame"></iframe><iframe src="%(other)s/advert"></iframe>
"""


def browser_environments():
    """Of this process's descendants that are Chromium's."""
    pending, found = [os.getpid()], []
    while pending:
        folder = Path(f"/proc/{pending.pop()}")
        try:
            for children in folder.glob("task/*/children"):
                pending += children.read_text().split()
            if "chrom" in (folder / "comm").read_text():
                found.append((folder / "environ").read_bytes())
        except OSError:
            continue
    return found


@pytest.fixture(scope="module")
def confined():
    require_chromium()
    environments = []

    def members(request):
        environments.extend(browser_environments())
        return "welcome" if "login=hush" in request.headers["Cookie"] else "stranger"

    with (
        Site() as site,
        Site() as other,
        Site(host=PRIVATE) as private,
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        pytest.MonkeyPatch.context() as patch,
    ):
        udp.bind(tcp.getsockname())
        patch.setenv("AUTHCRAWL_PASSPHRASE", "hush")
        patch.setenv("SOME_TOKEN", "hush")
        patch.setattr(addresses, "zone_of", lambda text: "private" if text == PRIVATE else "loopback")
        places = {"private": private.url, "other": other.url, "trap": f"127.0.0.1:{tcp.getsockname()[1]}"}
        site.pages = {
            "/": scripted(ASKS % places, HINTS % places),
            "/robots.txt": "User-agent: *\nDisallow: /forbidden/",
            "/to-private": redirect(f"{private.url}/redirected"),
            "/renews": Reply(headers={"Set-Cookie": "session=hush; HttpOnly"}),
            "/members": members,
        }
        other.pages["/advert"] = scripted(f"fetch('{site.url}/pay', {{method: 'POST', mode: 'no-cors'}})")
        options = {"headers": {"Cookie": "login=hush"}, "settings": {"RENDER_TIMEOUT": 120}}
        reply = fetch(site, ["/"], render="all", exclude=["logout"], **options)["/"]
        reached = select.select([tcp, udp], [], [], 0)[0]
    return SimpleNamespace(
        site=site, other=other, private=private, reply=reply, reached=reached, environments=environments
    )


def test_an_address_that_the_crawler_may_not_fetch_gets_no_request(confined):
    assert confined.private.requests == []
    assert addresses.NOT_PUBLIC in confined.reply.flaw


def test_nothing_leaves_the_browser_by_itself(confined):
    assert confined.reached == []
    assert "WebSocket" in confined.reply.flaw


def test_the_crawlers_rules_hold_for_the_browser(confined):
    assert set(asked(confined.site)) == {"/robots.txt", "/", "/to-private", "/renews", "/members"}
    assert "robots.txt" in confined.reply.flaw and "exclude" in confined.reply.flaw
    assert {headers["User-Agent"] for _, headers in confined.site.requests} == {"authcrawl/test"}


def test_the_login_goes_to_its_origin_and_is_never_shown_to_scripts(confined):
    assert has_phrase(read(f"{confined.site.url}/", confined.reply), "cookies welcome")
    assert "/public" in asked(confined.other)
    assert not any("hush" in str(headers) for _, headers in confined.other.requests)


def test_the_browser_gets_no_secret_from_the_environment(confined):
    if not Path("/proc/self/environ").exists():
        pytest.skip("needs Linux's /proc")
    assert any(b"PATH=" in environment for environment in confined.environments)
    assert not any(b"hush" in environment for environment in confined.environments)


def test_a_missing_browser_is_explained(tmp_path, monkeypatch):
    require_chromium()
    monkeypatch.setenv(installation.BROWSER_VARIABLE, str(tmp_path / "absent"))
    with pytest.raises(UsageError, match="apt install chromium"):
        installation.require_browser()


def test_the_sandbox_is_kept_unless_the_user_is_root(tmp_path, monkeypatch):
    require_chromium()
    program = tmp_path / "browser"
    program.write_text('#!/bin/sh\necho "$@" > "$0.switches"; echo "No usable sandbox!" >&2; exit 1')
    program.chmod(0o755)
    monkeypatch.setenv(installation.BROWSER_VARIABLE, str(program))
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(UsageError, match="cannot set up its sandbox"):
        installation.require_browser()
    assert "--no-sandbox" not in program.with_suffix(".switches").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "flaw"),
    [
        ("for (;;);", "did not finish"),
        ("for (let n = 0; n < 9; n++) fetch('/never?' + n)", "did not finish"),
        ("for (const all = []; ; ) all.push(new Array(1e7).fill(0.5))", "in the browser"),
        ("location.reload()", "reloads"),
    ],
    ids=["spins", "never loads", "fills memory", "reloads"],
)
def test_a_bad_script_costs_its_own_page_alone(site, script, flaw):
    require_chromium()
    site.pages = {"/bad": scripted(script, "served words"), "/data": "fine words"}
    site.pages["/good"] = scripted("say(await (await fetch('/data')).text())")
    site.pages |= {f"/never?{n}": hang(120) for n in range(9)}
    settings = {"RENDER_TABS": 1, "RENDER_TIMEOUT": 6, "CONCURRENT_REQUESTS": 1}
    bad, good = fetch(site, ["/bad", "/good"], render="all", settings=settings).values()
    assert flaw in bad.flaw and has_phrase(read(f"{site.url}/bad", bad), "served words")
    assert not good.flaw and has_phrase(read(f"{site.url}/good", good), "fine words")


@pytest.mark.slow
def test_time_spent_waiting_for_the_crawlers_pace_is_not_the_pages(site):
    require_chromium()
    site.pages["/"] = html("".join(f"<img src=/{n}.png>" for n in range(16)) + "gallery")
    reply = fetch(site, ["/"], render="all", rate=2, settings={"RENDER_TIMEOUT": 6})["/"]
    assert (reply.flaw, len(site.requests)) == ("", 18)

"""The view's process and its replies, where no browser is needed."""

import json
import signal
import subprocess
import sys
import threading
import time

import httpx
import pytest
from bs4 import BeautifulSoup
from starlette.testclient import TestClient

from authcrawl_verifier import Verifier
from authcrawl_verifier.web_view import app as routes
from authcrawl_verifier.web_view import screens
from authcrawl_verifier.web_view.app import create_app
from authcrawl_verifier.web_view.caches import MAX_HELD_ANSWERS
from tests.support.commands import BIN, run
from tests.support.proxy import omit_first_result, on
from tests.support.services import free_port
from tests.support.sites import Reply
from tests.support.viewing import viewing


@pytest.fixture(scope="module")
def client(view):
    with httpx.Client(base_url=view, timeout=60) as opened:
        yield opened


def soup(response):
    return BeautifulSoup(response.text, "html.parser")


def plain(response):
    """What a client without scripts is shown."""
    return soup(response).select_one("noscript #plain").text


def data(response):
    """What the application is given."""
    return json.loads(soup(response).select_one("#data").text)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example.org"},
        {"Host": "127.0.0.1.example.org"},
        {"Host": "localhost:80@example.org"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "https://example.org"},
        {"Origin": "null"},
    ],
)
def test_requests_for_or_from_another_site_are_refused(client, proxy, headers):
    for path in ("/?q=lead", "/data/?q=lead", "/job?ticket=0"):
        assert client.get(path, headers=headers).status_code == 403
    assert proxy.requests == []


def test_a_tunnelled_port_is_accepted(client):
    assert client.get("/view.css", headers={"Host": "localhost:9"}).status_code == 200


@pytest.mark.parametrize("path", ["/?q=lead", "/?q=*", "/nowhere", "/icon.svg"])
def test_every_reply_shuts_out_other_sites(client, path):
    headers = client.get(path).headers
    assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(
        headers["content-security-policy"].split("; ")
    )
    assert (headers["referrer-policy"], headers["x-content-type-options"]) == ("no-referrer", "nosniff")


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/?q=lead&snapshot=9", "no snapshot 9"),
        ("/?snapshot=9", "no snapshot 9"),
        ("/?q=lead&snapshot=-1", "not a snapshot number"),
        ("/?q=lead&at=someday", "not a date"),
        ("/?q=lead&at=1999-01-01", "no snapshot was sealed by"),
        ("/?q=lead&page=2", "no page 2"),
        ("/?q=lead+-copper&scheme=paper", "paper"),
        ("/?q=lead&scheme=other", "scheme"),
        ("/page?url=javascript:alert(1)", "not a usable URL"),
        ("/history?url=%00", "not a usable URL"),
        ("/compare?path=x", "not a usable URL"),
        ("/diff?old=1999-01-01", "no snapshot was sealed by"),
        ("/diff?old=0", "not a snapshot number"),
        ("/coverage?page=" + "9" * 5000, "not a page number"),
        ("/when?q=lead&to=9", "no snapshot 9"),
        ("/snapshots?page=2", "no page 2"),
        ("/download/evidence?held=none", "reload the page"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_input_is_named_and_gets_no_verdict(client, path, cause):
    response = client.get(path)
    assert (response.status_code, plain(response)[:15], data(response).get("files")) == (
        400,
        "CANNOT BE DONE:",
        None,
    )
    assert cause in plain(response) and cause in data(response)["failure"]["reason"]


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/?q=lead",
        "/when?q=lead",
        "/page",
        "/page?url={}",
        "/history?url={}",
        "/diff",
        "/compare?url={}",
        "/coverage",
        "/snapshots",
    ],
)
def test_every_screen_has_all_three_outcomes_and_no_credentials(client, proxy, crawled, path):
    def forge(reply):
        reply["checkpoint"] = reply["checkpoint"].replace("\n2\n", "\n3\n")

    for cheat, status, words in [
        (proxy.cheat, 200, "" if path in ("/", "/page") else "VERIFIED"),
        (on("/checkpoint", forge), 502, "REJECTED"),
        (lambda *_: Reply("{}", 500), 504, "NO ANSWER"),
    ]:
        proxy.cheat = cheat
        response = client.get(path.format(f"{crawled.site}/unknown"))
        assert (response.status_code, plain(response).partition("\n")[0].partition(":")[0]) == (status, words)
        assert status == 200 or not any(map(data(response).get, ("timeline", "files", "log")))
        assert proxy.url in response.text
        assert "hunter2" not in response.text


def test_a_ticket_stands_in_for_no_other_question(client, proxy):
    link = soup(client.get("/?q=flushed&scheme=compact")).select_one("[rel=next]")["href"]
    proxy.cheat = on("/search", omit_first_result)
    assert client.get(link).status_code == 200
    assert client.get(link.replace("flushed", "mains")).status_code == 502
    assert client.get(link.replace("snapshot=2", "snapshot=1")).status_code == 502


def test_the_texts_of_very_many_changes_come_on_request(crawled, proxy, monkeypatch):
    monkeypatch.setattr(screens, "MAX_UNASKED_TEXTS", 1)
    with Verifier(proxy.url, crawled.key) as verifier:
        client = TestClient(create_app(verifier, "server"), "http://127.0.0.1")
        assert "does not hold the page's texts" in plain(client.get("/diff"))
        assert not any("/texts" in path for path, _ in proxy.requests)
        for path in ("/diff?texts=all", f"/compare?url={crawled.site}/report"):
            assert "[-exceeded the limit-]" in plain(client.get(path))


def test_a_program_waits_for_the_status_code_of_a_slow_answer(crawled, proxy, monkeypatch):
    monkeypatch.setattr(routes, "PAGE_SECONDS", 0)
    proxy.cheat = on("/search", omit_first_result)
    with Verifier(proxy.url, crawled.key) as verifier:
        client = TestClient(create_app(verifier, "server"), "http://127.0.0.1")
        replies = [
            client.get("/?q=flushed&scheme=compact", headers=headers)
            for headers in ({}, {"Sec-Fetch-Mode": "navigate"})
        ]
    assert [(each.status_code, plain(each)[:8]) for each in replies] == [(502, "REJECTED"), (200, "REJECTED")]


def test_only_the_last_answers_are_held(client):
    def evidence_link():
        return soup(client.get("/coverage")).select_one("[href*='/download/evidence']")["href"]

    first, second, *_ = (evidence_link() for _ in range(MAX_HELD_ANSWERS + 1))
    assert (client.get(first).status_code, client.get(second).status_code) == (400, 200)


def test_the_timeline_and_the_answer_are_verified_apart(crawled, proxy, tmp_path):
    def backdate(reply):
        reply["digests"][0]["digest"] = reply["digests"][0]["digest"].replace('"sealed":"2', '"sealed":"1')

    honest, proxy.cheat = proxy.cheat, on("digests?first=1&", backdate)
    with viewing(proxy.url, crawled.key, tmp_path, "--max-age", "0.001s") as url:
        forged_log = data(httpx.get(f"{url}/?q=lead&snapshot=2"))
        proxy.cheat = honest
        too_old = data(httpx.get(f"{url}/?q=lead"))
    assert forged_log["files"] and forged_log["timelineFailure"] and "timeline" not in forged_log
    assert "too long ago" in too_old["failure"]["reason"]
    assert list(too_old["timeline"]["dates"]) == ["1", "2"]


def test_a_browser_that_never_returns_and_a_dead_server_stop_nothing(crawled, tmp_path):
    opened, opener = tmp_path / "opened", tmp_path / "opener"
    opener.write_text(
        f'#!/bin/sh\necho "$1" > {opened}\nwhile kill -0 $PPID 2>/dev/null; do sleep 0.1; done\n'
    )
    opener.chmod(0o700)
    dead = f"http://127.0.0.1:{free_port()}"
    with viewing(dead, crawled.key, tmp_path / "state", "--browser", env={"BROWSER": str(opener)}) as url:
        assert plain(httpx.get(url)).startswith("NO ANSWER")
        for _ in range(200):
            if opened.exists() and opened.read_text():
                break
            time.sleep(0.05)
        assert opened.read_text() == f"{url}/\n"


def test_an_interrupt_ends_the_view_quietly_while_the_server_hangs(crawled, site):
    asked, released = threading.Event(), threading.Event()

    def hang(_):
        asked.set()
        released.wait()

    def heed_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job would inherit SIG_IGN

    site.pages["/v1/checkpoint"] = hang
    command = [BIN / "authcrawl-verify", "ui", site.url, "--key", crawled.key, "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, preexec_fn=heed_interrupts, **pipes) as view:
        try:
            with pytest.raises(httpx.ReadTimeout):
                httpx.get(view.stdout.readline().strip(), timeout=httpx.Timeout(30, read=0.2))
            assert asked.wait(30)
            view.send_signal(signal.SIGINT)
            assert (view.communicate(timeout=30)[1], view.returncode) == ("", 0)
        finally:
            released.set()
            view.kill()


def test_a_busy_port_is_one_line(crawled, view):
    port = view.rpartition(":")[2]
    done = run("authcrawl-verify", "ui", crawled.server, "--key", crawled.key, "--port", port, expect=2)
    assert "cannot listen" in done.stderr


def test_without_the_extra_the_view_says_what_to_install(crawled):
    script = "import sys; sys.modules['uvicorn'] = None; from authcrawl_verifier.cli import main; main()"
    command = [sys.executable, "-c", script, "ui", crawled.server, "--key", crawled.key]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert "[ui] extra" in done.stderr

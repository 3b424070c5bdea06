"""`watch --notify`, against a webhook and a mail server on loopback."""

import json
import threading
from datetime import timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from bs4 import BeautifulSoup

from authcrawl_verifier.presentation.watch import Notice
from authcrawl_verifier.watch.outbox import Recipient, deliver
from tests.support.calling import call
from tests.support.collection import BASE, full_crawl, seal
from tests.support.dated_site import on_day
from tests.support.full_disk import no_room
from tests.support.proxy import omit_first_result, on
from tests.support.services import free_port

SECRET = "s3cr3t-t0ken"
HOSTILE_TITLE = '<img src=x onerror="alert(1)"> & <b>bold</b>'


@pytest.fixture
def webhook():
    hook = SimpleNamespace(status=200, messages=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"]))) | {"path": self.path}
            status = 400 if "spam" in message["message"] else hook.status
            if status == 200:
                hook.messages.append(message)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        hook.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        yield hook
        server.shutdown()


@pytest.fixture
def mailbox():
    box = SimpleNamespace(messages=[])

    async def keep(_server, _session, envelope):
        box.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    controller = Controller(SimpleNamespace(handle_DATA=keep), "127.0.0.1", free_port(), ready_timeout=60)
    controller.start()
    box.url = f"mailto://127.0.0.1:{controller.port}?from=watch@example.org&to=editor@example.org"
    yield box
    controller.stop()


@pytest.fixture
def watch(tmp_path):
    path = tmp_path / "policy.toml"
    path.write_text("[[rule]]\nname = 'Nothing leaks'\nquery = 'confidential'\nmust = 'be empty'")

    def run(*urls, expect, source=("authcrawl", "watch", "--dir", tmp_path / "data")):
        notify = [word for url in urls for word in ("--notify", url)]
        done = call(*source, path, "--evidence", tmp_path / "kept", *notify, expect=expect)
        assert SECRET not in done.stdout + done.stderr
        return done

    return run


def test_a_breach_that_came_and_went_reaches_both_once_and_as_text(tmp_path, watch, webhook, mailbox):
    seal(tmp_path / "data", {"a": "Memo\npublic"})
    watch(webhook.url, mailbox.url, expect=0)
    for text in (f"{HOSTILE_TITLE}\nconfidential", "Memo\npublic"):
        seal(tmp_path / "data", {"a": text})
    for _ in range(2):
        watch(webhook.url, mailbox.url, expect=4)
    (message,), (mail,) = webhook.messages, mailbox.messages
    expected = f"Nothing leaks: in snapshot 2, it has results\n{BASE}a  {HOSTILE_TITLE}"
    assert expected in message["message"]
    assert expected in mail.get_body(("plain",)).get_content().replace("\r\n", "\n")
    assert "BREACH" in mail["Subject"] and mail["Subject"] == message["title"]
    markup = mail.get_body(("html",))
    assert not markup or not BeautifulSoup(markup.get_content(), "html.parser").select("img, b")


def test_a_full_disk_is_told_and_hides_no_breach(tmp_path, watch, webhook):
    seal(tmp_path / "data", {"a": "Memo\npublic"})
    with no_room():
        assert "NO ANSWER: the disk is full" in watch(webhook.url, expect=3).stderr
    assert "the disk is full" in webhook.messages.pop()["message"]
    watch(webhook.url, expect=0)
    for text in ("confidential", "public"):
        seal(tmp_path / "data", {"a": f"Memo\n{text}"})
    with no_room():
        assert "BREACH" in watch(webhook.url, expect=4).stdout
    assert [each["title"].split()[0] for each in webhook.messages] == ["BREACH", "NOT", "TROUBLE"]
    watch(webhook.url, expect=4)
    assert "evidence: " in webhook.messages[-1]["message"]


def test_a_store_that_cannot_be_opened_is_told(tmp_path, watch, webhook):
    seal(tmp_path / "data", {"a": "Memo\npublic"})
    (tmp_path / "data/store.sqlite").write_bytes(b"junk" * 1000)
    watch(webhook.url, expect=2)
    assert "not a database" in webhook.messages[0]["message"]


def test_a_failed_delivery_is_made_up_for_after_the_breach_has_passed(
    tmp_path, watch, webhook, mailbox, caplog
):
    seal(tmp_path / "data", {"a": "Memo\nconfidential"})
    webhook.status = 500
    assert "URL number 1 failed" in watch(webhook.url, mailbox.url, expect=4).stderr
    seal(tmp_path / "data", {"a": "Memo\npublic"})
    webhook.status = 200
    for _ in range(2):
        assert watch(webhook.url, mailbox.url, expect=0).stderr == ""
    assert (len(webhook.messages), len(mailbox.messages)) == (1, 1)
    kept = [path.read_bytes() for path in (tmp_path / "state-home").rglob("*") if path.is_file()]
    assert kept and SECRET.encode() not in b"".join(kept) + caplog.text.encode()


def test_a_standing_breach_is_told_once_and_its_return_again(tmp_path, watch, webhook):
    url = webhook.url.replace("json://", "http://")
    for texts, told in ((["confidential"], 1), (["confidential too"], 1), (["public", "confidential"], 2)):
        for text in texts:
            seal(tmp_path / "data", {"a": f"Memo\n{text}"})
        watch(url, expect=4)
        assert len(webhook.messages) == told


def test_a_stopped_crawl_is_told_once_and_hides_no_breach(tmp_path, watch, webhook):
    with on_day(1):
        seal(tmp_path / "data", {"a": "Memo\nconfidential"}, full_crawl(timedelta(days=1)))
    for _ in range(2):
        assert "not all could be verified" in watch(webhook.url, expect=4).stdout
    assert [message["title"].split(" at ")[0] for message in webhook.messages] == ["BREACH", "CRAWL STOPPED"]


def test_a_rejection_is_told_once_for_as_long_as_it_lasts(tmp_path, small_site, proxy, watch, webhook):
    (tmp_path / "policy.toml").write_text("[[rule]]\nquery = 'red'\nmust = 'match'")
    source = ("authcrawl-verify", "watch", proxy.url, "--key", small_site.key)
    honest, cheat = proxy.cheat, on("/search", omit_first_result)
    for proxy.cheat, code, told in ((cheat, 1, 1), (cheat, 1, 1), (honest, 0, 1), (cheat, 1, 2)):
        watch(webhook.url, expect=code, source=source)
        assert [message["title"][:8] for message in webhook.messages] == ["REJECTED"] * told


def test_a_rejection_is_told_on_a_full_disk_whatever_the_outbox_holds(
    tmp_path, small_site, proxy, watch, webhook
):
    (tmp_path / "policy.toml").write_text("[[rule]]\nquery = 'red'\nmust = 'match'")
    source = ("authcrawl-verify", "watch", proxy.url, "--key", small_site.key)
    proxy.cheat = on("/checkpoint", lambda reply: reply | {"checkpoint": "forged"})
    watch(webhook.url, expect=1, source=source)
    with no_room():
        reason = watch(webhook.url, expect=1, source=source).stderr.partition("REJECTED: ")[2][:20]
    assert reason
    assert webhook.messages[1]["title"].startswith("TROUBLE") and reason in webhook.messages[1]["message"]


def test_a_plain_webhook_keeps_its_query_and_a_title_calls_nobody(tmp_path, watch, webhook):
    seal(tmp_path / "data", {"a": "Memo @everyone <!channel> from a@all.example\nconfidential"})
    watch(webhook.url.replace("json://", "http://") + f"?sig={SECRET}%2F&format=1", expect=4)
    (message,) = webhook.messages
    assert message["path"] == f"/{SECRET}?sig={SECRET}%2F&format=1"
    assert "Memo @\u2060everyone <\u2060!channel> from a@all.example" in message["message"]


def test_a_look_by_hand_does_not_use_up_a_notice(tmp_path, watch, webhook):
    for text, urls, code in (
        ("public", [webhook.url], 0),
        ("confidential", [], 4),
        ("public", [webhook.url], 0),
    ):
        seal(tmp_path / "data", {"a": f"Memo\n{text}"})
        watch(*urls, expect=code)
    (message,) = webhook.messages
    assert "in snapshot 2" in message["message"]


def test_a_breach_that_a_failed_look_missed_is_told_after_a_later_one(tmp_path, webhook):
    early, late = (Notice("topic", "BREACH", f"in {number}", (number, number)) for number in (2, 5))
    for notices, is_complete in (([late], False), ([early, late], True), ([early, late], True)):
        deliver(tmp_path / "outbox", notices, [Recipient(webhook.url, 1)], is_complete)
    assert [message["message"] for message in webhook.messages] == ["in 5", "in 2"]


def test_neither_a_refused_notice_nor_a_long_one_holds_back_another(tmp_path, webhook):
    notices = [Notice(body[:4], "BREACH", body) for body in ("spam", "long " * 10_000 + "spam", "news")]
    for _ in range(2):
        assert deliver(tmp_path / "outbox", notices, [Recipient(webhook.url, 1)], True)
    assert [message["message"][:4] for message in webhook.messages] == ["long", "news"]


def test_a_url_that_cannot_be_used_is_refused_and_not_quoted(tmp_path, watch):
    assert "URL number 1 is none that Apprise knows" in watch(f"nosuch://{SECRET}", expect=2).stderr
    misplaced = call(
        "authcrawl", "watch", tmp_path / "policy.toml", f"json://{SECRET}@host", "--json", expect=2
    )
    assert "extra argument" in misplaced.stderr and SECRET not in misplaced.stderr + misplaced.stdout

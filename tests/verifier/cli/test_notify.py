"""`watch --notify`, against a webhook and a mail server on loopback."""

import hashlib
import json
import threading
from dataclasses import replace
from datetime import timedelta
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from bs4 import BeautifulSoup

from authcrawl_verifier.core.procedures import watch as procedure
from authcrawl_verifier.presentation.watch import Notice
from authcrawl_verifier.watch.outbox import Recipient, deliver
from tests.support.calling import call
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, full_crawl, seal
from tests.support.dated_site import on_day
from tests.support.full_disk import no_room
from tests.support.proxy import omit_first_result, on
from tests.support.services import free_port
from tests.support.sites import Reply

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
            self.send_header("Location", "/moved")
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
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

    def run(*urls, expect, flags=(), source=("authcrawl", "watch", "--dir", tmp_path / "data")):
        notify = [word for url in urls for word in ("--notify", url)]
        done = call(*source, path, "--evidence", tmp_path / "kept", *notify, *flags, expect=expect)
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


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
@pytest.mark.parametrize("scheme", ["json", "http"])
def test_a_redirect_is_no_delivery(tmp_path, watch, webhook, status, scheme):
    seal(tmp_path / "data", {"a": "Memo\nconfidential"})
    url, webhook.status = webhook.url.replace("json", scheme, 1), status
    assert "the next watch will try again" in watch(url, expect=4).stderr
    webhook.status = 200
    assert watch(url, expect=4).stderr == ""
    assert len(webhook.messages) == 1


def test_a_notice_names_the_site_and_quotes_the_passage(tmp_path, watch, webhook):
    report = replace(
        full_crawl(),
        scope={"prefixes": ["https://example.org/", "https://www.example.org/", "http://docs.example/"]},
    )
    seal(tmp_path / "data", {"a": "Memo\nThis is confidential, @everyone"}, report)
    shown = watch(webhook.url, expect=4).stdout
    (message,) = webhook.messages
    assert message["title"] == "BREACH at docs.example, example.org: Nothing leaks"
    assert "This is confidential, @\u2060everyone" in message["message"].partition("\n  says: ")[2]
    assert "This is confidential" in shown and "docs.example, example.org" in shown


def test_an_edit_is_shown_in_every_form_and_a_long_one_is_cut(tmp_path, watch, webhook):
    (tmp_path / "policy.toml").write_text("[[rule]]\nquery = 'terms'\nmust = 'not change'")
    clauses = "".join(f"\nClause {n}" + " at length" * 500 for n in range(50))
    seal(tmp_path / "data", {"a": "Terms\nThe fee is $12.50.", "b": f"Terms{clauses}", "c": "Terms\nOld"})
    seal(tmp_path / "data", {"a": "Terms\nThe fee is $15.00.", "b": "Terms\nNone", "c": None})
    shown = watch(webhook.url, expect=4).stdout
    (message,) = webhook.messages
    for line in ("was: The fee is $12.50.", "now: The fee is $15.00.", "was: Clause 0 at", "now: None"):
        assert f"  {line}" in message["message"] and f"  {line}" in shown
    assert "and more edits" in message["message"] and "was indexed; is gone" in message["message"]
    assert len(message["message"]) < 3000
    (rule,) = json.loads(watch(expect=4, flags=["--json"]).stdout)["rules"]
    assert rule["breaches"][0]["excerpts"][0] == {
        "url": BASE + "a",
        "lines": [
            {"kind": "old", "text": "The fee is $12.50."},
            {"kind": "new", "text": "The fee is $15.00."},
        ],
    }


@pytest.mark.parametrize("is_forged", [False, True])
def test_texts_that_are_withheld_or_forged_hide_no_breach(
    tmp_path, small_site, proxy, watch, webhook, is_forged
):
    (tmp_path / "policy.toml").write_text("[[rule]]\nquery = 'red'\nmust = 'be empty'")
    proxy.cheat = on(
        "/texts", lambda reply: {"texts": ["forged"] * len(reply["texts"])} if is_forged else Reply("{}", 404)
    )
    watch(webhook.url, expect=4, source=("authcrawl-verify", "watch", proxy.url, "--key", small_site.key))
    assert [each["title"].split()[0] for each in webhook.messages] == ["BREACH", "REJECTED"][: 1 + is_forged]
    assert "texts could not be fetched" in webhook.messages[0]["message"]


def test_a_promise_whose_text_is_withheld_holds_with_a_warning(tmp_path, small_site, proxy, watch):
    (tmp_path / "policy.toml").write_text("[[rule]]\nquery = 'red'\nmust = 'match'")
    proxy.cheat = on("/texts", lambda _: Reply("{}", 404))
    source = ("authcrawl-verify", "watch", proxy.url, "--key", small_site.key)
    assert (
        "watch_match_unread"
        in json.loads(watch(expect=0, flags=["--json"], source=source).stdout)["warning_codes"]
    )


@pytest.mark.parametrize(
    ("plain", "urls", "is_doubted"),
    [("", [], True), ("e", [], False), ("e", ["a"], True), ("e", ["e"], False)],
)
def test_a_promise_that_holds_only_in_doubt_is_warned_of(
    tmp_path, watch, monkeypatch, plain, urls, is_doubted
):
    def doubted(answer, limit, real=procedure._with_passages):
        hits = real(answer, limit).items()
        return {url: replace(hit, doubts=() if url == BASE + plain else ("struck",)) for url, hit in hits}

    monkeypatch.setattr(procedure, "_with_passages", doubted)
    required = f"urls = {[BASE + name for name in urls]}" if urls else ""
    (tmp_path / "policy.toml").write_text(f"[[rule]]\nquery = 'refunds'\nmust = 'match'\n{required}")
    seal_with(tmp_path / "data", dict.fromkeys("abcde", "Terms\nRefunds are given."))
    assert ("does not plainly say" in watch(expect=0, flags=["--quiet"]).stderr) == is_doubted


def test_a_breach_that_an_earlier_release_told_is_not_told_again(tmp_path, watch, webhook):
    seal(tmp_path / "data", {"a": "Memo\npublic"}, full_crawl())
    watch(webhook.url, expect=0)
    (outbox,) = tmp_path.rglob("*.outbox")
    topic = hashlib.sha256(f"('Nothing leaks', ('it has results', ('{BASE}a',), ()))".encode()).hexdigest()
    waiting = [{"title": "BREACH", "body": "left over", "reached": []}]
    outbox.write_text(json.dumps({"format": 1, "told": {topic: [2]}, "waiting": waiting}))
    seal(tmp_path / "data", {"a": "Memo\nconfidential"}, full_crawl())
    watch(webhook.url, expect=4)
    assert [each["message"] for each in webhook.messages] == ["left over"]

"""Whatever a server sends, it costs bounded time and memory, and ends in a typed error."""

import time

import pytest

from authcrawl_verifier import NoAnswer, Rejected, UsageError, Verifier
from authcrawl_verifier._client import evidence, transport
from tests.support.proxy import on
from tests.support.services import free_port
from tests.support.sites import Reply

CHECKPOINT = "/v1/checkpoint"


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (Reply("<html>Welcome</html>"), Rejected, "not JSON"),
        (Reply("[" + "{}," * 2**20 + "1]"), Rejected, "far more parts"),
        (Reply("[" + '"",' * 2**20 + "1]"), Rejected, "far more parts"),
        (Reply('{"x": "' + '\\",' * 2**20 + '"}'), Rejected, "well-formed 'checkpoint'"),
        (Reply("[]"), Rejected, "not a JSON object"),
        (Reply(b"\xff\xfe"), Rejected, "not UTF-8"),
        (Reply("[" * 201), Rejected, "nests far deeper"),
        (Reply('{"checkpoint": 1}'), Rejected, "well-formed 'checkpoint'"),
        (Reply('{"checkpoint": "\\ud800"}'), Rejected, "lone surrogate"),
        (Reply("<html>Not here</html>", 404), NoAnswer, "HTTP 404; is that the right address"),
        (Reply('{"error": "out of order"}', 500), NoAnswer, 'HTTP 500, saying "out of order"'),
        (Reply("", 302, {"Location": "/elsewhere"}), NoAnswer, "go to /elsewhere"),
        (Reply("", 503, {"Retry-After": "86400"}), NoAnswer, "HTTP 503"),
        (lambda request: None, NoAnswer, "cannot reach"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reply_that_is_no_answer(world, site, reply, error, message):
    site.pages[CHECKPOINT] = reply
    with pytest.raises(error, match=message):
        Verifier(site.url, world.key).snapshots()
    assert len(site.requests) == 1


def test_an_unreachable_server_is_named_without_its_password(world):
    with pytest.raises(NoAnswer, match=r"cannot reach http://127\.0\.0\.1") as error:
        Verifier(f"http://user:hunter2@127.0.0.1:{free_port()}", world.key).snapshots()
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    "server", ["", "localhost:8080", "ftp://127.0.0.1/", "http://", "http://127.0.0.1:99999"]
)
def test_a_malformed_address_is_a_usage_error(world, server):
    with pytest.raises(UsageError, match="is not a URL"):
        Verifier(server, world.key)


def test_retry_after_is_honoured(proxy, verifier):
    asked = []

    def busy_once(_):
        asked.append(time.monotonic())
        return Reply("", 503, {"Retry-After": "1"}) if len(asked) == 1 else None

    proxy.cheat = on("/search", busy_once)
    assert verifier.search("red").count == 3
    assert asked[1] - asked[0] >= 1


def test_a_server_that_stays_busy_is_given_up_on(world, site):
    site.pages[CHECKPOINT] = Reply("", 503, {"Retry-After": "Thu, 01 Jan 2015 00:00:00 GMT"})
    with pytest.raises(NoAnswer, match="HTTP 503"):
        Verifier(site.url, world.key).snapshots()
    assert len(site.requests) == transport.MAX_ATTEMPTS


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_dripping_headers_or_body_end_at_the_timeout(world, site, start):
    def drip(request):
        request.wfile.write(start)
        for _ in range(30):
            time.sleep(0.05)
            try:
                request.wfile.write(b"x")
            except OSError:
                return

    site.pages[CHECKPOINT] = drip
    with pytest.raises(NoAnswer, match=r"within 0\.3 seconds"):
        Verifier(site.url, world.key, timeout=0.3).snapshots()


def test_one_reply_and_the_whole_exchange_are_bounded(verifier, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(transport, "MAX_REPLY_BYTES", 5000)
        with pytest.raises(NoAnswer, match="more than the limit of 5,000"):
            verifier.search("common")
    monkeypatch.setattr(evidence, "MAX_EXCHANGE_BYTES", 5000)
    with pytest.raises(NoAnswer, match="larger than the limit of 5,000"):
        verifier.search("common")

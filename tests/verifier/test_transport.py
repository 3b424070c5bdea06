"""Whatever a server sends, it costs bounded time and memory, and ends in a typed error."""

import os
import socket
import threading
import time
from contextlib import closing

import httpx
import pytest

from authcrawl_common import transport
from authcrawl_common.proxies import proxy_for
from authcrawl_verifier import NoAnswer, Rejected, UsageError, Verifier
from authcrawl_verifier.core import replies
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
def test_a_reply_that_is_no_answer(small_site, site, reply, error, message):
    site.pages[CHECKPOINT] = reply
    with pytest.raises(error, match=message):
        Verifier(site.url, small_site.key).snapshots()
    assert len(site.requests) == 1


def test_an_unreachable_server_is_named_without_its_password(small_site):
    with pytest.raises(NoAnswer, match=r"cannot reach http://127\.0\.0\.1") as error:
        Verifier(f"http://user:hunter2@127.0.0.1:{free_port()}", small_site.key).snapshots()
    assert "hunter2" not in str(error.value)


def test_a_password_is_sent_and_a_cookie_is_not_kept(site):
    site.pages["/v1/a"] = Reply("{}", headers={"Set-Cookie": "visitor=1"})
    with closing(transport.Transport(site.url.replace("//", "//me:p%40ss@"))) as client:
        assert client.get("/v1/a") == client.get("/v1/a") == b"{}"
    _, headers = site.requests[-1]
    assert (headers["Authorization"], headers["Cookie"]) == ("Basic bWU6cEBzcw==", None)


@pytest.mark.parametrize(
    "server", ["", "localhost:8080", "ftp://127.0.0.1/", "http://", "http://127.0.0.1:99999"]
)
def test_a_malformed_address_is_a_usage_error(small_site, server):
    with pytest.raises(UsageError, match="is not a URL"):
        Verifier(server, small_site.key)


def test_retry_after_is_honoured(proxy, verifier):
    asked = []

    def busy_once(_):
        asked.append(time.monotonic())
        return Reply("", 503, {"Retry-After": "1"}) if len(asked) == 1 else None

    proxy.cheat = on("/search", busy_once)
    assert verifier.search("red").count == 3
    assert asked[1] - asked[0] >= 1


def test_a_server_that_stays_busy_is_given_up_on(small_site, site):
    site.pages[CHECKPOINT] = Reply("", 503, {"Retry-After": "Thu, 01 Jan 2015 00:00:00 GMT"})
    with pytest.raises(NoAnswer, match="HTTP 503"):
        Verifier(site.url, small_site.key).snapshots()
    assert len(site.requests) == transport.MAX_ATTEMPTS


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_dripping_headers_or_body_end_at_the_timeout(small_site, site, start):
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
        Verifier(site.url, small_site.key, timeout=0.3).snapshots()


def test_one_reply_and_the_whole_exchange_are_bounded(verifier, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(transport, "MAX_REPLY_BYTES", 5000)
        with pytest.raises(NoAnswer, match="more than the limit of 5,000"):
            verifier.search("common")
    monkeypatch.setattr(replies, "MAX_ANSWER_BYTES", 5000)
    with pytest.raises(NoAnswer, match="larger than the limit of 5,000"):
        verifier.search("common")


def test_a_long_query_is_posted_where_the_server_takes_that(site):
    def echo(request):
        return request.rfile.read(int(request.headers["Content-Length"]))

    long, short = "q=" + "word+" * 2000, "q=word"
    site.pages = {"/new": echo, f"/new?{short}": Reply("", 414)}
    site.pages |= {"/old": lambda request: echo(request) and Reply("", 405), f"/old?{long}": "by GET"}
    with closing(transport.Transport(site.url)) as client:
        assert [client.get(f"/new?{query}").decode() for query in (long, short)] == [long, short]
        assert [path for path, _ in site.requests] == ["/new", f"/new?{short}", "/new"]
        assert client.get(f"/old?{long}") == b"by GET"


def test_a_published_checkpoint_is_fetched_past_caches_or_with_a_warning(site):
    def passing(header):
        return lambda request: "new" if header in request.headers else Reply("old", headers={"Age": 1800})

    site.pages = {"/polite": passing("Cache-Control"), "/varnish": passing("Cookie"), "/deaf": passing("-")}
    notes = [transport.fetch_note(site.url + path) for path in [*site.pages, "/absent"]]
    assert [note.body for note in notes] == [b"new", b"new", b"old", None]
    assert [note.cached_seconds for note in notes] == [0, 0, 1800, 0]
    site.pages["/"] = lambda request: request.headers["Cookie"] or Reply("old", headers={"X-Cache": "HIT"})
    assert transport.fetch_note(site.url).body == b"authcrawl=fresh"


@pytest.fixture
def environment(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return monkeypatch


def test_a_socks_proxy_is_used(site, environment):
    """Our proxy greets in SOCKS 5 and then answers for the site itself."""
    targets = []

    def serve(listener):
        with listener.accept()[0] as client:
            client.recv(99)
            client.sendall(b"\5\0")
            targets.append(client.recv(99)[4:])
            client.sendall(b"\5\0\0\1" + bytes(6))
            client.recv(2**16)
            client.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\nproxied")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        environment.setenv("ALL_PROXY", f"socks5h://127.0.0.1:{listener.getsockname()[1]}")
        assert transport.fetch_note(site.url).body == b"proxied"
    assert targets == [socket.inet_aton("127.0.0.1") + int(site.url.split(":")[2]).to_bytes(2)]


@pytest.mark.parametrize("scheme", ["socks4", "ftp", "socks5"])
def test_an_unusable_proxy_is_no_answer(site, environment, scheme):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        if scheme == "socks5":
            threading.Thread(target=lambda: listener.accept()[0].close(), daemon=True).start()
        environment.setenv("ALL_PROXY", f"{scheme}://user:hunter2@127.0.0.1:{listener.getsockname()[1]}")
        with pytest.raises(NoAnswer, match=r"proxy|cannot reach") as error:
            transport.post(site.url, b"", "text/plain", name="the authority", limit=99, timeout=20)
    assert "hunter2" not in str(error.value) and site.requests == []


@pytest.mark.parametrize(
    ("exceptions", "url", "is_direct"),
    [
        ("fd00::/8", "http://[fd12::1]/", True),
        ("fd00::/8, [::1]:81", "http://[::1]:81/", True),
        ("fd00::/8", "http://example.org/", False),
        ("10.0.0.0/8", "http://10.2.3.4/", True),
        ("0.0.1", "http://10.0.0.1/", False),
        (".Example.org", "https://search.example.org/", True),
        ("example.org", "https://notexample.org/", False),
        ("example.org:443", "https://example.org/", True),
        ("example.org:8443", "https://example.org/", False),
        ("[bad, *", "https://example.org/", True),
    ],
)
def test_no_proxy(environment, exceptions, url, is_direct):
    environment.setenv("ALL_PROXY", "proxy.example:3128")
    environment.setenv("no_proxy", exceptions)
    assert proxy_for(httpx.URL(url)) == (None if is_direct else "http://proxy.example:3128")

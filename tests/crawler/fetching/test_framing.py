"""Responses that break the rules. Chromium shows each of those that count as pages here."""

import gzip

import brotli
import pytest

from authcrawl.fetching.framing import BROKEN_OFF, TWO_LENGTHS, TWO_TARGETS
from authcrawl.fetching.replies import OVERRUN
from tests.crawler.fetching.fetcher import fetch, raw
from tests.support.sites import Site

BODY = b"<p>twenty-two bytes..."
OK = b"HTTP/1.1 200 OK\r\n"
LENGTH = b"Content-Length: 22\r\n"
CHUNKED = b"Transfer-Encoding: chunked\r\n"
CHUNKS = b"\r\n16\r\n" + BODY + b"\r\n0\r\n\r\n"
ZIPPED = OK + b"Content-Encoding: gzip\r\n"
REST = b"\r\n" + BODY
PACKED = gzip.compress(BODY)

SHOWN = {
    "no colon": [OK + b"Warning from a script\r\n" + LENGTH + REST],
    "no name": [OK + b": value\r\nBad Name: value\r\n" + LENGTH + REST],
    "space before the colon": [OK + b"Content-Length\t : 22\r\n" + REST + b"\r\n"],
    "folded": [OK + b"Content-Length:\r\n  22\r\n" + REST + b"\r\n"],
    "length repeated": [OK + LENGTH + b"content-length: 22, 22\r\n" + REST],
    "length that is no number": [OK + b"Content-Length: unknown\r\n" + REST],
    "bare line feeds": [b"HTTP/1.1 200 OK\nContent-Length: 22\n\n" + BODY],
    "line feeds in chunks": [OK + CHUNKED + CHUNKS.replace(b"\r", b"")],
    "a thousand headers": [OK + b"Link: </a>\r\n" * 1000 + LENGTH + REST],
    "control characters": [OK + b"X-Note: a\x01b\x7f\xff\r\n" + LENGTH + REST],
    "sloppy status line": [b"\r\nhttp/1.1  200\r\n" + LENGTH + REST],
    "byte-order mark": [b"\xef\xbb\xbf" + OK + LENGTH + REST],
    "early hints": [b"HTTP/1.1 103 Early Hints\r\nno colon\r\n\r\n" + OK + LENGTH + REST],
    "chunks in pieces": [OK + CHUNKED + b"\r\n1", b"6;a=b\r", b"\n" + BODY[:9], BODY[9:], b"\n0\nA: b\n\n"],
    "chunked twice": [OK + CHUNKED + CHUNKED + CHUNKS],
    "identity coding": [OK + b"Transfer-Encoding: identity\r\n" + LENGTH + REST],
    "chunks of the stated length": [OK + LENGTH + CHUNKED + CHUNKS],
    "newline after gzip": [ZIPPED + b"\r\n" + gzip.compress(BODY) + b"\n"],
    "notice after gzip": [ZIPPED + b"\r\n" + gzip.compress(BODY) + b"<!-- made in 0.1 s -->"],
    "comment after the length": [OK + LENGTH + REST + b"\n<!-- made in 0.1 s --><script>count()</script>"],
    "response after the length": [OK + LENGTH + REST + OK + b"Content-Length: 5\r\n\r\nother"],
    "notice after the chunks": [OK + CHUNKED + CHUNKS + b"Notice: undefined index"],
    "notice among the trailers": [OK + CHUNKED + CHUNKS[:-2] + b"<!-- cached -->\r\n\r\n"],
    "notice after measured gzip": [ZIPPED + b"Content-Length: %d\r\n\r\n%bNotice" % (len(PACKED), PACKED)],
    "notice after brotli": [OK + b"Content-Encoding: br\r\n\r\n" + brotli.compress(BODY) + b"Notice"],
    "head in pieces": [b"HT", b"TP/1.1 200 OK\r\nno col", b"on\r\n" + LENGTH + b"\r", b"\n" + BODY],
}
REFUSED = {
    "two lengths": (OK + LENGTH + b"Content-Length : 9\r\n" + REST, TWO_LENGTHS),
    "two lengths in a list": (OK + b"Content-Length: 9, 22\r\n" + REST, TWO_LENGTHS),
    "chunks of another length": (OK + b"Content-Length: 9\r\n" + CHUNKED + CHUNKS, TWO_LENGTHS),
    "two targets": (b"HTTP/1.1 302 Found\r\nLocation: /a\r\nLocation: /b\r\n\r\n", TWO_TARGETS),
    "endless head": (OK + b"X-Note: a\r\n" * 30_000 + REST, BROKEN_OFF),
    "second member cut": (ZIPPED + b"\r\n" + gzip.compress(BODY) + b"\x1f\x8b\x08", "the body was cut short"),
}


def path(name):
    return "/" + name.replace(" ", "-")


@pytest.fixture(scope="module")
def replies():
    pages = {path(name): raw(*pieces, pause=0.02) for name, pieces in SHOWN.items()}
    pages |= {path(name): raw(sent) for name, (sent, _) in REFUSED.items()}
    with Site(pages) as site:
        # These servers close without saying so, and the next request may meet the closed connection.
        return fetch(site, pages, settings={"RETRY_TIMES": 5, "CONCURRENT_REQUESTS_PER_DOMAIN": 1})


@pytest.mark.parametrize("name", SHOWN)
def test_what_browsers_show_is_a_page(replies, name):
    reply = replies[path(name)]
    assert (reply.outcome, reply.reason, reply.flaw, reply.body) == ("indexed", "", "", BODY)
    assert not any("authcrawl" in header for header, _ in reply.headers)


@pytest.mark.parametrize("name", REFUSED)
def test_what_can_be_read_in_two_ways_fails(replies, name):
    reply = replies[path(name)]
    assert (reply.outcome, reply.reason) == ("failed", REFUSED[name][1])


def measured(body):
    return OK + b"Content-Length: %d\r\n\r\n" % len(body) + body


def test_a_length_that_cuts_off_words_is_flagged(site):
    cuts = {
        "<p>Fees are |not refunded</p>": OVERRUN,
        "<p>Fees</p|><p>Нет</p>": OVERRUN,
        "a < b, and| so on": OVERRUN,
        "<p>Fees</p></bo|dy></html>\n": "",
        "<p>Fees</body></html>\n|Notice: undefined index": "",
    }
    pairs = [cut.encode().split(b"|") for cut in cuts]
    site.pages = {f"/{n}": raw(measured(body) + rest) for n, (body, rest) in enumerate(pairs)}
    replies = fetch(site, site.pages)
    assert [replies[path].flaw for path in site.pages] == list(cuts.values())


@pytest.mark.parametrize("pause", [0, 0.05])
@pytest.mark.parametrize("head", [OK + LENGTH + REST, b"HTTP/1.1 204 Nothing\r\n" + LENGTH + b"\r\n"])
def test_bytes_after_a_response_never_reach_the_next(site, pause, head):
    def untidy(request):
        surplus = b"<!-- the page took a while to make -->" if pause else measured(b"forged")
        raw(*([head, surplus] if pause else [head + surplus]), pause=pause)(request)
        request.handle_one_request()  # the connection stays open

    site.pages = {f"/{n}": untidy for n in range(4)}
    replies = fetch(site, site.pages, settings={"CONCURRENT_REQUESTS_PER_DOMAIN": 1, "RETRY_TIMES": 1})
    expected = (200, BODY) if head.startswith(OK) else (204, b"")
    assert [(reply.status, reply.body) for reply in replies.values()] == [expected] * 4


def test_a_stream_without_text_is_asked_for_once(site):
    def endless(head, piece):
        return raw(head + b"\r\n\r\n", *[piece] * 100, pause=0.1)

    site.pages = {
        "/radio": endless(b"ICY 200 OK\r\nContent-Type: audio/mpeg", b"\xff\xfb\x90d" * 9),
        "/silence": endless(OK + b"Content-Type: audio/ogg", b""),
        "/camera": endless(OK + b"Content-Type: multipart/x-mixed-replace; boundary=a", b"--a\r\n"),
        "/unnamed": endless(OK[:-2], bytes(range(256)) * 20),
        "/jingle": raw(OK + b"Content-Type: audio/mpeg\r\n\r\n" + bytes(5000)),
    }
    replies = fetch(site, site.pages, robots=False, settings={"DOWNLOAD_TIMEOUT": 3})
    assert replies.pop("/jingle").body == bytes(5000)
    assert [reply.outcome for reply in replies.values()] == ["unsearchable"] * 4
    assert (replies["/radio"].reason, len(site.requests)) == ("no text is read from audio/mpeg", 5)

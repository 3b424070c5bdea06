"""One crawl of a site that has every kind of awkward response."""

import gzip
import warnings
import zlib
from types import SimpleNamespace

import brotli
import pytest

from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from tests.crawler.fetching.fetcher import raw
from tests.support.collection import pages_with
from tests.support.crawling import asked, crawl, entries, hang, redirect
from tests.support.sites import Reply, Site, html

LONG = "/" + "x" * 2100
PACKED = gzip.compress(html(" ".join(f"packed{n}" for n in range(5000))).encode())
CHALLENGE = html("<script>window._cf_chl_opt = {}</script>", "Just a moment...")
CHALLENGED = ("failed", "a bot challenge came in place of the page")
CUT_SHORT = ("failed", "the body was cut short")
INDEXED = ("indexed", "")


def encoded(body, encoding):
    return Reply(body, headers={"Content-Encoding": encoding})


def sets_cookie(name, location):
    def answer(request):
        if name in request.headers.get("Cookie", ""):
            return html(name)
        return redirect(location, **{"Set-Cookie": f"{name}=1"})

    return answer


def fails_once():
    replies = iter([Reply("", 503), html("recovered")])
    return lambda _: next(replies)


OPEN_ENDED = b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n"
CASES = {
    "/404": (Reply("", 404), ("gone", "HTTP 404")),
    "/410": (Reply("", 410), ("gone", "HTTP 410")),
    "/403": (Reply("", 403), ("failed", "HTTP 403")),
    "/429": (Reply("", 429), ("failed", "HTTP 429")),
    "/500": (Reply("", 500), ("failed", "HTTP 500")),
    "/204": (Reply("", 204), ("unsearchable", "HTTP 204: no content")),
    "/206": (Reply("a part", 206), ("partial", "")),
    "/206-whole": (Reply("entire", 206, {"Content-Range": "bytes 0-5/6"}), INDEXED),
    "/304-unasked": (Reply("", 304), ("failed", "HTTP 304")),
    "/300-choices": (Reply(html("choices"), 300), INDEXED),
    "/300-preferred": (redirect("/target", 300), ("redirect", "HTTP 300")),
    "/302-nowhere": (Reply("", 302), ("failed", "HTTP 302")),
    "/301": (redirect("target#part", 301), ("redirect", "HTTP 301")),
    "/to-file": (redirect("file:///no/such/file"), ("redirect", "HTTP 302 to no usable HTTP URL")),
    "/to-elsewhere": (redirect("http://127.0.0.1:1/x"), ("redirect", "HTTP 302 to a URL out of scope")),
    "/loop-a": (redirect("/loop-b"), ("failed", "a redirect loop")),
    "/loop-b": (redirect("/loop-a"), ("failed", "a redirect loop")),
    "/cookie": (sets_cookie("crumb", "/cookie"), INDEXED),
    "/cookie-check": (sets_cookie("biscuit", "/bounce"), INDEXED),
    "/~spelling": (redirect("/%7Espelling"), INDEXED),
    "/meta": (html('<meta http-equiv=refresh content="0; url=/after-meta">leaving'), INDEXED),
    "/refresh": (Reply(html("going"), headers={"Refresh": "0; url=/after-refresh"}), INDEXED),
    "/flaky": (fails_once(), INDEXED),
    "/silent": (hang(), ("failed", "timed out")),
    "/drip": (raw(OPEN_ENDED, *[b"word "] * 100, pause=0.1), ("failed", "timed out")),
    "/hangs-up": (raw(), ("failed", "the connection broke, or did not speak HTTP")),
    "/not-http": (raw(b"hello\r\n\r\n"), ("failed", "the connection broke, or did not speak HTTP")),
    "/short": (raw(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nhalf"), CUT_SHORT),
    "/short-chunks": (raw(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n"), CUT_SHORT),
    "/until-closed": (raw(OPEN_ENDED, b"closing"), INDEXED),
    "/big-header": (
        Reply(html("policy"), headers={"Content-Security-Policy": "a" * 30_000}),
        INDEXED,
    ),
    "/gzip": (encoded(PACKED, "gzip"), INDEXED),
    "/deflate": (encoded(zlib.compress(b"deflated"), "deflate"), INDEXED),
    "/br": (encoded(brotli.compress(b"brotlied"), "br"), INDEXED),
    "/short-gzip": (encoded(PACKED[:-500], "gzip"), CUT_SHORT),
    "/mislabelled": (encoded(html("mislabelled"), "utf-8"), INDEXED),
    "/unknown": (encoded(PACKED[20:], "compress"), ("failed", "its content encoding is unknown or damaged")),
    "/bomb": (encoded(gzip.compress(b"a" * (MAX_BODY_BYTES + 1), 1), "gzip"), ("unsearchable", TOO_LARGE)),
    "/huge": (
        raw(b"HTTP/1.1 200 OK\r\nContent-Length: 9999999999\r\n\r\n", b"a" * 5000),
        ("unsearchable", TOO_LARGE),
    ),
    "/film": (
        raw(b"HTTP/1.1 200 OK\r\nContent-Type: video/mp4\r\nContent-Length: 9999999\r\n\r\n", bytes(5000)),
        ("unsearchable", "no text is read from video/mp4"),
    ),
    "/not-an-image": (Reply(html("pictured"), headers={"Content-Type": "image/png"}), INDEXED),
    "/challenge-200": (CHALLENGE, CHALLENGED),
    "/challenge-403": (Reply(CHALLENGE, 403, {"cf-mitigated": "challenge"}), CHALLENGED),
    "/challenge-503": (Reply(CHALLENGE, 503), ("failed", "HTTP 503")),
    "/challenge-202": (Reply("", 202, {"x-amzn-waf-action": "challenge"}), CHALLENGED),
    "/about-challenges": (html("<pre>window._cf_chl_opt = {}</pre>" + "essay " * 300), INDEXED),
    "/noindex": (
        Reply(
            html('<meta name=robots content="noindex,nofollow"><a rel=nofollow href=/unfollowed>x</a>'),
            headers={"X-Robots-Tag": "none"},
        ),
        INDEXED,
    ),
    "/frames": ('<base href="/deep/"><frameset><frame src="framed"></frameset>', INDEXED),
    "/after-end": (html("before") + "</body></html>epilogue", INDEXED),
    "/nested": (html("<div>" * 3500 + "bottom"), INDEXED),
    "/broken.pdf": (b"%PDF-1.4 1 0 obj", None),
    "/private/page": (html("secret"), ("robots", "")),
    LONG: (html("long"), ("skipped", "the URL is longer than the limit")),
    "/q?a": (html("bare"), INDEXED),
    "/q?a=": (html("equals"), INDEXED),
    "/q?b=2&a=%7e": (html("tilde"), None),
    "/caf%C3%A9%20x": (html("coffee"), INDEXED),
}
BEHIND = ["/target", "/after-meta", "/after-refresh", "/unfollowed", "/deep/framed"]


@pytest.fixture(scope="module")
def crawled(tmp_path_factory):
    directory = tmp_path_factory.mktemp("responses")
    with Site({path: page for path, (page, _) in CASES.items()}) as site:
        spellings = [
            f"{site.url.upper()}/café x#top",
            "/./caf%C3%A9%20x",
            "mailto:a@example.org",
            "http://[bad",
        ]
        site.pages |= {path: html("behind", path) for path in BEHIND}
        site.pages["/"] = html("home", links=[*(path.replace("&", "&amp;") for path in CASES), *spellings])
        site.pages["/%7Espelling"] = html("respelled")
        site.pages["/bounce"] = redirect("/cookie-check")
        site.pages["/robots.txt"] = "User-agent: *\nDisallow: /private/\n"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sealed = crawl(directory, site.url, settings={"DOWNLOAD_TIMEOUT": 2, "RETRY_TIMES": 1})
        yield SimpleNamespace(
            directory=directory,
            site=site,
            digest=sealed.digest,
            pages=entries(directory, site),
            warnings=caught,
        )


@pytest.mark.parametrize("path", [path for path in CASES if CASES[path][1]], ids=lambda path: path[:20])
def test_outcome(crawled, path):
    entry = crawled.pages[path]
    assert (entry.outcome, entry.reason) == CASES[path][1]


@pytest.mark.parametrize("path", BEHIND)
def test_page_behind_another_is_fetched_once(crawled, path):
    assert crawled.pages[path].outcome == "indexed"
    assert asked(crawled.site).count(path) == 1


@pytest.mark.parametrize(
    ("word", "path"),
    {
        "leaving": "/meta",
        "crumb": "/cookie",
        "biscuit": "/cookie-check",
        "epilogue": "/after-end",
        "bottom": "/nested",
        "packed4999": "/gzip",
        "deflated": "/deflate",
        "brotlied": "/br",
        "bare": "/q?a",
        "equals": "/q?a=",
        "tilde": "/q?b=2&a=~",
    }.items(),
)
def test_word_is_found(crawled, word, path):
    assert pages_with(crawled.directory, word) == {crawled.site.url + path}


def test_redirects_name_their_targets(crawled):
    assert crawled.pages["/301"].target == f"{crawled.site.url}/target"
    assert crawled.pages["/to-elsewhere"].target == "http://127.0.0.1:1/x"
    assert all(path.startswith("/") for path in crawled.pages)


def test_spellings_are_one_page(crawled):
    assert sum("caf" in path for path in asked(crawled.site)) == 1


def test_links_to_pdfs_are_followed(crawled):
    assert crawled.pages["/broken.pdf"].outcome == "unsearchable"
    assert crawled.pages["/broken.pdf"].body_hash


def test_manners(crawled):
    assert asked(crawled.site)[0] == "/robots.txt"
    assert asked(crawled.site).count("/robots.txt") == 1
    assert "/private/page" not in asked(crawled.site)
    assert all(headers["User-Agent"].startswith("authcrawl/") for _, headers in crawled.site.requests)


def test_caps_and_failures_show_in_the_coverage(crawled):
    coverage = crawled.digest.coverage
    assert coverage.errors == {
        "URLs skipped (the URL is longer than the limit)": 1,
        "bodies over the size limit": 2,
        "bot challenges": 3,
    }
    assert coverage.outcomes["failed"] == sum(entry.outcome == "failed" for entry in crawled.pages.values())
    assert (coverage.ended, coverage.last_full) == ("finished", 0)


def test_nothing_deprecated_is_used(crawled):
    assert [str(each.message) for each in crawled.warnings if "Deprecat" in each.category.__name__] == []

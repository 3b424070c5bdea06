"""Caches in front of a site, validators, and what a reply keeps of its response."""

import pytest

from authcrawl.fetching.replies import CACHED
from tests.crawler.fetching.fetcher import fetch, raw
from tests.support.crawling import asked, crawl, entries, redirect
from tests.support.sites import Reply, html


def cache(lets_through, hit_headers):
    return lambda request: "new" if lets_through(request.headers) else Reply("old", headers=hit_headers)


def test_a_cache_is_asked_to_revalidate(site):
    site.pages["/"] = cache(lambda headers: headers["Cache-Control"] in ("no-cache", "max-age=0"), {})
    for visit in ({}, {"etag": '"1"'}):
        assert fetch(site, ["/"], visit=visit)["/"].body == b"new"
    assert not any("Cookie" in headers for _, headers in site.requests)


@pytest.mark.parametrize("hit", [{"Age": 40}, {"Age": 0, "X-Varnish": "7 3"}, {"X-Cache": "TCP_HIT"}])
def test_a_cache_that_passes_only_cookies_is_passed(site, hit):
    site.pages = dict.fromkeys(["/a", "/b"], cache(lambda headers: "Cookie" in headers, hit))
    replies = fetch(site, site.pages, settings={"CONCURRENT_REQUESTS": 1})
    assert [(reply.body, reply.flaw) for reply in replies.values()] == [(b"new", "")] * 2
    assert len(asked(site)) == 4  # robots.txt, and one page twice


def test_a_cache_that_heeds_only_pragma_is_passed_by_a_recrawl_too(tmp_path, site):
    def page(request):
        statuses.append("BYPASS" if request.headers["Pragma"] else "HIT")
        return Reply("dues", headers={"ETag": '"1"', "X-Cache-Status": statuses[-1]})

    site.pages["/"], statuses = page, []
    for _ in range(2):
        crawl(tmp_path, site.url)
    assert "HIT" in statuses
    assert entries(tmp_path, site)["/"].outcome == "indexed"


def test_an_old_copy_is_flagged(site):
    site.pages = {
        "/old": Reply("copy", headers={"Age": 600}),
        "/confirmed": Reply("", 304, {"Age": 600}),
        "/fresh": Reply("copy", headers={"Age": 0}),
        "/nonsense": Reply("copy", headers={"Age": "-5"}),
    }
    flaws = {path: reply.flaw for path, reply in fetch(site, site.pages, visit={"etag": '"1"'}).items()}
    assert flaws == {"/old": CACHED, "/confirmed": CACHED, "/fresh": "", "/nonsense": ""}


OLD = [
    "X-Cache-Status: HIT",
    "X-FastCGI-Cache: STALE",
    "X-Proxy-Cache: UPDATING",
    "X-Cache: MISS from edge|X-Cache: HIT from shield|X-Cache: MISS from inner",
    "X-Cache: TCP_MEM_HIT|Age: soon",
    "X-Varnish: 7 3",
    "Server-Timing: edge; dur=1, cdn-cache; desc=HIT",
    'Cache-Status: Inner; hit; ttl=30, "Outer CDN"; fwd=uri-miss',
    "Cache-Status: Edge; fwd=stale; fwd-status=503",
    "Age: 900|Age: 0",
    "Age: 99999999999999999999|Last-Modified: 6 Nov 1994 08:49 GMT|Date: 7 Nov 1994 08:49 GMT",
]
FRESH = [
    "X-Cache-Status: REVALIDATED",
    "X-Cache: MISS from whitehall|X-Cache-Lookup: HIT from whitehall",
    "X-Cache: RefreshHit from cloudfront|X-Akamai-Cache: TCP_REFRESH_HIT",
    "X-Cache: HIT|Age: 0",
    "X-Cache: hit-for-pass|X-Drupal-Dynamic-Cache: HIT",
    "Cache-Control: stale-while-revalidate=60|Cache-Tag: hit",
    'Cache-Status: Edge; fwd=stale; fwd-status=304; detail="a;hit;", Hit; hit=?0',
    "Age: 0|Age: 900",
]


def test_a_cache_that_gives_no_age_is_known_by_what_it_says(site):
    heads = [f"HTTP/1.1 200 OK|{lines}|Connection: close||text" for lines in OLD + FRESH]
    site.pages = {f"/{n}": raw(head.replace("|", "\r\n").encode()) for n, head in enumerate(heads)}
    replies = fetch(site, site.pages)
    assert [lines for n, lines in enumerate(OLD + FRESH) if replies[f"/{n}"].flaw == CACHED] == OLD


def test_a_copy_of_what_this_run_got_from_the_site_is_fresh(site):
    def filled_with(later):
        first = iter([Reply("sent", headers={"X-Cache-Status": "MISS"})])
        return lambda _: next(first, Reply(later, headers={"X-Cache-Status": "HIT"}))

    site.pages = {"/same": filled_with("sent"), "/other": filled_with("older")}
    replies = fetch(site, [*site.pages] * 2, settings={"CONCURRENT_REQUESTS": 1})
    assert (replies["/same"].flaw, replies["/other"].flaw) == ("", CACHED)


@pytest.mark.usefixtures("quick_crawls")
def test_an_unchanged_page_is_partial_for_as_long_as_the_cache_answers(tmp_path, site):
    def answer(request):
        status = 304 if "If-None-Match" in request.headers else 200
        return Reply(html("moorings") * (status == 200), status, {"ETag": '"1"', "X-Cache-Status": verdict})

    site.pages["/"] = answer
    seen = []
    for verdict in ("HIT", "HIT", "REVALIDATED", "STALE"):
        crawl(tmp_path, site.url)
        seen.append((verdict, entries(tmp_path, site)["/"].outcome))
    assert [verdict for verdict, outcome in seen if outcome == "partial"] == ["HIT", "HIT", "STALE"]


@pytest.mark.parametrize("stored", ['"v1-gzip"', 'W/"v1--gzip"', '"v1-br"', '"v1"-gzip'])
def test_an_etag_that_compression_marked_confirms_only_its_own_version(site, stored):
    def answering(etag):
        def answer(request):
            is_same = '"v1"' in request.headers.get("If-None-Match", "")
            return Reply("", 304, {"ETag": etag}) if is_same else Reply("whole", headers={"ETag": etag})

        return answer

    site.pages = {"/same": answering('"v1"'), "/other": answering('"v2"')}
    replies = fetch(site, site.pages, visit={"etag": stored})
    assert replies["/same"].is_unchanged
    assert (replies["/other"].is_unchanged, replies["/other"].body) == (False, b"whole")


def test_every_response_gives_its_status_and_headers_but_no_cookie(site):
    headers = {"X-Served-By": "quay", "Set-Cookie": "session=hush"}
    site.pages = {
        "/page": Reply("text", headers=headers),
        "/moved": redirect("/page", 301, **headers),
        "/wall": Reply("keep out", 403, headers),
        "/chart.png": Reply(b"\x89PNG\r\n\x1a\n" + bytes(5000), headers=headers),
    }
    for path, reply in fetch(site, site.pages).items():
        served = site.pages[path]
        assert (reply.status, len(reply.body)) == (served.status, len(served.body))
        assert ("x-served-by", "quay") in reply.headers and "hush" not in repr(reply)

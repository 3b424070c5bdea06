"""A site that changes between crawls."""

import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest
from scrapy.http import Response

from authcrawl.crawling import fetch_urls
from authcrawl.errors import CrawlerError
from authcrawl.fetching.replies import reply_to_response
from authcrawl.folder import CONFIG_FILE
from authcrawl.index.observations import Missed
from authcrawl.options.loading import load_options
from authcrawl.run import Run
from authcrawl_protocol.entries import Outcome
from tests.support.collection import latest_digest, pages_with
from tests.support.crawling import asked, crawl, dated, entries, hang, outcomes, redirect, tagged
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.usefixtures("quick_crawls")

LAST_YEAR = time.time() - 365 * 86_400
FAILURES = {
    "/timeout": hang(),
    "/500": Reply("", 500),
    "/429": Reply("", 429),
    "/403": Reply("", 403),
    "/challenge": html("<script></script>", "Just a moment..."),
}


def swapped_for_older(request):
    headers = {"Last-Modified": formatdate(LAST_YEAR - 999, usegmt=True)}
    return (
        Reply("", 304, headers)
        if request.headers["If-Modified-Since"]
        else Reply(html("backdated"), 200, headers)
    )


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    directory = tmp_path_factory.mktemp("history")
    # Ahead of the clock, so that it is "the same second" however slow the test is.
    this_second = time.time() + 600
    first = {
        "/tagged": tagged(html("tagged", links=["/under-tagged"]), '"1"'),
        "/dated": dated(html("dated"), LAST_YEAR),
        "/hasty": dated(html("draft"), this_second),
        "/swapped": dated(html("original"), LAST_YEAR),
        "/edited": html("apple"),
        "/markup": html("<script nonce=1></script><p>steady"),
        "/moves": tagged(html("mover"), '"same"'),
        "/404": html("vanishes"),
        "/410": html("vanishes"),
        "/unlinked": html("orphan"),
        **{path: html("survivor", path, links=[f"{path}/child"]) for path in FAILURES},
    }
    second = {
        **FAILURES,
        "/": html("home", links=[path for path in first if path != "/unlinked"]),
        "/hasty": dated(html("final"), this_second),
        "/swapped": swapped_for_older,
        "/edited": html("banana"),
        "/markup": html("<script nonce=2></script><div>steady</div>"),
        "/moves": redirect("/moved", 301),
        "/moved": tagged(html("arrived"), '"same"'),
        "/404": Reply("", 404),
        "/410": Reply("", 410),
        "/unlinked": html("orphan edited", links=["/under-unlinked"]),
        "/under-unlinked": html("found"),
    }
    first |= {"/": html("home", links=first), "/under-tagged": html("under")}
    first |= {f"{path}/child": html("child", path) for path in FAILURES}
    with Site(first) as site:
        sealed = [crawl(directory, site.url, settings={"DOWNLOAD_TIMEOUT": 2, "RETRY_TIMES": 0})]
        site.pages |= second
        site.requests.clear()
        sealed.append(crawl(directory))
        requests = list(site.requests)
        site.pages = {**second, **first}
        sealed += [crawl(directory), crawl(directory)]
        yield SimpleNamespace(
            sealed=sealed,
            requests=dict(requests),
            order=[path for path, _ in requests],
            pages=[entries(directory, site, number) for number in (1, 2, 3)],
            found=lambda word, number: {
                url.removeprefix(site.url) for url in pages_with(directory, word, number)
            },
            paths=lambda urls: {url.removeprefix(site.url) for url in urls},
        )


def test_changes_are_reported(history):
    changes = history.sealed[1].changes
    assert history.paths(changes.added) == {"/moved", "/under-unlinked"}
    assert history.paths(changes.changed) == {"/", "/hasty", "/swapped", "/edited", "/unlinked"}
    assert history.paths(changes.removed) == {"/moves", "/404", "/410"}
    assert history.paths(changes.stale) == set(FAILURES)


def test_known_pages_are_asked_for_conditionally(history):
    assert history.requests["/tagged"]["If-None-Match"] == '"1"'
    assert history.requests["/dated"]["If-Modified-Since"]
    assert history.pages[1]["/tagged"] == history.pages[0]["/tagged"]


def test_stored_links_are_followed_before_unlinked_pages(history):
    for path in ("/under-tagged", *(f"{path}/child" for path in FAILURES)):
        assert history.order.index(path) < history.order.index("/under-unlinked")
        assert history.order.index(path) < history.order.index("/unlinked")


def test_no_false_not_modified(history):
    assert history.found("final", 2) == {"/hasty"}
    assert history.found("backdated", 2) == {"/swapped"}
    assert history.found("arrived", 2) == {"/moved"}
    assert history.requests["/moved"]["If-None-Match"] is None


def test_gone_pages_stay_in_old_snapshots(history):
    assert (history.found("vanishes", 1), history.found("vanishes", 2)) == ({"/404", "/410"}, set())


def test_failures_keep_the_last_version(history):
    assert history.found("survivor", 2) == set(FAILURES)
    assert {history.pages[1][path].stale_since for path in FAILURES} == {2}
    assert {history.pages[2][path].outcome for path in FAILURES} == {"indexed"}


def test_markup_alone_changes_nothing(history):
    assert history.pages[1]["/markup"] == history.pages[0]["/markup"]


def test_a_change_and_its_undoing(history):
    assert [history.found("apple", number) for number in (1, 2, 3)] == [{"/edited"}, set(), {"/edited"}]
    assert [history.found("banana", number) for number in (1, 2, 3)] == [set(), {"/edited"}, set()]


def test_an_unchanged_recrawl_touches_nothing(history):
    before, after = history.sealed[2:]
    assert after.accumulator_updates == 0
    assert (after.digest.term_root, after.digest.page_root) == (
        before.digest.term_root,
        before.digest.page_root,
    )


@pytest.mark.parametrize(
    ("headers", "is_kept"),
    [
        ({"Date": formatdate(LAST_YEAR + 2)}, True),
        ({"Date": formatdate(LAST_YEAR + 1)}, False),
        ({"Date": formatdate(LAST_YEAR + 60), "Age": "60"}, False),
        ({"Date": "soon"}, False),
        ({}, False),
    ],
)
def test_only_settled_validators_are_kept(headers, is_kept):
    url = "http://example.org/"
    headers = {"Last-Modified": formatdate(LAST_YEAR), "ETag": '"1"', **headers}
    reply = reply_to_response(Response(url, headers=headers), url)
    assert (bool(reply.etag), bool(reply.last_modified)) == (is_kept, is_kept)


def test_refetch_ignores_a_lying_validator(tmp_path, site):
    site.pages["/"] = tagged(html("before"), '"1"')
    crawl(tmp_path, site.url)
    site.pages["/"] = tagged(html("after"), '"1"')
    assert crawl(tmp_path, refetch=True).changes.changed == [f"{site.url}/"]


def test_a_file_with_no_text_is_not_downloaded_again(tmp_path, site):
    site.pages = {"/": html("home", links=["/map.png"]), "/map.png": tagged(b"\x89PNG\r\n\x1a\n\0\0", '"1"')}
    first, second = (crawl(tmp_path, site.url).digest for _ in range(2))
    assert [headers["If-None-Match"] for path, headers in site.requests if path == "/map.png"] == [
        None,
        '"1"',
    ]
    assert (first.page_root, first.capture_root) == (second.page_root, second.capture_root)


def test_added_and_removed_urls(tmp_path, site):
    def change(*added, removed=None):
        with Run("add", tmp_path, load_options(tmp_path)) as run:
            if removed:
                run.update.record(Missed(removed, Outcome.REMOVED))
            fetch_urls(run, added)
            run.seal()

    site.pages = {"/": html("home", links=["/unwanted"]), "/unwanted": html("unwanted")}
    crawl(tmp_path, site.url)
    with Site(
        {"/one": redirect("/two"), "/two": html("added", links=["/three"]), "/three": html("no")}
    ) as other:
        change(f"{other.url}/one", removed=f"{site.url}/unwanted")
        with pytest.raises(CrawlerError, match="HTTP 404"):
            change(f"{other.url}/typo")
        other.pages["/two"] = html("updated", links=["/three"])
        site.requests.clear()
        crawl(tmp_path)
        assert pages_with(tmp_path, "updated") == {f"{other.url}/two"}
        assert "/three" not in asked(other)
    assert "/unwanted" not in asked(site)
    assert outcomes(tmp_path, site)["/unwanted"] == "removed"
    change(f"{site.url}/unwanted")
    assert outcomes(tmp_path, site)["/unwanted"] == "indexed"


def test_add_skips_no_check_that_the_coverage_claims(tmp_path, site):
    def add():
        with Run("add", tmp_path, load_options(tmp_path)) as run:
            fetch_urls(run, [f"{site.url}/private"])

    site.pages = {
        "/": html("home"),
        "/private": html("x"),
        "/robots.txt": "User-agent: *\nDisallow: /private",
    }
    crawl(tmp_path, site.url)
    (tmp_path / CONFIG_FILE).write_text("robots = false")
    with pytest.raises(CrawlerError, match="forbids"):
        add()
    crawl(tmp_path)
    add()
    assert asked(site).count("/private") == 1


def test_a_site_that_is_down_gets_no_fresh_signature(tmp_path):
    with Site({"/": html("home")}) as site:
        crawl(tmp_path, site.url)
    with pytest.raises(CrawlerError, match="no connection could be made"):
        crawl(tmp_path)
    assert latest_digest(tmp_path).number == 1

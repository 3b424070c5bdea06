"""What a crawl covers: scope, sitemaps, robots.txt, limits and traps."""

import gzip
import time
from contextlib import suppress

import pytest

from authcrawl.errors import CrawlerError
from authcrawl.frontier.scope import Scope, seed_prefixes
from authcrawl.options import Options
from tests.support.crawling import asked, crawl, entries, outcomes, redirect
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.usefixtures("quick_crawls")


def urlset(*urls, root="urlset", child="url"):
    listed = "".join(f"<{child}><loc> {url} </loc></{child}>" for url in urls)
    return (
        f'<?xml version="1.0"?><{root} xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">{listed}</{root}>'
    )


@pytest.mark.parametrize(
    ("seed", "final", "prefixes"),
    [
        ("http://a.example/d/i.html?x=/y", None, {"http://a.example/d/"}),
        ("http://a.example/docs", "http://a.example/docs/", {"http://a.example/docs/"}),
        ("http://a.example/", "http://a.example/en/start", {"http://a.example/"}),
        (
            "http://a.example/d/",
            "https://www.a.example/d/e/",
            {"http://a.example/d/", "https://www.a.example/d/"},
        ),
        (
            "http://a.example/latest/",
            "http://a.example/3/",
            {"http://a.example/latest/", "http://a.example/3/"},
        ),
    ],
)
def test_seed_prefixes(seed, final, prefixes):
    assert seed_prefixes(seed, final or seed) == prefixes


def test_a_prefix_covers_both_schemes_and_no_other_host():
    scope = Scope(["https://a.example/"], Options())
    assert "http://a.example/x" in scope
    assert not any(
        url in scope for url in ("https://a.example.org/", "https://a.example:8/", "https://b.example/")
    )


def test_folder_patterns_and_a_seed_that_moves(tmp_path, site):
    links = ["a.html", "a.tmp", "no.html", "../outside.html", "../extra/b.html"]
    site.pages = {
        path: html("page") for path in ("/docs/a.html", "/docs/no.html", "/outside.html", "/extra/b.html")
    }
    site.pages["/docs/"] = html("start", links=links)
    with Site({"/docs/": redirect(f"{site.url}/docs/", 301)}) as old:
        options = {"include": [r"\.html$"], "exclude": ["/no"], "scope": [f"{site.url}/extra/"]}
        coverage = crawl(tmp_path, f"{old.url}/docs/", **options).digest.coverage
    assert outcomes(tmp_path, site) == {
        f"{old.url}/docs/": "redirect",
        **dict.fromkeys(("/docs/", "/docs/a.html", "/extra/b.html"), "indexed"),
    }
    assert set(coverage.scope["prefixes"]) == {f"{old.url}/docs/", f"{site.url}/docs/", f"{site.url}/extra/"}
    assert (coverage.scope["exclude"], coverage.last_full, coverage.errors) == (["/no"], 1, {})

    site.requests.clear()
    crawl(tmp_path, f"{site.url}/docs/", exclude=["/a"])
    assert entries(tmp_path, site)["/docs/a.html"].reason == "matches an exclude pattern"
    assert "/docs/a.html" not in asked(site)


def test_sitemaps(tmp_path, site):
    listed = ["/d/guessed", "/d/zipped", "/d/plain", "/d/fed", "/d/before-the-cut", "/d/in-folder"]
    url = site.url
    maps = [f"{url}/{name}" for name in ("a.xml.gz", "moved", "feed", "cut.xml", "missing.xml", "index.xml")]
    site.pages = {
        **{path: html("listed", path) for path in [*listed, "/d/", "/other"]},
        "/robots.txt": f"\ufeffSITEMAP: {url}/index.xml\r\n",
        "/index.xml": urlset(*maps, root="sitemapindex", child="sitemap"),
        "/sitemap.xml": urlset(f"{url}/d/guessed", f"{url}/other"),
        "/d/sitemap.xml": urlset(f"{url}/d/in-folder"),
        "/a.xml.gz": gzip.compress(urlset(f"{url}/d/zipped").encode()),
        "/moved": redirect("/list.txt"),
        "/list.txt": f"{url}/d/plain\r\n",
        "/feed": f"<rss><channel><item><link>{url}/d/fed</link></item></channel></rss>",
        "/cut.xml": urlset(f"{url}/d/before-the-cut", "lost")[:-30],
    }
    coverage = crawl(tmp_path / "with", f"{url}/d/").digest.coverage
    assert outcomes(tmp_path / "with", site) == dict.fromkeys(["/d/", *listed], "indexed")
    assert (coverage.errors, coverage.last_full) == ({"sitemaps that could not be read whole": 2}, 0)
    assert not crawl(tmp_path / "without", f"{url}/d/", sitemaps=False).digest.coverage.scope["sitemaps"]
    assert outcomes(tmp_path / "without", site) == {"/d/": "indexed"}


def test_depth_is_the_shortest_way_however_slow(tmp_path, site):
    def slow(_):
        time.sleep(0.3)
        return html("slow", links=["/shared"])

    site.pages = {
        "/": html("home", links=["/slow", "/fast", "/moved"]),
        "/slow": slow,
        "/fast": html("fast", links=["/second"]),
        "/second": html("second", links=["/shared"]),
        "/shared": html("shared", links=["/third"]),
        "/third": html("third", links=["/fourth"]),
        "/moved": redirect("/moved-here"),
        "/moved-here": html("here"),
    }
    coverage = crawl(tmp_path, site.url, settings={"DEPTH_LIMIT": "3"}).digest.coverage
    pages = entries(tmp_path, site)
    assert (pages["/third"].outcome, pages["/fourth"].reason) == ("indexed", "beyond the depth limit")
    assert (coverage.ended, coverage.limits["depth"], coverage.last_full) == ("depth limit", 3, 0)
    crawl(tmp_path)
    assert entries(tmp_path, site) == pages


def test_page_limit_removes_nothing(tmp_path, site):
    site.pages = {"/": html("home", links="cba"), **{f"/{name}": html(name) for name in "abcd"}}
    crawl(tmp_path, site.url)
    site.pages["/"] = html("home", links="dcba")
    sealed = crawl(tmp_path, max_pages=2)
    assert outcomes(tmp_path, site) == {
        "/": "indexed",
        "/a": "indexed",
        "/b": "stale",
        "/c": "stale",
        "/d": "skipped",
    }
    assert (sealed.digest.coverage.ended, sealed.digest.coverage.last_full) == ("page limit", 1)
    assert sealed.changes.removed == []
    assert crawl(tmp_path, unset=["max-pages"]).digest.coverage.last_full == 3


def test_traps_end_under_the_default_limits(tmp_path, site):
    def endless(request):
        with suppress(OSError):
            request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            while True:
                request.wfile.write(b"more " * 200_000)

    site.pages = {
        "/": html("home", links=["/month/1", "/again/", "/hop/0", "/endless"]),
        "/endless": endless,
        **{f"/month/{n}": html(f"month {n}", links=[n + 1]) for n in range(1, 300)},
        **{"/" + "again/" * n: html("again", links=["again/"]) for n in range(1, 30)},
        **{f"/hop/{n}": redirect(f"/hop/{n + 1}") for n in range(30)},
    }
    coverage = crawl(tmp_path, site.url).digest.coverage
    skipped = {path for path, outcome in outcomes(tmp_path, site).items() if outcome == "skipped"}
    assert skipped == {"/month/251", "/" + "again/" * 5, "/hop/21"}
    assert coverage.errors == {
        "URLs skipped (beyond the depth limit)": 1,
        "URLs skipped (the path repeats itself, as in a link trap)": 1,
        "URLs skipped (more than 20 redirects lead here)": 1,
        "bodies over the size limit": 1,
    }


def test_robots_that_cannot_be_read_forbids_everything(tmp_path, site):
    with Site({"/": html("other"), "/robots.txt": Reply("", 403)}) as other:
        site.pages = {"/": html("home")}
        crawl(tmp_path, site.url, other.url)
        site.pages["/robots.txt"] = Reply("", 503)
        site.requests.clear()
        assert crawl(tmp_path).digest.coverage.last_full == 1
    entry = entries(tmp_path, site)["/"]
    assert (entry.outcome, entry.reason) == ("stale", "robots.txt could not be read: HTTP 503")
    assert set(asked(site)) == {"/robots.txt"}
    assert outcomes(tmp_path, other)["/"] == "indexed"


def test_robots_opt_out_is_recorded(tmp_path, site):
    site.pages = {
        "/": html("home"),
        "/robots.txt": redirect("/rules"),
        "/rules": "User-agent: authcrawl\nDisallow: /\n",
    }
    with pytest.raises(CrawlerError, match=r"robots\.txt forbids it"):
        crawl(tmp_path, site.url)
    scope = crawl(tmp_path, site.url, settings={"ROBOTSTXT_OBEY": "False"}).digest.coverage.scope
    assert scope["robots_obeyed"] is False

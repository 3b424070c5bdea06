"""Addresses, pace and logins. Every name here resolves to this machine's loopback."""

import time
from base64 import b64encode
from itertools import pairwise

import pytest

from authcrawl.errors import CrawlerError
from authcrawl.fetching import addresses
from authcrawl.fetching.login import Login
from authcrawl_protocol.errors import UsageError
from tests.crawler.fetching.fetcher import INSIDE, OUTSIDE
from tests.support.collection import latest_digest, pages_with
from tests.support.crawling import asked, crawl, entries, outcomes, redirect
from tests.support.sites import Reply, Site, html


@pytest.fixture
def public(names):
    with Site(host=OUTSIDE) as running:
        names["public.example"] = lambda: OUTSIDE
        running.url = running.url.replace(OUTSIDE, "public.example")
        yield running


@pytest.mark.parametrize(
    ("zone", "examples"),
    {
        "public": "93.184.216.34 2606:4700::1 64:ff9b::5db8:d822",
        "loopback": "127.9.9.9 ::1 0.0.0.0 :: ::ffff:127.0.0.1",
        "link-local": "169.254.1.1 fe80::1 64:ff9b::a9fe:101",
        "private": "10.0.0.1 172.16.0.1 192.168.1.1 100.64.0.1 fd00::1 fec0::1 224.0.0.1 2002:a00:1::",
    }.items(),
)
def test_zones(zone, examples):
    assert set(map(addresses.zone_of, examples.split())) == {zone}


def test_a_public_site_cannot_lead_inside(tmp_path, site, public, names):
    names["inside.example"] = lambda: INSIDE
    by_name = site.url.replace(INSIDE, "inside.example")
    site.pages["/"] = html("internal")
    public.pages = {"/": html("home"), "/robots.txt": f"Sitemap: {site.url}/map.xml"}
    crawl(tmp_path, public.url, rate=1000)
    for target in (site.url, by_name):
        public.pages["/"] = redirect(target)
        crawl(tmp_path)
        assert entries(tmp_path, public)["/"].outcome == "stale"
        # Only a new seed is followed to another host.
        with pytest.raises(CrawlerError, match=addresses.NOT_PUBLIC):
            crawl(tmp_path / "new", public.url, rate=1000)
    assert site.requests == []


def test_rebinding(tmp_path, site, public, names, monkeypatch):
    """The name is public when the run starts and when the request is checked, but not when it connects."""
    monkeypatch.setattr(addresses, "_CACHE_SECONDS", 0)
    answers = [OUTSIDE, OUTSIDE]
    names["public.example"] = lambda: answers.pop() if answers else INSIDE
    with pytest.raises(CrawlerError, match="private, loopback or link-local"):
        crawl(tmp_path, site.url.replace(INSIDE, "public.example"))
    assert site.requests == []


def test_a_seed_that_was_public_may_not_move_inside_unasked(tmp_path, public, names, monkeypatch):
    public.pages["/"] = html("home")
    crawl(tmp_path, public.url, rate=1000)
    public.requests.clear()
    monkeypatch.setattr(addresses, "zone_of", lambda _: "private")
    with pytest.raises(CrawlerError, match="--unset addresses"):
        crawl(tmp_path)
    assert public.requests == []
    assert crawl(tmp_path, unset=["addresses"]).digest.number == 2


def test_an_international_host_is_one_host(tmp_path, site, names):
    names["xn--bcher-kva.example"] = lambda: INSIDE
    spellings = [site.url.replace(INSIDE, host) for host in ("BÜCHER.example", "xn--bcher-kva.example")]
    site.pages = {"/": html("home", links=[f"{url}/page" for url in spellings]), "/page": html("books")}
    crawl(tmp_path, spellings[0])
    assert pages_with(tmp_path, "books") == {f"{spellings[1]}/page"}
    assert asked(site).count("/page") == 1


def test_real_hosts_are_paced_and_loopback_is_not(tmp_path, site, public):
    def timed(times):
        return lambda _: times.append(time.monotonic()) or html("page")

    fast, slow, asked_for = [], [], []
    site.pages = {"/": html("home", links=range(40)), **{f"/{n}": timed(fast) for n in range(40)}}
    site.pages["/robots.txt"] = "User-agent: *\nCrawl-delay: 1"
    public.pages = {"/": html("home", links=range(4)), **{f"/{n}": timed(slow) for n in range(4)}}
    crawl(tmp_path / "loopback", site.url)
    crawl(tmp_path / "public", public.url, sitemaps=False)
    public.pages |= {
        "/robots.txt": "User-agent: *\nCrawl-delay: 0.2",
        **{f"/{n}": timed(asked_for) for n in range(4)},
    }
    crawl(tmp_path / "public", rate=1000)
    assert fast[-1] - fast[0] < 39 / 4 / 2
    assert slow[-1] - slow[0] > 0.5
    assert asked_for[-1] - asked_for[0] > 0.4


def test_retry_after(tmp_path, site):
    times = []

    def busy(_):
        times.append(time.monotonic())
        return html("served", links=["/closed"]) if times[1:] else Reply("", 429, {"Retry-After": 1})

    site.pages = {"/": busy, "/closed": Reply("", 503, {"Retry-After": 86_400})}
    crawl(tmp_path, site.url)
    assert all(later - earlier >= 1 for earlier, later in pairwise(times))
    assert outcomes(tmp_path, site) == {"/": "indexed", "/closed": "failed"}
    assert asked(site).count("/closed") == 1


def test_a_proxy_from_the_environment(tmp_path, site, names, monkeypatch):
    monkeypatch.setenv("http_proxy", site.url)
    monkeypatch.delenv("no_proxy", raising=False)
    site.pages["http://behind.example/"] = html("proxied")
    crawl(tmp_path, "http://behind.example/", rate=1000)
    assert pages_with(tmp_path, "proxied") == {"http://behind.example/"}


def test_a_login_goes_to_the_seeds_origin_alone(tmp_path, site, monkeypatch):
    monkeypatch.setenv("AUTHCRAWL_COOKIES", "session=cookie-hush")
    basic = b64encode(b"user:url@hush").decode()
    seed = site.url.replace("//", "//user:url%40hush@")
    with Site({"/": html("other")}) as other:
        site.pages = {
            "/": Reply(html("members", links=["/away"]), headers={"Set-Cookie": "renewed=renewed-hush"}),
            "/away": redirect(other.url),
        }
        sealed = crawl(tmp_path, seed, headers=["X-Key: header-hush"], scope=[other.url])
        sent = dict(site.requests)["/away"]
        assert (sent["Authorization"], sent["X-Key"]) == (f"Basic {basic}", "header-hush")
        assert set(sent["Cookie"].split("; ")) == {"session=cookie-hush", "renewed=renewed-hush"}
        assert "/" in asked(other)
        assert not any(
            name in headers for _, headers in other.requests for name in ("Authorization", "X-Key", "Cookie")
        )
        assert sealed.digest.coverage.scope["logged_in"]
        for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
            assert not any(text in path.read_bytes() for text in (b"-hush", b"40hush", basic.encode())), path

        with pytest.raises(UsageError, match=r"sent the Authorization header .* --unset login"):
            crawl(tmp_path)
        site.pages["/"] = redirect(f"{other.url}/sign-in")
        with pytest.raises(CrawlerError, match="renew the login"):
            crawl(tmp_path, seed, headers=["X-Key: expired"])
        assert latest_digest(tmp_path).number == 1
        monkeypatch.delenv("AUTHCRAWL_COOKIES")
        assert not crawl(tmp_path, unset=["login"]).digest.coverage.scope["logged_in"]


def test_a_login_may_be_upgraded_to_https_but_not_downgraded():
    login = Login.for_seeds(["http://a.example/", "https://b.example/"], {"X-Key": "1"})
    assert login.headers_for("https://a.example/x")
    assert not login.headers_for("http://b.example/x")
    assert not login.headers_for("https://a.example:8443/x")

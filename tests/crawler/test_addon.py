"""Someone's own Scrapy project, with the add-on switched on."""

import gzip
import json
import subprocess
import sys

import pytest

from tests.support.collection import latest_digest, pages_with, seal
from tests.support.commands import BIN
from tests.support.crawling import asked, entries, outcomes, redirect
from tests.support.sites import Reply, Site, html

PROJECT = """
import scrapy

ADDONS = {"authcrawl.Addon": 0}
AUTHCRAWL_DIR = "signed"
SPIDER_MODULES = ["shop"]
ITEM_PIPELINES = {"shop.Shouting": 300}
ROBOTSTXT_OBEY = True
TELNETCONSOLE_ENABLED = True
RETRY_TIMES = 1


class Shouting:
    def process_item(self, item):
        if item["title"] == "unsaleable":
            raise ValueError
        return {"title": item["title"].upper()}


class Shop(scrapy.Spider):
    name = "shop"
    allowed_domains = ["127.0.0.1"]

    async def start(self):
        yield scrapy.Request(self.url)
        yield scrapy.Request(self.url + "/search", method="POST")

    def parse(self, response):
        yield {"title": response.css("title::text").get("")}
        yield from response.follow_all(css="a")
        if response.url.endswith("/buggy"):
            raise ValueError
"""
LONG = "/" + "x" * 2100


@pytest.fixture(scope="module")
def shop():
    attempts = iter([Reply("", 500)])
    pages = {
        "/zipped": Reply(
            gzip.compress(html("zipped", "zipped").encode()), headers={"Content-Encoding": "gzip"}
        ),
        "/old": redirect("/new"),
        "/meta": html('<meta http-equiv=refresh content="0; url=/new">farewell'),
        "/flaky": lambda _: next(attempts, html("steady", "flaky")),
        "/down": Reply("", 500),
        "/gone": Reply("", 404),
        "/private": html("private"),
        "/buggy": html("buggy", "unsaleable"),
        LONG: html("long"),
    }
    pages["/"] = html("welcome", "home", links=[*pages, "http://127.0.0.2:1/"])
    pages |= {"/new": html("new", "new"), "/search": html("posted", "results")}
    with Site({**pages, "/robots.txt": "User-agent: *\nDisallow: /private"}) as site:
        yield site


@pytest.fixture
def scrapy(tmp_path):
    (tmp_path / "shop.py").write_text(PROJECT)
    (tmp_path / "scrapy.cfg").write_text("[settings]\ndefault = shop\n")

    def scrapy(url, *more, cwd=tmp_path):
        command = [BIN / "scrapy", "crawl", "shop", "-a", f"url={url}", *more]
        return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=60)

    return scrapy


def test_their_crawl_is_signed_and_otherwise_unchanged(tmp_path, shop, scrapy):
    done = scrapy(
        shop.url, "-o", "items.json", "-s", "HTTPCACHE_ENABLED=1", "-s", "HTTPCACHE_IGNORE_HTTP_CODES=500"
    )
    directory = tmp_path / "signed"
    titles = {item["title"] for item in json.loads((tmp_path / "items.json").read_text())}
    assert titles == {"HOME", "ZIPPED", "NEW", "FLAKY", "RESULTS"}
    assert not any(text in done.stderr for text in ("Deprecat", "TelnetConsole", "RemoteControl"))
    assert outcomes(directory, shop) == {
        **dict.fromkeys(("/", "/zipped", "/new", "/meta", "/flaky", "/buggy"), "indexed"),
        "/old": "redirect",
        "/down": "failed",
        "/gone": "gone",
        "/private": "robots",
        LONG: "skipped",
    }
    assert pages_with(directory, "farewell") == {f"{shop.url}/meta"}
    coverage = latest_digest(directory).coverage
    assert "own spider" in coverage.scope["pages_chosen_by"]
    assert (coverage.ended, coverage.last_full, coverage.scope["certificates_checked"]) == (
        "finished",
        0,
        True,
    )
    assert coverage.errors == {
        "spider errors": 1,
        "pipeline errors": 1,
        "downloads that failed": 1,
        "requests dropped": 1,
        "offsite requests dropped": 1,
        "responses to requests other than GET, not indexed": 1,
    }

    # From the cache, and on a reactor without asyncio.
    scrapy(
        shop.url,
        "-s",
        "HTTPCACHE_ENABLED=1",
        "-s",
        "TWISTED_REACTOR=twisted.internet.selectreactor.SelectReactor",
    )
    entry = entries(directory, shop)["/zipped"]
    assert (entry.outcome, entry.reason) == ("stale", "read from Scrapy's cache, not from the site")
    assert latest_digest(directory).coverage.errors["responses from Scrapy's cache"] >= 6


@pytest.mark.slow
def test_a_crawl_that_got_nothing_signs_nothing(tmp_path, scrapy):
    assert "No snapshot was signed" in scrapy("http://127.0.0.1:1").stderr
    assert not (tmp_path / "signed/public").exists()


@pytest.mark.slow
def test_a_damaged_store_stops_the_crawl_in_one_line(tmp_path, shop, scrapy):
    seal(tmp_path / "signed", {"a": "word"})
    (tmp_path / "signed/store.sqlite").write_bytes(b"not a database" * 100)
    done = scrapy(shop.url)
    assert (done.returncode, "authcrawl fsck" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


@pytest.mark.slow
def test_a_paused_job_is_one_crawl_and_its_walls_are_found(tmp_path, site, scrapy):
    shelves = {f"/{name}": html(f"jars of {name}", name) for name in ("figs", "honey", "olives", "plums")}
    site.pages = {
        "/": html(
            "welcome <iframe src=/map></iframe>",
            "home",
            [f"{path}?utm_source=home" for path in [*shelves, "/lost"]],
        )
    }
    site.otherwise = lambda request: shelves.get(request.path.partition("?")[0], html("No such shelf"))
    job = ("-s", f"JOBDIR={tmp_path}/job", "-s", "CONCURRENT_REQUESTS=1")
    assert "paused" in scrapy(site.url, *job, "-s", "CLOSESPIDER_PAGECOUNT=4").stderr
    directory = tmp_path / "signed"
    assert not (directory / "public").exists() and 0 < sum("utm" in path for path in asked(site)) < 5

    (below := tmp_path / "below").mkdir()
    scrapy(site.url, *job, cwd=below)
    assert outcomes(directory, site) == {
        **dict.fromkeys(shelves, "indexed"),
        "/": "partial",
        "/map": "skipped",
        "/lost": "gone",
    }
    assert not list(below.iterdir())
    assert {headers["Cache-Control"] for path, headers in site.requests if "utm" in path} == {"no-cache"}

    site.otherwise = html("Stocktaking")
    assert "AUTHCRAWL_ACCEPT_WALLS" in scrapy(site.url).stderr
    assert {outcomes(directory, site)[path] for path in shelves} == {"stale"}
    assert len(pages_with(directory, "jars")) == 4


@pytest.mark.slow
def test_surprises_get_a_second_look_that_the_spider_does_not_see(tmp_path, site, scrapy):
    def busy_at_first(name):
        answers = iter([html("Come back later", "Full")] * (name != "figs"))
        return lambda _: next(answers, html(f"jars of {name}", name))

    names = ("figs", "honey", "olives", "plums", "dates", "limes")
    site.pages = {f"/{name}": busy_at_first(name) for name in names}
    site.pages |= {"/": html("welcome", "home", site.pages), "/limes": html("Come back later", "Full")}
    scrapy(site.url, "-o", "items.jsonl")
    directory = tmp_path / "signed"
    assert outcomes(directory, site) == dict.fromkeys(site.pages, "indexed") | {"/limes": "partial"}
    assert len(pages_with(directory, "jars")) == 5
    assert len((tmp_path / "items.jsonl").read_text().splitlines()) == 7


def test_trying_a_page_out_signs_nothing(tmp_path, shop, scrapy):
    done = subprocess.run([BIN / "scrapy", "fetch", shop.url], cwd=tmp_path, capture_output=True, check=True)
    assert b"welcome" in done.stdout and not (tmp_path / "signed").exists()


def test_the_package_loads_without_scrapy():
    check = "import sys, authcrawl_store.database; sys.exit('scrapy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)

"""An imported page gets its list of assets from the archives alone."""

import base64
import io
import shutil
import subprocess

import pytest
from PIL import Image, ImageDraw, ImageFont

from authcrawl_protocol.records import hash_body
from tests.crawler.sources.adding import add, folder, outcomes
from tests.crawler.sources.archiving import SITE, record, wacz
from tests.support.collection import faults, latest_digest, listed_assets, pages_with, png, seal
from tests.support.commands import run
from tests.support.services import require
from tests.support.sites import Reply, Site, html

RED, BLUE, GREEN = png("red"), png("blue"), png("green")
NAMES = {hash_body(RED): "red", hash_body(BLUE): "blue", hash_body(GREEN): "green"}


def http(body=b"", content_type="image/png", status=200, headers=""):
    head = f"HTTP/1.1 {status} X\r\nContent-Type: {content_type}\r\n{headers}\r\n"
    return head.encode() + (body.encode() if isinstance(body, str) else body)


def got(name, *arguments, day=1, fields=None, **options):
    return record("response", name, http(*arguments, **options), day, **fields or {})


def page(name, *pictures, day=1):
    return got(
        name, f"<p>about {name}" + "".join(f"<img src='{each}'>" for each in pictures), "text/html", day=day
    )


def pictures_of(directory):
    """For each page, its pictures' colours, or why they could not be had."""
    return {
        url.removeprefix(SITE): [NAMES.get(each.body_hash, each.reason) for each in listed]
        for url, listed in listed_assets(directory).items()
    }


def test_each_page_gets_the_capture_that_is_nearest_to_its_own(archive, tmp_path):
    pages = archive(
        page("early", "c.png", day=2), page("late", "c.png", day=8), page("last", "c.png", day=20)
    )
    pictures = archive(
        got("c.png", RED, day=1),
        got("c.png", BLUE, day=9),
        record("revisit", "c.png", http(), 21, Refers_To="<urn:test:response:c.png:1>"),
        name="pictures.warc",
    )
    add(tmp_path / "store", pages, pictures)
    assert pictures_of(tmp_path / "store") == {"early": ["red"], "late": ["blue"], "last": ["red"]}
    assert outcomes(tmp_path / "store", SITE)["c.png"] == "unsearchable" and not faults(tmp_path / "store")


def test_what_the_archive_lacks_is_listed_with_the_reason(archive, tmp_path):
    inline = "data:image/png;base64," + base64.b64encode(GREEN).decode()
    names = [
        "moved",
        "retried",
        "v?sid=1",
        inline,
        "none",
        "cut",
        "gone",
        "wall",
        "loop",
        "posted",
        "v?sid=3",
    ]
    records = [
        page("a", *names),
        got("moved", status=302, headers="Location: /v?sid=2\r\n"),
        got("v?sid=1", RED),
        got("v?sid=2", BLUE),
        got("retried", status=503),
        got("retried", RED, fields={"Date": "2001-01-01T00:05:00Z"}),
        got("cut", RED[:60], fields={"Truncated": "length"}),
        got("gone", status=404),
        got("gone", RED, day=2),
        got("wall", "<p>Log in", "text/html"),
        got("loop", status=302, headers="Location: /loop\r\n"),
        got("posted", RED),
        record("request", "posted", b"POST /posted", Concurrent_To="<urn:test:response:posted:1>"),
    ]
    warnings = add(tmp_path / "store", archive(*records))
    lacking = "the archive does not hold it"
    assert pictures_of(tmp_path / "store")["a"] == [
        *("blue", "red", "red", "green", lacking, "the archive holds only part of it", "HTTP 404"),
        *("the site gave something else in its place", "HTTP 302", lacking, lacking),
    ]
    assert any(each.startswith("6 of the pictures") and lacking in each for each in warnings)


def test_a_page_that_is_imported_as_stale_has_its_list(archive, tmp_path):
    add(tmp_path / "store", archive(page("a", "c.png"), got("c.png", RED), got("a", status=503, day=2)))
    assert outcomes(tmp_path / "store", SITE)["a"] == "stale"
    assert pictures_of(tmp_path / "store") == {"a": ["red"]}


def test_an_arc_and_a_wacz_give_theirs_and_a_file_has_none(archive, tmp_path):
    def arc_record(name, block):
        return f"{SITE}{name} 0.0.0.0 20010101000000 x/y {len(block)}\n".encode() + block + b"\n"

    arc = archive(
        arc_record("a", http("<p>a<img src=1>", "text/html")), arc_record("1", http(RED)), name="a.arc"
    )
    packed = archive(wacz({"archive/b.warc": page("b", "2") + got("2", BLUE)}), name="b.wacz")
    add(tmp_path / "store", arc, packed, folder(tmp_path / "files", {"c.html": f"<p>c<img src={SITE}2>"}))
    assert pictures_of(tmp_path / "store") == {"a": ["red"], "b": ["blue"]}


def test_a_folder_that_keeps_no_assets_gets_no_lists(archive, tmp_path):
    seal(tmp_path / "store", {"old": "Old\npage"})
    assert add(tmp_path / "store", archive(page("a", "c.png"))) == []
    assert latest_digest(tmp_path / "store").asset_root is None


@pytest.fixture(scope="module")
def crawled(tmp_path_factory):
    directory = tmp_path_factory.mktemp("crawled")
    top = "<link rel=stylesheet href=/style.css><h1>Water</h1><img src=chart.png><img src=lost.png>"
    pages = {
        "/": html(f"{top}<img src=moved.png><img src=drawing.svg>", "Home", ["minutes"]),
        "/minutes": html(f"{top}<img src=refused.png>The board met.", "Minutes"),
        "/style.css": Reply(status=301, headers={"Location": "/v2/style.css"}),
        "/v2/style.css": "@import 'more.css'; h1 { background: url(dot.png) } h6 { background: url(no.png) }",
        "/v2/more.css": "@font-face { font-family: own; src: url(a.woff2) }",
        "/v2/a.woff2": b"wOF2" + bytes(40),
        "/v2/dot.png": GREEN,
        "/v2/no.png": BLUE,
        "/chart.png": RED,
        "/moved.png": Reply(status=302, headers={"Location": "/v2/dot.png"}),
        "/refused.png": Reply(status=403),
        "/drawing.svg": "<svg xmlns='http://www.w3.org/2000/svg'><text>drawn</text></svg>",
    }
    with Site(pages) as site:
        run("authcrawl", "crawl", site.url, "--dir", directory)
        site.pages["/chart.png"] = BLUE
        run("authcrawl", "crawl", "--dir", directory)
        yield directory, site


def test_a_warc_by_wget_gives_the_lists_of_a_crawl_without_a_request(crawled, tmp_path):
    directory, site = crawled
    options = ["--no-config", "--no-proxy", "--no-hsts", "-q", "-r", "--page-requisites", "--warc-file=site"]
    subprocess.run([require(shutil.which("wget"), "wget"), *options, site.url], cwd=tmp_path, timeout=60)
    site.requests.clear()
    run("authcrawl", "add", tmp_path / "site.warc.gz", "--dir", tmp_path / "store")
    assert listed_assets(tmp_path / "store") == listed_assets(directory) and not site.requests
    assert len(listed_assets(directory)[site.url + "/"]) == 9


@pytest.mark.parametrize(("name", "last"), [("out.wacz", 2), ("out.warc", 1)])
def test_our_own_export_gives_back_the_same_pages_and_lists(crawled, tmp_path, name, last):
    directory, _ = crawled
    run("authcrawl", "export-warc", "--dir", directory, "-o", tmp_path / name, "--to", last)
    add(tmp_path / "again", tmp_path / name)
    assert (
        listed_assets(tmp_path / "again")
        == listed_assets(directory, last)
        != listed_assets(directory, 3 - last)
    )
    assert outcomes(tmp_path / "again") == outcomes(directory) and not faults(tmp_path / "again")


def test_with_ocr_a_page_is_found_by_the_words_in_its_picture(archive, tmp_path):
    require(shutil.which("tesseract"), "Tesseract")
    picture, file = Image.new("RGB", (600, 120), "white"), io.BytesIO()
    ImageDraw.Draw(picture).text((20, 20), "Reservoir closed", "black", ImageFont.load_default(56))
    picture.save(file, "PNG")
    path = archive(page("a", "notice.png"), got("notice.png", file.getvalue()))
    run("authcrawl", "add", path, "--ocr", "--dir", tmp_path / "store")
    assert SITE + "a" in pages_with(tmp_path / "store", "reservoir")
    run("authcrawl", "fsck", "--dir", tmp_path / "store")

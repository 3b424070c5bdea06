"""An export gives each page its own assets, under the date of the snapshot that fetched it."""

import gzip
import hashlib
import io
import json
import zipfile
from types import SimpleNamespace

import pytest
from warcio.archiveiterator import ArchiveIterator

from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched, Missed
from authcrawl.sources import warc_export
from authcrawl.sources.warc_export import Format, write_archive
from authcrawl_protocol.assets import Asset, Kind
from authcrawl_protocol.entries import Outcome
from authcrawl_store.database import Store
from tests.crawler.sources.adding import add, folder, outcomes, remove
from tests.support.collection import (
    BASE,
    TextReader,
    asset,
    captured,
    full_crawl,
    png,
    seal,
    sealed_pages,
    served,
)
from tests.support.commands import run

RED, BLUE, GREEN = png("red"), png("blue"), png("green")
SHEET = b"p { background: url(dot.png) }"
TITLE = 'A "title" </script> é'


def front(chart, logo):
    return [
        asset("style.css", SHEET, Kind.STYLE, found_at=BASE + "v2/style.css"),
        asset("chart.png", chart),
        asset("logo.png", logo, reason="" if logo else "timed out\r\nX-Planted: yes"),
        asset("https://fonts.example/a.woff2", b"wOF2", Kind.FONT, content_type="font/woff2"),
        asset("data:", png("black")),
        (Asset("", Kind.PICTURE, reason="past the limit"), None),
    ]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """In the second snapshot the chart is swapped, the logo fails, and "closed" turns stale."""
    directory = tmp_path_factory.mktemp("site")
    pages = {"": f"{TITLE}\nhome", "closed": "Closed\nopen"}
    lists = {"": front(RED, GREEN), "closed": [asset("chart.png", RED), asset("copy.png", RED)]}
    seal(directory, pages, full_crawl(), assets=lists)
    seal(directory, pages | {"closed": Outcome.FAILED}, full_crawl(), assets={"": front(BLUE, None)})
    return directory


def records_in(file):
    return [
        SimpleNamespace(
            name=record.rec_headers["WARC-Target-URI"].replace(BASE, ""),
            kind=record.rec_type,
            date=record.rec_headers["WARC-Date"],
            snapshot=int(record.rec_headers["Authcrawl-Snapshot"]),
            warc=record.rec_headers,
            http=record.http_headers,
            body=record.content_stream().read(),
        )
        for record in ArchiveIterator(file, check_digests="raise")
        if record.rec_type != "warcinfo"
    ]


def write(directory, first, last, kind=Format.WARC):
    with Store.open(directory) as store, store.engine.connect() as connection:
        written = write_archive(connection, range(first, last + 1), file := io.BytesIO(), kind)
    return file.getvalue(), written


def export(directory, first, last):
    return records_in(io.BytesIO(write(directory, first, last)[0]))


def shown_with(records, page, name):
    """The bytes that the address has under that page's date."""
    (record,) = (each for each in records if (each.name, each.date) == (name, page.date))
    original = record.warc["WARC-Refers-To"] or record.warc["WARC-Record-ID"]
    return next(each.body for each in records if each.warc["WARC-Record-ID"] == original)


def test_a_range_writes_each_body_once_and_gives_each_snapshot_its_own_second(site):
    records = export(site, 1, 2)
    bodies = [each.body for each in records if each.kind == "response" and each.body]
    assert len(bodies) == len(set(bodies)) == 7
    first, second = (each for each in records if each.name == "")
    assert (first.kind, second.kind) == ("response", "revisit") and first.date < second.date
    assert [shown_with(records, page, "chart.png") for page in (first, second)] == [RED, BLUE]
    assert (shown_with(records, first, "copy.png"), shown_with(records, second, "v2/style.css")) == (
        RED,
        SHEET,
    )


@pytest.mark.parametrize("first", [1, 2])
def test_a_stale_page_has_the_date_and_the_pictures_of_its_last_fetch(site, first):
    records = export(site, first, 2)
    page, note = (each for each in records if each.name == "closed")
    assert (page.kind, page.snapshot, note.kind, note.snapshot) == ("response", 1, "metadata", 2)
    assert page.date < note.date and shown_with(records, page, "chart.png") == RED


def test_a_page_that_a_run_only_carried_over_keeps_its_date(tmp_path):
    seal(tmp_path, {"a": "A\none", "b": "B\none"}, full_crawl())
    seal(tmp_path, {"a": "A\none", "b": "B\none"}, full_crawl())
    seal(tmp_path, {"c": "C\nadded"})
    seal(tmp_path, {"a": "A\none", "b": Outcome.FAILED, "c": Outcome.FAILED}, full_crawl())
    seal(tmp_path, {"d": "D\nadded"})
    fetched = {each.name: each.snapshot for each in export(tmp_path, 5, 5) if each.kind == "response"}
    assert fetched == {"a": 4, "b": 2, "c": 3, "d": 5}


def test_redirects_failures_and_other_origins(site):
    records = {each.name: each for each in export(site, 2, 2) if each.snapshot == 2}
    font = "https://fonts.example/a.woff2"
    assert records.keys() == {"", "closed", "style.css", "v2/style.css", "chart.png", "logo.png", font}
    redirect = records["style.css"].http
    assert (redirect.get_statuscode(), redirect["Location"]) == ("302", BASE + "v2/style.css")
    assert [each["Access-Control-Allow-Origin"] for each in (redirect, records[font].http)] == ["*", "*"]
    assert "Access-Control-Allow-Origin" not in records[""].http
    logo = records["logo.png"]
    assert (logo.kind, logo.body) == ("metadata", b"not archived: timed out X-Planted: yes\r\n")
    assert "X-Planted" not in logo.warc


def test_pages_that_got_different_bytes_from_one_address_get_different_seconds(tmp_path, monkeypatch):
    charts = {"a": RED, "b": BLUE, "c": RED, "d": GREEN}
    lists = {name: [asset("chart.png", chart)] for name, chart in charts.items()}
    seal(tmp_path, {name: f"{name}\ntext" for name in charts}, assets=lists)
    records = export(tmp_path, 1, 1)
    pages = [each for each in records if each.name in charts]
    assert {page.name: shown_with(records, page, "chart.png") for page in pages} == charts
    assert len({page.date for page in pages}) == 3
    monkeypatch.setattr(warc_export, "MAX_SECONDS", 2)
    assert write(tmp_path, 1, 1)[1].crowded == 1


def test_an_asset_neither_repeats_nor_hides_a_page(tmp_path):
    lists = {"a": [asset("b", None), asset("c", b"<p>both")]}
    seal(tmp_path, {"a": "A\none", "b": "B\ntwo", "c": served("c", b"<p>both")}, assets=lists)
    records = export(tmp_path, 1, 1)
    assert [(each.name, each.kind) for each in records] == [(name, "response") for name in "abc"]
    assert records[2].http["Access-Control-Allow-Origin"] == "*"


def test_a_wacz_has_its_index_pages_and_hashes(site):
    package = zipfile.ZipFile(io.BytesIO(write(site, 1, 2, Format.WACZ)[0]))
    manifest, digest = (json.loads(package.read(f"datapackage{end}.json")) for end in ("", "-digest"))
    listed = [*manifest["resources"], digest]
    assert [each["path"] for each in listed] == package.namelist()[:-1]
    for each in listed:
        assert each["hash"] == "sha256:" + hashlib.sha256(package.read(each["path"])).hexdigest()
    assert package.getinfo("archive/data.warc.gz").compress_type == zipfile.ZIP_STORED

    warc, lines = package.read("archive/data.warc.gz"), package.read("indexes/index.cdx").splitlines()
    assert lines == sorted(lines) and len(lines) == len(records_in(io.BytesIO(warc))) - 1  # the stale note
    for line in lines:
        place = json.loads(line.split(b" ", 2)[2])
        record = gzip.decompress(warc[int(place["offset"]) :][: int(place["length"])])
        assert f"WARC-Target-URI: {place['url']}\r\n".encode() in record

    _, *pages = map(json.loads, package.read("pages/pages.jsonl").splitlines())
    assert [(page["url"], page["title"]) for page in pages] == [
        (BASE, TITLE),
        (BASE + "closed", "Closed"),
        (BASE, TITLE),
    ]
    assert pages[0]["ts"] == pages[1]["ts"] < pages[2]["ts"]


def test_importing_a_range_gives_its_last_snapshot(tmp_path):
    def gone(name):
        return Missed(BASE + name, Outcome.GONE, "HTTP 404", status=404, body=b"Nothing here")

    source, again = tmp_path / "source", tmp_path / "again"
    drawn = Document(BASE + "shown", b"<p>app", "text/html", encode_rendering([View("", "drawn")], (), ()))
    shown = Fetched(drawn, TextReader().read(drawn))
    pages = {"same": "Same\none", "shown": shown, "left": "Left\nsoon", "lost": gone("lost"), "out": "Out\nx"}
    seal(source, pages, full_crawl())
    add(source, folder(tmp_path / "files", {"a.txt": "<p>twin", "a.html": "<p>twin", "b.txt": "<p>twin"}))
    seal(source, pages | {"left": gone("left")}, full_crawl())
    remove(source, BASE + "out")
    (tmp_path / "out.wacz").write_bytes(write(source, 1, 4, Format.WACZ)[0])
    add(again, tmp_path / "out.wacz")

    def versions(directory):
        return {url: page.element for url, page in sealed_pages(directory).items() if url != BASE + "out"}

    assert versions(again) == versions(source) and captured(again, "left") == (b"Nothing here", None)
    assert outcomes(again)[BASE + "out"] == "stale"


def test_the_command_takes_open_ranges_and_names_a_snapshot_that_is_not_there(site, tmp_path):
    def export_warc(*arguments, expect=0):
        return run(
            "authcrawl", "export-warc", "--dir", site, "-o", tmp_path / "a.WACZ", *arguments, expect=expect
        )

    assert "snapshot 3" in export_warc("--from", 3, expect=1).stderr and not list(tmp_path.glob("*.WACZ*"))
    assert "snapshot 2, documents: 2" in export_warc().stdout
    for arguments in (("--from", 1), ("--to", 2)):
        done = export_warc(*arguments)
        assert "snapshots 1 to 2, documents: 3" in done.stdout and "a replay will lack: 1" in done.stderr
    assert zipfile.is_zipfile(tmp_path / "a.WACZ")

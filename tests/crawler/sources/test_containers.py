"""Each file of an import is read, or refused by its cause, whatever the other files are."""

import gzip
import io
import json
import random
import zipfile

import pytest
from warcio.archiveiterator import ArchiveIterator

from authcrawl.sources import containers
from authcrawl.sources.archives import Archives
from authcrawl.sources.containers import DAMAGED, MAX_DEPTH, is_archive
from authcrawl_protocol.errors import UsageError
from tests.crawler.sources.adding import add, folder, outcomes, remove
from tests.crawler.sources.archiving import SITE, found, record, response, wacz
from tests.support.collection import latest_digest, pages_with, sealed_pages

NOT_ONE = "the file is not a WARC, WACZ or ARC file"


def package(name):
    return wacz({"archive/data.warc.gz": gzip.compress(response(name, f"about {name}"))})


def arc_record(name, text, day=1, media="text/plain", version=1):
    block = f"HTTP/1.0 200 OK\r\nContent-Type: text/plain\r\n\r\n{text}"
    more = " 200 - - 0 old.arc" if version == 2 else ""
    return f"{SITE}{name} 192.0.2.1 199901{day:02}120000 {media}{more} {len(block)}\n{block}\n".encode()


def arc_preamble(extra="", miscount=0):
    block = f"1 0 Test\nURL IP-address Archive-date Content-type Archive-length\n{extra}"
    return f"filedesc://old.arc 0.0.0.0 19990101000000 text/plain {len(block) + miscount}\n{block}\n".encode()


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_waczs_within_a_wacz_are_read_as_one_archive(archive, compression):
    again = wacz({"archive/1.warc": record("revisit", "copy", Refers_To="<urn:test:response:one:1>")})
    files = {
        "crawls/one.wacz": package("one"),
        "MORE.WACZ": wacz({"two.wacz": package("two"), "again.wacz": again}, compression),
        "archive/unnamed": response("three", "about three"),
        "archive/empty.warc.gz": b"",
        "__MACOSX/crawls/._one.wacz": b"\0\5\26\7",
    }
    pages = {name: [f"about {name}"] for name in ("one", "two", "three")}
    assert found(archive(wacz(files, compression), name="all.wacz")) == {**pages, "copy": ["about one"]}


def test_a_bad_file_in_a_wacz_is_named_and_stops_no_other(archive):
    listed = [{"path": "z.wacz"}, {"path": "https://files.example/far.wacz?token=hunter2"}, {"path": "a.log"}]
    files = {
        "datapackage.json": json.dumps({"resources": listed}),
        "a.wacz": package("cut")[:-30],
        "b.wacz": b"",
        "c.wacz": wacz({"archive/error.warc": b"<h1>Access denied</h1>\n<p>Sign in"}),
        "d.wacz": b"locked",
        "e.wacz": b"odd",
        "z.wacz": package("good"),
    }
    packed = bytearray(wacz(files))
    packed[packed.rindex(b"d.wacz") - 38] |= 1  # the flag for encryption, in the list of members
    packed[packed.rindex(b"e.wacz") - 36] = 9  # Deflate64
    archives = Archives([path := archive(packed, name="all.wacz")])
    assert archives.urls == [SITE + "good"]
    assert archives.faults[path] == [
        f"a.wacz: {DAMAGED}",
        "b.wacz: the file is empty",
        f"c.wacz: archive/error.warc: {NOT_ONE}",
        "d.wacz: the file is protected by a password",
        "e.wacz: the file is compressed in a way that is not read",
        "far.wacz: the WACZ lists this file, but does not hold it",
    ]


def test_nesting_is_bounded_in_depth_and_in_size(archive, monkeypatch):
    nested = package("deep")
    for _ in range(MAX_DEPTH - 1):
        nested = wacz({"in.wacz": nested})
    assert found(archive(nested)) == {"deep": ["about deep"]}
    (loss,) = Archives([archive(wacz({"in.wacz": nested}))]).losses()
    assert loss.reason.endswith(f"nested more than {MAX_DEPTH} deep")

    monkeypatch.setattr(containers, "FREE_EXPANSION_BYTES", 0)
    files = {"big.wacz": wacz({"padding": bytes(2**20)}), "small.wacz": package("small")}
    archives = Archives([archive(wacz(files, zipfile.ZIP_DEFLATED))])
    (loss,) = archives.losses()
    assert loss.reason.startswith("big.wacz: the inner WACZ files unpack") and archives.urls == [
        SITE + "small"
    ]


def test_no_cut_or_flipped_bit_in_a_nested_wacz_loses_a_page_in_silence(archive):
    whole, rng = wacz({"a.wacz": package("a"), "b.wacz": package("b")}), random.Random(1)
    for position in rng.sample(range(len(whole)), 150):
        flipped = bytearray(whole)
        flipped[position] ^= 1 << rng.randrange(8)
        pages = found(archive(flipped))
        assert "file:///test.warc" in pages or pages == {"a": ["about a"], "b": ["about b"]}, position
        assert "file:///test.warc" in found(archive(whole[:position])), position


BAD_FILES = {
    "empty.warc.gz": (b"", "the file is empty"),
    "packed-nothing.warc.gz": (gzip.compress(b""), "the file is empty"),
    "error-page.wacz": (b"<html>\n<h1>Not found</h1>\n", NOT_ONE),
    "cut.wacz": (package("cut")[:-30], DAMAGED),
    "cut.warc.gz": (b"\x1f\x8b\x08 cut", DAMAGED),
    "wild-offset.wacz": (wacz({"1.warc": response("a", "one")}).replace(b"WARC/1.1", b""), DAMAGED),
}


def test_bad_archives_stop_no_good_one_and_are_signed_as_failed(archive, tmp_path):
    store = tmp_path / "collection"
    bad = [archive(content, name=name) for name, (content, _) in BAD_FILES.items()]
    logs = archive(record("resource", "metadata://wget.log", b"done"), name="meta.warc")
    warnings = add(store, *bad[:3], archive(response("a", "heron")), logs, *bad[3:])
    assert pages_with(store, "heron") == {SITE + "a"}
    assert f"{logs} holds no pages" in warnings
    entries = sealed_pages(store)
    assert len(entries) == len(bad) + 1
    for path, (_, cause) in zip(bad, BAD_FILES.values(), strict=True):
        entry = entries[f"file:///{path.name}"]
        assert entry.outcome == "failed" and entry.reason.endswith(cause)
        assert f"{path}: {cause}" in warnings

    with pytest.raises(UsageError, match=r"nothing was imported or signed.*no pages.*is empty.*not a WARC"):
        add(store, *bad, logs)
    assert latest_digest(store).number == 1
    add(store, archive(gzip.compress(response("b", "egret")), name=bad[0].name))
    assert outcomes(store)["file:///empty.warc.gz"] == "gone"


def test_an_archive_that_changes_during_the_import_fails_its_pages(archive):
    archives = Archives([archive(response("a", "one"), response("b", "two"))])
    archive(response("a", "one"))
    assert [getattr(item, "outcome", None) for item in archives.items(archives.urls)] == [None, "failed"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("preamble", [arc_preamble(), arc_preamble("<arcmetadata>\n</arcmetadata>", 9), b""])
def test_an_arc_file_gives_its_pages(archive, pack, version, preamble):
    records = (
        arc_record("a", "new", day=2, version=version),
        b"dns:example.org 192.0.2.9 19990101120000 text/dns 3\nabc\n",
        preamble,  # files may be joined
        arc_record("a", "old", version=version),
        arc_record("b c", "spaced", media="text/html; charset=latin1", version=version),
    )
    path = archive(*map(pack, filter(None, (preamble, *records))), name="old.arc")
    assert is_archive(path) and found(path) == {"a": ["new"], "b%20c": ["spaced"]}


def test_an_arc_file_is_read_as_warcio_reads_it_and_a_cut_is_named(archive):
    start, last = arc_preamble() + arc_record("a", "one\n\n"), arc_record("b", "two")
    theirs = {
        each.rec_headers["uri"].removeprefix(SITE): [each.content_stream().read().decode()]
        for each in ArchiveIterator(io.BytesIO(start + last))
        if each.rec_type == "response"
    }
    assert found(archive(start, last)) == theirs and len(theirs) == 2
    for length in range(1, len(last) - 1):
        assert found(archive(start, last[:length]))["file:///test.warc"] == ["failed"], length


def test_an_archive_is_known_by_its_content_and_is_never_one_page(tmp_path):
    arc = arc_preamble() + arc_record("a", "heron")
    files = {"old.arc.gz": gzip.compress(arc), "unnamed": arc, "site.wacz.zip": package("egret")}
    others = {"code.arc": "(def heron () 1)", "data.zip": wacz({"notes.txt": "heron"})}
    docs, store = folder(tmp_path / "docs", files | others), tmp_path / "collection"
    add(store, docs)
    expected = dict.fromkeys(files, "unsearchable") | dict.fromkeys(others, "indexed")
    assert outcomes(store, "file:///docs/") == expected
    add(store, docs / "old.arc.gz", docs / "site.wacz.zip")
    assert SITE + "a" in pages_with(store, "heron") and pages_with(store, "about") == {SITE + "egret"}
    remove(store, docs / "old.arc.gz")
    assert outcomes(store, SITE)["a"] == "removed"

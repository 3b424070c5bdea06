import gzip
import itertools
import zipfile
import zlib

import brotli
import pytest

from authcrawl.filters.content import CannotRead
from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl.sources.containers import DAMAGED
from authcrawl.sources.payloads import decode_payload, zstd
from authcrawl_store.database import Store
from tests.crawler.sources.adding import add, outcomes, remove
from tests.crawler.sources.archiving import SITE, found, record, response
from tests.support.collection import captured, latest_digest, pages_with, sealed_pages

TEXT = b" ".join(b"word%d" % n for n in range(60_000))
COMPRESSORS = {
    "gzip": lambda data: gzip.compress(data, 1),
    "deflate": lambda data: zlib.compress(data, 1),
    "Deflate": lambda data: zlib.compress(data, 1, wbits=-15),
    "br": lambda data: brotli.compress(data, quality=1),
    "zstd": zstd.compress,
}


def chunked(data):
    pieces = [data[start : start + 1000] for start in range(0, len(data), 1000)]
    return (
        b"".join(b"%x;x=y\r\n%b\r\n" % (len(piece), piece) for piece in pieces) + b"0\r\nTrailer: x\r\n\r\n"
    )


@pytest.mark.parametrize("encoding", COMPRESSORS)
def test_encoded_bodies(encoding):
    packed = COMPRESSORS[encoding](TEXT)
    assert decode_payload(chunked(packed), "Chunked", encoding) == (TEXT, True)
    assert decode_payload(b"stored decoded", "chunked", encoding) == (b"stored decoded", True)
    body, is_whole = decode_payload(packed[:-20], "", encoding)
    assert not is_whole and body and TEXT.startswith(body)
    with pytest.raises(CannotRead, match="larger than"):
        decode_payload(COMPRESSORS[encoding](bytes(MAX_BODY_BYTES + 1)), "", encoding)


def test_stacked_encodings_and_gzip_members():
    packed = brotli.compress(gzip.compress(b"one ") + gzip.compress(b"two"))
    assert decode_payload(packed, "", "gzip, br") == (b"one two", True)


def test_the_newest_conclusive_capture_counts(archive):
    path = archive(
        *(response("edited", "new", day=3), response("edited", "old", day=2)),
        *(response("deleted", "old"), response("deleted", status=410, day=2)),
        *(response("failing", "old"), response("failing", status=503, day=2)),
        *(response("mended", status=500), response("mended", "new", day=2)),
        *(response("cookie", "page"), response("cookie", status=302, headers="Location: cookie\r\n", day=2)),
        *(
            response("ranged", "whole"),
            response("ranged", "ol", 206, "Content-Range: bytes 2-3/5\r\n", day=2),
        ),
        response("moved", status=301, headers="Location: /edited#top\r\n"),
        response("denied", "login", 403),
        record("response", "interim", b"HTTP/1.1 100 Continue\r\n\r\nHTTP/2 200\r\n\r\nfinal"),
        record("response", "garbled", b"no status line"),
        record("resource", "resource", b"bare"),
        record("resource", "urn:screenshot:x", b"ignored"),
        record("response", "dns:example.org", b"ignored"),
    )
    assert found(path) == {
        "edited": ["new"],
        "deleted": ["gone"],
        "failing": ["old", "failed"],
        "mended": ["new"],
        "cookie": ["page", "failed"],
        "ranged": ["whole"],
        "moved": ["redirect"],
        "denied": ["failed"],
        "interim": ["final"],
        "garbled": ["failed"],
        "resource": ["bare"],
    }


def test_answers_to_other_methods_do_not_replace_a_page(archive):
    path = archive(
        response("page", "text"),
        record("request", "page", b"HEAD /page HTTP/1.1\r\n\r\n", day=2),
        response("page", day=2, Concurrent_To="<urn:test:request:page:2>"),
        response("page", "thanks", day=3),
        record(
            "request", "page", b"POST /page HTTP/1.1\r\n\r\n", 3, Concurrent_To="<urn:test:response:page:3>"
        ),
    )
    assert found(path) == {"page": ["text"]}


def test_revisits_find_their_bodies_in_any_archive_given(archive):
    packed = gzip.compress(b"same")
    first = archive(
        response("a", packed, headers="Content-Encoding: gzip\r\n", Payload_Digest="sha1:A"),
        response("a", "later", day=2),
        response("b", "kept"),
    )
    second = archive(
        response("a", kind="revisit", day=3, Payload_Digest="sha1:A"),
        response("b", status=304, day=3),
        record("revisit", "by-id", Refers_To="<urn:test:response:a:1>"),
        record(
            "revisit", "by-url", day=3, Refers_To_Target_URI=SITE + "a", Refers_To_Date="2001-01-01T00:00:00Z"
        ),
        response("lost", kind="revisit", Payload_Digest="sha1:Z"),
        name="second.warc",
    )
    same = {name: ["same"] for name in ("a", "by-id", "by-url")}
    assert found(second, first) == {**same, "b": ["kept"], "lost": ["failed"]}


def test_every_container_gives_the_same_pages(archive, tmp_path):
    records = [response("a", "one"), response("b", chunked(b"two"), headers="Transfer-Encoding: chunked\r\n")]
    with zipfile.ZipFile(tmp_path / "test.wacz", "w") as package:
        package.writestr("datapackage.json", "{}")
        package.writestr("archive/1.warc.gz", gzip.compress(records[0]))
        package.writestr("archive/2.warc", records[1], zipfile.ZIP_DEFLATED)
    by_record = archive(*map(gzip.compress, records), name="records.warc.gz")
    whole = archive(gzip.compress(b"".join(records)), name="whole.warc.gz")
    for path in (archive(*records), by_record, whole, tmp_path / "test.wacz"):
        assert found(path) == {"a": ["one"], "b": ["two"]}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("ending", [b"", b"\r", b"\n", b"\r\n", b"\r\n" * 5])
def test_a_record_needs_no_closing_line_ends(archive, pack, ending):
    records = (response("a", "one"), response("b", status=404), response("c", "three\n"))
    path = archive(
        *(pack(each[:-4] + ending.removesuffix(b"\r")) for each in records[:2]),
        pack(records[2][:-4] + ending),
    )
    assert found(path) == {"a": ["one"], "b": ["gone"], "c": ["three\n"]}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_archive_cut_anywhere_in_a_record_is_named(archive, pack):
    first, second = pack(response("a", "one")), pack(response("b", "two"))
    # Cutting the blank lines that end a plain record loses nothing.
    for length in range(1, len(second) - (4 if pack is bytes else 0)):
        pages = found(archive(first, second[:length]))
        assert (pages["a"], pages["file:///test.warc"]) == (["one"], ["failed"]), length


def test_an_endless_header_is_damage(archive):
    path = archive(gzip.compress(response("a", "one") + b"WARC/1.0\r\nX: " + b"x" * 2**25, 1))
    assert found(path) == {"a": ["one"], "file:///test.warc": ["failed"]}


def test_statuses_mean_what_they_mean_in_a_crawl(archive, tmp_path):
    path = archive(
        response("choices", "English or Welsh", 300),
        response("preferred", "English or Welsh", 300, "Location: /choices\r\n"),
        response("nowhere", "Moved", 302),
        response("all", "whole", 206, "Content-Range: bytes 0-4/5\r\n"),
        response("some", "who", 206, "Content-Range: bytes 0-2/5\r\n"),
        response("beacon", status=204),
        *(response("emptied", "timetable"), response("emptied", status=204, day=2)),
        response("guarded", "One moment", headers="CF-Mitigated: challenge\r\n"),
    )
    add(tmp_path / "collection", path)
    assert outcomes(tmp_path / "collection", SITE) == {
        "choices": "indexed",
        "preferred": "redirect",
        "nowhere": "failed",
        "all": "indexed",
        "some": "partial",
        "beacon": "unsearchable",
        "emptied": "stale",
        "guarded": "failed",
    }


def test_older_captures_are_counted_but_for_repeats_and_failures(archive, tmp_path):
    first = archive(
        *(response("edited", f"edition {day}", day=day) for day in (1, 2)),
        response("deleted", "old"),
        response("same", "text", Payload_Digest="sha1:A"),
        response("mended", status=503),
        response("missing", status=404),
    )
    second = archive(
        response("edited", "edition 3", day=3),
        response("deleted", status=410, day=3),
        response("same", kind="revisit", day=3, Payload_Digest="sha1:A"),
        response("mended", "back", day=3),
        response("missing", status=404, day=3),
        name="second.warc",
    )
    (warning,) = add(tmp_path / "both", second, first, second)
    assert "older captures that were left out: 3, of 2 addresses" in warning
    assert add(tmp_path / "one", archive(response("a", "one"), response("b", "two"))) == []


def test_an_import_is_marked_and_its_losses_are_recorded(archive, tmp_path):
    store = tmp_path / "collection"
    records = [
        response("whole", "alpha"),
        response("capped", "beta", Truncated="length"),
        response("short", "gamma", headers="Content-Length: 99\r\n"),
        response("cut", "delta and more"),
    ]
    path = archive(b"".join(records)[:-10])
    assert add(store, path)[0] == f"{path}: {DAMAGED}"
    partial = dict.fromkeys(("capped", "short", "cut"), "partial")
    assert outcomes(store, SITE) == {"whole": "indexed", **partial, "file:///test.warc": "failed"}
    assert sealed_pages(store)[SITE + "cut"].flaw == "the archive holds only part of it"
    assert pages_with(store, "delta") == {SITE + "cut"}
    digest = latest_digest(store)
    assert digest.coverage.imported == {"archive": 5}
    assert digest.started.year > 2001 and b"2001-" not in digest.encode()

    add(store, archive(*records))
    assert outcomes(store, SITE).items() >= {"cut": "indexed", "file:///test.warc": "gone"}.items()
    remove(store, path)
    assert set(outcomes(store).values()) == {"removed"}


def test_an_import_captures_each_answer_and_keeps_a_later_failure_as_the_wall(archive, tmp_path):
    store, private = tmp_path / "collection", "Set-Cookie: id=hunter2\r\nContent-Language: cy\r\n"
    add(
        store,
        archive(
            response("failing", "Back soon", 503, day=2),
            response("failing", "old", 203, private),
            response("missing", "No such page", 404),
            response("picture", b"\x89PNG\r\n\x1a\n\0\0"),
        ),
    )
    assert captured(store, "failing") == (b"old", b"Back soon")
    assert captured(store, "missing") == (b"No such page", None)
    assert captured(store, "picture") == (b"\x89PNG\r\n\x1a\n\0\0", None)
    assert outcomes(store, SITE) == {"failing": "stale", "missing": "gone", "picture": "unsearchable"}
    with Store.open(store) as opened, opened.snapshot() as snapshot:
        served = snapshot.captures()[SITE + "failing"].served
    assert (served.source, served.status, served.headers) == ("archive", 203, (("content-language", "cy"),))


def test_an_archived_wall_leaves_the_pages_stale_unless_it_is_accepted(archive, tmp_path):
    store, names = tmp_path / "collection", ("heron", "egret", "ibis")
    add(store, archive(*(response(f"p{n}", f"All about the {name}") for n, name in enumerate(names))))
    closed = archive(*(response(f"p{n}", f"Closed for works since 10:0{n}") for n in range(3)))
    (warning,) = add(store, closed)
    assert "in place of 3 of the pages" in warning and "--accept-walls" in warning
    assert (set(outcomes(store).values()), pages_with(store, "egret")) == ({"stale"}, {SITE + "p1"})
    assert captured(store, "p1") == (b"All about the egret", b"Closed for works since 10:01")
    assert add(store, closed, accept_walls=True) == []
    assert (set(outcomes(store).values()), pages_with(store, "egret")) == ({"indexed"}, set())


@pytest.mark.parametrize(("closed", "outcome"), [(4, "stale"), (2, "partial")])
def test_a_wall_shows_against_the_archives_own_older_records(archive, tmp_path, closed, outcome):
    store, names = tmp_path / "collection", ("heron", "egret", "ibis", "stork", "crane")
    records = [
        response(f"p{n}", f"{name} {text}", day=day)
        for n, name in enumerate(names)
        for day, text in ((1, "draft"), (2, "final"))
    ]
    records += [
        response(f"p{n}", f"For sale since 10:0{day}", day=day) for n in range(closed) for day in (3, 4)
    ]
    add(store, archive(*records))
    assert outcomes(store, SITE) == {f"p{n}": outcome if n < closed else "indexed" for n in range(5)}
    wall = b"For sale since 10:04"
    assert captured(store, "p1") == ((b"egret final", wall) if outcome == "stale" else (wall, None))


def test_an_archive_may_end_in_redirects_to_a_login(archive, tmp_path):
    store, names = tmp_path / "collection", ("heron", "egret", "ibis")
    records = [response(name, f"All about the {name}") for name in names]
    for name, day in itertools.product(names, (2, 3)):
        records.append(response(name, status=302, headers=f"Location: /login?to={name}\r\n", day=day))
    add(store, archive(*records))
    assert outcomes(store, SITE) == dict.fromkeys(names, "stale")
    assert pages_with(store, "egret") == {SITE + "egret"}


def test_stripped_parameters_are_no_part_of_an_archived_address(archive, tmp_path):
    store = tmp_path / "collection"
    moved = response("moved", status=301, headers="Location: /a?sid=3\r\n")
    path = archive(response("a?sid=1", "old"), response("a?sid=2", "new", day=2), moved)
    add(store, path)
    assert (outcomes(store, SITE), pages_with(store, "new")) == (
        {"a": "indexed", "moved": "redirect"},
        {SITE + "a"},
    )
    assert sealed_pages(store)[SITE + "moved"].target == SITE + "a"
    assert latest_digest(store).coverage.scope == {"stripped_parameters": ["sid"]}
    remove(store, path)
    assert set(outcomes(store).values()) == {"removed"}

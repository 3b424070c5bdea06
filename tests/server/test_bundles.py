"""Exports import whole and equal, or not at all."""

import io
import random
import shutil
import zlib
from dataclasses import replace

import pytest

from authcrawl.collection import Collection
from authcrawl.errors import CrawlerError
from authcrawl.index.observations import Missed
from authcrawl.signing.keys import load_keys
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text import analyzer
from authcrawl_server import importer
from authcrawl_server.importer import Importer
from authcrawl_server.jobs import JobRunner, SearchJob
from authcrawl_store.bodies import zstd
from authcrawl_store.database import Store
from authcrawl_store.errors import MissingContent
from authcrawl_store.export import export_bundle
from authcrawl_store.frames import Frame, FrameReader, FrameWriter
from authcrawl_store.merkle import TreeName
from authcrawl_store.snapshots import newest_number
from authcrawl_verifier import Rejected
from tests.support.collection import BASE, TextReader, captured, faults, pages_with, seal, served
from tests.support.commands import run

NONCE = b"<p>" + random.Random(1).randbytes(200).hex().encode() + b"<br id="
WALL = Missed(BASE + "p0", Outcome.FAILED, status=503, body=b"Back soon")


@pytest.fixture(scope="module")
def crawler(tmp_path_factory):
    directory = tmp_path_factory.mktemp("crawler")
    seal(directory, {"a": "one red", "b": "two red", "gone": None, "nonce": served("nonce", NONCE + b"1>")})
    seal(directory, {"a": "three red", "b": None} | {f"p{n}": "filler" for n in range(70)})
    seal(directory, {"a": "one red", "nonce": served("nonce", NONCE + b"2>"), "p0": WALL})
    return directory


def exported(directory, since=0, version=None):
    file = io.BytesIO()
    with Store.open(directory) as store, store.engine.connect() as connection:
        export_bundle(connection, file, since, version)
    return file.getvalue()


def apply(store, bundle, crawler):
    with store.transaction() as connection:
        return Importer(io.BytesIO(bundle), load_keys(crawler).signer.verifier_key).apply(connection)


def is_empty(store):
    with store.engine.connect() as connection:
        return (
            not newest_number(connection)
            and not connection.exec_driver_sql("SELECT count(*) FROM nodes").scalar()
        )


def test_an_imported_store_answers_exactly_as_the_crawlers(crawler, db, tmp_path, monkeypatch):
    monkeypatch.setattr(importer, "_BATCH_PAGES", 7)
    jobs = [SearchJob(number, parse_query("red OR filler"), "paper") for number in (1, 2, 3)]
    with Store.open(tmp_path, db, writable=True) as store, Store.open(crawler) as original:
        assert apply(store, exported(crawler), crawler) == (0, 3)
        assert list(map(JobRunner(store, 0), jobs)) == list(map(JobRunner(original, 0), jobs))


def test_captures_arrive_whole(crawler, tmp_path):
    with Store.open(tmp_path, writable=True) as store:
        apply(store, exported(crawler), crawler)
    assert [captured(tmp_path, "nonce", number)[0][-2:] for number in (1, 2, 3)] == [b"1>", b"1>", b"2>"]
    assert captured(tmp_path, "p0") == captured(crawler, "p0") and captured(tmp_path, "p0")[1] == WALL.body
    assert exported(tmp_path) == exported(crawler)


def test_postings_that_the_pages_do_not_give_are_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as faulty:
        faulty.setattr("authcrawl_store.segments.updates.write_postings", lambda *_: b"\1" * 32)
        seal(tmp_path / "ours", {"a": "word"})
    with Store.open(tmp_path / "mirror", writable=True) as store:
        with pytest.raises(Rejected, match="do not give the postings"):
            apply(store, exported(tmp_path / "ours"), tmp_path / "ours")
        assert is_empty(store)


def test_format_1_is_refused_where_it_leaves_out_captures(crawler, tmp_path):
    bundle = exported(crawler, version=1)
    assert bundle.startswith(b"authcrawl-bundle 1\n")
    with Store.open(tmp_path, writable=True) as store:
        with pytest.raises(Rejected, match="format 1, which leaves out the captures"):
            apply(store, bundle, crawler)
        assert is_empty(store)


def test_a_store_without_its_captures_says_so_until_a_whole_bundle_fills_them_in(crawler, tmp_path):
    ours, mirror = (shutil.copytree(crawler, tmp_path / name) for name in ("ours", "mirror"))
    seal(ours, {"a": "four"})
    with Store.open(mirror, writable=True) as store, store.transaction() as connection:
        # As release 1's importer leaves it.
        connection.exec_driver_sql("DELETE FROM nodes WHERE substr(id, 5, 1) = x'63'")
        connection.exec_driver_sql("DELETE FROM segments")
        connection.exec_driver_sql("DELETE FROM blobs WHERE substr(data, 1, 1) = x'44'")
    with pytest.raises(UsageError, match="imported without the captures"):
        exported(mirror)
    assert exported(mirror, version=1) == exported(crawler, version=1)
    with Collection.open(mirror) as collection:
        with pytest.raises(CrawlerError, match="lacks the captures"):
            collection.begin(TextReader())
        with collection.store.snapshot() as snapshot, pytest.raises(MissingContent, match="imported without"):
            snapshot.tree(TreeName.CAPTURES).prove([])
        with pytest.raises(Rejected, match="without --since"):
            apply(collection.store, exported(ours, 3), ours)
        assert apply(collection.store, exported(ours), ours) == (3, 4)
    assert not faults(mirror)


@pytest.mark.slow
def test_the_commands_apply_twice_harmlessly_and_name_each_fault(crawler, tmp_path):
    mirror, bundle = tmp_path / "mirror", tmp_path / "bundle"

    def load(key=crawler / "public.key", expect=0):
        done = run("authcrawl-server", "import", bundle, "--dir", mirror, "--key", key, expect=expect)
        return done.stdout + done.stderr

    assert "cannot read the bundle" in load(expect=2)
    run("authcrawl", "export", "--dir", crawler, "--since", 2, "-o", bundle)
    assert "gap: the store ends at snapshot 0" in load(expect=1)
    bundle.write_bytes(exported(crawler)[:-100])
    assert "truncated" in load(expect=1)
    bundle.write_bytes(exported(crawler))
    assert "snapshots 1 to 3" in load()
    assert "No new snapshot" in load()
    seal(tmp_path / "other", {"a": "word"})
    bundle.write_bytes(exported(tmp_path / "other"))
    assert "foreign" in load(expect=1)
    assert "foreign" in load(tmp_path / "other/public.key", expect=1)
    assert "Clean" in run("authcrawl", "fsck", "--dir", mirror).stdout
    assert (
        "0 to 3" in run("authcrawl", "export", "--dir", crawler, "--since", 4, "-o", bundle, expect=2).stderr
    )
    run("authcrawl", "export", "--dir", crawler, "-o", crawler / "secret.key", expect=2)


def test_overlapping_bundles_extend_and_forked_ones_do_not(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    seal(ours, {"a": "one"})
    shutil.copytree(ours, theirs)
    seal(ours, {"a": "two"})
    seal(theirs, {"a": "deux"})
    with Store.open(tmp_path / "mirror", writable=True) as store:
        early = exported(ours)
        apply(store, early, ours)
        for since in (0, 2):
            with pytest.raises(Rejected, match="fork"):
                apply(store, exported(theirs, since), ours)
        seal(ours, {"b": "three"})
        assert apply(store, exported(ours, 1), ours) == (2, 3)
        assert apply(store, early, ours) == (3, 3)
        seal(tmp_path / "stranger", {"a": "word"})
        with pytest.raises(Rejected, match="under another key"):
            apply(store, exported(tmp_path / "stranger"), tmp_path / "stranger")


def test_a_change_of_analyzer_carries_over(tmp_path, monkeypatch):
    ours = tmp_path / "ours"
    with Store.open(tmp_path / "mirror", writable=True) as store:
        with monkeypatch.context() as older:
            older.setattr(analyzer, "ANALYZER", "older/0")
            older.setattr(
                TextReader, "read", lambda *a, read=TextReader.read: replace(read(*a), terms={"obsolete": 1})
            )
            seal(ours, {"a": "word"})
        with pytest.raises(Rejected, match="needs the analyzer 'older/0'"):
            apply(store, exported(ours), ours)
        monkeypatch.setattr(analyzer, "ANALYZER", "older/0")
        apply(store, exported(ours), ours)
        monkeypatch.undo()
        seal(ours, {})
        apply(store, exported(ours, 1), ours)
    assert len(pages_with(tmp_path / "mirror", "word")) == 1


def repacked(bundle, kind, change):
    """The bundle with its last frame of `kind` changed, and its checksum made good."""
    reader, frames = FrameReader(io.BytesIO(bundle)), []
    while not reader.at(Frame.END):
        found = next(each for each in Frame if reader.at(each))
        frames.append([found, reader.read(found)])
    last = [frame for frame in frames if frame[0] is kind][-1]
    last[1] = change(last[1])
    file = io.BytesIO()
    writer = FrameWriter(file)
    for frame in frames:
        writer.write(*frame)
    writer.end()
    return file.getvalue()


def in_fields(change):
    return lambda payload: pack(change(unpack(payload, "the frame")))


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        (
            Frame.SNAPSHOT,
            lambda payload: payload.replace(b'"run":"add"', b'"run":"adx"'),
            "fork.*or is damaged",
        ),
        (Frame.PAGES, lambda payload: payload.replace(b"indexed", b"removed"), "pages do not lead"),
        (Frame.PAGES, in_fields(lambda leaves: leaves * 100), "too many"),
        (Frame.TERMS, in_fields(lambda leaves: leaves[1:]), "terms do not lead"),
        (Frame.TERMS, lambda _: pack([b"short"]), "has no key"),
        (Frame.BLOB, lambda _: zlib.compress(b"forged"), "not what the crawler signed"),
        (Frame.BLOB, lambda blob: blob + b"junk", "does not decompress"),
        (Frame.CAPTURES, lambda payload: payload.replace(b"crawl", b"trawl"), "captures do not lead"),
        (Frame.DELTA, lambda delta: delta[:-1], "does not decompress"),
        (Frame.DELTA, lambda _: zstd.compress(b"forged"), "capture that is not what the crawler signed"),
        (Frame.DELTA, lambda _: zstd.compress(bytes(2**25)), "does not decompress"),
        (Frame.POWERS, in_fields(lambda parts: [parts[0][96:] + parts[0][:96], parts[1]]), "powers are not"),
        (
            Frame.POWERS,
            in_fields(lambda parts: [parts[0], parts[1][192:] + parts[1][:192]]),
            "powers are not",
        ),
        (Frame.POWERS, in_fields(lambda parts: [parts[0][:-96], parts[1]]), "powers are not"),
        (Frame.POWERS, in_fields(lambda parts: [b"\1" * len(parts[0]), parts[1]]), "powers are not"),
    ],
)
def test_a_forged_part_is_rejected_and_nothing_is_applied(crawler, tmp_path, kind, change, message):
    with Store.open(tmp_path, writable=True) as store:
        with pytest.raises(Rejected, match=message):
            apply(store, repacked(exported(crawler), kind, change), crawler)
        assert is_empty(store)


def test_a_decompression_bomb_stops_at_the_limit(crawler, tmp_path, monkeypatch):
    monkeypatch.setattr(importer, "MAX_FRAME_BYTES", 10_000)
    bomb = repacked(exported(crawler), Frame.BLOB, lambda _: zlib.compress(bytes(10**7)))
    with Store.open(tmp_path, writable=True) as store, pytest.raises(Rejected, match="at most 10,000 bytes"):
        apply(store, bomb, crawler)


def test_no_damaged_or_newer_bundle_is_applied(db, tmp_path):
    crawler = tmp_path / "crawler"
    seal(crawler, {"a": "word"})
    bundle, chance = exported(crawler), random.Random(1)
    damaged = [
        bundle + b"\0",
        bundle[:-1] + b"\0",
        b"",
        *(bundle[: chance.randrange(len(bundle))] for _ in range(5)),
    ]
    for position in chance.sample(range(3000), 25):
        damaged.append(bundle[:position] + bytes([bundle[position] ^ 1]) + bundle[position + 1 :])
    with Store.open(tmp_path / "mirror", db, writable=True) as store:
        for each in damaged:
            if each != bundle:
                with pytest.raises(Rejected):
                    apply(store, each, crawler)
        with pytest.raises(Rejected, match=r"format 4.*upgrade"):
            apply(store, bundle.replace(b"bundle 2", b"bundle 4", 1), crawler)
        assert is_empty(store)

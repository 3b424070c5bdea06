"""Building segments, and what becomes of them in a store."""

import signal
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from sqlalchemy import delete, insert, select, update

from authcrawl_protocol.postings.dictionary import Dictionary
from authcrawl_protocol.postings.numbers import encode_ascending
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import MAX_SEGMENT_PAGES, MAX_SEGMENTS
from authcrawl_store import schema
from authcrawl_store.contents import Content
from authcrawl_store.database import Store
from authcrawl_store.errors import DamagedStore, StoreError
from authcrawl_store.segments import builder, inversion, updates
from authcrawl_store.segments.arrays import decode_leb128, encode_leb128
from authcrawl_store.segments.manifests import Manifest, has_segments
from authcrawl_store.segments.reader import SegmentReader
from authcrawl_store.segments.rows import SegmentBytes, compress_row
from authcrawl_store.segments.updates import Size, check_postings, segments_to_merge
from tests.support.collection import faults, seal
from tests.support.postings_reference import PlainManifest, PlainPage, PlainSegment

IDS = schema.segments.c.id


def contents_of(texts):
    """The first line of each is its title."""
    return [
        Content(Record(f"file:///{number:05}", text.split("\n")[0], "text/plain", 0, b"", b""), text, ())
        for number, text in enumerate(texts)
    ]


def built(contents):
    rows = {}
    elements = [content.record.element().to_bytes(32) for content in contents]
    return builder.build_segment(1, elements, contents, rows.__setitem__), rows


def test_arrays_are_written_as_single_lists_are():
    distances = np.array([1, 127, 128, 2**14 - 1, 2**14, 5, 2**21, 2**28, 2**35 - 1, 300])
    data, ends = encode_leb128(distances)
    assert data == encode_ascending(distances.cumsum().tolist(), 0)
    numbers, lasts = decode_leb128(np.frombuffer(data, np.uint8))
    assert (numbers.tolist(), lasts.tolist()) == (distances.tolist(), (ends - 1).tolist())


@pytest.mark.parametrize(
    "texts",
    [
        [""],
        ["東\n京都 東京", "都\n京", "\n" + "far " + "between " * 17_000 + "far"],
        [f"T\nall {'full' * (number < 2048)} {'odd ' * (number % 7)}" for number in range(2049)],
    ],
    ids=["no word", "pairs and wide gaps", "two levels of branches"],
)
def test_a_segment_has_the_documented_nodes(texts):
    contents = contents_of(texts)
    stored, rows = built(contents)
    plain = PlainSegment([PlainPage(*content) for content in contents])
    assert Manifest.of({stored: 0}).root == PlainManifest([(plain, set())]).root
    reader = SegmentReader(stored, SegmentBytes(None, 1, rows))
    for key in sorted(plain.lists)[:8]:
        found = reader.stored_list(Dictionary(stored.segment, reader.dictionary_node).find(key))
        blocks = range(len(found.last_pages))
        assert set(found.nodes(set(blocks))) == {*plain.lists[key]["B"], *plain.lists[key]["L"]}
        assert [reader.read(*found.place_of_positions(block)) for block in blocks] == plain.lists[key]["P"]


def test_runs_and_the_temporary_file_leave_no_trace(monkeypatch, tmp_path):
    contents = contents_of(
        f"Page {number % 9}\n東京 {'word ' * (number % 50)}w{number}" for number in range(300)
    )
    in_one_run = built(contents)
    monkeypatch.setattr(builder, "RUN_TOKENS", 500)
    monkeypatch.setattr(inversion, "_IN_MEMORY_BYTES", 1)
    assert built(contents) == in_one_run
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(StoreError, match="TMPDIR"):
        built(contents)


def test_no_history_brings_a_manifest_near_its_limit():
    """The worst one piles up ever smaller segments, and then kills half of the largest, again and again."""
    segments = [Size(2**17, 2**17)]

    def seal_pages(born):
        merged = segments_to_merge(segments, born)
        new = born + sum(segments.pop(index).live for index in sorted(merged, reverse=True))
        segments.append(Size(new, new))
        assert all(older.pages > 2 * younger.pages for older, younger in pairwise(segments))

    for _ in range(20):
        while born := (segments[-1].live - 1) // 2:
            seal_pages(born)
        segments[0] = segments[0]._replace(live=segments[0].pages // 2)
        seal_pages(0)
    assert MAX_SEGMENT_PAGES.bit_length() < MAX_SEGMENTS


def test_a_segment_that_verifiers_would_refuse_is_not_sealed(tmp_path, monkeypatch):
    monkeypatch.setattr(updates, "MAX_SEGMENT_PAGES", 2)
    with pytest.raises(StoreError, match="at most 2 pages"):
        seal(tmp_path, {name: f"Page\n{name}" for name in "abc"})


def row_ids(directory, db=None):
    with Store.open(directory, db) as store, store.engine.connect() as connection:
        return set(connection.scalars(select(IDS)))


def test_a_snapshot_without_new_pages_writes_a_manifest_and_no_segment(tmp_path, db):
    pages = {name: f"Page\n{name}" for name in "abc"}
    first = seal(tmp_path, pages, db=db).digest
    before = row_ids(tmp_path, db)
    assert seal(tmp_path, pages, db=db).digest.postings_root == first.postings_root
    assert seal(tmp_path, {"a": None}, db=db).digest.postings_root != first.postings_root
    assert row_ids(tmp_path, db) - before == {(2).to_bytes(4), (3).to_bytes(4)}
    assert seal(tmp_path, {"b": None, "c": None}, db=db).digest.postings_root == PlainManifest().root


KILLED_IN_A_MERGE = """
import os, pathlib, signal, sys
from authcrawl_store.segments import rows
from tests.support.collection import seal

insert = rows.insert_rows
rows._ROWS_PER_INSERT = 1
rows.insert_rows = lambda *given: (insert(*given), os.kill(os.getpid(), signal.SIGKILL))
seal(pathlib.Path(sys.argv[1]), {"c": "Page c", "d": "Page d"})
"""


def test_a_kill_within_a_merge_leaves_no_trace(tmp_path):
    seal(tmp_path, {"a": "Page a", "b": "Page b"})
    before = row_ids(tmp_path)
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_A_MERGE, tmp_path], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert (row_ids(tmp_path), faults(tmp_path)) == (before, "")
    assert seal(tmp_path, {"e": "Page e"}).digest.number == 2
    assert not faults(tmp_path)


def test_postings_that_an_older_importer_left_out_are_made_up_for(tmp_path):
    digests = [seal(tmp_path, {name: f"Page\n{name}" for name in names}).digest for names in ("abcd", "e")]
    with Store.open(tmp_path, writable=True) as store, store.transaction() as connection:
        connection.execute(delete(schema.segments))
        assert not has_segments(connection, 2)
    digests.append(seal(tmp_path, {"a": None}).digest)
    with Store.open(tmp_path) as store, store.engine.connect() as connection:
        assert all(has_segments(connection, number) for number in (1, 2, 3))
        for digest in digests:
            check_postings(connection, digest)


def test_the_check_finds_each_kind_of_damage(tmp_path):
    first, second = (
        seal(tmp_path, {name: f"Page\n{name}" for name in names}).digest for names in ("abcd", "e")
    )
    manifest, row = (1).to_bytes(4), (1).to_bytes(4) + bytes(4)
    damages = [
        (
            first,
            update(schema.segments).where(row == IDS).values(data=compress_row(b"other")),
            "not those of its",
        ),
        (
            first,
            update(schema.segments).where(row == IDS).values(data=b"junk"),
            "row of the postings cannot be read",
        ),
        (first, delete(schema.segments).where(row == IDS), "not those of its pages"),
        (first, insert(schema.segments).values(id=row + b"\1", data=b""), "belong to nothing"),
        (second, delete(schema.segments).where(manifest == IDS), "snapshot 1 are missing"),
        (second, update(schema.segments).where(manifest == IDS).values(data=compress_row(b"?")), "manifest"),
        (replace(first, postings_root=second.postings_root), select(IDS), "signed root"),
    ]
    with Store.open(tmp_path, writable=True) as store:
        for digest, statement, message in damages:
            # Leaving the block without a commit undoes the damage.
            with store.engine.connect() as connection, pytest.raises(DamagedStore, match=message):
                connection.execute(statement).close()
                check_postings(connection, digest)

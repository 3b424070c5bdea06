"""A folder that release 1 wrote: read as it is, and migrated by a writer."""

import io
import shutil
from pathlib import Path

import pytest
from warcio.archiveiterator import ArchiveIterator

from authcrawl.collection import Collection
from authcrawl.sources.warc_export import BYTES_FIELD, NOT_CAPTURED, Format, write_archive
from authcrawl_store.database import Store
from authcrawl_store.export import export_bundle
from tests.support.collection import TextReader, captured, faults, latest_digest, observe, sealed_pages

FIXTURE = Path(__file__).parents[2] / "fixtures" / "v1" / "crawler"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "crawler")


def test_readers_leave_it_unchanged(folder):
    bundle, warc = io.BytesIO(), io.BytesIO()
    with Store.open(folder) as store, store.snapshot() as snapshot:
        export_bundle(snapshot.connection, bundle)
        written = write_archive(
            snapshot.connection, range(snapshot.number, snapshot.number + 1), warc, Format.WARC
        )
    assert bundle.getvalue().startswith(b"authcrawl-bundle 1\n")
    notes = [record.rec_headers[BYTES_FIELD] for record in ArchiveIterator(io.BytesIO(warc.getvalue()))]
    assert notes.count(NOT_CAPTURED) == written.documents == written.uncaptured > 0
    assert not faults(folder)
    assert (folder / "store.sqlite").read_bytes() == (FIXTURE / "store.sqlite").read_bytes()


def test_only_what_is_fetched_again_gets_a_capture_and_no_old_validator_is_sent(folder):
    fetched, *others = (url for url, entry in sealed_pages(folder).items() if entry.element and "http" in url)
    with Collection.open(folder) as collection:
        update = collection.begin(TextReader())
        assert not any(hints.etag or hints.last_modified for _, hints in update.known().values())
        update.record(observe(fetched, "Fresh"))
        digest = update.seal("add").digest
    assert digest == latest_digest(folder) and digest.capture_root and digest.postings_root
    assert captured(folder, fetched)[0]
    assert {captured(folder, url) for url in others} == {(None, None)}
    assert {sealed_pages(folder)[url].outcome for url in others} == {"stale"}
    assert not faults(folder)

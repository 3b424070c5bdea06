"""What each observation does to the next snapshot."""

from dataclasses import replace
from datetime import timedelta

import pytest

from authcrawl.collection import Collection
from authcrawl.errors import CrawlerError
from authcrawl.filters.spec import FilterSpec
from authcrawl.index import update as update_module
from authcrawl.index.observations import Hints, Unchanged
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.text import analyzer
from authcrawl_store.errors import StoreError
from tests.support.collection import (
    BASE,
    TextReader,
    full_crawl,
    latest_digest,
    observe,
    pages_with,
    seal,
    sealed_pages,
)


class HeadingReader(TextReader):
    spec = FilterSpec(exclude=("p",))


def test_only_the_terms_of_changed_pages_are_touched(tmp_path):
    pages = {f"p{n}": f"Title\nshared own{n}" for n in range(20)}
    first = seal(tmp_path, pages, full_crawl())
    same = seal(tmp_path, pages | {"p0": "Title\nshared   own0"}, full_crawl())
    assert (same.accumulator_updates, same.digest.page_root) == (0, first.digest.page_root)
    edited = seal(tmp_path, pages | {"p0": "Title\nshared other"}, full_crawl())
    assert edited.accumulator_updates == len(observe("p0", pages["p0"]).reading.terms) + 1
    assert (edited.changes.changed, edited.changes.added) == ([BASE + "p0"], [])


def test_a_page_that_cannot_be_fetched_stays_until_it_is_seen_gone(tmp_path):
    seal(tmp_path, {"a": "word"})
    assert seal(tmp_path, {"a": Outcome.FAILED}).changes.stale == [BASE + "a"]
    assert seal(tmp_path, {"a": Outcome.ROBOTS}).changes.stale == []
    assert (sealed_pages(tmp_path)[BASE + "a"].stale_since, pages_with(tmp_path, "word")) == (2, {BASE + "a"})
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.record(Unchanged(BASE + "a"))
        update.record(Unchanged(BASE + "never-stored"))
        assert update.seal("crawl").digest.coverage.outcomes == {"indexed": 1, "failed": 1}
    assert seal(tmp_path, {"a": None}).changes.removed == [BASE + "a"]
    assert (pages_with(tmp_path, "word"), pages_with(tmp_path, "word", 4)) == (set(), {BASE + "a"})


def test_a_crawl_does_not_pass_off_what_it_did_not_visit_as_current(tmp_path):
    seal(tmp_path, {"a": "one", "b": "two", "gone": None, "taken-down": Outcome.REMOVED}, full_crawl())
    cut_short = replace(full_crawl(), ended="page limit", whole_site=False)
    coverage = seal(tmp_path, {"a": "one"}, cut_short).digest.coverage
    assert coverage.outcomes == {"indexed": 1, "stale": 1, "skipped": 1, "removed": 1}
    assert (coverage.ended, coverage.last_full) == ("page limit", 1)
    other_site = replace(cut_short, seeds=("https://example.com/",))
    assert seal(tmp_path, {"a": "one"}, other_site).digest.coverage.last_full == 0


def test_times_never_decrease_and_updates_keep_the_expiry(tmp_path, monkeypatch):
    first = seal(tmp_path, {"a": "one"}, full_crawl(timedelta(hours=6))).digest

    behind = timedelta(minutes=5)

    class SlowClock(update_module.datetime):
        @classmethod
        def now(cls, zone):
            return first.started - behind

    for module in ("index.update", "signing.sealing"):
        monkeypatch.setattr(f"authcrawl.{module}.datetime", SlowClock)
    second = seal(tmp_path, {"b": "two"}).digest
    assert (second.started, second.sealed, second.expires) == (first.sealed, first.sealed, first.expires)
    behind = timedelta(days=1)
    with pytest.raises(CrawlerError, match="set the clock"):
        seal(tmp_path, {"c": "three"})
    monkeypatch.undo()
    third = seal(tmp_path, {"c": "three"}).digest
    assert (third.expires, third.coverage.crawled) == (first.expires, first.sealed)


def test_the_powers_stay_ahead_of_the_pages(tmp_path):
    assert seal(tmp_path, {f"p{n}": "x" for n in range(63)}).digest.powers == 64
    assert seal(tmp_path, {"one-more": "x"}).digest.powers == 128
    assert seal(tmp_path, {f"p{n}": None for n in range(63)}).digest.powers == 128


def test_a_new_filter_reads_the_captures_again_and_leaves_them_as_fresh_as_they_were(tmp_path):
    hints = Hints(BASE + "a", 1, '"v1"')
    with Collection.open(tmp_path, create=True) as collection:
        update = collection.begin(TextReader())
        update.record(replace(observe("a", "Alone"), hints=hints))
        update.record(observe("b", "Head\nbody"))
        update.seal("add")
        update = collection.begin(TextReader())
        assert update.known()[BASE + "a"].hints == hints
        update.record(observe("b", Outcome.FAILED))
        update.seal("add")
        update = collection.begin(HeadingReader())
        assert update.known()[BASE + "a"].hints == hints
        update.seal("add")
    assert (pages_with(tmp_path, "head"), pages_with(tmp_path, "body")) == ({BASE + "b"}, set())
    assert {url[-1]: entry.stale_since for url, entry in sealed_pages(tmp_path).items()} == {"a": 0, "b": 2}


def test_validators_of_an_unsealed_run_vouch_for_nothing(tmp_path):
    seal(tmp_path, {"a": "old"})
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.record(replace(observe("a", "new"), hints=Hints(etag='"new"')))
        assert update.known()[BASE + "a"].hints.etag
        assert not collection.begin(TextReader()).known()[BASE + "a"].hints.etag


def test_a_new_analyzer_rebuilds_the_index(tmp_path, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr(analyzer, "ANALYZER", "older/0")
        older.setattr(
            TextReader, "read", lambda *a, read=TextReader.read: replace(read(*a), terms={"obsolete": 1})
        )
        seal(tmp_path, {"a": "one two", "b": "two"})
    rebuilt = seal(tmp_path, {}).digest
    assert (pages_with(tmp_path, "obsolete"), len(pages_with(tmp_path, "obsolete", 1))) == (set(), 2)
    fresh = tmp_path / "fresh"
    fresh.mkdir()
    (fresh / "secret.key").hardlink_to(tmp_path / "secret.key")
    scratch = seal(fresh, {"a": "one two", "b": "two"}).digest
    assert (rebuilt.term_root, rebuilt.terms, rebuilt.tokens) == (
        scratch.term_root,
        scratch.terms,
        scratch.tokens,
    )


def test_batches_are_committed_during_the_run_and_unseen_until_the_seal(db, tmp_path, monkeypatch):
    monkeypatch.setattr(update_module, "BATCH_BYTES", 1)
    seal(tmp_path, {"a": "word"}, db=db)
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.record(observe("a", None))
        update.record(observe("b", "word"))
        with collection.store.engine.connect() as connection:
            assert connection.exec_driver_sql("SELECT count(*) FROM versions").scalar() == 2
        assert pages_with(tmp_path, "word") == {BASE + "a"}
        update.seal("add")
    assert pages_with(tmp_path, "word") == {BASE + "b"}


def test_after_a_failed_batch_nothing_is_signed(tmp_path):
    seal(tmp_path, {"a": "word"})
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        with collection.store.transaction() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 1")
        update.record(observe("b", " ".join(f"w{n}" for n in range(3000))))
        with pytest.raises(StoreError, match="disk is full"):
            update.known()
        with pytest.raises(CrawlerError, match="can sign nothing more"):
            update.seal("add")
    assert latest_digest(tmp_path).number == 1
    assert seal(tmp_path, {"b": "word"}).digest.pages == 2


def test_a_first_run_that_fetched_nothing_signs_nothing(tmp_path):
    with pytest.raises(CrawlerError, match="nothing was fetched"):
        seal(tmp_path, {"a": Outcome.FAILED})
    assert not (tmp_path / "public").exists()

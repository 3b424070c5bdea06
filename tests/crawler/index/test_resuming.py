"""Going on from the unsealed work of a run that was killed."""

import shutil

import pytest

from authcrawl.collection import Collection
from authcrawl.filters.spec import FilterSpec
from authcrawl.index import update as update_module
from authcrawl.index.observations import LateWall
from tests.support.collection import BASE, TextReader, faults, full_crawl, observe, pages_with, seal

OLD = {f"p{n}": f"Page {n}\nshared old{n}" for n in range(8)}
NEW = {**OLD, "p0": None, "p1": "Edited\nshared", "p4": "Edited too", "p6": None, "extra": "Added"}


class WithoutParagraphs(TextReader):
    spec = FilterSpec(exclude=("p",))


def abandon(directory, pages, reader=None, **options):
    with Collection.open(directory, create=True) as collection:
        update = collection.begin(reader or TextReader(), **options)
        update.notes = "the frontier"
        for name, content in pages.items():
            update.record(observe(name, content))
        update.flush()
        return update


def test_a_resumed_run_signs_what_an_unbroken_one_would(db, tmp_path, monkeypatch):
    folder, unbroken = tmp_path / "killed", tmp_path / "unbroken"
    seal(folder, OLD, full_crawl(), db=db)
    unbroken.mkdir()
    shutil.copy(folder / "secret.key", unbroken)
    seal(unbroken, OLD, full_crawl())
    expected = seal(unbroken, NEW, full_crawl())
    pages = list(NEW.items())
    with monkeypatch.context() as indexing_at_once:
        indexing_at_once.setattr(update_module, "BATCH_BYTES", 1)
        first = abandon(folder, dict(pages[:3]))
    abandon(folder, dict(pages[3:6]), resume=True)
    with Collection.open(folder) as collection:
        update = collection.begin(TextReader(), resume=True)
        assert (update.is_resumed, update.notes) == (True, "the frontier")
        assert update.observed == {BASE + name for name, _ in pages[:6]}
        assert update.content(update.known()[BASE + "p4"].entry).text == "Edited too"
        for name, content in pages[6:]:
            update.record(observe(name, content))
        sealed = update.seal("crawl", full_crawl())
    for field in ("term_root", "page_root", "capture_root", "postings_root", "pages", "terms", "tokens"):
        assert getattr(sealed.digest, field) == getattr(expected.digest, field)
    assert (sealed.changes, sealed.digest.coverage.outcomes) == (expected.changes, {"indexed": 7, "gone": 2})
    assert abs(sealed.digest.started - first.started).total_seconds() <= 0.001
    assert not faults(folder)


def test_a_first_run_resumes_with_nothing_left_to_fetch(tmp_path):
    abandon(tmp_path, OLD)
    with Collection.open(tmp_path) as collection:
        assert collection.begin(TextReader(), resume=True).seal("crawl", full_crawl()).digest.pages == len(
            OLD
        )
        assert not collection.begin(TextReader(), resume=True).is_resumed


def test_a_wall_from_before_the_kill_can_still_be_declared(tmp_path):
    seal(tmp_path, OLD)
    abandon(tmp_path, {"p1": "Closed"})
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader(), resume=True)
        update.record(LateWall(BASE + "p1", "a notice"))
        update.seal("crawl")
    assert (pages_with(tmp_path, "old1"), pages_with(tmp_path, "closed")) == ({BASE + "p1"}, set())


@pytest.mark.parametrize(
    ("killed", "resume"), [({}, False), ({"resumable": False}, True), ({"reader": WithoutParagraphs()}, True)]
)
def test_other_work_is_discarded(tmp_path, killed, resume):
    before = seal(tmp_path, OLD).digest
    abandon(tmp_path, NEW, **killed)
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader(), resume=resume)
        assert (update.is_resumed, update.observed, update.notes) == (False, set(), "")
        after = update.seal("add").digest
    assert (after.page_root, after.capture_root) == (before.page_root, before.capture_root)


def test_observations_are_committed_as_time_passes(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(update_module, "monotonic", lambda: now[0])
    with Collection.open(tmp_path, create=True) as collection:
        update = collection.begin(TextReader())
        for name in ("a", "b", "lost"):
            now[0] += 0.6 * update_module.COMMIT_SECONDS
            update.record(observe(name, "word"))
        assert collection.begin(TextReader(), resume=True).observed == {BASE + "a", BASE + "b"}

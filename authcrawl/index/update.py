"""One run's work on the next snapshot, from its first observation to its seal."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from time import monotonic
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from authcrawl.errors import CrawlerError
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page
from authcrawl.index.accumulators import Accumulators
from authcrawl.index.batches import Batch, Totals
from authcrawl.index.hints import HintCodec
from authcrawl.index.observations import CrawlReport, Fetched, Hint, Missed, Observation
from authcrawl.index.sealing import Draft, Sealer
from authcrawl.index.transitions import NOT_VISITED, Reread
from authcrawl.store.contents import read_links, read_records
from authcrawl.store.database import Store
from authcrawl.store.hints import all_hints
from authcrawl.store.postings import retire_all
from authcrawl.store.snapshots import discard_unsealed, newest_digest, start_snapshot
from authcrawl.store.trees import Tree, TreeName
from authcrawl_verifier._protocol import analyzer
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import Outcome, PageEntry, Source
from authcrawl_verifier._protocol.fields import encode_json

# A batch costs one multiplication per term, however many pages have it, so large batches are
# cheaper. This bounds the memory that one holds.
BATCH_BYTES = 192 * 2**20
_BYTES_PER_POSTING = 120
_BYTES_PER_OBSERVATION = 1000
# A slow crawl still commits now and then, but spends at most a tenth of its time on that.
BATCH_SECONDS = 15
_WAIT_PER_BATCH_SECOND = 10


class Known(NamedTuple):
    entry: PageEntry
    hint: Hint


@dataclass(frozen=True)
class Changes:
    """URLs whose searchable version appeared, changed or left, and those that turned stale."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    stale: list[str]


@dataclass(frozen=True)
class Sealed:
    digest: Digest
    changes: Changes
    accumulator_updates: int


class Update:
    """For one thread at a time, but for `links`. Work that is not sealed is discarded by the next run."""

    def __init__(self, store: Store, sealer: Sealer, accumulators: Accumulators, pool: FilterPool) -> None:
        self._store = store
        self._sealer = sealer
        self._accumulators = accumulators
        self._started = datetime.now(UTC)
        self._filter = pool.spec.describe()
        self._hints = HintCodec(encode_json([analyzer.ANALYZER, self._filter]))
        self._waiting: dict[str, Observation] = {}
        self._waiting_bytes = 0
        self._due = monotonic() + BATCH_SECONDS
        self._observed: set[str] = set()
        self._saw_document = False
        self._usable = True
        self._unindexed = False
        with self._transaction() as connection:
            discard_unsealed(connection)
            self._previous = previous = newest_digest(connection)
            self.number = previous.number + 1 if previous else 1
            start_snapshot(connection, self.number)
        self._totals = Totals.of(previous) if previous else Totals()
        if previous and encode_json([previous.analyzer, previous.filter]) != self._hints.reader:
            self._reindex(pool, previous)

    def known(self) -> dict[str, Known]:
        self._flush()
        with self._transaction() as connection:
            hints = all_hints(connection)
            leaves = Tree(connection, TreeName.PAGES, self.number).items()
            entries = ((key, PageEntry.decode(value)) for key, value in leaves)
            return {
                entry.url: Known(entry, self._hints.decode(hints.get(key), entry)) for key, entry in entries
            }

    def links(self, entry: PageEntry) -> tuple[str, ...]:
        if not entry.element:
            return ()
        with self._store.engine.connect() as connection:
            return read_links(connection, read_records(connection, [entry.element])[0])

    def record(self, observation: Observation) -> None:
        self._observed.add(observation.url)
        self._saw_document |= isinstance(observation, Fetched)
        self._enqueue(observation)

    def seal(self, run: Literal["crawl", "add", "remove"], report: CrawlReport | None = None) -> Sealed:
        if self._previous is None and not self._saw_document:
            raise CrawlerError("nothing was fetched, so nothing was signed")
        if report:
            self._mark_unvisited()
        self._flush()
        draft = Draft(self._previous, self._started, self._totals, self._filter, run, report)
        with self._transaction() as connection:
            changes = self._changes(connection)
            digest = self._sealer.seal(connection, draft)
        self._usable = False
        self._sealer.publish()
        return Sealed(digest, changes, self._accumulators.updates)

    def _enqueue(self, observation: Observation) -> None:
        # Applied in turn, a failure after a success leaves the page stale and not lost.
        if isinstance(self._waiting.get(observation.url), Fetched) and not isinstance(observation, Fetched):
            self._flush()
        self._waiting[observation.url] = observation
        self._waiting_bytes += _weight(observation)
        if self._waiting_bytes >= BATCH_BYTES or monotonic() >= self._due:
            self._flush()

    def _flush(self) -> None:
        if not self._waiting:
            return
        began = monotonic()
        with self._transaction() as connection:
            batch = Batch(connection, self.number, self._totals, self._hints)
            batch.apply(self._waiting, self._accumulators, self._unindexed)
        self._waiting = {}
        self._waiting_bytes = 0
        self._due = monotonic() + max(BATCH_SECONDS, _WAIT_PER_BATCH_SECOND * (monotonic() - began))

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        """After a failure the counts and exponents in memory are ahead of the store, so the run ends."""
        if not self._usable:
            raise CrawlerError("this run has failed or ended, and can sign nothing more")
        self._usable = False
        with self._store.transaction() as connection:
            yield connection
        self._usable = True

    def _mark_unvisited(self) -> None:
        """What an earlier run saw must not pass for what this one saw."""
        with self._transaction() as connection:
            entries = (
                PageEntry.decode(value) for _, value in Tree(connection, TreeName.PAGES, self.number).items()
            )
            unvisited = [
                entry.url
                for entry in entries
                if entry.url not in self._observed
                and entry.source is Source.CRAWL
                and entry.outcome not in (Outcome.REMOVED, Outcome.SKIPPED)
            ]
        for url in unvisited:
            self._enqueue(Missed(url, Outcome.SKIPPED, NOT_VISITED))

    def _reindex(self, pool: FilterPool, previous: Digest) -> None:
        if previous.analyzer != analyzer.ANALYZER:
            # The old versions' terms cannot be derived any more, so start from an empty index.
            with self._transaction() as connection:
                retire_all(connection, self.number)
                Tree(connection, TreeName.TERMS, self.number).carry_into(self.number, emptied=True)
            self._totals = replace(self._totals, pages=0, terms=0, tokens=0)
            self._unindexed = True
        was_narrowed = not previous.filter.keys() <= {"name", "version"}
        with self._store.snapshot(previous.number) as snapshot:
            stored = {entry.url: entry for entry in snapshot.entries() if entry.body_hash}
            documents = (
                Document(entry.url, snapshot.body(entry.body_hash), entry.content_type)
                for entry in stored.values()
            )
            for document, reading in pool.read_all(documents):
                source = stored[document.url].source
                outdated = source is Source.CRAWL or (source is Source.FILE and was_narrowed)
                self._enqueue(Reread(document, reading, source, may_be_outdated=outdated))
        self._flush()
        self._unindexed = False

    def _changes(self, connection: Connection) -> Changes:
        before, after = (
            Tree(connection, TreeName.PAGES, number) for number in (self.number - 1, self.number)
        )
        changes = Changes([], [], [], [])
        for _, old_value, new_value in after.changes_since(before):
            assert new_value is not None, "a URL never leaves the page tree"
            new = PageEntry.decode(new_value)
            old_element = PageEntry.decode(old_value).element if old_value else 0
            if old_element != new.element:
                urls = changes.changed if old_element and new.element else changes.added
                (urls if new.element else changes.removed).append(new.url)
            if new.stale_since == self.number:
                changes.stale.append(new.url)
        return Changes(*map(sorted, (changes.added, changes.changed, changes.removed, changes.stale)))


def _weight(observation: Observation) -> int:
    weight = _BYTES_PER_OBSERVATION
    if isinstance(observation, Fetched):
        weight += len(observation.document.body)
        if isinstance(page := observation.reading, Page):
            weight += len(page.text) + _BYTES_PER_POSTING * (len(page.terms) + len(page.links))
    return weight

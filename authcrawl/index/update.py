"""One run's work on the next snapshot, from its first observation to its seal."""

from collections.abc import Callable, Collection, Iterable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from time import monotonic
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from authcrawl.errors import CrawlerError
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document
from authcrawl.index.accumulators import Accumulators
from authcrawl.index.backlog import Backlog, Progress, Roots, Totals
from authcrawl.index.batches import Batch, KeptAssets, memory_of
from authcrawl.index.capturing import is_same_answer, kept_headers
from authcrawl.index.draft import Changes, Draft, count_other_assets, list_changes
from authcrawl.index.erasing import Barrier, Plan, carry_out, count_left_out, plan_erasure
from authcrawl.index.hints import asset_key, decode_hints, encode_hints, open_hints
from authcrawl.index.observations import (
    CrawlReport,
    Fetched,
    Hints,
    LateFlaw,
    Listed,
    Missed,
    Observation,
    Reread,
)
from authcrawl.index.rereading import reread, stored_document
from authcrawl.index.states import NOT_VISITED, UrlState, UrlTrees
from authcrawl_protocol.captures import Served
from authcrawl_protocol.entries import Outcome, PageEntry, Source, page_key
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.log.digest import Digest, Observed
from authcrawl_protocol.query import Query
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text import analyzer
from authcrawl_store.accumulators.term_lists import retire_all
from authcrawl_store.bodies import NewBody, read_body
from authcrawl_store.contents import Content, has_blob, read_content, read_links, read_records
from authcrawl_store.database import Store
from authcrawl_store.erasures import read_erasures
from authcrawl_store.errors import DamagedStore
from authcrawl_store.hints import all_hints, read_hints
from authcrawl_store.merkle import Tree, TreeName, lacks_tree, signed_tree
from authcrawl_store.snapshots import discard_unsealed, newest_digest, start_snapshot

# A kill loses the observations of this long. A commit touches no tree, so it costs little more than a sync.
COMMIT_SECONDS = 1
# These bound the memory of what waits for a commit, and of the backlog that waits for indexing.
COMMIT_BYTES = 32 * 2**20
BATCH_BYTES = 192 * 2**20

# Makes the digest and signs the checkpoint, within the caller's transaction.
Sign = Callable[[Connection, Draft], Digest]


class Known(NamedTuple):
    entry: PageEntry
    hints: Hints


@dataclass(frozen=True)
class Sealed:
    digest: Digest
    changes: Changes
    accumulator_updates: int
    has_new_reader: bool = False
    pages_with_other_assets: int = 0
    refused: Collection[str] = ()  # URLs that gave an erased version


class Update:
    """One thread at a time may record, keep, flush and seal, or call `known` and `current`. Any may read."""

    def __init__(
        self,
        store: Store,
        sign: Sign,
        accumulators: Accumulators,
        pool: FilterPool,
        resume: bool,
        assets: bool | None,
        keeps_filter: bool = False,
    ) -> None:
        """With `assets` None, the snapshot keeps them if the last one did, or if it is the first.

        A run that `keeps_filter` reads no page, and signs the last snapshot's filter whatever the pool's is.
        """
        self._store = store
        self._sign = sign
        self._accumulators = accumulators
        self._pool = pool
        self._waiting: dict[str, list[Observation]] = {}
        self._waiting_bytes = 0
        self._due = monotonic() + COMMIT_SECONDS
        self._kept_assets = KeptAssets()
        self._withheld: dict[bytes, NewBody] = {}  # erased assets, until a page that is kept lists them
        self._plan: Plan | None = None
        self._states: dict[str, UrlState] = {}
        self._usable = True
        self._damage: DamagedStore | None = None
        self._afresh = False
        self.is_resumable = False  # whether commits are noted in the journal
        self.notes = ""  # the caller's own, which each commit saves for a run that resumes this one
        with self._transaction() as connection:
            self.previous = previous = newest_digest(connection)
            _require_tree(connection, TreeName.CAPTURES, previous)
            self.number = previous.number + 1 if previous else 1
            self.keeps_assets = bool(not previous or previous.asset_root) if assets is None else assets
            self.filter = replace(pool.spec, ocr_pictures=self.keeps_assets).describe()
            if keeps_filter and (previous is None or previous.analyzer != analyzer.ANALYZER):
                raise CrawlerError("this folder has no snapshot by this release's analyzer yet; crawl first")
            if keeps_filter and previous:
                self.filter = dict(previous.filter)
            self._erasures = read_erasures(connection)
            self._barrier = Barrier(self._erasures)
            reader = _reader(analyzer.ANALYZER, self.filter)
            self.has_new_reader = bool(previous and _reader(previous.analyzer, previous.filter) != reader)
            if self.keeps_assets:
                _require_tree(connection, TreeName.ASSETS, previous)
            unsealed = Progress.load(connection, previous) if resume else None
            settings = unsealed and (unsealed[0].reader, unsealed[0].roots.has_assets)
            self.is_resumed = settings == (reader, self.keeps_assets)
            if unsealed and self.is_resumed:
                self._progress, states = unsealed
                self._backlog = Backlog(self._progress.roots, states)
                self.notes = self._progress.notes
                return
            discard_unsealed(connection)
            start_snapshot(connection, previous)
            roots = Roots.after(connection, previous, self.keeps_assets)
            for name in roots.hashes.keys() - {TreeName.TERMS, TreeName.PAGES}:
                signed_tree(connection, name, previous).carry_into(self.number)
        totals = Totals.of(previous, self.keeps_assets) if previous else Totals()
        self._progress = Progress(reader, datetime.now(UTC), totals, roots)
        self._backlog = Backlog(self._progress.roots)
        if previous and self.has_new_reader:
            self._reindex(previous)
        if previous and previous.asset_root and not self.keeps_assets:
            self._forget_words_in_pictures()

    @property
    def started(self) -> datetime:
        return self._progress.started

    @property
    def observed(self) -> Set[str]:
        """The URLs that have been recorded, by this run and by those that it resumes."""
        return self._progress.observed

    @property
    def stripped_parameters(self) -> list[str]:
        """The parameters that the snapshot will list, and its readers strip, unless a crawl sets others."""
        if self.previous is None:
            return list(self._pool.spec.stripped_parameters)
        listed = self.previous.coverage.scope.get("stripped_parameters")
        return list(map(str, listed)) if isinstance(listed, list) else []

    def known(self) -> dict[str, Known]:
        self.flush()
        with self._transaction() as connection:
            rows = all_hints(connection)
            in_trees = self._backlog.trees(connection).read_all()
            states = {state.entry.url: state for state in in_trees if state.entry} | self._backlog.states
        self._states = states
        known = {
            url: Known(state.entry, decode_hints(rows.pop(page_key(url), None), state))
            for url, state in states.items()
            if state.entry
        }
        # A row with a damaged key would otherwise pass for a page without hints.
        for key, row in rows.items():
            open_hints(key, row)
        return known

    def earlier(self, url: str) -> UrlState:
        """As of the last call of `known`."""
        return self._states.get(url, UrlState())

    def served(self, url: str) -> Served | None:
        """The URL's own last answer, as of the last call of `known`."""
        return self.earlier(url).served

    def current(self, urls: Iterable[str]) -> dict[str, UrlState]:
        """After all that has been recorded."""
        self.flush()
        with self._transaction() as connection:
            return self._backlog.current_states(connection, urls)

    def body(self, body_hash: bytes) -> bytes:
        with self._reading() as connection:
            return read_body(connection, body_hash)

    def has_body(self, body_hash: bytes) -> bool:
        with self._reading() as connection:
            return has_blob(connection, body_hash)

    def document(self, state: UrlState) -> Document:
        assert state.entry
        with self._reading() as connection:
            return stored_document(connection, state.entry, state.capture)

    def asset_hints(self, url: str) -> Hints:
        with self._reading() as connection:
            row = read_hints(connection, [key := asset_key(url)]).get(key)
            return open_hints(key, row)[0] if row else Hints()

    def repeats(
        self, url: str, status: int, content_type: str, headers: Iterable[tuple[str, str]], body: bytes
    ) -> bool:
        """Whether a response that will not be rendered is what the crawl has captured already."""
        if (old := self.served(url)) is None:
            return False
        new = Served(Source.CRAWL, status, content_type, kept_headers(headers), hash_body(body))
        return is_same_answer(replace(old, ocr_hash=b""), new)

    def stored_ocr(self, url: str) -> bytes:
        served = self.served(url)
        return self.body(served.ocr_hash) if served and served.ocr_hash else b""

    def links(self, entry: PageEntry) -> tuple[str, ...]:
        if not entry.element:
            return ()
        with self._reading() as connection:
            return read_links(connection, read_records(connection, [entry.element])[0])

    def content(self, entry: PageEntry) -> Content:
        with self._reading() as connection:
            return read_content(connection, entry.element)

    def sealed_entries(self) -> dict[str, PageEntry]:
        with self._reading() as connection:
            leaves = signed_tree(connection, TreeName.PAGES, self.previous).items()
            return {entry.url: entry for entry in (PageEntry.decode(value) for _, value in leaves)}

    def record(self, observation: Observation) -> None:
        """Observations of one URL apply in turn, so a failure after a success leaves the page stale."""
        if not isinstance(observation, LateFlaw | Listed):
            self._progress.observed.add(observation.url)
        self._progress.has_document |= isinstance(observation, Fetched)
        if isinstance(observation, Listed) and self._withheld:
            listed = self._withheld.keys() & {each.body_hash for each in observation.assets}
            self._kept_assets.bodies |= {name: self._withheld.pop(name) for name in listed}
        self._enqueue(observation)

    def keep_asset(self, body: bytes, follows: bytes = b"") -> None:
        """Store bytes that a list will name. `follows` is the hash of what their address gave before."""
        if (name := hash_body(body)) in self._barrier.deleted and not self.has_body(name):
            self._withheld[name] = NewBody(body, b"")
            return
        self._kept_assets.bodies[name] = NewBody(body, follows)
        self._wait_with(len(body))

    def is_withheld(self, body_hash: bytes) -> bool:
        """Whether an asset may be wanted only by a version that is erased, so that nothing of it is noted."""
        return body_hash in self._withheld

    def plan_erasure(self, reason: str, urls: Collection[str] | None, query: Query | None) -> Plan:
        with self._reading() as connection:
            return plan_erasure(connection, self._erasures, self.number, reason, urls, query)

    def erase(self, plan: Plan) -> None:
        """Nothing is deleted until the seal, which does all of it or none."""
        self._plan = plan
        for removal in plan.removals:
            self.record(removal)

    def accumulate_anew(self) -> None:
        """For a snapshot with another secret than the one before."""
        with self._transaction() as connection:
            pages = self._progress.roots.tree(connection, TreeName.PAGES)
            root = self._accumulators.accumulate_anew(connection, pages, self.number)
        self._progress.roots.hashes[TreeName.TERMS] = root

    def keep_asset_hints(self, url: str, hints: Hints) -> None:
        key = asset_key(url)
        self._kept_assets.hints[key] = encode_hints(key, hints)

    def flush(self, index: bool = False) -> None:
        """Commit what has been recorded. With `index`, or if the backlog is large, also index all of it."""
        with self._transaction() as connection:
            stored = self._backlog.current_states(connection, self._waiting)
            batch = Batch(connection, self.number, stored, self._sealed_version)
            batch.store(self._waiting, self._kept_assets, self._barrier)
            self._backlog.add(batch.changed, batch.pages)
            self._save(connection, self._waiting.keys() & self.observed, batch.changed.values())
        self._waiting, self._kept_assets = {}, KeptAssets()
        self._waiting_bytes = 0
        if index or self._backlog.size >= BATCH_BYTES:
            with self._transaction() as connection:
                self._backlog.index(connection, self._progress.totals, self._accumulators, self._afresh)
                self._backlog = Backlog(self._progress.roots)
                self._save(connection, (), ())
        self._due = monotonic() + COMMIT_SECONDS

    def seal(
        self,
        run: Literal["crawl", "add", "remove"],
        report: CrawlReport | None = None,
        observed: Observed | None = None,
    ) -> Sealed:
        if self.previous is None and not self._progress.has_document:
            raise CrawlerError("nothing was fetched, so nothing was signed")
        if report:
            self._mark_unvisited()
        self.flush(index=True)
        draft = Draft(
            self.previous,
            self.started,
            self._progress.totals,
            self._progress.roots,
            self.filter,
            run,
            report,
            self.stripped_parameters,
            observed,
            self._erasures,
        )
        with self._transaction() as connection:
            # The seal compares the trees below these roots.
            Roots.after(connection, self.previous, self.keeps_assets)
            for name in TreeName:
                draft.roots.tree(connection, name)
            changes = list_changes(connection, self.number)
            lists = self._sealed_trees(connection).assets, draft.roots.tree(connection, TreeName.ASSETS)
            other_assets = count_other_assets(connection, *lists)
            if self._plan:
                draft = replace(draft, erasures=carry_out(connection, self._erasures, self._plan))
            if draft.erasures.all:
                draft = replace(draft, left_out=count_left_out(draft.roots.tree(connection, TreeName.PAGES)))
            digest = self._sign(connection, draft)
        self._usable = False
        return Sealed(
            digest,
            changes,
            self._accumulators.updates,
            self.has_new_reader,
            other_assets,
            self._barrier.refused,
        )

    def _enqueue(self, observation: Observation) -> None:
        self._waiting.setdefault(observation.url, []).append(observation)
        self._wait_with(memory_of(observation))

    def _wait_with(self, size: int) -> None:
        self._waiting_bytes += size
        if self._waiting_bytes >= min(COMMIT_BYTES, BATCH_BYTES) or monotonic() >= self._due:
            self.flush()

    def _save(self, connection: Connection, observed: Iterable[str], states: Iterable[UrlState]) -> None:
        if self.is_resumable:
            self._progress.notes = self.notes
            self._progress.save(connection, observed, states, is_indexed=not self._backlog.states)

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        """Damage ends the run even if the caller, such as Scrapy, carries on after the error."""
        try:
            with self._store.engine.connect() as connection:
                yield connection
        except DamagedStore as damage:
            self._damage = damage
            raise

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        """After a failure the counts and exponents in memory are ahead of the store, so the run ends."""
        if self._damage:
            raise self._damage
        if not self._usable:
            raise CrawlerError("this run has failed or ended, and can sign nothing more")
        self._usable = False
        with self._store.transaction() as connection:
            yield connection
        self._usable = True

    def _mark_unvisited(self) -> None:
        """What an earlier run saw must not pass for what this one saw."""
        for url, entry in self.sealed_entries().items():
            is_due = entry.source is Source.CRAWL and entry.outcome not in (Outcome.REMOVED, Outcome.SKIPPED)
            if is_due and url not in self.observed:
                self._enqueue(Missed(url, Outcome.SKIPPED, NOT_VISITED))

    def _reindex(self, previous: Digest) -> None:
        if previous.analyzer != analyzer.ANALYZER:
            # The old versions' terms cannot be derived any more, so start from an empty index.
            with self._transaction() as connection:
                retire_all(connection, self.number)
                (empty := Tree(connection, TreeName.TERMS, 0)).carry_into(self.number)
            self._progress.roots.hashes[TreeName.TERMS] = empty.root_hash
            self._progress.totals = replace(self._progress.totals, pages=0, terms=0, tokens=0)
            self._afresh = True
        with self._reading() as connection:
            leaves = self._sealed_trees(connection).read_all()
            for observation in reread(connection, self._pool, previous, leaves):
                self._enqueue(observation)
        self.flush(index=True)
        self._afresh = False

    def _forget_words_in_pictures(self) -> None:
        """Without assets, nothing would show that those words are still there."""
        with self._reading() as connection:
            sealed = UrlTrees.of(partial(signed_tree, connection, digest=self.previous)).read_all()
            states = [state for state in sealed if state.assets and state.served and state.served.ocr_hash]
        for state in states:
            document = replace(self.document(state), ocr=b"")
            assert state.entry
            self._enqueue(Reread(document, self._pool.submit(document).result(), state.entry.source))

    def _sealed_trees(self, connection: Connection) -> UrlTrees:
        def tree(name: TreeName) -> Tree:
            return signed_tree(
                connection, name, self.previous if name in self._progress.roots.hashes else None
            )

        return UrlTrees.of(tree)

    def _sealed_version(self, connection: Connection, url: str) -> tuple[UrlState, Reread | None]:
        state = self._sealed_trees(connection).read([url])[url]
        if not (self.previous and self.has_new_reader and state.entry):
            return state, None
        return state, next(reread(connection, self._pool, self.previous, [state]), None)


def _require_tree(connection: Connection, name: TreeName, newest: Digest | None) -> None:
    if lacks_tree(connection, name, newest):
        raise CrawlerError(
            f"the store came from a bundle of an older format, and lacks the {name.name.lower()} of its "
            "newest snapshot; `authcrawl-server import` a whole bundle that was exported without --format "
            "into it first, or else run `authcrawl fsck`"
        )


def _reader(analyzer_name: str, filter_description: object) -> str:
    return encode_json([analyzer_name, filter_description]).decode()

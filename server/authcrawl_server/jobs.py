"""The proofs that a server makes, and the life of a worker process that makes them."""

import pickle
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from authcrawl_common.processes import Channel
from authcrawl_protocol.accumulators.statement import Scheme
from authcrawl_protocol.encoding import HASH_BYTES, encode_base64
from authcrawl_protocol.entries import Outcome, PageEntry
from authcrawl_protocol.erasures import NO_ERASURES
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.query import Query
from authcrawl_protocol.wire import MAX_REPLY_BYTES, prefix_length
from authcrawl_server.limits import MAX_POSTINGS_WORK, Budget, Refusal
from authcrawl_store.database import Store
from authcrawl_store.erasures import LastErasure, read_erasures
from authcrawl_store.errors import StoreError
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_store.view import SnapshotView

if TYPE_CHECKING:
    from authcrawl_server.accumulators.searching import Searcher
    from authcrawl_server.postings.prover import PostingsProver


@dataclass(frozen=True)
class SearchJob:
    number: int
    query: Query
    scheme: Scheme


@dataclass(frozen=True)
class DiffJob:
    old: int
    new: int
    prefix: str
    tree: TreeName = TreeName.PAGES


@dataclass(frozen=True)
class CoverageJob:
    number: int
    prefix: str


@dataclass(frozen=True)
class PostingsJob:
    number: int
    query: Query
    top: int | None
    amended_by: int = 0  # the last erasure that rebuilt one of its segments


@dataclass(frozen=True)
class RangeJob:
    numbers: range
    query: Query
    amended_by: int = 0


@dataclass(frozen=True)
class NeighboursJob:
    number: int
    word: str


# These are usually so cheap that to hand them to a worker would take longer than to do them.
QuickJob = PostingsJob | RangeJob | NeighboursJob
Job = SearchJob | DiffJob | CoverageJob | QuickJob


class JobRunner:
    """One job at a time. Each prover is loaded when it is first needed, since FLINT and NumPy are large."""

    def __init__(self, store: Store, cache_bytes: int, postings_work: int = MAX_POSTINGS_WORK) -> None:
        self._store = store
        self._cache_bytes = cache_bytes
        self._postings_work = postings_work
        self._last_erasure = LastErasure()
        self._erasures = NO_ERASURES

    @cached_property
    def searcher(self) -> "Searcher":
        from authcrawl_server.accumulators.searching import Searcher

        return Searcher(self._store, self._cache_bytes)

    @cached_property
    def _postings(self) -> "PostingsProver":
        from authcrawl_server.postings.prover import PostingsProver

        return PostingsProver(self._cache_bytes, self._erasures)

    def __call__(self, job: Job) -> bytes:
        self._heed_erasures()
        body = encode_json(self._reply(job))
        if len(body) > MAX_REPLY_BYTES:
            raise Refusal(422, f"the answer exceeds the limit of {MAX_REPLY_BYTES:,} bytes")
        return body

    def _heed_erasures(self) -> None:
        """The postings' prover holds rows and records, so it starts afresh after an erasure."""
        with self._store.engine.connect() as connection:
            if self._last_erasure(connection) != max((each.number for each in self._erasures.all), default=0):
                self._erasures = read_erasures(connection)
                vars(self).pop("_postings", None)

    def _require_amended_by(self, erasing: int, numbers: Sequence[int]) -> None:
        """X3: a route's reply never changes, so it ends once an erasure has rebuilt its segments."""
        if (last := max(self._erasures.amending(numbers), default=0)) != erasing:
            raise Refusal(
                404,
                f"these postings were rebuilt for the erasure in snapshot {last}"
                if last
                else "these postings are not amended",
            )

    def _reply(self, job: Job) -> Mapping[str, object]:
        snapshot, connect = self._store.snapshot, self._store.engine.connect
        budget = Budget(self._postings_work)
        match job:
            case SearchJob(number, query, scheme):
                with snapshot(number, checked=False) as view:
                    return self.searcher.answer(view, query, scheme, bool(self._erasures.versions_in(number)))
            case DiffJob(old, new, prefix, name):
                with snapshot(old, checked=False) as before, snapshot(new, checked=False) as after:
                    return _prove_diff(before, after, prefix, name)
            case CoverageJob(number, prefix):
                with snapshot(number, checked=False) as view:
                    return _prove_coverage(view, prefix)
            case PostingsJob(number, query, top, erasing):
                self._require_amended_by(erasing, [number])
                with connect() as connection:
                    return self._postings.search(connection, number, query, top, budget)
            case RangeJob(numbers, query, erasing):
                self._require_amended_by(erasing, numbers)
                with connect() as connection:
                    return self._postings.search_range(connection, numbers, query, budget)
            case NeighboursJob(number, word):
                self._require_amended_by(0, [number])
                with connect() as connection:
                    return self._postings.neighbours(connection, number, word, budget)


def work(server: Channel) -> None:
    """Take the settings, then answer each job with a body or an exception."""
    directory, db, cache_bytes = pickle.loads(server.receive())
    runner = None
    # Opened ahead of the first job. If that fails, the job tries again and reports why.
    with suppress(StoreError):
        runner = JobRunner(Store.open(directory, db), cache_bytes)
        _ = runner.searcher
    while True:
        job = pickle.loads(server.receive())
        try:
            runner = runner or JobRunner(Store.open(directory, db), cache_bytes)
            server.send(pickle.dumps(runner(job)))
        except (Refusal, StoreError) as error:
            server.send(pickle.dumps(error))


def _prove_diff(old: SnapshotView, new: SnapshotView, prefix: str, name: TreeName) -> dict[str, object]:
    """Prove what changed between two snapshots."""
    _require_part(prefix, max(old.digest.urls, new.digest.urls))
    before, after = old.tree(name), new.tree(name)
    keys = [key for key, _, _ in after.changes_since(before, prefix)]
    # The verifier walks down to the prefix even where nothing changed under it.
    keys.append(bytes.fromhex(prefix.ljust(2 * HASH_BYTES, "0")))
    return {"old": _prove(before, keys), "new": _prove(after, keys)}


def _prove_coverage(snapshot: SnapshotView, prefix: str) -> dict[str, object]:
    """Prove which URLs were not plainly indexed."""
    _require_part(prefix, snapshot.digest.urls)
    leaves = snapshot.page_tree.items(prefix)
    keys = [key for key, value in leaves if PageEntry.decode(value).outcome is not Outcome.INDEXED]
    return {"tree": _prove(snapshot.page_tree, keys)}


def _prove(tree: Tree, keys: list[bytes]) -> str:
    return encode_base64(tree.prove(keys))


def _require_part(prefix: str, url_count: int) -> None:
    if len(prefix) < (length := prefix_length(url_count)):
        raise Refusal(
            422, f"a listing of {url_count:,} URLs comes in parts: give a prefix of {length} hex digits"
        )

"""The checks that `fsck` makes, in order."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import chain, pairwise
from pathlib import Path

from sqlalchemy import Connection, inspect, select

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Page
from authcrawl.fsck.accumulators import Replay, power_faults, term_list_faults, version_faults
from authcrawl.fsck.database import database_faults
from authcrawl.fsck.log import is_possible
from authcrawl.index.backlog import Progress
from authcrawl.index.hints import open_hints
from authcrawl.index.rereading import stored_document
from authcrawl.signing.publishing import compare_with_published
from authcrawl_protocol.erasures import NO_ERASURES, Erasures
from authcrawl_protocol.errors import VerifierError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_store import schema, snapshots
from authcrawl_store.assets import named_bodies
from authcrawl_store.bodies import is_intact, read_body
from authcrawl_store.captures import capture_changes
from authcrawl_store.erasures import read_erasures
from authcrawl_store.errors import DamagedStore, NoSuchSnapshot
from authcrawl_store.hints import all_hints
from authcrawl_store.merkle import Tree, TreeName, lacks_tree, signed_tree
from authcrawl_store.purging import erasure_faults, needed_content
from authcrawl_store.segments.manifests import has_segments
from authcrawl_store.segments.updates import check_postings
from authcrawl_store.view import SnapshotView


class Audit:
    """Only reads. Without the trapdoor, accumulators are not recomputed."""

    def __init__(
        self, connection: Connection, directory: Path, key: VerifierKey, trapdoor: int | None
    ) -> None:
        self._connection = connection
        self._directory = directory
        self._key = key
        self._trapdoor = trapdoor
        self.notes: list[str] = []  # what could not be checked

    @cached_property
    def newest(self) -> int:
        return len(snapshots.SignedLog(self._connection, self._key))

    @property
    def _erasures(self) -> Erasures:
        return read_erasures(self._connection) if self.newest else NO_ERASURES

    def faults(self, *only: str) -> Iterator[str]:
        """Of all the checks, or `only` of those with these names."""
        checks: dict[str, Callable[[], Iterable[str]]] = {
            "database": lambda: database_faults(self._connection),
            "log": self._check_log,
            "published": self._check_published,
            "erasures": self._check_erasures,
            "trees": self._check_trees,
            "captures": lambda: self._check_bodies(TreeName.CAPTURES, self._capture_faults),
            "assets": lambda: self._check_bodies(TreeName.ASSETS, partial(self._asset_faults, set())),
            "versions": lambda: version_faults(self._connection, list(self._digests())),
            "lists": lambda: term_list_faults(self._connection, list(self._digests()), self._erasures),
            "postings": self._check_postings,
            "powers": self._check_powers,
            "records": self._check_records,
            "hints": self._check_hints,
            "unsealed": self._check_unsealed,
        }
        causes = set()  # one damaged row can stop several checks
        for name in only or checks:
            try:
                yield from (f"{name}: {fault}" for fault in checks[name]())
            except (DamagedStore, NoSuchSnapshot, VerifierError) as error:
                if error.args[0] not in causes:
                    causes.add(error.args[0])
                    yield f"{name}: {error.args[0]}"

    def _digests(self) -> Iterator[Digest]:
        return (snapshots.read_digest(self._connection, number) for number in range(1, self.newest + 1))

    def _check_log(self) -> Iterator[str]:
        log = snapshots.SignedLog(self._connection, self._key)
        table = schema.snapshots.c
        for number, attested_at in self._connection.execute(select(table.number, table.attested_at)).all():
            signed = log.signed(number)
            compare_with_published(self._directory, signed, KeyChain(self._key, log.handovers))
            if not is_possible(attested_at, number, len(log), bool(signed.stamps)):
                yield f"the note of when snapshot {number} was last cosigned or stamped is wrong"
        for previous, digest in pairwise(self._digests()):
            if not digest.follows(previous):
                yield f"snapshot {digest.number} disowns an erasure or a change of key, or goes back in time"

    def _check_erasures(self) -> Iterator[str]:
        if not (erasures := self._erasures).all:
            return
        yield from erasure_faults(self._connection, erasures)
        deleted = set().union(*(each.deleted for each in erasures.all))
        sealed = select(schema.blobs.c.hash).where(schema.blobs.c.born <= self.newest)
        if left := deleted.intersection(self._connection.scalars(sealed)):
            left -= needed_content(self._connection, erasures).keys()
        if left:
            yield f"{len(left):,} of the erased pieces of content are still in the store"
        if self._connection.execute(select(schema.scrubs)).all():
            self.notes.append(
                "an erasure was interrupted, and traces may be left in the database's files until the next "
                "command that writes to the store"
            )

    def _check_published(self) -> Iterator[str]:
        log, folder = snapshots.SignedLog(self._connection, self._key), self._directory / "public"
        for signed in snapshots.read_range(self._connection, 1, len(log)):
            path = folder / f"digests/{signed.number}.json"
            if path.exists() and path.read_bytes() != signed.digest:
                yield f"{path} is not the store's digest"
        if (folder / "checkpoint").exists():
            head = KeyChain(self._key, log.handovers).open((folder / "checkpoint").read_bytes())
            if head.size > len(log) or head.root != log.root(head.size):
                yield f"the published checkpoint, of {head.size} snapshots, is not in the store's log"

    def _check_hints(self) -> Iterable[str]:
        if self._trapdoor is not None:
            for key, row in all_hints(self._connection).items():
                open_hints(key, row)
        return ()

    def _check_unsealed(self) -> Iterable[str]:
        if self._trapdoor is not None and inspect(self._connection).has_table(schema.journal.name):
            Progress.load(self._connection, snapshots.newest_digest(self._connection))
        return ()

    def _check_trees(self) -> Iterator[str]:
        handovers = snapshots.SignedLog(self._connection, self._key).handovers
        replay = Replay(self._connection, self._trapdoor, len(handovers), self._erasures)
        for digest in self._digests():
            if digest.analyzer != ANALYZER:
                self.notes.append(
                    f"snapshot {digest.number} has another analyzer, so its terms were not derived"
                )
            yield from (f"snapshot {digest.number}: {fault}" for fault in replay.advance(digest))
        if replay.with_erased:
            self.notes.append(
                f"{len(replay.with_erased):,} of the snapshots have erased pages, "
                "so their accumulators were not recomputed"
            )
        if handovers and self._trapdoor is not None:
            self.notes.append(
                f"the accumulators before snapshot {handovers[-1].snapshot} are of a retired secret, "
                "and were not recomputed"
            )

    def _check_bodies(
        self, name: TreeName, faults_of: Callable[[Callable[[bytes], bool], Tree, Tree], Iterable[str]]
    ) -> Iterator[str]:
        """`faults_of` checks what one snapshot added to the tree, and is told which content was erased."""
        erasures = self._erasures
        missing = [digest.number for digest in self._digests() if lacks_tree(self._connection, name, digest)]
        yield from self._report_missing(name.name.lower(), missing)
        for previous, digest in pairwise(chain([None], self._digests())):
            if digest and name.root_in(digest) and digest.number not in missing:
                base = None if digest.number - 1 in missing else previous
                old, new = (signed_tree(self._connection, name, each) for each in (base, digest))
                faults = faults_of(partial(erasures.was_deleted, digest.number), old, new)
                yield from (f"snapshot {digest.number}: {fault}" for fault in faults)

    def _asset_faults(
        self, checked: set[bytes], was_deleted: Callable[[bytes], bool], old: Tree, new: Tree
    ) -> Iterator[str]:
        for body in named_bodies(self._connection, old, new, checked, was_deleted):
            if not is_intact(self._connection, body.hash):
                what = "its list of assets" if body.is_list else "one of its assets"
                yield f"{body.url}: {what} is damaged or missing"

    def _capture_faults(self, was_deleted: Callable[[bytes], bool], old: Tree, new: Tree) -> Iterator[str]:
        for change in capture_changes(old, new):
            try:
                for part in change.new_parts():
                    if not was_deleted(part.hash):
                        read_body(self._connection, part.hash)
            except DamagedStore as error:
                yield f"{change.new.url if change.new else change.key.hex()}: {error.args[0]}"

    def _check_postings(self) -> Iterator[str]:
        missing, erasures = [], self._erasures
        for digest in self._digests():
            if digest.postings_root and has_segments(self._connection, digest.number):
                check_postings(self._connection, digest, erasures)
            elif digest.postings_root:
                missing.append(digest.number)
        yield from self._report_missing("postings", missing)

    def _report_missing(self, what: str, numbers: list[int]) -> Iterator[str]:
        """An older bundle leaves these out of a server's copy. The crawler's own folder needs them."""
        if numbers and self._trapdoor is not None:
            yield f"those of snapshot {numbers[0]} are missing"
        elif numbers:
            self.notes.append(
                f"the store was imported without the {what} of {len(numbers):,} of its snapshots"
            )

    def _check_powers(self) -> Iterator[str]:
        if self._trapdoor is None:
            self.notes.append("without the secret key, the accumulators were not recomputed")
        if self.newest:
            newest = snapshots.read_digest(self._connection, self.newest)
            for digest in snapshots.last_of_each_era(self._connection, newest):
                yield from power_faults(
                    self._connection, digest, self._trapdoor if digest is newest else None
                )

    def _check_records(self) -> Iterator[str]:
        """Filters the newest snapshot's stored documents again."""
        if not self.newest:
            return
        snapshot = SnapshotView(self._connection, self.newest)
        try:
            spec = FilterSpec.from_description(snapshot.digest.filter)
            same_reader = spec.describe() == snapshot.digest.filter and snapshot.digest.analyzer == ANALYZER
        except VerifierError:
            same_reader = False
        if not same_reader:
            self.notes.append(
                "the newest snapshot's filter is not the installed one, so no body was read again"
            )
            return
        entries = {entry.url: entry for entry in snapshot.entries()}
        outcomes = Counter(str(entry.outcome) for entry in entries.values())
        if outcomes != snapshot.digest.coverage.outcomes:
            yield "the digest's counts of outcomes are not those of the page tree"
        if lacks_tree(self._connection, TreeName.CAPTURES, snapshot.digest):
            self.notes.append("without the newest snapshot's captures, no body was read again")
            return
        captures = snapshot.captures()
        documents = (
            stored_document(self._connection, entry, captures.get(url))
            for url, entry in entries.items()
            if entry.element
        )
        with FilterPool(spec) as pool:
            for document, reading in pool.read_all(documents):
                if not isinstance(reading, Page) or reading.record.element() != entries[document.url].element:
                    yield f"the stored body of {document.url} does not give its record"

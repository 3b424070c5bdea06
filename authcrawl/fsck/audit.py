"""The checks that `fsck` makes, in order."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

from sqlalchemy import Connection

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Page
from authcrawl.fsck.accumulators import Replay, power_faults, term_list_faults
from authcrawl.index.rereading import stored_document
from authcrawl_protocol.errors import VerifierError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.merkle import MerkleLog, leaf_hash
from authcrawl_protocol.log.notes import VerifierKey, open_checkpoint
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_store import snapshots
from authcrawl_store.bodies import read_body
from authcrawl_store.captures import capture_changes, capture_tree, lacks_captures
from authcrawl_store.errors import DamagedStore, StoreError
from authcrawl_store.segments.manifests import has_segments
from authcrawl_store.segments.updates import check_postings
from authcrawl_store.view import SnapshotView


class Audit:
    """Reads sealed snapshots only. Without the trapdoor, accumulators and powers are not recomputed."""

    def __init__(
        self, connection: Connection, directory: Path, key: VerifierKey, trapdoor: int | None
    ) -> None:
        self._connection = connection
        self._published = directory / "public" / "checkpoint"
        self._key = key
        self._trapdoor = trapdoor
        self.newest = snapshots.newest_number(connection)
        self.notes: list[str] = []  # what could not be checked

    def faults(self) -> Iterator[str]:
        checks: dict[str, Callable[[], Iterable[str]]] = {
            "log": self._check_log,
            "trees": self._check_trees,
            "captures": self._check_captures,
            "lists": lambda: term_list_faults(self._connection, self.newest, self._digests()),
            "postings": self._check_postings,
            "powers": self._check_powers,
            "records": self._check_records,
        }
        for name, check in checks.items():
            try:
                if self.newest or name == "log":
                    yield from (f"{name}: {fault}" for fault in check())
            except (StoreError, VerifierError) as error:
                yield f"{name}: {error}"

    def _digests(self) -> Iterator[Digest]:
        for signed in snapshots.read_range(self._connection, 1, self.newest):
            yield Digest.decode(signed.digest)

    def _check_log(self) -> Iterator[str]:
        log = MerkleLog()
        stored_hashes = snapshots.leaf_hashes(self._connection)
        for number, signed in enumerate(snapshots.read_range(self._connection, 1, self.newest), 1):
            if signed.number != number:
                yield f"snapshot {number} is missing"
                return
            log.append(leaf_hash(signed.digest))
            checkpoint = open_checkpoint(signed.checkpoint, self._key)
            if (checkpoint.size, checkpoint.root) != (number, log.root(number)):
                yield f"the digests up to snapshot {number} are not those that its checkpoint signs"
                return
            if stored_hashes[number - 1] != leaf_hash(signed.digest):
                yield f"the stored hash of digest {number} is wrong"
        if self._published.exists():
            head = open_checkpoint(self._published.read_bytes(), self._key)
            if head.size > len(log) or head.root != log.root(head.size):
                yield f"the published checkpoint, of {head.size} snapshots, is not in the store's log"

    def _check_trees(self) -> Iterator[str]:
        replay = Replay(self._connection, self._trapdoor)
        for digest in self._digests():
            if digest.analyzer != ANALYZER:
                self.notes.append(
                    f"snapshot {digest.number} has another analyzer, so its terms were not derived"
                )
            yield from (f"snapshot {digest.number}: {fault}" for fault in replay.advance(digest))

    def _check_captures(self) -> Iterator[str]:
        missing = [digest.number for digest in self._digests() if lacks_captures(self._connection, digest)]
        yield from self._report_missing("captures", missing)
        for previous, digest in pairwise(chain([None], self._digests())):
            if digest and digest.capture_root and digest.number not in missing:
                base = None if digest.number - 1 in missing else previous
                faults = self._capture_faults(base, digest)
                yield from (f"snapshot {digest.number}: {fault}" for fault in faults)

    def _capture_faults(self, previous: Digest | None, digest: Digest) -> Iterator[str]:
        old, new = (capture_tree(self._connection, each, audited=True) for each in (previous, digest))
        if new.root_hash != digest.capture_root:
            yield "the root of the captures tree is not the signed one"
        for change in capture_changes(old, new):
            try:
                for part in change.new_parts():
                    if hash_body(read_body(self._connection, part.hash)) != part.hash:
                        raise DamagedStore("a part of its capture does not have the signed hash")
            except DamagedStore as error:
                yield f"{change.new.url if change.new else change.key.hex()}: {error}"

    def _check_postings(self) -> Iterator[str]:
        missing = []
        for digest in self._digests():
            if digest.postings_root and has_segments(self._connection, digest.number):
                check_postings(self._connection, digest)
            elif digest.postings_root:
                missing.append(digest.number)
        yield from self._report_missing("postings", missing)

    def _report_missing(self, what: str, numbers: list[int]) -> Iterator[str]:
        """Release 1's importer leaves these out of a server's copy. The crawler's own folder needs them."""
        if numbers and self._trapdoor is not None:
            yield f"those of snapshot {numbers[0]} are missing; import a whole bundle of format 2"
        elif numbers:
            self.notes.append(
                f"the store was imported without the {what} of {len(numbers):,} of its snapshots"
            )

    def _check_powers(self) -> Iterator[str]:
        digest = SnapshotView(self._connection, self.newest).digest
        if self._trapdoor is None:
            self.notes.append("without the secret key, accumulators and powers were not recomputed")
        return power_faults(self._connection, digest, self._trapdoor)

    def _check_records(self) -> Iterator[str]:
        """Filters the newest snapshot's stored documents again."""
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
        if lacks_captures(self._connection, snapshot.digest):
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

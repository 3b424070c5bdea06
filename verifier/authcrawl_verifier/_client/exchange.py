"""The requests of one question, and their checks. A live server and saved evidence look the same here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import TypeVar

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.accumulators.statement import term_key
from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry, page_key
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.cosignatures import CosignerKey
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.records import Record
from authcrawl_protocol.times import encode_time, show_time
from authcrawl_protocol.wire import BATCH_ITEMS, BATCH_SNAPSHOTS
from authcrawl_verifier._checks import attestations, captures, contents, pages
from authcrawl_verifier._checks.search import PowerSupply, check_term_leaves
from authcrawl_verifier._checks.stamps import Attestation, Roots
from authcrawl_verifier._checks.trust import Freshness, TrustedDigest, TrustedLog, check_last_before
from authcrawl_verifier._client import warnings
from authcrawl_verifier._client.questions import Dated, Question
from authcrawl_verifier._client.replies import if_served, parse_reply, path_for
from authcrawl_verifier._results import Snapshot

_T = TypeVar("_T")

# About 10 MB of text in one reply.
_TOKENS_PER_BATCH = 1_500_000


@dataclass(frozen=True)
class Trust:
    """What the auditor brings."""

    key: VerifierKey
    curve: Curve
    cosigners: Sequence[CosignerKey]
    stamp_roots: Roots
    witnesses: Sequence[CosignerKey]
    quorum: int


def open_log(key: VerifierKey, reply: bytes) -> TrustedLog:
    return TrustedLog(key, parse_reply(reply).text("checkpoint").encode())


@dataclass(frozen=True)
class Exchange:
    trust: Trust
    log: TrustedLog
    fetch: Callable[[str], bytes]
    powers: PowerSupply
    evidence: Callable[["Exchange", Question, bool], bytes]
    freshness: Freshness | None  # None for evidence, which claims nothing about the present
    saved_paths: Sequence[str] | None = None  # all that evidence holds; None for a server
    notes: list[str] = field(default_factory=list)  # warnings about how the answer was come by

    def ask(self, route: str, **parameters: object) -> Fields:
        return parse_reply(self.fetch(path_for(route, **parameters)))

    def digests(self, first: int, last: int) -> list[TrustedDigest]:
        size = self.log.head.size
        if first < 1 or last > size:
            missing = first if first < 1 else last
            raise UsageError(f"there is no snapshot {missing}: the server's log has snapshots 1 to {size}")
        found: list[TrustedDigest] = []
        for start in range(first, last + 1, BATCH_SNAPSHOTS):
            count = min(BATCH_SNAPSHOTS, last + 1 - start)
            reply = self.ask(f"log/{size}/digests", first=start, count=count)
            found += self.log.accept_digests(reply, start, count)
        return found

    def choose(self, question: Dated) -> TrustedDigest:
        if question.snapshot is not None and question.at is not None:
            raise UsageError("give a snapshot's number or a date, not both")
        if question.at is not None:
            return self._at_date(question.at)
        number = self.log.head.size if question.snapshot is None else question.snapshot
        (chosen,) = self.digests(number, number)
        if question.snapshot is None:
            self.require_fresh(chosen.digest)
        return chosen

    def require_fresh(self, newest: Digest, at: datetime | None = None) -> None:
        if self.freshness:
            self.freshness.check_newest(newest, at)

    def last_sealed_by(self, moment: datetime) -> TrustedDigest | None:
        size = self.log.head.size
        number = min(size, self.ask(f"log/{size}/at", time=encode_time(moment)).number("number"))
        around = {found.digest.number: found for found in self.digests(max(number, 1), min(number + 1, size))}
        chosen, following = around.get(number), around.get(number + 1)
        check_last_before(moment, chosen.digest if chosen else None, following.digest if following else None)
        if following:  # S7: a fork's own next snapshot could hide the true one
            self.require_witnesses(following.digest.number)
        return chosen

    def _at_date(self, moment: datetime) -> TrustedDigest:
        chosen = self.last_sealed_by(moment)
        if chosen is None:
            first = show_time(self.digests(1, 1)[0].digest.sealed)
            raise UsageError(f"no snapshot was sealed by {show_time(moment)}; the first is of {first}")
        if chosen.digest.number == self.log.head.size:
            self.require_fresh(chosen.digest, moment)
        return chosen

    def own_checkpoint(self, number: int) -> tuple[bytes, Fields]:
        """The checked note that ends with a snapshot, and the reply that has its unchecked stamps."""
        reply = self._attestations(number)
        return attestations.check_own_checkpoint(self.log, reply, number), reply

    def _attestations(self, number: int) -> Fields:
        return self.ask(f"log/{self.log.head.size}/attestations/{number}")

    def require_witnesses(self, number: int) -> tuple[Attestation, ...]:
        def attestations_of(size: int) -> Fields | None:
            return if_served(partial(self._attestations, size))

        return attestations.check_witnesses(
            self.log, number, self.trust.witnesses, self.trust.quorum, attestations_of
        )

    def attested(self, digest: Digest) -> Snapshot:
        """The snapshot, once it has every cosignature, stamp and witness that the auditor requires."""
        trust = self.trust
        witnesses = self.require_witnesses(digest.number)
        if not (trust.cosigners or trust.stamp_roots):
            return Snapshot(digest, witnesses=witnesses)
        note, reply = self.own_checkpoint(digest.number)
        stamp = attestations.earliest_stamp(reply, note, trust.stamp_roots) if trust.stamp_roots else None
        return Snapshot(digest, attestations.check_cosigners(note, trust.cosigners), stamp, witnesses)

    def entries(self, digest: Digest, urls: Sequence[str]) -> list[PageEntry | None]:
        proofs = self._tree_proofs(digest, "pages", urls, page_key)
        return [entry for proof, batch in proofs for entry in pages.check_entries(digest, proof, batch)]

    def term_leaves(self, digest: Digest, terms: Sequence[str]) -> list[bytes | None]:
        proofs = self._tree_proofs(digest, "terms", terms, term_key)
        return [leaf for proof, batch in proofs for leaf in check_term_leaves(digest, proof, batch)]

    def captures(self, digest: Digest, urls: Sequence[str]) -> list[Capture | None]:
        if not (root := digest.capture_root):
            return [None] * len(urls)
        proofs = self._tree_proofs(digest, "captures", urls, page_key)
        return [capture for proof, batch in proofs for capture in captures.check_captures(root, proof, batch)]

    def if_captures_served(self, ask: Callable[[], _T]) -> _T | None:
        """V4: an answer that does without signed captures says so."""
        if (found := if_served(ask)) is None:
            self.notes.append(warnings.NO_CAPTURES)
        return found

    def _tree_proofs(
        self, digest: Digest, route: str, names: Sequence[str], key_of: Callable[[str], bytes]
    ) -> Iterator[tuple[bytes, list[str]]]:
        for batch in _batches(names):
            keys = ",".join(key_of(name).hex() for name in batch)
            yield self.ask(f"snapshots/{digest.number}/{route}", keys=keys).binary("tree"), batch

    def records(self, number: int, elements: Sequence[int]) -> dict[int, Record]:
        found: dict[int, Record] = {}
        for batch in _batches(elements):
            reply = self.ask(f"snapshots/{number}/records", elements=_in_hex(batch))
            found.update(contents.check_records(reply, batch))
        return found

    def texts(self, number: int, records: dict[int, Record]) -> dict[int, str]:
        found: dict[int, str] = {}
        for batch in _batches(records, lambda element: records[element].token_count):
            reply = self.ask(f"snapshots/{number}/texts", elements=_in_hex(batch))
            texts = contents.check_texts(reply, [records[element] for element in batch])
            found.update(zip(batch, texts, strict=False))
        return found

    def links(self, number: int, record: Record) -> tuple[str, ...]:
        return contents.check_links(
            self.ask(f"snapshots/{number}/links/{_in_hex([record.element()])}"), record
        )

    def links_of_many(self, number: int, records: dict[int, Record]) -> dict[int, tuple[str, ...]]:
        found: dict[int, tuple[str, ...]] = {}
        for batch in _batches(records, lambda element: records[element].token_count):
            listed = [records[element] for element in batch]
            reply = if_served(partial(self.ask, f"snapshots/{number}/links", elements=_in_hex(batch)))
            # An older server gives one page's links at a time.
            links = (
                contents.check_packed_links(reply, listed)
                if reply
                else [self.links(number, each) for each in listed]
            )
            found.update(zip(batch, links, strict=False))
        return found

    def body(self, number: int, body_hash: bytes) -> bytes:
        return contents.check_body(self.ask(f"snapshots/{number}/bodies/{body_hash.hex()}"), body_hash)


def _in_hex(elements: Iterable[int]) -> str:
    return ",".join(f"{element:064x}" for element in elements)


def _batches(items: Iterable[_T], tokens: Callable[[_T], int] = lambda _: 0) -> Iterator[list[_T]]:
    batch: list[_T] = []
    total = 0
    for item in items:
        if batch and (len(batch) == BATCH_ITEMS or total + tokens(item) > _TOKENS_PER_BATCH):
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += tokens(item)
    if batch:
        yield batch

"""The requests of one question, and their checks. A live server and saved evidence look the same here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import quote

from authcrawl_verifier._checks import contents, pages, trust
from authcrawl_verifier._checks.search import PowerSupply
from authcrawl_verifier._checks.trust import TrustedDigest, TrustedLog
from authcrawl_verifier._client.questions import Dated
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.cosignatures import CosignerKey, check_cosignature
from authcrawl_verifier._protocol.curve import Curve
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import PageEntry, page_key
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.notes import VerifierKey
from authcrawl_verifier._protocol.records import Record
from authcrawl_verifier._protocol.times import encode_time, show_time
from authcrawl_verifier._protocol.wire import BATCH_ITEMS, BATCH_SNAPSHOTS
from authcrawl_verifier._results import Attestation, Snapshot

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

_T = TypeVar("_T")

CHECKPOINT_PATH = "/v1/checkpoint"
# About 10 MB of text in one reply.
_TOKENS_PER_BATCH = 1_500_000


@dataclass(frozen=True)
class Trust:
    """What the auditor brings."""

    key: VerifierKey
    curve: Curve
    cosigners: Sequence[CosignerKey]
    stamp_roots: Sequence[Certificate]


@dataclass(frozen=True)
class Freshness:
    now: datetime
    max_age: timedelta | None


def path_for(route: str, **parameters: object) -> str:
    """Evidence files name replies by path, so each request has exactly one spelling."""
    query = "&".join(f"{name}={quote(str(value), safe=',')}" for name, value in parameters.items())
    return f"/v1/{route}?{query}" if query else f"/v1/{route}"


def parse_reply(data: bytes) -> Fields:
    return Fields.parse(data, "the server's reply")


def open_log(key: VerifierKey, reply: bytes) -> TrustedLog:
    return TrustedLog(key, parse_reply(reply).text("checkpoint").encode())


@dataclass(frozen=True)
class Exchange:
    trust: Trust
    log: TrustedLog
    fetch: Callable[[str], bytes]
    powers: PowerSupply
    freshness: Freshness | None  # None for evidence, which claims nothing about the present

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
            return self._last_before(question.at)
        number = self.log.head.size if question.snapshot is None else question.snapshot
        (chosen,) = self.digests(number, number)
        if question.snapshot is None:
            self.require_fresh(chosen.digest)
        return chosen

    def require_fresh(self, newest: Digest, at: datetime | None = None) -> None:
        if self.freshness:
            now = self.freshness.now
            trust.check_fresh(newest, now, min(at, now) if at else now, self.freshness.max_age)

    def _last_before(self, moment: datetime) -> TrustedDigest:
        size = self.log.head.size
        number = min(size, self.ask(f"log/{size}/at", time=encode_time(moment)).number("number"))
        around = {found.digest.number: found for found in self.digests(max(number, 1), min(number + 1, size))}
        chosen, following = around.get(number), around.get(number + 1)
        trust.check_last_before(
            moment, chosen.digest if chosen else None, following.digest if following else None
        )
        if chosen is None:
            first = show_time(around[1].digest.sealed)
            raise UsageError(f"no snapshot was sealed by {show_time(moment)}; the first is of {first}")
        if following is None:
            self.require_fresh(chosen.digest, moment)
        return chosen

    def own_checkpoint(self, number: int) -> tuple[bytes, Fields]:
        """The checked note that ends with a snapshot, and the reply that has its unchecked stamps."""
        reply = self.ask(f"log/{self.log.head.size}/attestations/{number}")
        return self.log.accept_own_checkpoint(reply, number), reply

    def attested(self, digest: Digest) -> Snapshot:
        """The snapshot, once it has every cosignature and stamp that the auditor requires."""
        cosigners, roots = self.trust.cosigners, self.trust.stamp_roots
        if not (cosigners or roots):
            return Snapshot(digest)
        note, reply = self.own_checkpoint(digest.number)
        stamp = trust.earliest_stamp(reply, note, roots) if roots else None
        return Snapshot(
            digest,
            tuple(Attestation(key.name, _from_unix(check_cosignature(note, key))) for key in cosigners),
            Attestation(stamp.authority, stamp.time) if stamp else None,
        )

    def entries(self, digest: Digest, urls: Sequence[str]) -> list[PageEntry | None]:
        found: list[PageEntry | None] = []
        for batch in _batches(urls):
            keys = ",".join(page_key(url).hex() for url in batch)
            proof = self.ask(f"snapshots/{digest.number}/pages", keys=keys).binary("tree")
            found += pages.check_entries(digest, proof, batch)
        return found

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

    def body(self, number: int, body_hash: bytes) -> bytes:
        return contents.check_body(self.ask(f"snapshots/{number}/bodies/{body_hash.hex()}"), body_hash)


def _from_unix(seconds: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)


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

"""The steps that every question shares: which snapshot it is about, and who must vouch for that snapshot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Protocol, Self, TypedDict, TypeVar

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.cosignatures import CosignerKey
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.notes import Checkpoint, VerifierKey
from authcrawl_protocol.times import encode_time, show_time
from authcrawl_protocol.wire import BATCH_SNAPSHOTS
from authcrawl_verifier.core import attestations
from authcrawl_verifier.core.accumulators.powers import PowerSupply
from authcrawl_verifier.core.issuer import Issuer
from authcrawl_verifier.core.log import Freshness, Outdated, TrustedDigest, TrustedLog, check_last_before
from authcrawl_verifier.core.questions import Dated, Question
from authcrawl_verifier.core.replies import Fetch, if_served, parse_reply, path_for
from authcrawl_verifier.core.stamps import Attestation, Roots
from authcrawl_verifier.core.verdicts import Listing, Snapshot
from authcrawl_verifier.vocabulary import CodedWarning, name_day, warning

_T = TypeVar("_T")


@dataclass(frozen=True)
class Trust:
    """What the auditor brings."""

    key: VerifierKey
    curve: Curve
    cosigners: Sequence[CosignerKey] = ()
    stamp_roots: Roots = ()
    witnesses: Sequence[CosignerKey] = ()
    quorum: int | None = None  # by default, all the witnesses

    def __post_init__(self) -> None:
        attestations.check_quorum(self.witnesses, self.quorum, others=(self.key, *self.cosigners))


class Memory(Protocol):
    """What a verifier keeps between live questions. `sources.state.State` keeps it in a folder."""

    def remembered(self) -> tuple[Checkpoint, bytes] | None: ...
    def advance(self, old: Checkpoint | None, new: Checkpoint, note: bytes) -> bool: ...
    def keep_fork(self, known: bytes, offered: bytes) -> object: ...
    def pin_order(self, query: str, results: list[int]) -> list[int]: ...
    def first_page_of(self, search: str) -> tuple[int, str] | None: ...
    def note_first_page(self, search: str, page: tuple[int, str] | None) -> None: ...


@dataclass(frozen=True)
class Live:
    """What a question to a server has. Evidence has neither, and so claims nothing about the present."""

    freshness: Freshness
    memory: Memory


class Basis(TypedDict):
    """The fields of every answer."""

    _issuer: Issuer
    key: str
    snapshot: Snapshot
    log_size: int
    latest: bool
    at: datetime | None
    _evidence: Callable[[Listing], bytes]


@dataclass(frozen=True)
class Inquiry:
    """One question's checked log, and its source of replies. `live.Auditor` or `evidence` begins it."""

    trust: Trust
    log: TrustedLog
    fetch: Fetch
    powers: PowerSupply
    make_evidence: Callable[["Inquiry", Question, Listing], bytes]
    live: Live | None
    saved_paths: Sequence[str] | None = None  # all that evidence holds; None for a server
    advises: bool = True  # whether to spend requests on what else the asker may have meant
    warnings: list[CodedWarning] = field(default_factory=list)  # about how the answer was come by

    def ask(self, route: str, **parameters: object) -> Fields:
        return parse_reply(self.fetch(path_for(route, **parameters)))

    def warn(self, code: str, **values: object) -> None:
        self.warnings.append(warning(code, **values))

    def if_served(self, ask: Callable[[], _T], otherwise: str) -> _T | None:
        """An answer may do without an optional reply, but only with the warning of that code."""
        if (found := if_served(ask)) is None:
            self.warn(otherwise)
        return found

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

    def choose(self, choice: Dated) -> TrustedDigest:
        """S4, S5: the snapshot of that number, or the last by that date, or else the newest."""
        size = self.log.head.size
        if choice.snapshot is not None:
            if choice.at is not None:
                raise UsageError("give a snapshot's number or a date, not both")
            return self.digests(choice.snapshot, choice.snapshot)[0]
        chosen = self.digests(size, size)[0] if choice.at is None else self.by_date(choice.at)
        if chosen.digest.number == size:
            self.require_fresh(chosen.digest, choice.at)
        if choice.at:
            self.warn_of_gap(chosen.digest, choice.at)
        return chosen

    def warn_of_gap(self, chosen: Digest, asked: datetime) -> None:
        """S4: a date stands for the last snapshot before it, however long before that was."""
        if (days := (asked - last_look(chosen)).days) > 0:
            self.warn("date_not_seen", count=days, seen=name_day(last_look(chosen)), asked=name_day(asked))

    def by_date(self, moment: datetime) -> TrustedDigest:
        if (chosen := self.last_sealed_by(moment)) is None:
            first = show_time(self.digests(1, 1)[0].digest.sealed)
            raise UsageError(f"no snapshot was sealed by {show_time(moment)}; the first is of {first}")
        return chosen

    def last_sealed_by(self, moment: datetime) -> TrustedDigest | None:
        """S4: the server's number is a hint, which the digests on both sides of the date must bear out."""
        size = self.log.head.size
        number = min(size, self.ask(f"log/{size}/at", time=encode_time(moment)).number("number"))
        around = {found.digest.number: found for found in self.digests(max(number, 1), min(number + 1, size))}
        chosen, following = around.get(number), around.get(number + 1)
        check_last_before(moment, chosen.digest if chosen else None, following.digest if following else None)
        if following:  # S7: a fork's own next snapshot could hide the true one
            self.require_witnesses(following.digest.number)
        return chosen

    def require_fresh(self, newest: Digest, at: datetime | None = None) -> None:
        if self.live:
            self.live.freshness.check_newest(newest, at)

    def require_witnesses(self, number: int) -> tuple[Attestation, ...]:
        keys = self.trust.witnesses
        return attestations.check_witnesses(
            self.log,
            number,
            keys,
            self.trust.quorum or len(keys),
            lambda size: if_served(partial(self._attestations, size)),
        )

    def attested(self, digest: Digest) -> Snapshot:
        """S6, S7: the snapshot, once it has each cosignature, stamp and witness that is required."""
        trust = self.trust
        witnesses = self.require_witnesses(digest.number)
        if not (trust.cosigners or trust.stamp_roots):
            return Snapshot(digest, witnesses=witnesses, _issuer=Issuer.CORE)
        note, reply = self.own_checkpoint(digest.number)
        stamp = attestations.earliest_stamp(reply, note, trust.stamp_roots) if trust.stamp_roots else None
        cosignatures = attestations.check_cosigners(note, trust.cosigners)
        return Snapshot(digest, cosignatures, stamp, witnesses, _issuer=Issuer.CORE)

    def own_stamp(self, number: int) -> Attestation | None:
        """Of a snapshot that needs none. Without it a warning stands, so a bad one is only passed over."""
        try:
            note, reply = self.own_checkpoint(number)
            return attestations.earliest_stamp(reply, note, self.trust.stamp_roots)
        except (NoAnswer, Rejected):
            return None

    def own_checkpoint(self, number: int) -> tuple[bytes, Fields]:
        """The checked note that ends with a snapshot, and the reply that has its unchecked stamps."""
        reply = self._attestations(number)
        return attestations.check_own_checkpoint(self.log, reply, number), reply

    def _attestations(self, number: int) -> Fields:
        return self.ask(f"log/{self.log.head.size}/attestations/{number}")

    def without_attestations(self) -> Self:
        return replace(self, trust=Trust(self.trust.key, self.trust.curve))

    def basis(self, snapshot: Snapshot, chosen_by: Dated, saved_as: Question) -> Basis:
        """`saved_as` is the question that the answer's evidence will hold."""
        return Basis(
            _issuer=Issuer.CORE,
            key=self.trust.key.encode(),
            snapshot=snapshot,
            log_size=self.log.head.size,
            latest=self.live is not None and chosen_by.snapshot is None and chosen_by.at is None,
            at=chosen_by.at,
            _evidence=partial(self.make_evidence, self, saved_as),
        )


# Checks the source's checkpoint, and gives the inquiry for one question.
Begin = Callable[[], Inquiry]


def even_if_outdated(begin: Begin, ask: Callable[[Begin], _T]) -> _T:
    """Where S5 refuses the newest snapshot for its age, answer as evidence does: not as fresh."""
    inquiry = begin()
    try:
        return ask(lambda: inquiry)
    except Outdated:
        return ask(lambda: replace(inquiry, live=None, warnings=[warning("newest_outdated")]))


def last_look(digest: Digest) -> datetime:
    """When the site was last seen. `add` and `remove` make a snapshot without looking at it."""
    return digest.coverage.crawled or digest.sealed


def unattested(digest: Digest) -> Snapshot:
    """A snapshot of the checked log that an answer only mentions."""
    return Snapshot(digest, _issuer=Issuer.CORE)

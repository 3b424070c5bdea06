"""The steps that every question shares: which snapshot it is about, and who must vouch for that snapshot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property, partial
from itertools import starmap
from operator import attrgetter
from typing import NamedTuple, Protocol, Self, TypedDict, TypeVar

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.erasures import ErasedPage, Erasure, Erasures
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.cosignatures import CosignerKey
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.notes import Checkpoint, VerifierKey
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.times import encode_time, show_time
from authcrawl_protocol.wire import BATCH_SNAPSHOTS
from authcrawl_verifier.core import attestations
from authcrawl_verifier.core.accumulators.powers import PowerSupply
from authcrawl_verifier.core.issuer import Issuer
from authcrawl_verifier.core.log import (
    Freshness,
    Outdated,
    TrustedDigest,
    TrustedLog,
    check_last_before,
    check_usable,
)
from authcrawl_verifier.core.questions import Dated, Question
from authcrawl_verifier.core.replies import Fetch, if_served, parse_reply, path_for
from authcrawl_verifier.core.stamps import Attestation, Roots
from authcrawl_verifier.core.verdicts import Erased, Listing, Snapshot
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

    def of(self, key: VerifierKey) -> "Memory": ...
    def successor(self) -> VerifierKey | None: ...
    def note_successor(self, key: VerifierKey) -> None: ...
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


class Extent(NamedTuple):
    """X6: what an answer is about, and so which erasures touch it."""

    numbers: Sequence[int]  # of its snapshots, rising
    urls: Sequence[str] | None = None  # None for all
    is_search: bool = False


class Basis(TypedDict):
    """The fields of every answer."""

    _issuer: Issuer
    key: str
    snapshot: Snapshot
    log_size: int
    latest: bool
    at: datetime | None
    erased: tuple[Erased, ...]
    _amended_by: tuple[int, ...]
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
            found += self.log.read_digests(self.fetch, start, min(BATCH_SNAPSHOTS, last + 1 - start))
        needs_previous = found and found[0].digest.observed and first > 1
        previous = self.log.read_digests(self.fetch, first - 1, 1)[0].digest if needs_previous else None
        for digest, _ in found:
            check_usable(digest, previous)
            previous = digest
        return found

    def erasures(self, number: int) -> Erasures:
        """X1: those that can touch that snapshot or a later one."""
        listed = self.log.newest.erasures if self.log.newest else ()
        return self._erasures(tuple(each for each in listed if each > number))

    @cached_property
    def _erasures(self) -> Callable[[tuple[int, ...]], Erasures]:
        read = cache(self._read_erasure)
        return cache(lambda numbers: Erasures(list(map(read, numbers))))

    @cached_property
    def _erasing(self) -> Callable[[int], Digest]:
        return cache(lambda number: self.log.read_digests(self.fetch, number, 1)[0].digest)

    def _read_erasure(self, number: int) -> Erasure:
        name = self._erasing(number).erasure
        data = self.ask(f"snapshots/{number}/bodies/{name.hex()}").binary("body")
        if hash_body(data) != name:
            raise Rejected(
                f"the list of what snapshot {number} erased is not the one that the crawler signed"
            )
        return Erasure.decode(number, data)

    def erased(self, extent: Extent) -> tuple[Erased, ...]:
        """X6, by erasure, URL and snapshot."""
        erasures, numbers = self.erasures(extent.numbers[0]), extent.numbers
        found = (
            erasures.pages_in(numbers)
            if extent.urls is None
            else (each for url in extent.urls for each in erasures.pages_at(url, numbers))
        )
        return tuple(sorted(starmap(self._as_erased, found), key=attrgetter("snapshot", "url", "first")))

    def _as_erased(self, erasure: Erasure, page: ErasedPage) -> Erased:
        sealed, version = (
            self._erasing(erasure.number).sealed,
            f"{page.element:064x}" if page.element else None,
        )
        return Erased(page.url, sealed, erasure.reason, erasure.number, page.first, page.last, version)

    def _amended_by(self, extent: Extent) -> list[int]:
        return self.erasures(extent.numbers[0]).amending(extent.numbers) if extent.is_search else []

    def choose(self, choice: Dated) -> TrustedDigest:
        """S4, S5: the snapshot of that number, or the last by that date, or else the newest."""
        size = self.log.head.size
        if choice.snapshot is not None:
            if choice.at is not None:
                raise UsageError("give a snapshot's number or a date, not both")
            return self.digests(choice.snapshot, choice.snapshot)[0]
        chosen = (
            self.digests(size, size)[0] if choice.at is None else self.by_date(choice.at, choice.observed)
        )
        if chosen.digest.number == size:
            self.require_fresh(chosen.digest, choice.at)
        if choice.at:
            self.warn_of_gap(chosen.digest, choice.at)
        return chosen

    def warn_of_gap(self, chosen: Digest, asked: datetime) -> None:
        """S4: a date stands for the last snapshot before it, however long before that was."""
        if (days := (asked - last_look(chosen)).days) > 0:
            self.warn("date_not_seen", count=days, seen=name_day(last_look(chosen)), asked=name_day(asked))

    def by_date(self, moment: datetime, is_saved_as_observed: bool = False) -> TrustedDigest:
        if (chosen := self.last_dated_by(moment, is_saved_as_observed)) is None:
            first = self.digests(1, 1)[0].digest
            raise UsageError(
                f"no snapshot was {'dated' if first.observed else 'sealed'} by {show_time(moment)}; "
                f"the first is of {show_time(first.date)}"
            )
        return chosen

    def _goes_by_observed(self, is_saved_as_observed: bool) -> bool:
        """Y3: a saved question keeps the meaning that it was asked with."""
        if self.saved_paths is not None:
            return is_saved_as_observed
        return bool(self.log.newest and self.log.newest.observed_until)

    def last_dated_by(self, moment: datetime, is_saved_as_observed: bool = False) -> TrustedDigest | None:
        """S4: the server's number is a hint, which the digests on both sides of the date must bear out."""
        size, by_observed = self.log.head.size, self._goes_by_observed(is_saved_as_observed)
        hint = self.ask(f"log/{size}/{'observed' if by_observed else 'at'}", time=encode_time(moment))
        number = min(size, hint.number("number"))
        around = {found.digest.number: found for found in self.digests(max(number, 1), min(number + 1, size))}
        chosen, following = around.get(number), around.get(number + 1)
        before, after = (each.digest if each else None for each in (chosen, following))
        check_last_before(moment, before, after, by_observed)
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

    def attested(self, digest: Digest, extent: Extent | None = None) -> Snapshot:
        """X7: a snapshot is vouched for only as of the last erasure that the answer rests on."""
        rests_on = (
            {*(each.snapshot for each in self.erased(extent)), *self._amended_by(extent)} if extent else ()
        )
        later = [self._erasing(number) for number in sorted(rests_on) if number > digest.number]
        return replace([self._attested(each) for each in (digest, *later)][-1], _digest=digest)

    def _attested(self, digest: Digest) -> Snapshot:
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
        return self.log.accept_checkpoint(reply, number), reply

    def _attestations(self, number: int) -> Fields:
        return self.ask(f"log/{self.log.head.size}/attestations/{number}")

    def without_attestations(self) -> Self:
        return replace(self, trust=Trust(self.trust.key, self.trust.curve))

    def basis(self, digest: Digest, extent: Extent, chosen_by: Dated, saved_as: Question) -> Basis:
        """This requires the attestations. `saved_as` is the question that the answer's evidence will hold."""
        if isinstance(saved_as, Dated) and saved_as.at:
            saved_as = replace(saved_as, observed=self._goes_by_observed(saved_as.observed))
        return Basis(
            _issuer=Issuer.CORE,
            key=self.trust.key.encode(),
            snapshot=self.attested(digest, extent),
            log_size=self.log.head.size,
            latest=self.live is not None and chosen_by.snapshot is None and chosen_by.at is None,
            at=chosen_by.at,
            erased=self.erased(extent),
            _amended_by=tuple(self._amended_by(extent)),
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
    return digest.last_seen or digest.sealed


def unattested(digest: Digest) -> Snapshot:
    """A snapshot of the checked log that an answer only mentions."""
    return Snapshot(digest, _issuer=Issuer.CORE)

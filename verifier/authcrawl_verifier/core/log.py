"""From the auditor's key to digests that can be believed, and whether one is the right one for its time."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from authcrawl_protocol.errors import Declined, Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import Handover, KeyChain
from authcrawl_protocol.log.merkle import check_consistency, check_inclusion, leaf_hash
from authcrawl_protocol.log.notes import Checkpoint, OtherKey, VerifierKey, note_body, read_checkpoint
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_protocol.times import MAX_CLOCK_SKEW, show_time
from authcrawl_verifier.core.replies import CHECKPOINT_PATH, Fetch, NotHeld, parse_reply, path_for


class Fork(Rejected):
    """Two checkpoints, both signed by the key, that are not shown to be of one log."""


class Outdated(Rejected):
    """The newest snapshot shown is too old: the crawl has stopped, or newer ones are withheld."""


class TrustedDigest(NamedTuple):
    digest: Digest
    encoded: bytes


class TrustedLog:
    def __init__(self, key: VerifierKey, fetch: Fetch) -> None:
        """S1, N2: the source's head counts under the auditor's key, or one that it was handed over to."""
        self.note = note = parse_reply(fetch(CHECKPOINT_PATH)).text("checkpoint").encode()
        self.chain = KeyChain(key)
        self.newest: Digest | None = None  # the head's digest, which only evidence may lack
        self._decode = lru_cache(1)(Digest.decode)
        try:
            self.head = self.chain.open(note)
        except OtherKey:
            # Nothing read here is believed unless the hand-overs below lead to the head's key.
            with suppress(Rejected, Declined):
                self.head = read_checkpoint(note_body(note))
                self._read_newest(fetch)
            if not self.chain.to_follow:
                raise
        else:
            self._read_newest(fetch)
        if self.chain.handovers and not self.chain.keys[1:]:
            raise Rejected("the log names the keys that it has had, and yours is not among them")
        # The checkpoint of each hand-over, which the old key signed.
        self.followed = {each: self._follow(fetch, each) for each in self.chain.to_follow}
        if self.chain.handovers:
            self.chain.open(note)

    def _read_newest(self, fetch: Fetch) -> None:
        """S8."""
        if (size := self.head.size) == 0:
            raise Rejected("the checkpoint is of an empty log")
        with suppress(NotHeld):
            self.newest = self.read_digests(fetch, size, 1)[0].digest
            self.chain = KeyChain(self.chain.known, self.newest.handovers)

    def _follow(self, fetch: Fetch, handover: Handover) -> bytes:
        self.read_digests(fetch, handover.snapshot, 1)
        reply = parse_reply(fetch(path_for(f"log/{self.head.size}/attestations/{handover.snapshot}")))
        return self.accept_checkpoint(reply, handover.snapshot)

    def accept_checkpoint(self, reply: Fields, number: int) -> bytes:
        """S6: the signed note that ends with snapshot `number`, on which its attestations rest."""
        note = reply.text("checkpoint").encode()
        checkpoint = self.chain.open(note)
        if checkpoint.size != number:
            raise Rejected(f"the attestations are for snapshot {checkpoint.size}, not {number}")
        self.check_extends(checkpoint, reply.hashes("consistency"), "the attested checkpoint")
        return note

    def check_extends(self, known: Checkpoint, consistency: Sequence[bytes], known_as: str) -> None:
        """S2: the log equals, or provably extends, one that was seen before."""
        head = self.head
        if head.size < known.size:
            raise Rejected(
                f"rollback: the server's log ends at snapshot {head.size}, but {known_as} is at {known.size}"
            )
        try:
            check_consistency(known.size, known.root, head.size, head.root, consistency)
        except Rejected:
            raise Fork(
                f"fork: the server's log of {head.size} snapshots is not shown to continue {known_as}, "
                f"which has {known.size}"
            ) from None

    def read_digests(self, fetch: Fetch, first: int, count: int) -> list[TrustedDigest]:
        entries = parse_reply(fetch(digests_path(self.head.size, first, count))).objects("digests", count)
        return [self._accept_digest(entry, number) for number, entry in enumerate(entries, first)]

    def _accept_digest(self, entry: Fields, number: int) -> TrustedDigest:
        """S3: a digest counts only as leaf `number - 1` of the log, and must say so itself."""
        encoded = entry.text("digest").encode()
        check_inclusion(
            leaf_hash(encoded), number - 1, self.head.size, entry.hashes("inclusion"), self.head.root
        )
        digest = self._decode(encoded)
        if (digest.origin, digest.number) != (self.head.origin, number):
            raise Rejected(f"the digest in the log's place {number} names another origin or number")
        is_unfounded = number < self.head.size and (digest.erasures or digest.handovers)
        if not self.newest.continues(digest) if self.newest else is_unfounded:  # S8
            raise Rejected(f"snapshot {number} and the log's last disagree on erasures, keys or dates")
        return TrustedDigest(digest, encoded)


def digests_path(size: int, first: int, count: int) -> str:
    return path_for(f"log/{size}/digests", first=first, count=count)


def check_usable(digest: Digest, previous: Digest | None) -> None:
    """S3, Y2: `previous` is needed only where the digest has an archive's dates."""
    if digest.analyzer != ANALYZER:
        raise Rejected(
            f"snapshot {digest.number} was made with the analyzer '{digest.analyzer}', which this release "
            "lacks; upgrade authcrawl"
        )
    if digest.observed and previous and not digest.follows(previous):
        raise Rejected(f"snapshot {digest.number} has an archive's dates from before the snapshot before it")


def check_last_before(
    moment: datetime, chosen: Digest | None, following: Digest | None, by_observed: bool
) -> None:
    """S4, Y3: `chosen` is None before the first snapshot, and `following` is None after the last."""
    dated, time = "dated" if by_observed else "sealed", show_time(moment)
    if chosen and (chosen.date if by_observed else chosen.sealed) > moment:
        raise Rejected(f"snapshot {chosen.number} was {dated} after {time}")
    if following and (following.date if by_observed else following.sealed) <= moment:
        raise Rejected(f"the server passed over snapshot {following.number}, {dated} by {time}")


@dataclass(frozen=True)
class Freshness:
    now: datetime
    max_age: timedelta | None

    def check_newest(self, digest: Digest, at: datetime | None) -> None:
        """S5: the digest may still have been the newest at that date, or else now."""
        # An archive's dates lie before the seal, and so could never show that newer snapshots are due.
        moment = min(at, self.now) if at and not digest.observed else self.now
        if digest.sealed - self.now > MAX_CLOCK_SKEW:
            raise Rejected(
                f"snapshot {digest.number} is dated {show_time(digest.sealed)}, so the crawler's clock or "
                "this machine's is wrong, and its age cannot be told"
            )
        advice = "a newer one may be withheld, and only a question that gives this one's number is answered"
        if digest.expires and digest.expires < moment:
            raise Outdated(f"snapshot {digest.number} expired at {show_time(digest.expires)}; {advice}")
        if self.max_age is not None and moment - digest.sealed > self.max_age:
            raise Outdated(
                f"snapshot {digest.number} was sealed at {show_time(digest.sealed)}, too long ago for the "
                f"maximum age; {advice}"
            )

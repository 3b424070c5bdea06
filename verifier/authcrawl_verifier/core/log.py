"""From the auditor's key to digests that can be believed, and whether one is the right one for its time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.merkle import check_consistency, check_inclusion, leaf_hash
from authcrawl_protocol.log.notes import Checkpoint, VerifierKey, open_checkpoint
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_protocol.times import MAX_CLOCK_SKEW, show_time
from authcrawl_verifier.core.replies import parse_reply


class Fork(Rejected):
    """Two checkpoints, both signed by the key, that are not shown to be of one log."""


class Outdated(Rejected):
    """The newest snapshot shown is too old: the crawl has stopped, or newer ones are withheld."""


class TrustedDigest(NamedTuple):
    digest: Digest
    encoded: bytes


class TrustedLog:
    def __init__(self, key: VerifierKey, note: bytes) -> None:
        self.key = key
        self.note = note
        self._decode = lru_cache(1)(Digest.decode)
        self.head = open_checkpoint(note, key)  # S1
        if self.head.size == 0:
            raise Rejected("the checkpoint is of an empty log")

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

    def accept_digests(self, reply: Fields, first: int, count: int) -> list[TrustedDigest]:
        entries = reply.objects("digests", count)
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
        if digest.analyzer != ANALYZER:
            raise Rejected(
                f"snapshot {number} was made with the analyzer '{digest.analyzer}', which this release "
                "lacks; upgrade authcrawl"
            )
        return TrustedDigest(digest, encoded)


def open_log(key: VerifierKey, reply: bytes) -> TrustedLog:
    return TrustedLog(key, parse_reply(reply).text("checkpoint").encode())


def check_last_before(moment: datetime, chosen: Digest | None, following: Digest | None) -> None:
    """S4: `chosen` is None before the first snapshot, and `following` is None after the last."""
    if chosen and chosen.sealed > moment:
        raise Rejected(f"snapshot {chosen.number} was sealed after {show_time(moment)}")
    if following and following.sealed <= moment:
        raise Rejected(f"the server passed over snapshot {following.number}, sealed by {show_time(moment)}")


@dataclass(frozen=True)
class Freshness:
    now: datetime
    max_age: timedelta | None

    def check_newest(self, digest: Digest, at: datetime | None) -> None:
        """S5: the digest may still have been the newest at that date, or else now."""
        moment = min(at, self.now) if at else self.now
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

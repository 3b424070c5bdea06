"""From the auditor's key to digests that can be believed. The rules, in order:

1. The checkpoint is signed by the key, under the key's origin.
2. It equals, or provably extends, every checkpoint seen before.
3. A digest counts only as leaf `number - 1` of that checkpoint's log, and must say so itself.
4. Its format and analyzer are ones that this release has.
5. The snapshot for a date is sealed by then, and the next one later, unless there is no next.
6. A snapshot that is given as the latest is not from the future, expired, or older than the auditor allows.
7. Required cosignatures and time stamps are on the checkpoint that ends with that very snapshot.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from authcrawl_verifier._checks.stamps import Stamp, check_stamp
from authcrawl_verifier._errors import Rejected
from authcrawl_verifier._protocol.analyzer import ANALYZER
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.log import check_consistency, check_inclusion, leaf_hash
from authcrawl_verifier._protocol.notes import Checkpoint, VerifierKey, note_body, open_checkpoint
from authcrawl_verifier._protocol.times import MAX_CLOCK_SKEW, show_time
from authcrawl_verifier._protocol.wire import MAX_STAMPS

if TYPE_CHECKING:
    from cryptography.x509 import Certificate


class Fork(Rejected):
    """Two checkpoints, both signed by the key, that are not shown to be of one log."""


class TrustedDigest(NamedTuple):
    digest: Digest
    encoded: bytes


class TrustedLog:
    def __init__(self, key: VerifierKey, note: bytes) -> None:
        self.key = key
        self.note = note
        self.head = open_checkpoint(note, key)
        if self.head.size == 0:
            raise Rejected("the checkpoint is of an empty log")

    def check_extends(self, known: Checkpoint, consistency: Sequence[bytes], known_as: str) -> None:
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
        encoded = entry.text("digest").encode()
        check_inclusion(
            leaf_hash(encoded), number - 1, self.head.size, entry.hashes("inclusion"), self.head.root
        )
        digest = Digest.decode(encoded)
        if (digest.origin, digest.number) != (self.head.origin, number):
            raise Rejected(f"the digest in the log's place {number} names another origin or number")
        if digest.analyzer != ANALYZER:
            raise Rejected(
                f"snapshot {number} was made with the analyzer '{digest.analyzer}', which this release "
                "lacks; upgrade authcrawl"
            )
        return TrustedDigest(digest, encoded)

    def accept_own_checkpoint(self, reply: Fields, number: int) -> bytes:
        """The signed note that ends with snapshot `number`, on which its attestations rest."""
        note = reply.text("checkpoint").encode()
        checkpoint = open_checkpoint(note, self.key)
        if checkpoint.size != number:
            raise Rejected(f"the attestations are for snapshot {checkpoint.size}, not {number}")
        self.check_extends(checkpoint, reply.hashes("consistency"), "the attested checkpoint")
        return note


def check_last_before(moment: datetime, chosen: Digest | None, following: Digest | None) -> None:
    """`chosen` is None before the first snapshot, and `following` is None after the last."""
    if chosen and chosen.sealed > moment:
        raise Rejected(f"snapshot {chosen.number} was sealed after {show_time(moment)}")
    if following and following.sealed <= moment:
        raise Rejected(f"the server passed over snapshot {following.number}, sealed by {show_time(moment)}")


def check_fresh(digest: Digest, now: datetime, moment: datetime, max_age: timedelta | None) -> None:
    """The digest may still have been the newest at `moment`."""
    if digest.sealed - now > MAX_CLOCK_SKEW:
        raise Rejected(
            f"snapshot {digest.number} is dated {show_time(digest.sealed)}, so the crawler's clock or this "
            "machine's is wrong, and its age cannot be told"
        )
    advice = f"a newer one may be withheld (--snapshot {digest.number} asks for this one regardless)"
    if digest.expires and digest.expires < moment:
        raise Rejected(f"snapshot {digest.number} expired at {show_time(digest.expires)}; {advice}")
    if max_age is not None and moment - digest.sealed > max_age:
        raise Rejected(
            f"snapshot {digest.number} was sealed at {show_time(digest.sealed)}, too long ago for the "
            f"maximum age; {advice}"
        )


def earliest_stamp(reply: Fields, note: bytes, roots: Sequence[Certificate]) -> Stamp:
    """Of the stamps under the auditor's roots, the earliest. Other authorities' stamps are ignored."""
    stamps = reply.binaries("stamps")[:MAX_STAMPS]
    if not stamps:
        raise Rejected("the snapshot has no time stamp")
    body = note_body(note)
    valid = []
    for stamp in stamps:
        with suppress(Rejected):
            valid.append(check_stamp(stamp, body, roots))
    # With no valid stamp, the first one's failure is the explanation.
    return min(valid, key=lambda stamp: stamp.time) if valid else check_stamp(stamps[0], body, roots)

"""What others than the crawler say of a snapshot: its owner, a time-stamp authority, and witnesses."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.cosignatures import CosignerKey, check_cosignature
from authcrawl_protocol.log.keys import NamedKey
from authcrawl_protocol.log.notes import note_body, split_note
from authcrawl_protocol.wire import MAX_STAMPS
from authcrawl_verifier.core.log import TrustedLog
from authcrawl_verifier.core.stamps import Attestation, Roots, check_stamp

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A witness that has signed none of so many checkpoints is gone, and each costs a request.
_NEWEST_CHECKPOINTS = 1000


def check_cosigners(note: bytes, keys: Sequence[CosignerKey]) -> tuple[Attestation, ...]:
    return tuple(
        Attestation(key.name, _EPOCH + timedelta(seconds=check_cosignature(note, key))) for key in keys
    )


def earliest_stamp(reply: Fields, note: bytes, roots: Roots) -> Attestation:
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


def check_quorum(witnesses: Sequence[CosignerKey], quorum: int | None, others: Sequence[NamedKey]) -> None:
    """S7: each witness must be a party of its own, and there must be enough of them for the quorum."""
    publics = {each.public for each in witnesses}
    if len(publics) < len(witnesses):
        raise UsageError("a witness's key is given twice, and would count twice towards the quorum")
    if any(each.public in publics for each in others):
        raise UsageError("a witness must be independent, so its key cannot be the crawler's or an owner's")
    if quorum is not None and not 1 <= quorum <= len(witnesses):
        raise UsageError(f"a quorum is from 1 to the number of witnesses' keys, which is {len(witnesses)}")


def check_witnesses(
    log: TrustedLog,
    number: int,
    keys: Sequence[CosignerKey],
    quorum: int,
    attestations_of: Callable[[int], Fields | None],
) -> tuple[Attestation, ...]:
    """S7: enough witnesses have each cosigned a checkpoint of this log that holds snapshot `number`."""
    found: dict[CosignerKey, Attestation] = {}
    for size in (number, *range(log.head.size, number, -1)[:_NEWEST_CHECKPOINTS]):
        if len(found) < quorum and (reply := attestations_of(size)):
            note = log.accept_checkpoint(reply, size)
            _, lines = split_note(note)
            signers = [key for key in keys if key not in found and any(line.is_by(key) for line in lines)]
            found.update(zip(signers, check_cosigners(note, signers), strict=False))
    if len(found) < quorum:
        missing = ", ".join(key.name for key in keys if key not in found)
        raise Rejected(
            f"snapshot {number} is witnessed by {len(found)} of the witnesses, short of the quorum of "
            f"{quorum}; there is no cosignature from {missing}"
        )
    return tuple(found.values())

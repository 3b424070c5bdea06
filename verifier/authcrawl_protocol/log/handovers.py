"""The chain of keys that a log has had, and which of them sign which checkpoint."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.notes import (
    Checkpoint,
    VerifierKey,
    note_body,
    open_checkpoint,
    read_checkpoint,
)

# Each costs a verifier with the first key two requests and two signatures.
MAX_HANDOVERS = 1000


class Handover(NamedTuple):
    snapshot: int
    old_key: VerifierKey
    new_key: VerifierKey

    def to_json(self) -> dict[str, object]:
        return {"snapshot": self.snapshot, "old_key": self.old_key.encode(), "new_key": self.new_key.encode()}


def decode_handovers(listed: Sequence[Fields], origin: str, number: int) -> tuple[Handover, ...]:
    """N1: those of the digest with that origin and number."""
    try:
        chain = tuple(
            Handover(
                each.number("snapshot"),
                VerifierKey.parse(each.text("old_key")),
                VerifierKey.parse(each.text("new_key")),
            )
            for each in listed
        )
    except UsageError:
        raise Rejected("the digest has a hand-over with a malformed key") from None
    keys = _keys_of(chain)
    if (
        len(chain) > MAX_HANDOVERS
        or not are_snapshots_up_to([each.snapshot for each in chain], number)
        or [each.old_key for each in chain] != keys[:-1]
        or len(set(keys)) < len(keys)
        or any(key.name != origin for key in keys)
    ):
        raise Rejected("the digest's hand-overs are not one chain of this log's keys")
    return chain


def are_snapshots_up_to(numbers: Sequence[int], last: int) -> bool:
    """Whether they rise, and leave out the first snapshot, which has nothing before it to change."""
    return all(earlier < later for earlier, later in zip([1, *numbers], [*numbers, last + 1], strict=True))


def _keys_of(chain: Sequence[Handover]) -> list[VerifierKey]:
    return [each.old_key for each in chain[:1]] + [each.new_key for each in chain]


@dataclass(frozen=True)
class KeyChain:
    """`known` is the key that the reader has, and `handovers` are those of the log's newest digest."""

    known: VerifierKey
    handovers: Sequence[Handover] = ()

    @property
    def keys(self) -> list[VerifierKey]:
        """Oldest first. A chain that lacks the known key is another log's, and vouches for nothing."""
        keys = _keys_of(self.handovers)
        return keys if self.known in keys else [self.known]

    @property
    def to_follow(self) -> Sequence[Handover]:
        """The hand-overs between the known key and the newest."""
        return self.handovers[self.keys.index(self.known) : len(self.keys) - 1]

    def signers(self, size: int) -> list[VerifierKey]:
        keys, numbers = self.keys, [each.snapshot for each in self.handovers]
        first = sum(number < size for number in numbers)
        return keys[first : first + 1 + (size in numbers)] if keys[1:] else keys

    def open(self, note: bytes) -> Checkpoint:
        """N2: a checkpoint counts only under each of the keys that the log had at its size."""
        size = read_checkpoint(note_body(note)).size if self.handovers else 0
        signers = (replace(key, backend=self.known.backend) for key in self.signers(size))
        return [open_checkpoint(note, key) for key in signers][-1]

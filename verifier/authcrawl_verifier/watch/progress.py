"""What a watch keeps on disk: how far it has checked, and the evidence of breaches."""

import hashlib
from pathlib import Path

from authcrawl_common.files import is_from_full_disk, write_atomically
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_verifier.core.verdicts import Answer


class Progress:
    """How far one policy file has been checked, kept in the verifier's state folder."""

    def __init__(self, state_folder: Path, policy_file: Path) -> None:
        self.path = state_folder / f"watch-{hashlib.sha256(bytes(policy_file.resolve())).hexdigest()[:32]}"

    def take_over(self, earlier_folder: Path) -> None:
        """Go on where a watch under the log's earlier key stopped, with its notices that still wait."""
        for path in earlier_folder.glob(f"{self.path.name}*"):
            if not (own := self.path.with_name(path.name)).exists():
                write_atomically(own, path.read_bytes())

    def checked(self) -> list[int]:
        try:
            return [int(number) for number in self.path.read_text().split()]
        except (OSError, ValueError):
            return []

    def save(self, baseline: int, newest: int) -> None:
        """The baseline stays too, so that a second look at the same snapshot gives the same verdict."""
        write_atomically(self.path, f"{baseline} {newest}\n".encode())


def save_evidence(folder: Path, answer: Answer) -> str:
    """Named by content, so that no earlier evidence is ever replaced."""
    try:
        data = answer.evidence(passages=True)
    except (NoAnswer, Rejected):  # a breach is proved without the pages' texts too
        data = answer.evidence()
    path = folder / f"snapshot-{answer.snapshot.number}-{hashlib.sha256(data).hexdigest()[:16]}.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
    except OSError as error:
        if is_from_full_disk(error):
            raise NoAnswer(f"the disk is full, so the evidence cannot be written to {folder}") from None
        raise UsageError(f"cannot write the evidence to the folder {folder}: {error.strerror}") from None
    return str(path)

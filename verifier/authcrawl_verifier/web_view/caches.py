"""The verified answers and snapshots that the view keeps between requests."""

import secrets
import threading
from collections.abc import Sequence

from cachetools import FIFOCache

from authcrawl_verifier.core.procedures.snapshots import timeline
from authcrawl_verifier.core.questions import Dated
from authcrawl_verifier.core.verdicts import Answer, Snapshot
from authcrawl_verifier.sources.inputs import to_moment
from authcrawl_verifier.verifier import Verifier

# More than a person has tabs open. Each holds the server's replies, which can be megabytes.
MAX_HELD_ANSWERS = 32


class HeldAnswers:
    """The answers last shown, so that a download or a further page is of the very answer on screen."""

    def __init__(self) -> None:
        self._held: FIFOCache[str, Answer] = FIFOCache(MAX_HELD_ANSWERS)
        self._lock = threading.Lock()

    def hold(self, answer: Answer) -> str:
        """The answer's ticket, which is the same each time."""
        with self._lock:
            known = (ticket for ticket, held in self._held.items() if held is answer)
            ticket = next(known, None) or secrets.token_hex(8)
            self._held[ticket] = answer
        return ticket

    def get(self, ticket: str) -> Answer | None:
        with self._lock:
            return self._held.get(ticket)


class LogCache:
    """The snapshots. Each checkpoint provably extends the last, so only new digests are fetched."""

    def __init__(self) -> None:
        self.snapshots: Sequence[Snapshot] = ()

    def fetch(
        self, verifier: Verifier, snapshot: int | None = None, at: str | None = None
    ) -> tuple[Sequence[Snapshot], int]:
        """The log, and the number of the snapshot that a question would choose."""
        known, choice = self.snapshots, Dated(snapshot=snapshot, at=to_moment(at))
        new, chosen = timeline(verifier._begin, len(known) + 1, choice)
        self.snapshots = log = [*known, *new]
        return log, chosen

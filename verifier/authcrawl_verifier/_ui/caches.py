"""The verified answers and snapshots that the view keeps between requests."""

import secrets
import threading
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cachetools import FIFOCache

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.times import parse_date, show_time
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._results import Answer, SearchAnswer, Snapshot

# More than a person has tabs open. Each holds the server's replies, which can be megabytes.
MAX_HELD_ANSWERS = 32


class Held(NamedTuple):
    answer: Answer
    # For a search: the results from another offset, in the same reply.
    results_from: Callable[[int], SearchAnswer] | None


class HeldAnswers:
    """The answers last shown, so that a download or a further page is of the very answer on screen."""

    def __init__(self) -> None:
        self._held: FIFOCache[str, Held] = FIFOCache(MAX_HELD_ANSWERS)
        self._lock = threading.Lock()

    def hold(self, answer: Answer, results_from: Callable[[int], SearchAnswer] | None = None) -> str:
        """The answer's ticket, which is the same each time."""
        with self._lock:
            known = (ticket for ticket, held in self._held.items() if held.answer is answer)
            ticket = next(known, None) or secrets.token_hex(8)
            self._held[ticket] = self._held.get(ticket) or Held(answer, results_from)
        return ticket

    def get(self, ticket: str) -> Held | None:
        with self._lock:
            return self._held.get(ticket)


class LogCache:
    """The snapshots. Each checkpoint provably extends the last, so only new digests are fetched."""

    def __init__(self, verifier: Verifier) -> None:
        self._verifier = verifier
        self.snapshots: Sequence[Snapshot] = ()

    def fetch(self) -> Sequence[Snapshot]:
        known, exchange = self.snapshots, self._verifier._exchange()
        new = exchange.digests(len(known) + 1, exchange.log.head.size)
        self.snapshots = log = [*known, *(Snapshot(each.digest) for each in new)]
        return log

    def reaching(self, size: int) -> Sequence[Snapshot]:
        known = self.snapshots
        return known if len(known) >= size else self.fetch()


def last_sealed_by(log: Sequence[Snapshot], date: str) -> int:
    moment = parse_date(date)
    if number := bisect_right(log, moment, key=lambda snapshot: snapshot.sealed):
        return number
    raise UsageError(
        f"no snapshot was sealed by {show_time(moment)}; the first is of {show_time(log[0].sealed)}"
    )

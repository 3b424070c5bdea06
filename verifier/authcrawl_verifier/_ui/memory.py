"""What the view keeps between requests. All of it has been verified."""

import secrets
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Sequence

from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.times import parse_date, show_time
from authcrawl_verifier._results import Answer, Snapshot

# More than a person has tabs open. Each holds the server's replies, which can be megabytes.
MAX_HELD_ANSWERS = 32


class HeldAnswers:
    """The answers last shown, so that a download is of the very answer on screen."""

    def __init__(self) -> None:
        self._answers: OrderedDict[str, Answer] = OrderedDict()
        self._lock = threading.Lock()

    def hold(self, answer: Answer) -> str:
        with self._lock:
            known = (ticket for ticket, held in self._answers.items() if held is answer)
            ticket = next(known, None) or secrets.token_hex(8)
            self._answers[ticket] = answer
            self._answers.move_to_end(ticket)
            if len(self._answers) > MAX_HELD_ANSWERS:
                self._answers.popitem(last=False)
        return ticket

    def get(self, ticket: str) -> Answer | None:
        with self._lock:
            return self._answers.get(ticket)


class KnownLog:
    """The snapshots. A log only grows, so it is fetched again only when an answer shows that it has."""

    def __init__(self, verifier: Verifier) -> None:
        self._verifier = verifier
        self.snapshots: Sequence[Snapshot] = ()

    def fetch(self) -> Sequence[Snapshot]:
        self.snapshots = self._verifier.snapshots()
        return self.snapshots

    def reaching(self, size: int) -> Sequence[Snapshot]:
        return self.snapshots if len(self.snapshots) >= size else self.fetch()


def last_sealed_by(log: Sequence[Snapshot], date: str) -> int:
    moment = parse_date(date)
    if number := bisect_right(log, moment, key=lambda snapshot: snapshot.sealed):
        return number
    raise UsageError(
        f"no snapshot was sealed by {show_time(moment)}; the first is of {show_time(log[0].sealed)}"
    )

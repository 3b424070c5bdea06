"""A snapshot's coverage, reduced to what a reader must not overlook."""

from typing import NamedTuple

from authcrawl_verifier._present.wording import counted
from authcrawl_verifier._protocol.entries import Outcome
from authcrawl_verifier._results import Snapshot

# These say that a URL has no page. Any other outcome but "indexed" may hide words.
_NO_PAGE = (Outcome.REDIRECT, Outcome.GONE)
# In percent. One failure among a million pages still shows.
_LEAST_WIDTH = 1.5


class Share(NamedTuple):
    kind: str
    start: float
    width: float


def gaps(snapshot: Snapshot) -> int:
    """How many known URLs may have said something that a search would miss."""
    outcomes = snapshot.coverage.outcomes
    return sum(count for outcome, count in outcomes.items() if outcome not in (Outcome.INDEXED, *_NO_PAGE))


def cautions(snapshot: Snapshot) -> list[str]:
    found = []
    if count := gaps(snapshot):
        found.append(f"this snapshot did not read {counted(count, 'known URL')} in full")
    if snapshot.coverage.ended and snapshot.coverage.last_full != snapshot.number:
        found.append("this snapshot did not visit the whole site")
    return found


def shares(snapshot: Snapshot) -> list[Share]:
    """The parts of a bar that is 100 wide."""
    outcomes = snapshot.coverage.outcomes
    counts = {
        "read": outcomes.get(Outcome.INDEXED, 0),
        "no-page": sum(outcomes.get(outcome, 0) for outcome in _NO_PAGE),
        "gap": gaps(snapshot),
    }
    total = sum(counts.values())
    widths = {kind: max(100 * count / total, _LEAST_WIDTH) for kind, count in counts.items() if count}
    parts, start = [], 0.0
    for kind, width in widths.items():
        scaled = 100 * width / sum(widths.values())
        parts.append(Share(kind, round(start, 2), round(scaled, 2)))
        start += scaled
    return parts

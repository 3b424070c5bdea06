"""A snapshot's coverage, as a bar."""

from typing import NamedTuple

from authcrawl_protocol.entries import Outcome
from authcrawl_verifier._results import Snapshot

# These say that a URL has no page. Any other outcome but "indexed" may hide words.
_NO_PAGE = (Outcome.REDIRECT, Outcome.GONE)
# In percent. One failure among a million pages still shows.
_LEAST_WIDTH = 1.5


class BarPart(NamedTuple):
    kind: str
    start: float
    width: float


def gaps(snapshot: Snapshot) -> int:
    """How many known URLs may have said something that a search would miss."""
    outcomes = snapshot.coverage.outcomes
    return sum(count for outcome, count in outcomes.items() if outcome not in (Outcome.INDEXED, *_NO_PAGE))


def bar_parts(snapshot: Snapshot) -> list[BarPart]:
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
        parts.append(BarPart(kind, round(start, 2), round(scaled, 2)))
        start += scaled
    return parts

"""The geometry of the timeline of a `when`, and of a snapshot's bar of coverage. Lengths are in percent."""

from typing import NamedTuple

from authcrawl_protocol.entries import Outcome
from authcrawl_verifier.core.verdicts import Snapshot, WhenAnswer

# As many dates as fit side by side on a phone.
_MAX_TICKS = 3
# Past this many snapshots, lines between the slots would run together.
_MAX_DIVIDED_SLOTS = 60


class Extent(NamedTuple):
    left: str
    width: str
    right: str


class Tick(NamedTuple):
    snapshot: Snapshot
    x: str
    anchor: str  # of its text, in SVG's words


class Timeline:
    def __init__(self, answer: WhenAnswer) -> None:
        self._snapshots = answer.snapshots

    def extent(self, first: Snapshot, last: Snapshot) -> Extent:
        left, right = (number - self._snapshots[0].number for number in (first.number, last.number + 1))
        return Extent(self._x(left), self._x(right - left), self._x(right))

    def dividers(self) -> list[str]:
        count = len(self._snapshots)
        return [self._x(slot) for slot in range(1, count)] if count <= _MAX_DIVIDED_SLOTS else []

    def ticks(self) -> list[Tick]:
        count = len(self._snapshots)
        if count <= _MAX_TICKS:
            return [Tick(each, self._x(slot + 0.5), "middle") for slot, each in enumerate(self._snapshots)]
        return [
            Tick(self._snapshots[0], self._x(0), "start"),
            Tick(self._snapshots[count // 2], self._x(count // 2 + 0.5), "middle"),
            Tick(self._snapshots[-1], self._x(count), "end"),
        ]

    def _x(self, slots: float) -> str:
        return f"{100 * slots / len(self._snapshots):.3f}%"


# These say that a URL has no page.
_NO_PAGE = (Outcome.REDIRECT, Outcome.GONE)
# In percent. One failure among a million pages still shows.
_LEAST_WIDTH = 1.5


class BarPart(NamedTuple):
    kind: str
    start: float
    width: float


def bar_parts(snapshot: Snapshot) -> list[BarPart]:
    """The parts of a bar that is 100 wide."""
    outcomes = snapshot.coverage.outcomes
    counts = {
        "read": outcomes.get(Outcome.INDEXED, 0),
        "no-page": sum(outcomes.get(outcome, 0) for outcome in _NO_PAGE),
        "gap": snapshot._gaps,
    }
    total = sum(counts.values())
    widths = {kind: max(100 * count / total, _LEAST_WIDTH) for kind, count in counts.items() if count}
    parts, start = [], 0.0
    for kind, width in widths.items():
        scaled = 100 * width / sum(widths.values())
        parts.append(BarPart(kind, round(start, 2), round(scaled, 2)))
        start += scaled
    return parts

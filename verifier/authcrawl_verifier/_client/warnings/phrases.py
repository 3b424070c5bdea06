"""Phrases that several warnings share."""

from collections.abc import Iterable
from itertools import groupby

from authcrawl_verifier._results import Period, Snapshot, Stretch

_SPANS_SHOWN = 5


def imported_from(*sources: str) -> str:
    named = " or ".join("an archive" if source == "archive" else "a file" for source in sources)
    return f"imported from {named}, not crawled"


def uncrawled(snapshots: str) -> str:
    return f"{snapshots} only added or removed pages, without a crawl"


def name_snapshots(snapshots: Iterable[Snapshot]) -> str:
    return _in_words(sorted({snapshot.number for snapshot in snapshots}))


def name_spans(spans: Iterable[Period | Stretch]) -> str:
    return _in_words([number for span in spans for number in range(span.first.number, span.last.number + 1)])


def _in_words(numbers: list[int]) -> str:
    """Rising numbers, as in "snapshots 1 to 3, 7"."""
    runs = (
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0])
    )
    spans = (f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"snapshot{'s' if len(numbers) > 1 else ''} {first_few(spans, _SPANS_SHOWN)}"


def first_few(items: Iterable[str], shown: int) -> str:
    listed = list(items)
    more = f" and {len(listed) - shown:,} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + more

"""All that a careful reader must know about a true answer. Every form of output shows this one list.

A warning is a sentence without its capital and its full stop. It names no flag, and does not depend on
which page of a search's results is shown.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from authcrawl_verifier._client.warnings.kinds import (
    about_diff,
    about_history,
    about_page,
    about_search,
    about_when,
)
from authcrawl_verifier._client.warnings.snapshots import about_coverage, about_filters, about_time
from authcrawl_verifier._results import (
    Answer,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
)

NO_CAPTURES = (
    "the signed captures were not provided, so this does not show walls or changes of bytes alone, and "
    "counts a new reading of the same bytes as a change"
)
NO_LINKS = "the link targets of some pages changed, and are not shown because they were not provided"
NO_POSTINGS = (
    "the server does not answer this from the signed postings, so it fell back to the compact scheme: the "
    "matches are proved, and their order is not"
)
NO_POSTINGS_IN_RANGE = (
    "the signed postings of some snapshots were not provided, so the compact scheme proved those"
)


def stripped(url: str, bare: str, applied: bool) -> str:
    outcome = "was looked up as" if applied else "was looked up as it stands, although its page would be"
    return f"the crawler strips parameters from addresses, so {url} {outcome} {bare}"


def stayed_on(first: int, newest: int) -> str:
    return (
        f"these results stay on snapshot {first}, as their first page did, so that none is skipped; ask for "
        f"the first page again to see the newer snapshot {newest}"
    )


def about(answer: Answer, now: datetime | None) -> Iterator[str]:
    """`now` is None for evidence, which is checked without a clock."""
    snapshots: Sequence[Snapshot] = [answer.snapshot]
    match answer:
        case SearchAnswer():
            yield from about_search(answer)
        case PageAnswer():
            yield from about_page(answer)
        case HistoryAnswer():
            yield from about_history(answer)
        case DiffAnswer():
            snapshots = list({each.number: each for each in (answer.old_snapshot, answer.snapshot)}.values())
            yield from about_diff(answer)
        case WhenAnswer():
            snapshots = answer.snapshots
            yield from about_when(answer)
    if not isinstance(answer, PageAnswer | HistoryAnswer):
        yield from about_coverage(snapshots)
    yield from about_filters(snapshots)
    yield from about_time(answer, now)

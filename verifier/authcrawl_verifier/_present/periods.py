"""Periods in words. Each is bounded by crawls, and no date is given on which the crawler did not look."""

from collections.abc import Iterable

from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.times import show_time
from authcrawl_verifier._present.wording import span
from authcrawl_verifier._results import Edge, MatchingPage, MatchPeriod, Period, Snapshot, Stretch, WhenAnswer
from authcrawl_verifier.vocabulary.coverage import OUTCOME_LABELS

REREAD = "the site did not change here: another filter read the same bytes"
_STRETCHES = {
    "stale": "stale in {}: the page could not be fetched, so an earlier copy stood in",
    "unread": "not read in full in {}, so it may have matched there",
    "imported": "imported from an archive in {}, and not fetched by the crawler",
    "add": "{} only added pages, and looked at no other",
    "remove": "{} only removed pages, and looked at none",
}


def crawl_time(snapshot: Snapshot) -> str:
    """The crawler saw each page at some time between these two."""
    started, sealed = (f"{moment:%Y-%m-%d %H:%M}" for moment in (snapshot.started, snapshot.sealed))
    if started == sealed:
        return f"{sealed} UTC"
    return f"{started} to {sealed.removeprefix(started[: len('2030-03-14 ')])} UTC"


def describe_stretch(stretch: Stretch) -> str:
    return _STRETCHES[stretch.kind].format(span(stretch.first, stretch.last))


def describe_period(period: Period) -> str:
    first, last = period.first, period.last
    if first.number == last.number:
        return f"{span(first, last)}, {crawl_time(first)}"
    return f"{span(first, last)}, {show_time(first.started)} to {show_time(last.sealed)}"


def period_cautions(period: Period) -> list[str]:
    cautions = [REREAD] if period.reread else []
    if period.status is None and period.last.coverage.last_full < period.first.number:
        cautions.append("none of these snapshots visited the whole site, so the page may have existed")
    return [*cautions, *map(describe_stretch, period.stretches)]


def changes_first(answer: WhenAnswer) -> list[MatchingPage]:
    """Pages that stopped matching, then those that began to, and last those that matched throughout."""
    return sorted(
        answer.pages,
        key=lambda page: (not page.periods[0].after, not page.periods[0].before),
    )


def describe_start(page: MatchingPage, period: MatchPeriod) -> str:
    if period.before is None:
        return f"already in {_dated(period.first)}, where the range begins"
    was_fetched = not _within(period.first, page.stretches, "stale", "imported")
    seen = "first seen in" if was_fetched else "in the index from"
    return f"{seen} {_dated(period.first)}; {_describe_edge(period.before)}"


def describe_end(answer: WhenAnswer, page: MatchingPage, period: MatchPeriod) -> str:
    """A stale copy, or a snapshot that `add` made, keeps a page without seeing it. No crawl sees a file."""
    first, is_file = answer.snapshots[0].number, page.url.startswith("file:")
    seen_in = [
        snapshot
        for snapshot in answer.snapshots[period.first.number - first : period.last.number - first + 1]
        if not _within(snapshot, page.stretches, "stale", "imported")
        and (
            (snapshot.made_by == "crawl" and not is_file)
            or (period.before and snapshot.number == period.first.number)
        )
    ]
    parts = [f"last seen in {_dated(seen_in[-1])}"] if seen_in else []
    if not seen_in or seen_in[-1].number != period.last.number:
        parts.append(f"kept in the index until snapshot {period.last.number}")
    ending = f"; {_describe_edge(period.after)}" if period.after else ", where the range ends"
    return ", ".join(parts) + ending


def _describe_edge(edge: Edge) -> str:
    snapshot, status = edge.snapshot, edge.status
    if edge.reread:
        return f"not found in snapshot {snapshot.number}, but {REREAD}"
    if snapshot.made_by != "crawl":
        done = "added" if snapshot.made_by == "add" else "removed"
        return f"not in snapshot {snapshot.number}, which only {done} pages, without a crawl"
    if status is None:
        is_whole = snapshot.coverage.last_full == snapshot.number
        return f"{'absent' if is_whole else 'not found'} in {_dated(snapshot)}, which did not know the URL"
    if status.source == "archive":
        return f"not found in {_dated(snapshot)}, where the page is an archive's copy"
    if status.outcome == Outcome.INDEXED:
        return f"absent in {_dated(snapshot)}"
    verb = "absent" if status.outcome in (Outcome.GONE, Outcome.REDIRECT) else "not found"
    return f"{verb} in {_dated(snapshot)}, which lists it as {OUTCOME_LABELS[status.outcome]}"


def _dated(snapshot: Snapshot) -> str:
    return f"snapshot {snapshot.number} ({crawl_time(snapshot)})"


def _within(snapshot: Snapshot, stretches: Iterable[Stretch], *kinds: str) -> bool:
    return any(
        each.kind in kinds and each.first.number <= snapshot.number <= each.last.number for each in stretches
    )

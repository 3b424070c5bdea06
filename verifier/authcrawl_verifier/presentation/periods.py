"""Periods in words. Each is bounded by crawls, and no date is given on which the crawler did not look."""

from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import (
    Edge,
    MatchingPage,
    MatchPeriod,
    Period,
    Snapshot,
    Stretch,
    WhenAnswer,
)
from authcrawl_verifier.presentation.sentences import span
from authcrawl_verifier.vocabulary import OUTCOME_LABELS

REREAD = "the site's text did not change here: another filter read the earlier bytes anew"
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
    if period.may_have_existed:
        cautions.append("none of these snapshots visited the whole site, so the page may have existed")
    return [*cautions, *map(describe_stretch, period.stretches)]


def changes_first(answer: WhenAnswer) -> list[MatchingPage]:
    """Pages that stopped matching, then those that began to, and last those that matched throughout."""
    return sorted(
        answer.pages,
        key=lambda page: (not page.periods[0].after, not page.periods[0].before),
    )


def describe_start(period: MatchPeriod) -> str:
    if period.before is None:
        return f"already in {_dated(period.first)}, where the range begins"
    seen = "first seen in" if period.seen_in_first else "in the index from"
    return f"{seen} {_dated(period.first)}; {_describe_edge(period.before)}"


def describe_end(period: MatchPeriod) -> str:
    parts = [f"last seen in {_dated(period.last_seen)}"] if period.last_seen else []
    if period.last_seen != period.last:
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
    finding = f"{'absent' if edge.proves_absence else 'not found'} in {_dated(snapshot)}"
    if status is None:
        return f"{finding}, which did not know the URL"
    if status.source == "archive":
        return f"{finding}, where the page is an archive's copy"
    if status.outcome == Outcome.INDEXED:
        return finding
    return f"{finding}, which lists it as {OUTCOME_LABELS[status.outcome]}"


def _dated(snapshot: Snapshot) -> str:
    return f"snapshot {snapshot.number} ({crawl_time(snapshot)})"

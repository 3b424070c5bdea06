"""Periods in words. Each is bounded by crawls, and no date is given on which the crawler did not look."""

from authcrawl_protocol.entries import Outcome
from authcrawl_verifier.core.verdicts import Edge, MatchPeriod, Snapshot, Stretch
from authcrawl_verifier.presentation.sentences import days_of, span
from authcrawl_verifier.vocabulary import OUTCOME_LABELS, phrase


def describe_period(first: Snapshot, last: Snapshot) -> str:
    start, end = days_of(first, last)
    days = start if start == end else phrase("range", first=start, last=end)
    return phrase("period", days=days, snapshots=span(first, last))


def describe_stretch(stretch: Stretch) -> str:
    kind = "uncaptured" if stretch.kind == "stale" and stretch.first.observed else stretch.kind
    return phrase(f"stretch_{kind}", snapshots=span(stretch.first, stretch.last))


def describe_start(period: MatchPeriod) -> str:
    if period.before is None:
        return phrase("period_already", snapshot=_dated(period.first))
    name = "period_first_seen" if period.seen_in_first else "period_first_held"
    return phrase(name, snapshot=_dated(period.first), edge=_describe_edge(period.before, period.first))


def describe_end(period: MatchPeriod) -> str:
    parts = [phrase("period_last_seen", snapshot=_dated(period.last_seen))] if period.last_seen else []
    if period.last_seen != period.last:
        parts.append(phrase("period_kept", number=period.last.number))
    ending = f"; {_describe_edge(period.after, period.last)}" if period.after else phrase("period_open")
    return ", ".join(parts) + ending


def _describe_edge(edge: Edge, inside: Snapshot) -> str:
    snapshot, status = edge.snapshot, edge.status
    if edge.reread:
        return phrase("edge_reread", number=snapshot.number, reread=phrase("reread"))
    if status and status.erased_on:
        return phrase("edge_erased", snapshot=_dated(snapshot))
    if not snapshot._has_looked:
        return phrase("edge_add" if snapshot.made_by == "add" else "edge_remove", number=snapshot.number)
    if status is None:
        if snapshot.observed:
            return phrase("edge_not_captured", snapshot=_dated(snapshot))
        scope = phrase("edge_other_scope") * snapshot._differs_in_scope(inside)
        return phrase("edge_not_seen", snapshot=_dated(snapshot)) + scope
    finding = phrase("edge_absent" if edge.proves_absence else "edge_not_found", snapshot=_dated(snapshot))
    if status.source == "archive":
        return finding + phrase("edge_archived")
    if status.outcome == Outcome.INDEXED:
        return finding
    return finding + phrase("edge_outcome", outcome=OUTCOME_LABELS[status.outcome])


def _dated(snapshot: Snapshot) -> str:
    """The crawler saw each page at some time between these two, or an archive claims to have."""
    moments = snapshot.observed or (snapshot.started, snapshot.sealed)
    started, sealed = (f"{moment:%Y-%m-%d %H:%M}" for moment in moments)
    end = sealed.removeprefix(started[: len("2030-03-14 ")])
    during = sealed if started == sealed else phrase("range", first=started, last=end)
    return f"{span(snapshot, snapshot)} ({during} UTC)"

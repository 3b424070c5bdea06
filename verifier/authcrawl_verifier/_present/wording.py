"""The sentences that the terminal, the report and the web view share. They hold unescaped page text."""

from collections import Counter

from authcrawl_verifier._protocol.coverage_text import OUTCOME_LABELS
from authcrawl_verifier._protocol.times import show_time
from authcrawl_verifier._results import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    PageAnswer,
    PageStatus,
    Period,
    SearchAnswer,
    Snapshot,
)

UNPROVED_ORDER = "most relevant first, by the server's own ranking, which is not proved"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def headline(answer: Answer) -> str:
    """The answer in one sentence."""
    match answer:
        case SearchAnswer(count=0):
            return "no page that the crawler indexed matches"
        case SearchAnswer():
            return (
                f"{counted(answer.count, 'page')} {'matches' if answer.count == 1 else 'match'}, and no other"
            )
        case PageAnswer():
            return f"{answer.url}: {describe_status(answer.status)}"
        case HistoryAnswer():
            versions = {period.status.version for period in answer.periods if period.status} - {None}
            snapshots = counted(answer.log_size, "snapshot")
            return f"{answer.url} has {counted(len(versions), 'version')} in {snapshots}"
        case DiffAnswer():
            kinds = Counter(change.kind for change in answer.changes)
            status = f", {kinds['status']:,} with another status" if kinds["status"] else ""
            return ", ".join(f"{kinds[kind]:,} {kind}" for kind in ("added", "changed", "removed")) + status
    assert isinstance(answer, CoverageAnswer)
    if not answer.pages:
        return "every URL that the crawler knows is indexed"
    return f"{counted(len(answer.pages), 'URL')} not plainly indexed, and no other"


def describe_status(status: PageStatus | None) -> str:
    if status is None:
        return "not known to the crawler"
    words = OUTCOME_LABELS[status.outcome]
    if status.stale_since:
        words += f" since snapshot {status.stale_since}"
    if status.target:
        words += f" to {status.target}"
    if status.reason:
        words += f" ({status.reason})"
    return words + {"file": ", from a file", "archive": ", imported from an archive"}.get(status.source, "")


def describe_stale(since: int) -> str:
    return f"stale: an earlier version, of a page that has not been fetched since before snapshot {since}"


def hit_cautions(hit: Hit) -> list[str]:
    archived = ["imported from an archive, and not fetched by the crawler"] if hit.source == "archive" else []
    return archived + ([describe_stale(hit.stale_since)] if hit.stale_since else [])


def period_caution(period: Period) -> str:
    if period.status is None and period.last.coverage.last_full < period.first.number:
        return "none of these snapshots visited the whole site, so the page may have existed"
    return ""


def describe_period(period: Period) -> str:
    first, last = period.first, period.last
    if first.number == last.number:
        return f"snapshot {first.number}, {show_time(first.sealed)}"
    return f"snapshots {first.number} to {last.number}, {show_time(first.sealed)} to {show_time(last.sealed)}"


def facts(answer: Answer) -> list[tuple[str, str]]:
    """What was asked, of which snapshot, and who vouches for its time: labels with their texts."""
    rows = []
    if isinstance(answer, SearchAnswer):
        rows += [("Query", answer.query), ("Read as", answer.understood)]
    if isinstance(answer, DiffAnswer):
        rows += _snapshot_facts("From", answer.old_snapshot, "") + _snapshot_facts("To", answer.snapshot, "")
    else:
        rows += _snapshot_facts("Snapshot", answer.snapshot, _why_chosen(answer))
    if isinstance(answer, SearchAnswer):
        rows.append(("Proof", f"{answer.scheme} scheme, {answer.proof_bytes:,} bytes"))
    return [*rows, ("Key", answer.key)]


def coverage_facts(snapshot: Snapshot) -> list[tuple[str, str]]:
    return [
        (label, text) for label, _, text in (line.partition(": ") for line in snapshot.describe_coverage())
    ]


def _why_chosen(answer: Answer) -> str:
    if answer.latest:
        return " (the latest that the server offers)"
    if answer.at is None:
        return ""
    date, expires = show_time(answer.at), answer.snapshot.expires
    if answer.snapshot.number < answer.log_size:
        return f" (the last sealed by {date})"
    overdue = ", and a newer one was due before that date" if expires and expires < answer.at else ""
    return f" (sealed by {date}; the log shown ends here, which is no proof that none followed{overdue})"


def _snapshot_facts(label: str, snapshot: Snapshot, remark: str) -> list[tuple[str, str]]:
    rows = [
        (label, f"{snapshot.number}{remark}" if label == "Snapshot" else f"snapshot {snapshot.number}"),
        (
            "Sealed",
            f"{show_time(snapshot.sealed)} by the crawler's own clock; begun {show_time(snapshot.started)}",
        ),
    ]
    if snapshot.expires:
        rows.append(("Expires", show_time(snapshot.expires)))
    if stamp := snapshot.stamp:
        days = (stamp.time - snapshot.sealed).days
        late = f"; that is {counted(days, 'day')} after the claimed seal" if days > 0 else ""
        rows.append(
            (
                "Attested",
                f"it existed by {show_time(stamp.time)}, says the time-stamp authority {stamp.by}{late}",
            )
        )
    return rows + [
        ("Cosigned", f"by {each.by}, dated {show_time(each.time)}") for each in snapshot.cosignatures
    ]

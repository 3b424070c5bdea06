"""The sentences that the terminal, the report and the web view share. They hold unescaped page text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import (
    Answer,
    Change,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    PageAnswer,
    PageStatus,
    Response,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
)
from authcrawl_verifier.vocabulary import OUTCOME_LABELS, phrase, verdict
from authcrawl_verifier.vocabulary.coverage import coverage_rows

Facts = list[tuple[str, str]]  # labels, with their texts


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def span(first: Snapshot, last: Snapshot) -> str:
    numbers = (
        first.number if first.number == last.number else phrase("range", first=first.number, last=last.number)
    )
    return phrase("snapshots", count=last.number - first.number + 1, numbers=numbers)


def kind_of(answer: Answer) -> str:
    """The name of the command that gives such an answer."""
    return type(answer).__name__.removesuffix("Answer").lower()


def snapshots_of(answer: Answer) -> list[Snapshot]:
    return [answer.old_snapshot, answer.snapshot] if isinstance(answer, DiffAnswer) else [answer.snapshot]


def headline(answer: Answer) -> str:
    """The answer in one sentence."""
    match answer:
        case SearchAnswer():
            name = "search_none" if not answer.count else "search_all" if answer.complete else "search_best"
            return verdict(name, count=answer.count)
        case WhenAnswer():
            at_end = sum(page.periods[-1].after is None for page in answer.pages)
            return verdict(
                "when_some" if answer.pages else "when_none",
                count=len(answer.pages),
                snapshots=span(answer.snapshots[0], answer.snapshot),
                at_end=phrase("some_at_end" if at_end else "none_at_end", count=at_end),
                last=answer.snapshot.number,
            )
        case PageAnswer():
            return verdict("page", url=answer.url, status=describe_status(answer.status))
        case HistoryAnswer():
            return verdict("history", url=answer.url, versions=describe_versions(answer))
        case DiffAnswer():
            kinds = Counter(change.kind for change in listed_changes(answer))
            others = {
                "other_status": kinds["status"],
                "other_bytes": len(answer.bytes_only),
                "other_reading": len(answer.reread),
            }
            return verdict(
                "diff",
                added=kinds["added"],
                changed=kinds["changed"],
                removed=kinds["removed"],
                others="".join(phrase(name, count=count) for name, count in others.items() if count),
            )
    assert isinstance(answer, CoverageAnswer)
    return verdict("coverage_some" if answer.pages else "coverage_none", count=len(answer.pages))


def listed_changes(answer: DiffAnswer) -> Iterator[Change]:
    """An unreadable file that was swapped has another entry too, but is told of once, for its bytes."""
    swapped = {change.url for change in answer.bytes_only}
    for change in answer.changes:
        if change.url not in swapped or describe_status(change.before) != describe_status(change.after):
            yield change


def describe_versions(answer: HistoryAnswer) -> str:
    return phrase(
        "versions_reread" if any(each.reread for each in answer.periods) else "versions",
        versions=phrase("version_count", count=answer._version_count),
        snapshots=phrase("snapshot_count", count=answer.log_size),
    )


def likest_first(word: str, neighbours: Sequence[str]) -> list[str]:
    return sorted(neighbours, key=lambda each: -SequenceMatcher(None, word, each).ratio())


def describe_order(answer: SearchAnswer) -> str:
    return "best first, in proved order" if answer.order_proved else "in an order that is not proved"


def describe_status(status: PageStatus | None) -> str:
    if status is None:
        return phrase("status_unknown")
    details = {"since": status.stale_since, "target": status.target, "reason": status.reason}
    words = "".join(phrase(f"status_{name}", **details) for name, value in details.items() if value)
    return OUTCOME_LABELS[status.outcome] + words + _source(status.source)


def _source(source: str) -> str:
    return "" if source == "crawl" else phrase(f"status_of_{source}")


def describe_stale(since: int) -> str:
    return f"stale: an earlier version, of a page that has not been fetched since before snapshot {since}"


def describe_served(served: Response) -> str:
    media_type = next((f", {value}" for name, value in served.headers if name.lower() == "content-type"), "")
    picture = ", with a screenshot" if served.has_screenshot else ""
    return f"status {served.status}{media_type}{_source(served.source)}{picture}"


def describe_counts(snapshot: Snapshot) -> str:
    if (counts := snapshot.changes) is None:
        return "changes not proved"
    reread = f", {counts.reread:,} only read anew" if counts.reread else ""
    return f"{counts.added:,} added, {counts.changed:,} changed, {counts.removed:,} removed{reread}"


def hit_cautions(hit: Hit) -> list[str]:
    archived = ["imported from an archive, and not fetched by the crawler"] if hit.source == "archive" else []
    return archived + ([describe_stale(hit.stale_since)] if hit.stale_since else [])


def facts(answer: Answer) -> Facts:
    """What was asked, of which snapshot, and who vouches for its time."""
    rows = []
    if isinstance(answer, SearchAnswer | WhenAnswer):
        rows += [("Query", answer.query), ("Read as", answer.understood)]
    for label, name, snapshot in _named_snapshots(answer):
        sealed = (
            f"{show_time(snapshot.sealed)} by the crawler's own clock; begun {show_time(snapshot.started)}"
        )
        rows += [(label, name), ("Sealed", sealed)]
        if snapshot.expires:
            rows.append(("Expires", show_time(snapshot.expires)))
        rows += attestation_facts(snapshot)
    if isinstance(answer, SearchAnswer):
        rows.append(("Proof", f"{answer.scheme} scheme, {answer.proof_bytes:,} bytes"))
    elif isinstance(answer, WhenAnswer):
        rows.append(("Proof", f"{answer.proof_bytes:,} bytes"))
    return [*rows, ("Key", answer.key)]


def brief_facts(answer: Answer) -> Facts:
    """Those of `facts` that a reader must not miss."""
    rows = []
    if isinstance(answer, SearchAnswer | WhenAnswer) and answer.understood != answer.query:
        rows.append(("Read as", answer.understood))
    for label, name, snapshot in _named_snapshots(answer):
        rows += [
            (label, f"{name}, sealed {show_time(snapshot.sealed)} by the crawler's clock"),
            *attestation_facts(snapshot),
        ]
    return rows


def coverage_facts(snapshot: Snapshot) -> Facts:
    return coverage_rows(snapshot._digest)


def brief_coverage(answer: Answer) -> Facts:
    """An absence says little without the crawl's reach. The other lines are technical, or are warnings."""
    rows = coverage_facts(answer.snapshot)
    needs_reach = answer._is_absence and isinstance(answer, SearchAnswer | WhenAnswer | PageAnswer)
    reach = [row for row in rows if row[0] in ("Crawl", "Seeds", "Scope", "Stripped") and needs_reach]
    return [("Coverage", dict(rows)["Pages"]), *reach]


def _named_snapshots(answer: Answer) -> list[tuple[str, str, Snapshot]]:
    last = answer.snapshot
    if not isinstance(answer, DiffAnswer | WhenAnswer):
        return [("Snapshot", f"{last.number}{_why_chosen(answer)}", last)]
    first = answer.old_snapshot if isinstance(answer, DiffAnswer) else answer.snapshots[0]
    return [
        ("From", f"snapshot {first.number}", first),
        ("To", f"snapshot {last.number}{_why_chosen(answer)}", last),
    ]


def _why_chosen(answer: Answer) -> str:
    if answer.latest:
        return " (the latest offered)"
    if answer.at is None:
        return ""
    which = "the last" if answer._next_is_proved else "the last shown that was"
    return f" ({which} sealed by {show_time(answer.at)})"


def attestation_facts(snapshot: Snapshot) -> Facts:
    rows = []
    if stamp := snapshot.stamp:
        days = snapshot._days_stamped_late
        late = f"; that is {counted(days, 'day')} after the claimed seal" if days else ""
        attested = f"it existed by {show_time(stamp.time)}, says the time-stamp authority {stamp.by}{late}"
        rows.append(("Attested", attested))
    rows += [("Cosigned", f"by {each.by}, dated {show_time(each.time)}") for each in snapshot.cosignatures]
    return rows + [("Witnessed", f"by {each.by}, on {show_time(each.time)}") for each in snapshot.witnesses]

"""Statuses, snapshots and questions in words. They hold unescaped page text."""

from collections.abc import Iterator
from hashlib import sha256

from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import (
    Answer,
    Change,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    PageStatus,
    Response,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
    is_truncated,
)
from authcrawl_verifier.vocabulary import OUTCOME_LABELS, name_day, name_days, name_span, phrase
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


def days_of(*snapshots: Snapshot) -> list[str]:
    """By their seals, but a period of history goes by its captures."""
    sealed = iter(name_days(*(each.sealed for each in snapshots if not each.observed)))
    return [name_span(*each.observed) if each.observed else next(sealed) for each in snapshots]


def kind_of(answer: Answer) -> str:
    """The name of the command that gives such an answer."""
    return type(answer).__name__.removesuffix("Answer").lower()


def snapshots_of(answer: Answer) -> list[Snapshot]:
    return [answer.old_snapshot, answer.snapshot] if isinstance(answer, DiffAnswer) else [answer.snapshot]


def listed_changes(answer: DiffAnswer) -> Iterator[Change]:
    """An unreadable file that was swapped has another entry too, but is told of once, for its bytes."""
    swapped = {change.url for change in answer.bytes_only}
    for change in answer.changes:
        if change.url not in swapped or describe_status(change.before) != describe_status(change.after):
            yield change


def describe_status(status: PageStatus | None) -> str:
    if status is None:
        return phrase("status_unknown")
    if status.erased_on:
        return phrase("status_erased", day=name_day(status.erased_on), reason=status.reason)
    details = {"since": status.stale_since, "target": status.target, "reason": status.reason}
    words = "".join(phrase(f"status_{name}", **details) for name, value in details.items() if value)
    return OUTCOME_LABELS[status.outcome] + words + _source(status.source)


def _source(source: str) -> str:
    return "" if source == "crawl" else phrase(f"status_of_{source}")


def describe_served(served: Response) -> str:
    media_type = next((f", {value}" for name, value in served.headers if name.lower() == "content-type"), "")
    cut = phrase("only_the_start") * is_truncated(media_type)
    details = media_type + cut + _source(served.source) + phrase("with_screenshot") * served.has_screenshot
    return phrase("response", status=served.status, details=details)


def describe_counts(snapshot: Snapshot) -> str:
    if (counts := snapshot.changes) is None:
        return "changes not proved"
    reread = f", {counts.reread:,} only read anew" if counts.reread else ""
    pictures = phrase("other_pictures", count=counts.pictures) if counts.pictures else ""
    if counts.pictures is None and snapshot._digest.asset_root:
        pictures = phrase("pictures_not_counted")
    return f"{counts.added:,} added, {counts.changed:,} changed, {counts.removed:,} removed{pictures}{reread}"


def asked_facts(answer: Answer) -> Facts:
    if isinstance(answer, PageAnswer | HistoryAnswer):
        return [("Address", answer.url)]
    if isinstance(answer, SearchAnswer | WhenAnswer):
        return [
            ("Search", answer.query),
            *[("Read as", answer.understood)] * (answer.understood != answer.query),
        ]
    return []


def dated_facts(answer: Answer) -> Facts:
    """Which snapshots the answer is about, and who vouches for them."""
    match answer:
        case DiffAnswer():
            return range_facts(answer.old_snapshot, answer)
        case WhenAnswer():
            return range_facts(answer.snapshots[0], answer)
        case HistoryAnswer():
            return range_facts(answer.periods[0].first, answer)
    dated = _dated(answer.snapshot, answer.log_size, _why_chosen(answer))
    return [("Snapshot", dated), *attestation_facts(answer.snapshot)]


def range_facts(first: Snapshot, answer: Answer) -> Facts:
    last, size = answer.snapshot, answer.log_size
    return [
        ("From", f"snapshot {_dated(first, size)}"),
        ("To", f"snapshot {_dated(last, size, _why_chosen(answer))}"),
        *dict.fromkeys([*attestation_facts(first), *attestation_facts(last)]),
    ]


def _dated(snapshot: Snapshot, size: int, why: str = "") -> str:
    values = {"number": snapshot.number, "size": size, "why": why, "time": show_time(snapshot.sealed)}
    if not snapshot.observed:
        return phrase("snapshot_dated", **values)
    first, last = map(show_time, snapshot.observed)
    return phrase("snapshot_observed", first=first, last=last, **values)


def _why_chosen(answer: Answer) -> str:
    if answer.at is None:
        return phrase("why_latest") * answer.latest
    return phrase("why_date" if answer._next_is_proved else "why_date_unproved", time=show_time(answer.at))


def attestation_facts(snapshot: Snapshot) -> Facts:
    kinds = {
        ("Attested", "stamped"): [snapshot.stamp] if snapshot.stamp else [],
        ("Cosigned", "cosigned"): snapshot.cosignatures,
        ("Witnessed", "witnessed"): snapshot.witnesses,
    }
    return [
        (label, phrase(name, number=snapshot.number, by=each.by, time=show_time(each.time)))
        for (label, name), found in kinds.items()
        for each in found
    ]


def proof_facts(answer: Answer, is_saved: bool) -> Facts:
    """For whoever checks the answer again."""
    snapshot = answer.snapshot
    rows = [("Begun", show_time(snapshot.started))]
    rows += [("Expires", show_time(snapshot.expires))] if snapshot.expires else []
    if isinstance(answer, SearchAnswer):
        rows.append(("Proof", f"{answer.scheme} scheme, {answer.proof_bytes:,} bytes"))
    elif isinstance(answer, WhenAnswer):
        rows.append(("Proof", f"{answer.proof_bytes:,} bytes"))
    files = {"Evidence": answer.evidence() if is_saved else None}
    if isinstance(answer, PageAnswer):
        files |= {"Original": answer.original, "Instead": answer.wall}
    rows += [
        (label, f"SHA-256 {sha256(data).hexdigest()}") for label, data in files.items() if data is not None
    ]
    return [*rows, ("Key", answer.key)]


def coverage_facts(snapshot: Snapshot) -> Facts:
    return coverage_rows(snapshot._digest)


def brief_coverage(answer: Answer) -> Facts:
    """An absence says little without the crawl's reach. The other lines are technical, or are warnings."""
    rows = coverage_facts(answer.snapshot)
    needs_reach = answer._is_absence and isinstance(answer, SearchAnswer | WhenAnswer | PageAnswer)
    return [("Coverage", dict(rows)["Pages"]), *(row for row in rows if row[0] == "Crawl" and needs_reach)]

"""What the snapshots behind an answer did not see, and what is unproved about their time."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from authcrawl_protocol.entries import UNREAD
from authcrawl_protocol.times import show_time
from authcrawl_verifier._client.warnings.phrases import first_few, imported_from, name_snapshots, uncrawled
from authcrawl_verifier._results import Answer, HistoryAnswer, Snapshot, WhenAnswer
from authcrawl_verifier.vocabulary.coverage import OUTCOME_LABELS

# In the digest's `filter`, these leave text out.
_LEFT_OUT = {
    "ignore_text": "text that matches {} was ignored",
    "include": "only the parts of pages that match {} were read",
    "exclude": "the parts of pages that match {} were ignored",
    "custom": "pages were read by the crawler's own filter, {}, which may leave text out",
}
# A crawl has a few kinds of note, and one more for each pattern of addresses that it cut.
_NOTES_SHOWN = 20


def about_coverage(snapshots: Sequence[Snapshot]) -> Iterator[str]:
    """What the snapshots did not see, and so cannot deny."""
    if gapped := [each for each in snapshots if any(map(each.coverage.outcomes.get, UNREAD))]:
        last = gapped[-1]
        counts = {outcome: count for outcome in UNREAD if (count := last.coverage.outcomes.get(outcome))}
        kinds = ", ".join(f"{count:,} {OUTCOME_LABELS[outcome]}" for outcome, count in counts.items())
        others = f"; nor did {name_snapshots(gapped[:-1])}" if gapped[:-1] else ""
        yield f"snapshot {last.number} did not read every URL ({kinds}){others}"
    yield from about_visits(snapshots)
    if imported := [each for each in snapshots if any(each.coverage.imported.values())]:
        sources = {source for each in imported for source, count in each.coverage.imported.items() if count}
        yield f"some pages of {name_snapshots(imported)} are {imported_from(*sorted(sources))}"
    if troubled := [each for each in snapshots if any(each.coverage.errors.values())]:
        errors = troubled[-1].coverage.errors
        met = first_few((f"{name}: {count:,}" for name, count in errors.items() if count), _NOTES_SHOWN)
        others = f"; see also {name_snapshots(troubled[:-1])}" if troubled[:-1] else ""
        yield f"snapshot {troubled[-1].number} notes {met}{others}"


def about_visits(snapshots: Sequence[Snapshot]) -> Iterator[str]:
    crawled = [each for each in snapshots if each.coverage.ended]
    if edited := [each for each in crawled if each.made_by != "crawl"]:
        yield uncrawled(name_snapshots(edited))
    cut = [each for each in crawled if each.made_by == "crawl" and each.coverage.last_full != each.number]
    if cut:
        yield f"{name_snapshots(cut)} did not visit the whole site"


def about_filters(snapshots: Sequence[Snapshot]) -> Iterator[str]:
    for snapshot in snapshots:
        for option, wording in _LEFT_OUT.items():
            if value := snapshot.filter.get(option):
                yield wording.format(_as_words(value))


def _as_words(value: object) -> str:
    if isinstance(value, list):
        return " or ".join(map(str, value))
    return str(value.get("class") if isinstance(value, dict) else value)


def about_time(answer: Answer, now: datetime | None) -> Iterator[str]:
    snapshot = answer.snapshot
    ends_the_log = snapshot.number == answer.log_size
    is_open_ended = isinstance(answer, HistoryAnswer | WhenAnswer) and not answer.latest
    if ends_the_log and (answer.at or is_open_ended):
        by_date = f" by {show_time(answer.at)}" if answer.at else ""
        yield (
            f"the log shown ends with snapshot {snapshot.number} and may be cut short: nothing proves that "
            f"none followed{by_date}"
        )
    moment = answer.at or now
    if snapshot.expires and not answer.latest and (moment is None or snapshot.expires < moment):
        yield (
            f"snapshot {snapshot.number} counts as expired after {show_time(snapshot.expires)}, when a newer "
            "one was due"
        )
    if snapshot.stamp and (days := (snapshot.stamp.time - snapshot.sealed).days) > 0:
        yield (
            f"the time stamp is later than the claimed seal by {days:,} whole days, so the snapshot may be "
            "back-dated"
        )

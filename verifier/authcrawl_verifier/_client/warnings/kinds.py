"""The warnings of each kind of answer."""

from collections.abc import Iterator

from authcrawl_protocol.entries import UNREAD, Outcome
from authcrawl_verifier._client.warnings.phrases import imported_from, name_snapshots, name_spans, uncrawled
from authcrawl_verifier._client.warnings.query import about_query
from authcrawl_verifier._client.warnings.snapshots import about_filters, about_visits
from authcrawl_verifier._results import (
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    PageStatus,
    SearchAnswer,
    WhenAnswer,
)
from authcrawl_verifier.vocabulary.coverage import OUTCOME_LABELS


def about_search(answer: SearchAnswer) -> Iterator[str]:
    yield from about_query(answer.query, answer.understood)
    if not answer.complete:
        yield f"only the best {answer.count:,} are given, and more pages match"


def about_page(answer: PageAnswer) -> Iterator[str]:
    status, served = answer.status, answer.served
    if status is None:
        yield from about_visits([answer.snapshot])
        yield "the crawler did not know this URL, which does not show that the site had no such page"
        return
    yield from _about_status(status)
    if answer.served_wall:
        yield f"a wall or an error (HTTP {answer.served_wall.status}) was served in this page's place"
    if answer.snapshot.made_by != "crawl" and status.source == "crawl":
        yield from about_visits([answer.snapshot])
    if answer.original is None and answer.screenshot is None:
        return
    if served is None:
        yield (
            "the original is the bytes from which this version was made; others with the same text may have "
            "been served since"
        )
    elif status.outcome in (Outcome.GONE, Outcome.REDIRECT):
        yield f"these bytes are of an answer (HTTP {served.status}) that had no page in it"
    elif status.stale_since or not status.has_original:
        yield (
            "these bytes are the page's last real capture, and were not served for snapshot "
            f"{answer.snapshot.number}"
        )


def _about_status(status: PageStatus) -> Iterator[str]:
    if status.stale_since:
        yield (
            "this page is stale: its text is an earlier version, not fetched since before snapshot "
            f"{status.stale_since}"
        )
    elif status.outcome in UNREAD:
        yield f"this page was not read in full: {status.reason or OUTCOME_LABELS[status.outcome]}"
    if status.source != "crawl":
        yield f"this page is {imported_from(status.source)}"


def about_history(answer: HistoryAnswer) -> Iterator[str]:
    periods = answer.periods
    known = [(period, period.status) for period in periods if period.status]
    if unread := [period for period, status in known if status.outcome in UNREAD]:
        yield (
            f"the page was stale or not read in full in {name_spans(unread)}, and may have said otherwise "
            "then"
        )
    for source in dict.fromkeys(status.source for _, status in known if status.source != "crawl"):
        yield f"some of these versions are {imported_from(source)}"
    if any(not period.status and period.last.coverage.last_full < period.first.number for period in periods):
        yield "where the page is unknown, not every snapshot visited the whole site, so it may have existed"
    if stretches := [stretch for period in periods for stretch in period.stretches]:
        yield uncrawled(name_spans(stretches))
    if reread := [period.first for period in periods if period.reread]:
        yield (
            f"in {name_snapshots(reread)} another filter read the same bytes, which is no change to the site"
        )
    yield from about_filters([period.last for period in periods])


def about_diff(answer: DiffAnswer) -> Iterator[str]:
    old, new = answer.old_snapshot, answer.snapshot
    if old.number == new.number:
        yield f"this compares snapshot {new.number} with itself, so it shows nothing about the site"
    if old.number > new.number:
        yield (
            f"this compares backwards: what it calls added was there in snapshot {new.number} and gone by "
            f"{old.number}"
        )
    if old.filter != new.filter and (answer.changes or answer.reread):
        yield (
            "the snapshots were read by different filters: where a page has the same bytes, that is listed "
            "apart as no change to the site, and elsewhere a difference may be the filter's too"
        )
    if (
        old.coverage.ended
        and new.coverage.ended
        and old.coverage.scope != new.coverage.scope
        and answer.changes
    ):
        yield (
            "the crawls differ in scope, rendering or stripped parameters, which alone can add, change or "
            "remove pages"
        )


def about_when(answer: WhenAnswer) -> Iterator[str]:
    yield from about_query(answer.query, answer.understood)
    meanings = {
        "stale": "stale at times, when an earlier copy stood in",
        "unread": "not read in full at times, and may have matched then",
    }
    for kind, meaning in meanings.items():
        if count := sum(any(stretch.kind == kind for stretch in page.stretches) for page in answer.pages):
            yield f"{count:,} of these pages {'was' if count == 1 else 'were'} {meaning}"
    edges = [
        (edge, inside)
        for page in answer.pages
        for period in page.periods
        for edge, inside in ((period.before, period.first), (period.after, period.last))
        if edge
    ]
    if any(edge.reread for edge, _ in edges):
        yield (
            "some periods start or end only because another filter read the same bytes, which is no change "
            "to the site"
        )
    if any(edge.snapshot.filter != inside.filter and not edge.reread for edge, inside in edges):
        yield "a change of filter may be why some periods start or end"

"""What a reader must know so as not to draw a false conclusion from a true answer.

Every form of output shows this one list. No warning here depends on which of a search's results are listed.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby, pairwise
from typing import TypeVar

from authcrawl_protocol.entries import UNREAD, Outcome
from authcrawl_protocol.log.digest import ERASED_LEFT_OUT, Digest
from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.advice import advise
from authcrawl_verifier.core.assets import DRAWN_KINDS
from authcrawl_verifier.core.inquiry import Inquiry, last_look
from authcrawl_verifier.core.pages import uncrawled
from authcrawl_verifier.core.passages import about_passages
from authcrawl_verifier.core.query_warnings import about_query
from authcrawl_verifier.core.replies import if_served
from authcrawl_verifier.core.verdicts import (
    Answer,
    DiffAnswer,
    HistoryAnswer,
    Look,
    PageAnswer,
    Period,
    SearchAnswer,
    Snapshot,
    Stretch,
    WhenAnswer,
    is_truncated,
)
from authcrawl_verifier.vocabulary import (
    OUTCOME_LABELS,
    CodedWarning,
    first_few,
    name_asset,
    name_day,
    name_snapshots,
    name_sources,
    phrase,
    warning,
)

_Answer = TypeVar("_Answer", bound=Answer)
_Warnings = Iterator[CodedWarning]

# The keys of a digest's `filter`: those that leave text out, with their codes, and those that do not.
_LEAVING_OUT = {
    "ignore_text": "filter_ignored_text",
    "include": "filter_included_parts",
    "exclude": "filter_excluded_parts",
    "custom": "filter_custom",
}
_HARMLESS = ("name", "version", "ocr", "ocr_pictures", "stripped_parameters")
# A rule of `watch` may hold only because of these.
DOUBT_CODES = ("pages_erased", "index_amended", "erased_left_out", "secret_retired")
_OWN_FILTER = "authcrawl-filter"
# A crawl has a few kinds of note, and one more for each pattern of addresses that it cut.
_NOTES_SHOWN = 20
_ASSETS_NAMED = 3
_ERASED_NAMED = 10
# A monthly crawl stays under this.
_LONG_GAP_DAYS = 35


def warned(inquiry: Inquiry, answer: _Answer, spanned: Sequence[Digest] = ()) -> _Answer:
    """The answer with the warnings of how it was come by, and then those of what it says.

    An answer about a stretch of time gives the digests of that stretch which it has checked.
    """
    now = inquiry.live.freshness.now if inquiry.live else None
    digests = spanned or [answer.snapshot._digest]
    suggestions, doubts = advise(inquiry, answer, digests) if inquiry.advises else ([], [])
    advised = replace(answer, suggestions=tuple(suggestions))
    stamps = about_stamps(inquiry, answer._dated, max(answer._rests_on, default=0))
    # That the answer is of another day than the one asked for comes before all else.
    first = sorted([*doubts, *inquiry.warnings], key=lambda each: each.code != "date_not_seen")
    first += [*about_log(inquiry, digests), *_about_erasures(answer)]
    return with_warnings(advised, [*first, *about(answer, now), *_about_gaps(inquiry, digests), *stamps])


def with_warnings(answer: _Answer, first: Iterable[CodedWarning]) -> _Answer:
    found = dict.fromkeys([*first, *answer._warnings])
    codes, texts = tuple(each.code for each in found), tuple(each.text for each in found)
    return replace(answer, warnings=texts, warning_codes=codes)


def about_log(inquiry: Inquiry, digests: Sequence[Digest]) -> _Warnings:
    """N4, Y4: what the keys and the dates of these snapshots rest on."""
    if followed := inquiry.log.chain.to_follow:
        yield warning("key_replaced", snapshot=followed[0].snapshot, id=followed[-1].new_key.key_id.hex())
    if claimed := [each.number for each in digests if last_look(each) == each.observed_until]:
        yield warning("dates_from_archive", snapshots=name_snapshots(claimed))


def _about_erasures(answer: Answer) -> _Warnings:
    """X6."""
    for number, group in groupby(answer.erased, lambda each: each.snapshot):
        pages = list(group)
        urls, day = dict.fromkeys(each.url for each in pages), name_day(pages[0].erased)
        named = first_few(urls, _ERASED_NAMED)
        yield warning(
            "pages_erased", count=len(urls), urls=named, snapshot=number, day=day, reason=pages[0].reason
        )
    if answer._amended_by:
        yield warning("index_amended", snapshots=name_snapshots(answer._amended_by))


def about(answer: Answer, now: datetime | None) -> _Warnings:
    """`now` is None for evidence, which is checked without a clock."""
    snapshots: Sequence[Snapshot] = [answer.snapshot]
    match answer:
        case SearchAnswer():
            yield from about_query(answer.query, answer.understood)
            if not answer.complete:
                yield warning("only_best_results", count=answer.count)
        case PageAnswer():
            yield from _about_page(answer)
        case HistoryAnswer():
            yield from _about_history(answer)
        case DiffAnswer():
            snapshots = list({each.number: each for each in (answer.old_snapshot, answer.snapshot)}.values())
            yield from _about_diff(answer)
        case WhenAnswer():
            snapshots = answer.snapshots
            yield from about_query(answer.query, answer.understood)
            yield from about_passages(answer)
            yield from _about_when(answer)
    # An answer about one URL tells of that URL's own gaps instead.
    if not isinstance(answer, PageAnswer | HistoryAnswer):
        yield from _about_coverage(snapshots)
    yield from _about_filters(snapshots)
    yield from _about_words_in_pictures(answer._searched_in_vain)
    yield from _about_time(answer, now)


def _about_page(answer: PageAnswer) -> _Warnings:
    status, served = answer.status, answer.served
    if status is None:
        yield from _about_visits([answer.snapshot])
        yield warning("page_unknown")
        return
    if status.erased_on:
        return
    if status.stale_since:
        yield warning("page_stale", since=status.stale_since)
    elif status.outcome in UNREAD:
        yield warning("page_unread", reason=status.reason or OUTCOME_LABELS[status.outcome])
    if status.source != "crawl":
        yield warning("page_imported", sources=name_sources([status.source]))
    if is_truncated(status.content_type):
        yield warning("page_truncated")
    if answer.served_wall:
        yield warning("page_behind_wall", status=answer.served_wall.status)
    if not answer.snapshot._has_looked and status.source == "crawl":
        yield from _about_visits([answer.snapshot])
    if answer.look:
        yield from _about_look(answer.look)
    if answer.original is None and answer.screenshot is None and (served or not answer.look):
        return
    if served is None:
        yield warning("original_of_version")
    elif status.outcome in (Outcome.GONE, Outcome.REDIRECT):
        yield warning("original_without_page", status=served.status)
    elif status.stale_since or not status.has_original:
        yield warning("original_older", snapshot=answer.snapshot.number)


def _about_look(look: Look) -> _Warnings:
    """A2: what a drawing of the page lacks."""
    if look.assets is None:
        yield warning("look_without_assets")
    drawn = (each for each in look.assets or () if each.kind in DRAWN_KINDS)
    if lacking := dict.fromkeys(name_asset(each.url) for each in drawn if not each.body_hash):
        yield warning("look_incomplete", count=len(lacking), assets=first_few(lacking, _ASSETS_NAMED))


def _about_history(answer: HistoryAnswer) -> _Warnings:
    periods = answer.periods
    known = [(period, period.status) for period in periods if period.status]
    if unread := [period for period, status in known if status.outcome in UNREAD]:
        yield warning("history_unread", snapshots=_name_spans(unread))
    for source in dict.fromkeys(status.source for _, status in known if status.source != "crawl"):
        yield warning("history_imported", sources=name_sources([source]))
    if any(period.may_have_existed for period in periods):
        yield warning("history_unknown")
    yield from _about_uncrawled([stretch for period in periods for stretch in period.stretches])
    if reread := [period.first for period in periods if period.reread]:
        yield warning("history_reread", snapshots=_name(reread))
    yield from _about_edges([(old.last, new.first) for old, new in pairwise(periods) if not new.reread])
    yield from _about_filters([period.last for period in periods])


def _about_diff(answer: DiffAnswer) -> _Warnings:
    old, new = answer.old_snapshot, answer.snapshot
    if old.number == new.number:
        yield warning("diff_with_itself", snapshot=new.number)
    if old.number > new.number:
        yield warning("diff_backwards", earlier=new.number, later=old.number)
    if old.filter != new.filter and (answer.changes or answer.reread):
        yield warning("diff_filters_differ")
    if old._differs_in_scope(new) and answer.changes:
        yield warning("scopes_differ")
    unseen = max(each._digest.pages_with_unseen_pictures for each in (old, new))
    if unseen and answer.pictures_compared:
        yield warning("pictures_unseen", count=unseen)


def _about_words_in_pictures(snapshots: Sequence[Snapshot]) -> _Warnings:
    """A8: how many pages could show in a picture what was not found."""
    read = [each._digest for each in snapshots if each._has_read_pictures]
    unread = [each._digest for each in snapshots if not each._has_read_pictures]
    if found := [each for each in unread if each.pages_with_pictures]:
        yield warning("pictures_not_read", count=found[-1].pages_with_pictures, snapshot=found[-1].number)
    if found := [each for each in read if each.pages_with_unseen_pictures]:
        yield warning(
            "pictures_partly_read", count=found[-1].pages_with_unseen_pictures, snapshot=found[-1].number
        )


def _about_when(answer: WhenAnswer) -> _Warnings:
    def pages_with(kind: str) -> int:
        return sum(any(stretch.kind == kind for stretch in page.stretches) for page in answer.pages)

    if count := pages_with("stale"):
        yield warning("when_stale", count=count)
    if count := pages_with("unread"):
        yield warning("when_unread", count=count)
    edges = [
        (edge, inside)
        for page in answer.pages
        for period in page.periods
        for edge, inside in ((period.before, period.first), (period.after, period.last))
        if edge
    ]
    if any(edge.reread for edge, _ in edges):
        yield warning("when_reread")
    yield from _about_edges([(edge.snapshot, inside) for edge, inside in edges if not edge.reread])
    # Even where no period ends: the crawls of one scope say nothing of pages outside it.
    if any(one._differs_in_scope(other) for one, other in pairwise(answer.snapshots)):
        yield warning("scopes_differ")


def _about_edges(edges: Sequence[tuple[Snapshot, Snapshot]]) -> _Warnings:
    """Where a period starts or ends between two snapshots, the crawler's settings may be the cause."""
    if any(one.filter != other.filter for one, other in edges):
        yield warning("periods_filters_differ")
    if any(one._differs_in_scope(other) for one, other in edges):
        yield warning("scopes_differ")


def _about_coverage(snapshots: Sequence[Snapshot]) -> _Warnings:
    """What the snapshots did not see, and so cannot deny."""
    if gapped := [each for each in snapshots if any(map(each.coverage.outcomes.get, UNREAD))]:
        *earlier, last = gapped
        counts = ((last.coverage.outcomes.get(outcome), OUTCOME_LABELS[outcome]) for outcome in UNREAD)
        yield warning(
            "urls_unread",
            snapshot=last.number,
            counts=", ".join(f"{count:,} {label}" for count, label in counts if count),
            others=phrase("nor_did", snapshots=_name(earlier)) if earlier else "",
        )
    yield from _about_visits(snapshots)
    if imported := [each for each in snapshots if any(each.coverage.imported.values())]:
        sources = {source for each in imported for source, count in each.coverage.imported.items() if count}
        yield warning("pages_imported", snapshots=_name(imported), sources=name_sources(sources))
    if barring := [each for each in snapshots if each.coverage.errors.get(ERASED_LEFT_OUT)]:  # X8
        yield warning("erased_left_out", snapshots=_name(barring))
    if troubled := [each for each in snapshots if _notes(each)]:
        *earlier, last = troubled
        yield warning(
            "crawl_notes",
            snapshot=last.number,
            notes=first_few(_notes(last), _NOTES_SHOWN),
            others=phrase("see_also", snapshots=_name(earlier)) if earlier else "",
        )


def _notes(snapshot: Snapshot) -> list[str]:
    counts = snapshot.coverage.errors.items()
    return [f"{name}: {count:,}" for name, count in counts if count and name != ERASED_LEFT_OUT]


def _about_visits(snapshots: Sequence[Snapshot]) -> _Warnings:
    crawled = [each for each in snapshots if each.coverage.ended]
    yield from _about_uncrawled(uncrawled(crawled))
    cut = [each for each in crawled if each.made_by == "crawl" and each.coverage.last_full != each.number]
    if cut:
        yield warning("site_not_visited_whole", snapshots=_name(cut))


def _about_uncrawled(stretches: Sequence[Stretch]) -> _Warnings:
    if edited := [each for each in stretches if each.kind != "new_key"]:
        yield warning("not_crawled", snapshots=_name_spans(edited))
    if handovers := [each for each in stretches if each.kind == "new_key"]:
        yield warning("only_new_key", snapshots=_name_spans(handovers))


def _about_filters(snapshots: Sequence[Snapshot]) -> _Warnings:
    for snapshot in snapshots:
        for option, code in _LEAVING_OUT.items():
            if value := snapshot.filter.get(option):
                yield warning(code, value=_as_words(value))
        if (name := snapshot.filter.get("name")) != _OWN_FILTER:
            yield warning("filter_custom", value=name)
        for option in sorted(snapshot.filter.keys() - {*_LEAVING_OUT, *_HARMLESS}):
            yield warning("filter_unknown_option", option=option)


def _as_words(value: object) -> str:
    if isinstance(value, list):
        return " or ".join(map(str, value))
    return str(value.get("class") if isinstance(value, dict) else value)


def _about_gaps(inquiry: Inquiry, digests: Iterable[Digest]) -> _Warnings:
    def gaps(old: Digest, new: Digest) -> Iterator[tuple[int, Digest, Digest]]:
        """Halves a long stretch. Without its middle, one of its gaps is at least their average."""
        days, steps = (last_look(new) - last_look(old)).days, new.number - old.number
        middle = old.number + steps // 2
        if days <= _LONG_GAP_DAYS:
            return
        if steps > 1 and (found := if_served(lambda: inquiry.digests(middle, middle)[0].digest)):
            yield from (*gaps(old, found), *gaps(found, new))
        else:
            yield days // steps, old, new

    in_order = sorted(digests, key=lambda each: each.number)
    found = [gap for pair in pairwise(in_order) for gap in gaps(*pair)]
    if found and (longest := max(found, key=lambda gap: gap[0]))[0] > _LONG_GAP_DAYS:
        first, last = (name_day(last_look(each)) for each in longest[1:])
        yield warning("long_gap", days=longest[0], first=first, last=last)


def _about_time(answer: Answer, now: datetime | None) -> _Warnings:
    snapshot = answer.snapshot
    is_open_ended = isinstance(answer, HistoryAnswer | WhenAnswer) and not answer.latest
    if snapshot.number == answer.log_size and (answer.at or is_open_ended):
        by_date = phrase("by_date", time=show_time(answer.at)) if answer.at else ""
        yield warning("log_may_be_cut_short", snapshot=snapshot.number, by_date=by_date)
    moment = answer.at or now
    if snapshot.expires and not answer.latest and (moment is None or snapshot._is_expired(moment)):
        yield warning("snapshot_expired", snapshot=snapshot.number, time=show_time(snapshot.expires))


def about_stamps(inquiry: Inquiry, dated: Sequence[Snapshot], erasing: int = 0) -> _Warnings:
    """S6: the last snapshot's stamp shows only that the earlier ones existed by its own time.

    X7: so does that of the `erasing` snapshot, which the answer rests on, for those before it.
    """
    if not (bound := dated[-1].stamp):
        return
    late = {}
    for each in dated:
        own = each.stamp or (
            (bound.time - each.sealed).days > 0 and inquiry.own_stamp(max(each.number, erasing))
        )
        if (days := (min(bound.time, (own or bound).time) - each.sealed).days) > 0:
            late[each.number] = days
    if late:
        worst = max(late, key=late.__getitem__)
        which = phrase("of_snapshot", snapshots=name_snapshots([worst])) if dated[1:] else ""
        others = phrase("see_also", snapshots=name_snapshots(late.keys() - {worst})) if len(late) > 1 else ""
        yield warning("stamp_late", days=late[worst], which=which + others)


def _name(snapshots: Iterable[Snapshot]) -> str:
    return name_snapshots(each.number for each in snapshots)


def _name_spans(spans: Iterable[Period | Stretch]) -> str:
    return name_snapshots(each for span in spans for each in range(span.first.number, span.last.number + 1))

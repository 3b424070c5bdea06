"""An answer in one sentence, which names the site and the day. It holds no words of a page or a query."""

import re
from collections import Counter
from datetime import datetime
from itertools import accumulate

from authcrawl_verifier.core.passages import DOUBTS
from authcrawl_verifier.core.verdicts import (
    Answer,
    Comparison,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    MatchPeriod,
    PageAnswer,
    PageStatus,
    Period,
    Revision,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
    is_old_copy,
)
from authcrawl_verifier.presentation.asset_edits import kinds_of, only_in_bytes
from authcrawl_verifier.presentation.sentences import days_of, listed_changes
from authcrawl_verifier.vocabulary import (
    first_few,
    name_day,
    name_days,
    name_snapshots,
    name_sources,
    phrase,
    verdict,
)

_SITES_NAMED = 2
# So many results are on the first screen of every form of output.
_ALWAYS_LISTED = 10


def site_of(snapshot: Snapshot) -> str:
    """What the crawler was set to look at, as in "example.org/reports"."""
    coverage = snapshot.coverage
    prefixes = coverage.scope.get("prefixes")
    starts = prefixes if isinstance(prefixes, list) and prefixes else coverage.seeds
    names = {re.sub("^[a-z]+://|/$", "", each) for each in starts if isinstance(each, str)}
    own = sorted(name for name in names if not (name.startswith("www.") and name[4:] in names))
    return first_few(own, _SITES_NAMED) or phrase("collection", name=snapshot._digest.origin)


def headline(answer: Answer) -> str:
    # Evidence of a range keeps no dates, so only the warning can tell of those.
    is_other_day = "date_not_seen" in answer.warning_codes and not isinstance(answer, DiffAnswer | WhenAnswer)
    in_pictures = phrase("words_in_pictures") * answer._may_be_in_pictures
    return (
        _answered(answer)
        + _erased(answer)
        + in_pictures
        + (phrase("day_not_seen", day=name_day(answer.at)) if answer.at and is_other_day else "")
        + _claimed_dates(answer)
    )


def _erased(answer: Answer) -> str:
    """The verdict about one page says so by itself."""
    if "erased_left_out" in answer.warning_codes and not answer.erased:
        return phrase("erased_are_left_out")
    count = 0 if isinstance(answer, PageAnswer) else len({each.url for each in answer.erased})
    name = "erased_not_searched" if isinstance(answer, SearchAnswer | WhenAnswer) else "erased_not_shown"
    return phrase(name, count=count) * bool(count)


def _claimed_dates(*answers: Answer) -> str:
    return phrase("dates_claimed") * any("dates_from_archive" in each.warning_codes for each in answers)


def _answered(answer: Answer) -> str:
    snapshot = answer.snapshot
    match answer:
        case SearchAnswer():
            name = "search_none" if not answer.count else "search_all" if answer.complete else "search_best"
            doubt = _doubt(
                answer, "only_through" if answer.count == 1 and answer.complete else "some_through"
            )
            hits = answer.results
            if 0 < len(hits) == answer.count <= _ALWAYS_LISTED and all(
                _is_old(hit, snapshot) for hit in hits
            ):
                doubt += phrase("only_old_copies", count=answer.count)
            searched = snapshot.pages - sum(bool(each.version) for each in answer.erased)
            return verdict(name, count=answer.count or searched, place=place_of(snapshot), doubt=doubt)
        case WhenAnswer():
            return _of_when(answer)
        case PageAnswer():
            return _of_page(answer)
        case HistoryAnswer():
            return _of_history(answer)
        case DiffAnswer():
            return _of_diff(answer) + _not_compared("pictures") * (not answer.pictures_compared)
    assert isinstance(answer, CoverageAnswer)
    name = "coverage_some" if answer.pages else "coverage_none"
    return verdict(name, count=len(answer.pages), place=place_of(snapshot))


def _is_old(page: Hit | PageStatus, snapshot: Snapshot) -> bool:
    """In a period of history, an archive's copy is the page of that period, unless it is stale."""
    return bool(page.stale_since) if snapshot.observed else is_old_copy(page)


def comparison_headline(compared: Comparison) -> str:
    return (
        _of_texts(compared)
        + "".join(phrase(f"its_{kind}", times="") for kind in kinds_of(compared.revision))
        + _not_compared("bytes") * compared.bytes_not_compared
        + _not_compared("pictures") * compared.pictures_not_compared
        + _claimed_dates(compared.before, compared.after)
    )


def _of_texts(compared: Comparison) -> str:
    old, new = compared.before.text, compared.after.text
    ends = _range(compared.before.snapshot, compared.after.snapshot)
    sides = {"first": compared.before, "last": compared.after}
    if any(each.status and each.status.erased_on for each in sides.values()):
        return verdict("compare_erased", **ends)
    ends["old_copy"] = "".join(
        phrase("old_copy_on", day=ends[side])
        for side, each in sides.items()
        if each.status and _is_old(each.status, each.snapshot)
    )
    if (old is None) != (new is None):
        has, lacks = ("last", "first") if old is None else ("first", "last")
        return verdict("compare_one", has=ends[has], lacks=ends[lacks], **ends)
    return verdict(
        "compare_none" if old is None else "compare_same" if old == new else "compare_differs", **ends
    )


def log_headline(last: Snapshot) -> str:
    return verdict("log", count=last.number, site=site_of(last), last=days_of(last)[0])


def _doubt(answer: Answer, name: str) -> str:
    """So that the verdict, quoted alone, does not pass off struck or hidden words as what the site said."""
    kinds = [phrase(f"through_{each}") for each in DOUBTS if f"match_{each}" in answer.warning_codes]
    return phrase(name, kinds=" or ".join(kinds)) if kinds else ""


def place_of(snapshot: Snapshot) -> str:
    """`add` and `remove` do not look at the site, so its day is that of the last crawl."""
    site, crawled = site_of(snapshot), _earlier_look(snapshot)
    if snapshot.observed:
        return phrase("place_observed", site=site, day=days_of(snapshot)[0])
    first, last = name_day(snapshot.started), name_day(snapshot.sealed)
    if snapshot.made_by == "crawl":
        return phrase(
            "place_on" if first == last else "place_during", site=site, day=last, first=first, last=last
        )
    name = "uncrawled" if not crawled else "last_looked" if snapshot._purpose == "new_key" else "edited"
    return phrase(f"place_{name}", site=site, day=name_day(crawled or snapshot.sealed))


def _earlier_look(snapshot: Snapshot) -> datetime | None:
    return None if snapshot._has_looked else snapshot._digest.last_seen


def _range(first: Snapshot, last: Snapshot) -> dict[str, str]:
    crawled = _earlier_look(last)
    start, end = name_days(_earlier_look(first) or first.sealed, last.sealed)
    if first.observed or last.observed:
        start, end = (
            name_day(looked) if (looked := _earlier_look(first)) else days_of(first)[0],
            days_of(last)[0],
        )
    uncrawled = phrase("last_crawled", day=name_day(crawled)) if crawled else ""
    return {"site": site_of(last), "first": start, "last": end, "uncrawled": uncrawled}


def _of_page(answer: PageAnswer) -> str:
    status, place = answer.status, place_of(answer.snapshot)
    if status and status.erased_on:
        return verdict("page_erased", place=place, day=name_day(status.erased_on))
    if status is None or answer.text is None:
        return verdict("page_without_text" if status else "page_unknown", place=place)
    if status.source == "archive" and answer.snapshot.observed and status.stale_since:
        return verdict("page_uncaptured", place=place)
    if status.source != "crawl" and not (status.source == "archive" and answer.snapshot.observed):
        day = name_day(answer.snapshot.sealed)
        return verdict("page_imported", sources=name_sources([status.source]), day=day)
    name = status.outcome if status.outcome in ("indexed", "stale") else "partial"
    return verdict(f"page_{name}", place=place)


def _not_compared(what: str, where: str = "") -> str:
    return phrase(f"{what}_not_compared", where=where)


def _of_history(answer: HistoryAnswer) -> str:
    periods = answer.periods
    versions = phrase(
        "versions_reread" if any(each.reread for each in periods) else "versions",
        versions=phrase("version_count", count=answer._version_count),
        snapshots=phrase("snapshot_count", count=answer.log_size),
    )
    words = verdict("history", versions=versions, **_range(periods[0].first, answer.snapshot))
    times = Counter[str]()
    for each in (revision for period in periods for revision in period.revisions):
        times.update(dict.fromkeys(kinds_of(each), _length(each)))
    for kind in filter(times.get, ("pictures", "bytes", "assets", "screenshot")):
        words += phrase(f"its_{kind}", times=phrase("times", count=times[kind]))
    held = sum(_length(each) for each in periods if each.status and each.status.has_original)
    for what, numbers in (("bytes", answer.bytes_not_compared), ("pictures", answer.pictures_not_compared)):
        where = phrase("in_snapshots", snapshots=name_snapshots(numbers)) * (len(numbers) < held)
        words += _not_compared(what, where) * bool(numbers)
    return words


def _length(span: Period | Revision) -> int:
    return span.last.number - span.first.number + 1


def _of_diff(answer: DiffAnswer) -> str:
    ends = _range(answer.old_snapshot, answer.snapshot)
    if answer._is_absence:
        return verdict("diff_none", **ends)
    kinds = Counter(change.kind for change in listed_changes(answer))
    others = {
        "other_pictures": len(answer.pictures),
        "other_assets": len(answer.other_assets),
        "other_status": kinds["status"],
        "other_bytes": len(only_in_bytes(answer)),
        "other_screenshot": len(answer.screenshots),
        "other_reading": len(answer.reread),
    }
    return verdict(
        "diff",
        added=kinds["added"],
        changed=kinds["changed"],
        removed=kinds["removed"],
        others="".join(phrase(name, count=count) for name, count in others.items() if count),
        **ends,
    )


def _of_when(answer: WhenAnswer) -> str:
    end = answer.snapshot
    periods = [period for page in answer.pages for period in page.periods]
    if not periods:
        return verdict("when_none", count=len(answer.snapshots), **_range(answer.snapshots[0], end))
    periods.sort(key=lambda period: (period.first.number, not period.seen_in_first))
    opening = periods[0]
    reached = list(accumulate((period.last.number for period in periods), max))
    has_breaks = any(
        period.first.number > last + 1 for period, last in zip(periods[1:], reached, strict=False)
    )
    seen = [period.last_seen for period in periods if period.last_seen]
    closing = max(seen or (period.last for period in periods), key=lambda each: each.number)
    plain = max(map(_last_plain, periods))
    is_withdrawn = 0 < plain < closing.number
    closing = answer.snapshots[plain - answer.snapshots[0].number] if is_withdrawn else closing
    crawls = [each for each in answer.snapshots if each.number > reached[-1] and each._has_looked]
    first, last, final = days_of(opening.first, closing, (crawls or [end])[-1])
    is_kept = not opening.before and _earlier_look(opening.first)
    # What an erased version said is unknown, so the words may be older than they seem.
    is_new = opening.before and not any(each.first < opening.first.number for each in answer.erased)
    start = (
        "first_held" if is_kept or not opening.seen_in_first else "first_seen" if is_new else "already_there"
    )
    stop = "last_held" if not seen else "still_there" if closing.number == end.number else "last_seen"
    doubt = "later_through" if is_withdrawn else "some_through" if plain else "only_through"
    return verdict(
        "when_some",
        count=len(answer.pages),
        site=site_of(end),
        start=phrase(start, day=first),
        end=phrase("last_plain" if is_withdrawn else stop, day=last),
        doubt=_doubt(answer, doubt),
        breaks=phrase("with_breaks") * has_breaks,
        after=phrase("none_at_end" if crawls else "none_held_at_end", day=final) * (reached[-1] < end.number),
    )


def _last_plain(period: MatchPeriod) -> int:
    """The last snapshot of a period that is not known to have only a doubtful match, or 0."""
    number = period.last.number
    for passage in reversed(period.passages):
        if passage.doubts and passage.last.number == number:
            number = passage.first.number - 1
    return number if number >= period.first.number else 0

"""All that a reader is told of an answer. The terminal, the report and the tables only lay it out.

The application builds the same from its own check, in `app/src/statement/`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from authcrawl_protocol.text.marks import ESCAPE
from authcrawl_verifier.core.passages import changes_first
from authcrawl_verifier.core.verdicts import (
    Answer,
    Comparison,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    MatchingPage,
    MatchPeriod,
    PageAnswer,
    PageStatus,
    Period,
    Revision,
    SearchAnswer,
    Suggestion,
    WhenAnswer,
)
from authcrawl_verifier.presentation import periods, sentences
from authcrawl_verifier.presentation.asset_edits import Figure, Gallery, asset_lines, kinds_of
from authcrawl_verifier.presentation.changes import (
    LABELS,
    DiffItem,
    bytes_remark,
    compared_lines,
    diff_items,
    marks_kept,
)
from authcrawl_verifier.presentation.headline import comparison_headline, headline
from authcrawl_verifier.presentation.sentences import Facts, describe_status
from authcrawl_verifier.quoting.lines import Line, Piece, own_line
from authcrawl_verifier.quoting.marked_text import in_words, keeps_marks
from authcrawl_verifier.vocabulary import CATALOGUE, OUTCOME_LABELS, CodedWarning, name_snapshots, phrase

# The end of a version's hash, by which a reader tells two versions apart.
_VERSION_DIGITS = 12
_MEANINGS: Mapping[str, str] = CATALOGUE["outcome_meanings"]
OUR_WORDS = ("heading", "remark", "caution")


class Item(NamedTuple):
    """A page, a period, or an edit that many pages share."""

    urls: Sequence[str]
    title: str | None
    lines: Sequence[Line]
    kind: str = ""  # of a change, or an outcome
    label: str = ""  # that kind in words
    figures: Sequence[Figure] = ()  # for the forms that can show pictures


@dataclass(frozen=True)
class Statement:
    headline: str
    asked: Facts
    dated: Facts
    warnings: Sequence[CodedWarning]
    suggestions: Sequence[Suggestion]
    notes: Sequence[str]  # on how to read the items
    items: Sequence[Item]
    signs: Sequence[str]  # what the marks in the items mean


def statement_of(answer: Answer) -> Statement:
    items = list(_items(answer))
    return Statement(
        headline(answer),
        sentences.asked_facts(answer),
        sentences.dated_facts(answer),
        answer._warnings,
        answer.suggestions,
        [*_notes(answer, items), *_notes_on_reading(answer)],
        items,
        _signs(items, answer),
    )


def comparison_statement(compared: Comparison) -> Statement:
    before, after = compared.before, compared.after
    lines = [
        own_line("remark", f"{sentences.span(each.snapshot, each.snapshot)}: {_describe(each.status)}")
        for each in (before, after)
    ]
    lines += [own_line("caution", phrase("reread"))] * compared.reread
    had_marks, has_marks = (keeps_marks(each.snapshot.filter) for each in (before, after))
    has_both = before.text is not None and after.text is not None
    old_links, new_links = (each.links if has_both else () for each in (before, after))
    if not any(each.status and each.status.erased_on for each in (before, after)):
        lines += compared_lines(
            before.text or "", after.text or "", old_links, new_links, had_marks, has_marks
        )
    title = next((each.status.title for each in (after, before) if each.status and each.status.title), None)
    gallery = Gallery(
        {**(before.look.bodies if before.look else {}), **(after.look.bodies if after.look else {})}
    )
    items = [Item([after.url], title, lines), *_revision_items(compared.revision, after.status, gallery)]
    return Statement(
        comparison_headline(compared),
        sentences.asked_facts(after),
        sentences.range_facts(before.snapshot, after),
        list(dict.fromkeys([*after._warnings, *before._warnings])),
        after.suggestions,
        [],
        items,
        _signs(items, after),
    )


def _items(answer: Answer) -> Iterable[Item]:
    match answer:
        case SearchAnswer():
            is_history = bool(answer.snapshot.observed)
            return (Item([hit.url], hit.title, list(_hit_lines(hit, is_history))) for hit in answer.results)
        case WhenAnswer():
            return (
                Item([page.url], page.title, list(_timeline(page))) for page in changes_first(answer.pages)
            )
        case PageAnswer():
            return [
                Item([answer.url], answer.status.title if answer.status else None, list(_page_lines(answer)))
            ]
        case HistoryAnswer():
            return [*map(_period, answer.periods), *_revisions(answer)]
        case DiffAnswer():
            gallery = Gallery(answer.picture_bytes)
            return (_change(item, gallery) for item in diff_items(answer))
    assert isinstance(answer, CoverageAnswer)
    return (
        Item(
            [page.url],
            None,
            [own_line("remark", describe_status(page))],
            page.outcome,
            OUTCOME_LABELS[page.outcome],
        )
        for page in answer.pages
    )


def _notes(answer: Answer, items: Sequence[Item]) -> Iterator[str]:
    match answer:
        case SearchAnswer():
            if answer.count > 1:
                order = "best" if not answer.complete else "proved" if answer.order_proved else "unproved"
                yield phrase(f"order_{order}")
            if len({hit.doubts is None for hit in answer.results}) > 1:
                yield phrase("not_examined")
        case WhenAnswer():
            yield phrase("looked_at_times", count=len(answer.snapshots))
            yield from map(periods.describe_stretch, answer.stretches)
            if len({bool(page.periods[0].passages) for page in answer.pages}) > 1:
                yield phrase("not_examined")
        case DiffAnswer():
            if any(change.kind in ("added", "removed") for change in answer.changes):
                yield phrase("added_and_removed")
            if any(item.kind == "shared" for item in items):
                yield phrase("shared_once")
            yield from _meanings(each.after.outcome for each in answer.changes if each.after)
            had_marks, has_marks = marks_kept(answer)
            if had_marks != has_marks and any(change.new_text for change in answer.changes):
                yield phrase("marks_not_compared")
        case CoverageAnswer():
            yield from _meanings(page.outcome for page in answer.pages)


def _meanings(outcomes: Iterable[str]) -> Iterator[str]:
    return (f"{OUTCOME_LABELS[each]}: {_MEANINGS[each]}" for each in sorted(set(outcomes) - {"indexed"}))


def _notes_on_reading(answer: Answer) -> Iterator[str]:
    """What limits the snapshots, also where it is no cause for a warning about this answer."""
    snapshots = answer.snapshots if isinstance(answer, WhenAnswer) else sentences.snapshots_of(answer)
    steps = list(pairwise(snapshots)) if isinstance(answer, WhenAnswer) else []
    found = {
        "scope_changed": [new.number for old, new in steps if old._differs_in_scope(new)],
        "filter_changed": [new.number for old, new in steps if old.filter != new.filter],
        "read_by_ocr": [each.number for each in snapshots if each.filter.get("ocr")],
    }
    return (phrase(name, snapshots=name_snapshots(numbers)) for name, numbers in found.items() if numbers)


def _signs(items: Sequence[Item], answer: Answer) -> list[str]:
    lines = (line for item in items for line in item.lines if line.kind not in OUR_WORDS)
    text = "\n".join(line.text for line in lines)
    signs = CATALOGUE["signs"].items() if keeps_marks(answer.snapshot.filter) else ()
    return [words for sign, words in signs if re.search(f"(?<!{ESCAPE}){sign}", text)]


def quoted_lines(snippet: Sequence[Piece], doubts: Iterable[str]) -> Iterator[Line]:
    if snippet:
        yield Line("quote", snippet)
    yield from (own_line("caution", phrase(f"doubt_{doubt}")) for doubt in doubts)


def _hit_lines(hit: Hit, is_history: bool) -> Iterator[Line]:
    yield from quoted_lines(hit.snippet, [*(hit.doubts or ()), *["partly_read"] * hit.partly_read])
    if hit.source == "archive":
        yield own_line("caution", phrase("hit_imported"))
    if hit.stale_since:
        yield own_line(
            "caution", phrase("hit_uncaptured" if is_history else "hit_stale", since=hit.stale_since)
        )


def passage_lines(period: MatchPeriod) -> Iterator[Line]:
    for passage in period.passages:
        if (passage.first.number, passage.last.number) != (period.first.number, period.last.number):
            yield own_line(
                "place", phrase("passage_in", snapshots=periods.describe_period(passage.first, passage.last))
            )
        yield from quoted_lines(passage.snippet, passage.doubts)


def _timeline(page: MatchingPage) -> Iterator[Line]:
    for period in page.periods:
        yield own_line("heading", periods.describe_period(period.first, period.last_seen or period.last))
        yield from passage_lines(period)
        yield own_line("remark", periods.describe_start(period))
        yield own_line("remark", periods.describe_end(period))
    yield from (own_line("caution", periods.describe_stretch(each)) for each in page.stretches)


def _describe(status: PageStatus | None) -> str:
    words = describe_status(status) + (f": {_MEANINGS[status.outcome]}" if status else "")
    if status and status.version:
        words += f"; {phrase('version', version=status.version[-_VERSION_DIGITS:])}"
    return words


def _page_lines(answer: PageAnswer) -> Iterator[Line]:
    yield own_line("remark", _describe(answer.status))
    is_old = answer.served_wall or (answer.status and answer.status.stale_since)
    for name, served in (
        ("served_earlier" if is_old else "served", answer.served),
        ("served_instead", answer.served_wall),
    ):
        if served:
            yield own_line("remark", phrase(name, response=sentences.describe_served(served)))
    if pictures := [each for each in answer.assets or () if each.counts]:
        unseen = sum(each.is_unseen for each in pictures)
        lacking = phrase("page_pictures_unseen", count=unseen) * bool(unseen)
        yield own_line("remark", phrase("page_pictures", count=len(pictures), unseen=lacking))
    if answer.text is not None:
        spelled = in_words if keeps_marks(answer.snapshot.filter) else str
        yield from (Line("text", [(line, False)]) for line in spelled(answer.text).split("\n"))


def _change(item: DiffItem, gallery: Gallery) -> Item:
    # The line above a shared edit is the first page's alone.
    lines = [line for line in item.lines if line.kind != "same" or len(item.urls) == 1]
    lines += [own_line("remark", phrase("lacks_texts"))] * item.lacks_texts
    return Item(item.urls, item.title, lines, item.kind, item.label, gallery.figures(item.assets))


def _revision_items(revision: Revision, status: PageStatus | None, gallery: Gallery) -> Iterator[Item]:
    for kind in kinds_of(revision):
        assets = {"pictures": revision.pictures, "assets": revision.other_assets}.get(kind, ())
        lines = asset_lines(assets)
        if not assets:
            remark = bytes_remark(status) if kind == "bytes" else phrase("screenshot_differs")
            is_joined = revision.first.number < revision.last.number
            lines = [own_line("remark", phrase("bytes_each_time", remark=remark) if is_joined else remark)]
        yield Item([], None, lines, kind, LABELS[kind], gallery.figures(assets))


def period_revisions(period: Period, gallery: Gallery) -> Iterator[Item]:
    """Newest first, as the bytes of pictures are fetched."""
    for revision in reversed(period.revisions):
        days = own_line("heading", periods.describe_period(revision.first, revision.last))
        for item in _revision_items(revision, period.status, gallery):
            yield item._replace(lines=[days, *item.lines])


def _revisions(answer: HistoryAnswer) -> list[Item]:
    """By kind, so that a changed picture is not lost among daily changes of bytes."""
    gallery = Gallery(answer.picture_bytes)
    items = (item for period in reversed(answer.periods) for item in period_revisions(period, gallery))
    return sorted(items, key=lambda item: list(LABELS).index(item.kind))


def _period(period: Period) -> Item:
    cautions = [phrase("reread")] * period.reread + [phrase("may_have_existed")] * (period.status is None)
    lines = [
        own_line("heading", periods.describe_period(period.first, period.last)),
        own_line("remark", _describe(period.status)),
        *(
            own_line("caution", text)
            for text in (*cautions, *map(periods.describe_stretch, period.stretches))
        ),
    ]
    return Item([], period.status.title if period.status else None, lines)

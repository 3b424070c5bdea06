"""Answers as CSV that a spreadsheet opens as text, never as formulas."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence

from authcrawl_common.terminal import inert
from authcrawl_protocol.times import encode_time
from authcrawl_verifier.core.verdicts import (
    Answer,
    Change,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    PageStatus,
    Period,
    SearchAnswer,
    WhenAnswer,
)
from authcrawl_verifier.presentation import periods
from authcrawl_verifier.presentation.asset_edits import Gallery
from authcrawl_verifier.presentation.sentences import describe_status
from authcrawl_verifier.presentation.statement import (
    OUR_WORDS,
    Statement,
    passage_lines,
    period_revisions,
    statement_of,
)
from authcrawl_verifier.quoting.lines import Line, own_line

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_STATUS_COLUMNS = ("outcome", "title", "reason", "target", "stale_since", "version")
_BEFORE_A_LINE = {"old": "was: ", "new": "is: ", "moved": "moved: ", "place": "", "quote": "", "text": ""}
# The kinds of item that have rows of their own, with those rows' `change`.
_OWN_ROWS = {
    "pictures": "pictures",
    "shared_pictures": "pictures",
    "assets": "assets",
    "screenshot": "screenshot",
}
# A spreadsheet's cell holds 32,767 characters.
_LONGEST_CELL = 30_000

# The cells that a row has always had, and the lines that the screen shows for it.
_Row = tuple[Sequence[object], Sequence[Line]]


def answer_csv(answer: Answer) -> bytes:
    """Every row has the warnings, so that no filter drops them. With no rows, they get one of their own.

    The last heading holds the verdict and the question, so that a table without rows still tells them.
    """
    told = statement_of(answer)
    header, table = _table(answer, told)
    # Most absences have this warning, and the verdict says the same.
    is_warned = any(code != "pictures_not_read" for code in answer.warning_codes)
    rows = list(table) or ([([""] * len(header), ())] if is_warned else [])
    common = (answer.snapshot.number, encode_time(answer.snapshot.sealed), " | ".join(answer.warnings))
    query = answer.query if isinstance(answer, SearchAnswer | WhenAnswer) else ""
    facts = [
        ("Verified", told.headline),
        *told.asked,
        *((each.reason, each.value) for each in told.suggestions),
    ]
    summary = " | ".join([*(f"{label}: {text}" for label, text in [*facts, *told.dated]), *told.notes])
    text = io.StringIO()
    # Quoting every cell keeps a title whole where the spreadsheet splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow((*header, "snapshot", "sealed", "warnings", "query", "words", "remarks", _cell(summary)))
    writer.writerows(map(_cell, (*row, *common, query, *_in_cells(lines), "")) for row, lines in rows)
    # Without the byte-order mark, Excel guesses a code page.
    return text.getvalue().encode("utf-8-sig")


def _table(answer: Answer, told: Statement) -> tuple[Sequence[str], Iterable[_Row]]:
    match answer:
        case SearchAnswer():
            columns = ("url", "title", "media_type", "stale_since", "source", "version")
            hits = zip(answer.results, told.items, strict=True)
            return columns, (([getattr(hit, name) for name in columns], item.lines) for hit, item in hits)
        case WhenAnswer():
            return ("url", "title", "first", "last", "first_sealed", "last_sealed", "start", "end", "gaps"), (
                (
                    (
                        page.url,
                        page.title,
                        period.first.number,
                        period.last.number,
                        encode_time(period.first.sealed),
                        encode_time(period.last.sealed),
                        periods.describe_start(period),
                        periods.describe_end(period),
                        " | ".join(map(periods.describe_stretch, page.stretches)),
                    ),
                    list(passage_lines(period)),
                )
                for page in answer.pages
                for period in page.periods
            )
        case PageAnswer():
            return ("url", *_STATUS_COLUMNS), [((answer.url, *_status(answer.status)), told.items[0].lines)]
        case HistoryAnswer():
            return ("url", "first", "last", *_STATUS_COLUMNS), (
                (
                    (answer.url, each.first.number, each.last.number, *_status(each.status)),
                    [*item.lines, *_revised(each)],
                )
                for each, item in zip(answer.periods, told.items, strict=False)
            )
        case DiffAnswer():
            return ("url", "change", "before", "after", "from"), _diff_rows(answer, told)
    assert isinstance(answer, CoverageAnswer)
    return ("url", *_STATUS_COLUMNS), (((page.url, *_status(page)), ()) for page in answer.pages)


def _diff_rows(answer: DiffAnswer, told: Statement) -> list[_Row]:
    # By URL, and by the kind of a row that is not about the page's entry.
    lines = defaultdict[tuple[str, str], list[Line]](list)
    for item in told.items:
        for url in item.urls:
            own = item.lines if url == item.urls[0] else _as_on(item.urls[0], item.lines)
            lines[url, _OWN_ROWS.get(item.kind, "")] += own
    places = {key: place for place, key in enumerate(lines)}  # real edits first, as on the screen

    def of_entry(kind: str, change: Change) -> tuple[tuple[str, str], tuple[str, ...]]:
        return (change.url, ""), (kind, describe_status(change.before), describe_status(change.after))

    rows = [of_entry(each.kind, each) for each in (*answer.changes, *answer.bytes_only)]
    rows += [((url, kind), (kind, "", "")) for url, kind in lines if kind]
    rows.sort(key=lambda row: places.get(row[0], len(places)))
    rows += [of_entry("reread", each) for each in answer.reread]
    return [((key[0], *cells, answer.old_snapshot.number), lines[key]) for key, cells in rows]


def _revised(period: Period) -> list[Line]:
    return [line for item in period_revisions(period, Gallery({})) for line in item.lines]


def _as_on(url: str, lines: Sequence[Line]) -> list[Line]:
    """A shared edit's lines are those of its first page, and may have that page's title or date."""
    has_words = any(line.kind in _BEFORE_A_LINE for line in lines)
    return [*[own_line("place", f"as on {url}:")] * has_words, *lines]


def _in_cells(lines: Sequence[Line]) -> tuple[str, str]:
    """A page's words, and ours about them."""
    words = " | ".join(_BEFORE_A_LINE[line.kind] + line.text for line in lines if line.kind in _BEFORE_A_LINE)
    remarks = [line.text for line in lines if line.kind in OUR_WORDS]
    if len(words) > _LONGEST_CELL:
        words, remarks = f"{words[:_LONGEST_CELL]}…", [*remarks, "the words are cut to fit a cell"]
    ours = " | ".join(remarks)
    return words, ours if len(ours) <= _LONGEST_CELL else f"{ours[:_LONGEST_CELL]}… | cut to fit a cell"


def _status(status: PageStatus | None) -> list[object]:
    return [getattr(status, name, "unknown" if name == "outcome" else None) for name in _STATUS_COLUMNS]


def _cell(value: object) -> str:
    text = "" if value is None else inert(str(value))
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text

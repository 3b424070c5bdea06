"""Answers as CSV that a spreadsheet opens as text, never as formulas."""

import csv
import io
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
    SearchAnswer,
    WhenAnswer,
)
from authcrawl_verifier.presentation import periods
from authcrawl_verifier.presentation.sentences import describe_status

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_STATUS_COLUMNS = ("outcome", "title", "reason", "target", "stale_since", "version")


def answer_csv(answer: Answer) -> bytes:
    """Every row has the warnings, so that no filter drops them. With no rows, they get one of their own."""
    header, table = _table(answer)
    rows = list(table) or ([[""] * len(header)] if answer.warnings else [])
    common = (answer.snapshot.number, encode_time(answer.snapshot.sealed), " | ".join(answer.warnings))
    text = io.StringIO()
    # Quoting every cell keeps a title whole where the spreadsheet splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow((*header, "snapshot", "sealed", "warnings"))
    writer.writerows([_cell(value) for value in (*row, *common)] for row in rows)
    # Without the byte-order mark, Excel guesses a code page.
    return text.getvalue().encode("utf-8-sig")


def _table(answer: Answer) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
    match answer:
        case SearchAnswer():
            columns = ("url", "title", "media_type", "stale_since", "source", "version")
            return columns, ([getattr(hit, name) for name in columns] for hit in answer.results)
        case WhenAnswer():
            return ("url", "title", "first", "last", "first_sealed", "last_sealed", "start", "end", "gaps"), (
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
                )
                for page in answer.pages
                for period in page.periods
            )
        case PageAnswer():
            return ("url", *_STATUS_COLUMNS), [(answer.url, *_status(answer.status))]
        case HistoryAnswer():
            return ("url", "first", "last", *_STATUS_COLUMNS), (
                (answer.url, each.first.number, each.last.number, *_status(each.status))
                for each in answer.periods
            )
        case DiffAnswer():
            old = answer.old_snapshot.number
            kinds: list[tuple[str, Change]] = [
                (each.kind, each) for each in (*answer.changes, *answer.bytes_only)
            ]
            return ("url", "change", "before", "after", "from"), (
                (each.url, kind, describe_status(each.before), describe_status(each.after), old)
                for kind, each in [*kinds, *(("reread", each) for each in answer.reread)]
            )
    assert isinstance(answer, CoverageAnswer)
    return ("url", *_STATUS_COLUMNS), ((page.url, *_status(page)) for page in answer.pages)


def _status(status: PageStatus | None) -> list[object]:
    return [getattr(status, name, "unknown" if name == "outcome" else None) for name in _STATUS_COLUMNS]


def _cell(value: object) -> str:
    text = "" if value is None else inert(str(value))
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text

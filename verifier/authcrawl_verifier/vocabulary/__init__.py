"""The words for what the core found. The browser's verifier is built with the same `catalogue.json`.

An entry is a sentence without its capital and its full stop. `{name}` stands for a value, and `{name:,}` for
a number with commas. An entry with the forms "one" and "other" is chosen by its value `count`.
"""

import json
import pkgutil
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

from authcrawl_protocol.assets import INLINE

CATALOGUE = json.loads(pkgutil.get_data(__name__, "catalogue.json") or b"")
LETTERS = json.loads(pkgutil.get_data(__name__, "letters.json") or b"")
OUTCOME_LABELS: Mapping[str, str] = CATALOGUE["outcomes"]

_RANGES_SHOWN = 5


class CodedWarning(NamedTuple):
    code: str  # scripts rely on it, so it never changes
    text: str

    @property
    def lead(self) -> str:
        """What the warning means for the reader, where its text does not say so plainly."""
        return str(CATALOGUE["leads"].get(self.code, ""))

    @property
    def is_routine(self) -> bool:
        """Whether saved answers have it as a rule, so that it must not drown the others."""
        return self.code in CATALOGUE["routine"]


def warning(code: str, **values: object) -> CodedWarning:
    return CodedWarning(code, _filled("warnings", code, values))


def verdict(name: str, /, **values: object) -> str:
    return _filled("verdicts", name, values)


def phrase(name: str, /, **values: object) -> str:
    return _filled("phrases", name, values)


def _filled(section: str, name: str, values: Mapping[str, object]) -> str:
    entry = CATALOGUE[section][name]
    template: str = entry if isinstance(entry, str) else entry["one" if values["count"] == 1 else "other"]
    return template.format_map(values)


def name_day(moment: datetime) -> str:
    """As in "14 March 2026"."""
    day = moment.astimezone(UTC)
    return phrase("day", day=day.day, month=phrase("months").split()[day.month - 1], year=day.year)


def name_days(*moments: datetime) -> list[str]:
    """Each has its time too where another moment is of the same day, and its seconds if need be."""

    def name(moment: datetime) -> str:
        day, clock = name_day(moment), f"{moment:%H:%M}"
        clocks = [f"{each:%H:%M}" for each in moments if each != moment and name_day(each) == day]
        time = f"{moment:%H:%M:%S}" if clock in clocks else clock
        return phrase("day_at", day=day, time=time) if clocks else day

    return list(map(name, moments))


def name_span(first: datetime, last: datetime) -> str:
    """A day within a span, as exactly as the span allows: "a day in March 2016"."""
    start, end = first.astimezone(UTC), last.astimezone(UTC)
    if start.date() == end.date():
        return name_day(end)
    if start.year != end.year:
        return phrase("some_day", period=phrase("range", first=start.year, last=end.year))
    month = f"{phrase('months').split()[end.month - 1]} " * (start.month == end.month)
    return phrase("some_day", period=f"{month}{end.year}")


def name_snapshots(numbers: Iterable[int]) -> str:
    """As in "snapshots 1 to 3, 7"."""
    rising = sorted(set(numbers))
    runs = (
        [each for _, each in run] for _, run in groupby(enumerate(rising), lambda pair: pair[1] - pair[0])
    )
    ranges = (phrase("range", first=run[0], last=run[-1]) if run[1:] else str(run[0]) for run in runs)
    return phrase("snapshots", count=len(rising), numbers=first_few(ranges, _RANGES_SHOWN))


def name_sources(sources: Iterable[str]) -> str:
    """Where imported pages came from: "an archive", "a file", or both."""
    first, *second = sorted({"an_archive" if source == "archive" else "a_file" for source in sources})[::-1]
    return phrase("or", first=phrase(first), second=phrase(second[0])) if second else phrase(first)


def name_asset(url: str) -> str:
    return phrase("asset_inline") if url == INLINE else url or phrase("assets_unnamed")


def first_few(items: Iterable[str], shown: int) -> str:
    listed = list(items)
    start = ", ".join(listed[:shown])
    return phrase("and_more", listed=start, count=len(listed) - shown) if len(listed) > shown else start

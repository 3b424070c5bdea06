"""Where a query's words stand in a signed text, and under which marks (docs/specification/marks.md)."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from authcrawl_protocol.query.tree import Near, Prefix, Words, spans
from authcrawl_protocol.records import Record
from authcrawl_protocol.text import marks
from authcrawl_protocol.text.analyzer import tokenize

# The doubts of an occurrence are a sum of these. The least sum is the plainest occurrence.
STRUCK, UNSEEN, ACROSS_LINES, ACROSS_CELLS, OTHER_READING = 1, 2, 4, 8, 16

_STARTS = {marks.STRUCK_START: STRUCK, marks.UNSEEN_START: UNSEEN}
_ENDS = {marks.STRUCK_END: STRUCK, marks.UNSEEN_END: UNSEEN}
_SIGNS = marks.SPAN_MARKS + marks.TOP_CELL + marks.CELL + marks.LINE_IN_CELL + marks.ESCAPE
# Locating tokens is slow, so a long line is parted, where no token goes on.
_RUN = re.compile(f"{marks.ESCAPE}.?|[{_SIGNS}]|[^{_SIGNS}]{{1,500}}[^{_SIGNS} ，一-龥ก-ฮ]*")
# In these formats a line ends where it is full. A shorter one is a heading or an item.
_WRAPPED = re.compile("application/pdf|text/plain|text/markdown|image/(?!svg)")
_FULL_LINE = 30
_UPPER_CASE = re.compile("[A-ZÀ-ÖØ-ÞΑ-ΩЀ-Я]")
_LOWER_CASE = re.compile("[a-zß-öø-ÿα-ωа-џ]")

Sought = Words | Near | Prefix


class Run(NamedTuple):
    """Characters with no mark among them, or else one mark of a cell or a line, or one escaped character."""

    text: str
    place: int  # the characters of all runs before it
    token: int  # the tokens of all runs before it
    doubts: int
    written: str  # its whole line
    # Each of these is equal for two runs that share it.
    cell: int
    line: int  # wrapping does not end one
    paragraph: int  # lines over which a sentence seems to go on


class Occurrence(NamedTuple):
    first: int
    stop: int  # one past its last token
    doubts: int


class PageText:
    def __init__(self, text: str, record: Record, keeps_marks: bool) -> None:
        self.title = record.title
        self.runs: list[Run] = []
        self.tokens: list[str] = []
        self.run_of: list[Run] = []  # for each token
        self._found: dict[Sought, list[Occurrence]] = {}
        wraps = bool(_WRAPPED.match(record.media_type))
        place = cell = line = paragraph = 0
        before = ""
        for written in filter(None, (text if keeps_marks else marks.escaped(text)).split("\n")):
            doubts = OTHER_READING * written.startswith(marks.OTHER_READING)
            may_go_on = not doubts and before != self.title and not before.startswith(marks.OTHER_READING)
            goes_on = before.endswith((",", ":")) or bool(_LOWER_CASE.match(written))
            is_full = wraps and len(before) >= _FULL_LINE
            is_wrapped = may_go_on and is_full and (goes_on or not _UPPER_CASE.match(written))
            line += not is_wrapped
            paragraph += not (is_wrapped or (may_go_on and goes_on))
            for part in ["\n", *_RUN.findall(written.removeprefix(marks.OTHER_READING))]:
                doubts = (doubts | _STARTS.get(part, 0)) & ~_ENDS.get(part, 0)
                cell += part in (marks.TOP_CELL, marks.CELL)
                line += part == marks.LINE_IN_CELL
                if part not in _STARTS and part not in _ENDS:
                    own = 0 if part == "\n" else doubts
                    self._add(Run(part, place, len(self.tokens), own, written, cell, line, paragraph))
                    place += len(part)
            before = written

    def _add(self, run: Run) -> None:
        tokens = tokenize(run.text)
        self.runs.append(run)
        self.tokens += tokens
        self.run_of += [run] * len(tokens)

    def occurrences(self, atom: Sought) -> list[Occurrence]:
        if atom not in self._found:
            self._found[atom] = list(self._near(atom) if isinstance(atom, Near) else self._in_a_row(atom))
        return self._found[atom]

    def _in_a_row(self, atom: Words | Prefix) -> Iterator[Occurrence]:
        for first, stop in spans(atom, self.tokens):
            doubts = self._across(first, stop)
            for run in self.run_of[first:stop]:
                doubts |= run.doubts
            yield Occurrence(first, stop, doubts)

    def _near(self, near: Near) -> Iterator[Occurrence]:
        """The nearest other side may be struck, and a plain one still be near enough."""
        both = [self.occurrences(near.left), self.occurrences(near.right)]
        plain = [[each for each in side if not each.doubts] for side in both]
        for earlier, later in (both, both[::-1], plain, plain[::-1]):
            for one in earlier:
                other = _next_from(later, one.stop)
                if other and other.first - one.stop <= near.distance:
                    doubts = one.doubts | other.doubts | self._across(one.first, other.stop)
                    yield Occurrence(one.first, other.stop, doubts)

    def _across(self, first: int, stop: int) -> int:
        one, other = self.run_of[first], self.run_of[stop - 1]
        return ACROSS_LINES if one.line != other.line else ACROSS_CELLS * (one.cell != other.cell)


def _next_from(occurrences: Sequence[Occurrence], token: int) -> Occurrence | None:
    index = bisect_left(occurrences, (token,))
    return occurrences[index] if index < len(occurrences) else None

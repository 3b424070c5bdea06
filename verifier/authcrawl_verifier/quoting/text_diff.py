"""Where two texts differ, down to the word."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import Match, SequenceMatcher
from itertools import accumulate
from typing import Literal, NamedTuple

from authcrawl_protocol.text.marks import CELL, ESCAPE, MARKS, TOP_CELL
from authcrawl_verifier.quoting.marked_text import cells_of, cut_out, spans_at

# About half a second. A site can make matching cubic; past this, whole passages are marked instead.
_MAX_STEPS = 2_000_000
# For one pair of lines, of which a page may have thousands.
_MAX_LINE_STEPS = 20_000
# Unchanged characters that are kept on each side of a change.
_CONTEXT = 120

# Scripts without spaces, from CJK radicals to Hangul, are compared character by character.
_LETTER = rf"[^\s!-/:-@\[-`{{-~\u2000-\u206f\u2e80-\ud7ff{MARKS}{ESCAPE}]"
# A box goes with the word after it, and a number such as 12.50 is one word.
_WHOLE_WORD = rf"(?:[☐☑☒] )?{_LETTER}+(?:(?<=\d)[.,]\d{_LETTER}*)*"
_WORD = re.compile(rf"\n|[^\S\n]*(?:{_WHOLE_WORD}|{ESCAPE}?\S)|[^\S\n]+")

Piece = tuple[str, bool]  # text, and whether it changed


class DiffLine(NamedTuple):
    kind: Literal["same", "old", "new"]
    pieces: list[Piece]


class _StepBudget:
    def __init__(self, steps: int | None = None) -> None:
        self.steps = _MAX_STEPS if steps is None else steps


class _BoundedMatcher(SequenceMatcher[Hashable]):
    """Finds no further match once the budget is spent, which is coarser but hides no change."""

    def __init__(self, old: Sequence[Hashable], new: Sequence[Hashable], budget: _StepBudget) -> None:
        super().__init__(None, old, new)
        places = Counter(new)
        popular: set[Hashable] = vars(self)["bpopular"]
        self._steps_before = [0, *accumulate(1 if item in popular else 1 + places[item] for item in old)]
        self._budget = budget

    def find_longest_match(
        self, alo: int = 0, ahi: int | None = None, blo: int = 0, bhi: int | None = None
    ) -> Match:
        steps = self._steps_before[-1 if ahi is None else ahi] - self._steps_before[alo]
        if steps > self._budget.steps:
            return Match(alo, blo, 0)
        self._budget.steps -= steps
        return super().find_longest_match(alo, ahi, blo, bhi)


def lines_of(text: str) -> list[str]:
    return text.split("\n") if text else []


def unified_lines(old_text: str, new_text: str) -> Iterator[str]:
    """Whole lines, as `diff -U1` prints them."""
    old, new = lines_of(old_text), lines_of(new_text)
    for group in _BoundedMatcher(old, new, _StepBudget()).get_grouped_opcodes(1):
        (_, old_first, _, new_first, _), (_, _, old_end, _, new_end) = group[0], group[-1]
        yield f"@@ -{old_first + 1},{old_end - old_first} +{new_first + 1},{new_end - new_first} @@"
        for tag, old_start, old_stop, new_start, new_stop in group:
            yield from (("-", " ")[tag == "equal"] + line for line in old[old_start:old_stop])
            if tag != "equal":
                yield from ("+" + line for line in new[new_start:new_stop])


def replaced_lines(
    old: Sequence[str], new: Sequence[str], wording: Callable[[str], str] = str
) -> Iterator[tuple[range, range]]:
    """Where each run of lines with another `wording` stands, among the old lines and among the new."""
    matcher = _BoundedMatcher(list(map(wording, old)), list(map(wording, new)), _StepBudget())
    for tag, old_start, old_stop, new_start, new_stop in matcher.get_opcodes():
        if tag != "equal":
            yield range(old_start, old_stop), range(new_start, new_stop)


def replaced_words(old_line: str, new_line: str, context: int) -> tuple[tuple[str, str], ...]:
    """Each run of changed words, as it was and as it is, with `context` unchanged words on each side.

    Each starts with the marks of the spans that it stands in.
    """
    old, new = _WORD.findall(old_line), _WORD.findall(new_line)
    old_spans, new_spans = (["", *spans_at(words)] for words in (old, new))
    runs = []
    for group in _BoundedMatcher(old, new, _StepBudget(_MAX_LINE_STEPS)).get_grouped_opcodes(context):
        (_, old_start, _, new_start, _), (_, _, old_stop, _, new_stop) = group[0], group[-1]
        was, now = "".join(old[old_start:old_stop]), "".join(new[new_start:new_stop])
        runs.append((old_spans[old_start] + was, new_spans[new_start] + now))
    return tuple(runs)


def words_of(line: str) -> set[str]:
    return {word.strip() for word in _WORD.findall(line)}


def marked_lines(before: Sequence[str], after: Sequence[str]) -> list[DiffLine]:
    """Old lines and then new ones, with the words that differ marked."""
    return list(_changed_lines(before, after, _StepBudget()))


def differences(old_text: str, new_text: str) -> list[list[DiffLine]]:
    """Each passage that differs, with a line of context around it."""
    old, new, budget = lines_of(old_text), lines_of(new_text), _StepBudget()
    passages = []
    for group in _BoundedMatcher(old, new, budget).get_grouped_opcodes(1):
        lines: list[DiffLine] = []
        for tag, old_start, old_stop, new_start, new_stop in group:
            before, after = old[old_start:old_stop], new[new_start:new_stop]
            if tag == "equal":
                lines += [DiffLine("same", [(shortened(line), False)]) for line in before]
            else:
                lines += _changed_lines(before, after, budget)
        passages.append(lines)
    return passages


def _changed_lines(before: Sequence[str], after: Sequence[str], budget: _StepBudget) -> Iterator[DiffLine]:
    old, new = (_WORD.findall("\n".join(lines)) for lines in (before, after))
    is_one_row = len(before) == len(after) == 1 and len(cells_of(before[0])) == len(cells_of(after[0]))
    steps = _BoundedMatcher(_in_place(old, is_one_row), _in_place(new, is_one_row), budget).get_opcodes()
    if before:
        yield from _lines("old", [("".join(old[a:b]), tag != "equal") for tag, a, b, _, _ in steps])
    if after:
        yield from _lines("new", [("".join(new[a:b]), tag != "equal") for tag, _, _, a, b in steps])


def _in_place(words: Sequence[str], by_column: bool) -> list[tuple[str, str, int]]:
    """A word has changed if it was struck out or hidden, or stands in another column."""
    columns = accumulate(by_column and word.strip() in (CELL, TOP_CELL) for word in words)
    return list(zip(words, spans_at(words), columns, strict=True))


def _lines(kind: Literal["old", "new"], runs: list[Piece]) -> list[DiffLine]:
    lines = [DiffLine(kind, [])]
    for run, changed in runs:
        for position, text in enumerate(run.split("\n")):
            if position:
                lines.append(DiffLine(kind, []))
            if changed and text.startswith(" ") and text.strip():
                lines[-1].pieces.extend([(" ", False), (text[1:], True)])
            elif text:
                lines[-1].pieces.append((text if changed else shortened(text), changed))
    return lines


def shortened(text: str) -> str:
    if len(text) <= 3 * _CONTEXT:
        return text
    return cut_out(text, _CONTEXT, len(text) - _CONTEXT, " […] ")

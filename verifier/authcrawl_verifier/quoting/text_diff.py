"""Where two texts differ, down to the word. app/src/edits/matching.ts must give the same results."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Literal

from authcrawl_protocol.text.marks import CELL, ESCAPE, MARKS, TOP_CELL
from authcrawl_verifier.quoting.lines import Line, Piece
from authcrawl_verifier.quoting.marked_text import cells_of, cut_out, spans_at

# An item's nth copy is sought this far from its nth copy on the other side, so no site can make matching
# quadratic. Each further pass finds what that missed, between the matches of the one before.
_REACH, _PASSES = 8, 3
# Unchanged characters that are kept on each side of a change.
_CONTEXT = 120

# The classes are spelled out, since \d and \s differ between languages and versions of Unicode.
DIGIT = "[0-9\u0660-\u0669\u06f0-\u06f9\u0966-\u096f\uff10-\uff19]"
# Scripts without spaces, from CJK radicals to Hangul, and emoji are compared character by character.
_LETTER = (
    r"[^\x00-/:-@\[-`{-\xa0\u2000-\u206f\u2e80-\ud7ff\uff01-\uff0f\uff1a-\uff20\U0001f000-\U0003ffff"
    f"{MARKS}{ESCAPE}]"
)
# A number is one word, with its sign and separators: -5%, $12.50, 1 000, 10:30, 2030-01-31.
_SIGN = f"[-+$]{{1,2}}(?=[£€¥]?{DIGIT})"
_SEPARATOR = f"(?<={DIGIT})(?:[-.,:/'\u2019\u2013](?={DIGIT})|[ \xa0\u2009\u202f](?={DIGIT}{{3}}(?!{DIGIT})))"
# A box goes with the word after it.
_WHOLE_WORD = f"(?:[☐☑☒] )?(?:{_SIGN})?{_LETTER}+(?:{_SEPARATOR}{_LETTER}+)*(?:(?<={DIGIT}) ?%)?"
_WORD = re.compile(f"\n| *(?:{_WHOLE_WORD}|{ESCAPE}?[^ \n])| +")

Gap = tuple[range, range]  # places among the old items, and those that stand instead among the new
_Chain = tuple[int, int, "_Chain | None"]


def gaps(old: Sequence[str], new: Sequence[str]) -> list[Gap]:
    """All that lies between the items which both have in the same order."""
    return list(_gaps(old, new, range(len(old)), range(len(new)), _PASSES))


def _gaps(old: Sequence[str], new: Sequence[str], was: range, now: range, passes: int) -> Iterator[Gap]:
    a, a_stop, b, b_stop = was.start, was.stop, now.start, now.stop
    while a < a_stop and b < b_stop and old[a] == new[b]:
        a, b = a + 1, b + 1
    while a < a_stop and b < b_stop and old[a_stop - 1] == new[b_stop - 1]:
        a_stop, b_stop = a_stop - 1, b_stop - 1
    was, now = range(a, a_stop), range(b, b_stop)
    if passes and was and now and (matches := _matches(old, new, was, now)):
        for i, j in [*matches, (a_stop, b_stop)]:
            if a < i or b < j:
                yield from _gaps(old, new, range(a, i), range(b, j), passes - 1)
            a, b = i + 1, j + 1
    elif was or now:
        yield was, now


def _matches(old: Sequence[str], new: Sequence[str], was: range, now: range) -> list[tuple[int, int]]:
    """The longest chain of equal items whose places rise on both sides, as Hunt and Szymanski find it."""
    places: dict[str, list[int]] = defaultdict(list)
    for j in now:
        places[new[j]].append(j)
    copies: Counter[str] = Counter()
    ends: list[int] = []  # for each length, the earliest place at which such a chain ends
    chains: list[_Chain | None] = [None]
    for i in was:
        nth = copies.get(old[i], 0)
        copies[old[i]] = nth + 1
        for j in reversed(places[old[i]][max(0, nth - _REACH) : nth + _REACH + 1]):
            length = bisect_left(ends, j)
            if length == len(ends) or j < ends[length]:
                ends[length : length + 1] = [j]
                chains[length + 1 : length + 2] = [(i, j, chains[length])]
    found, chain = [], chains[-1]
    while chain:
        i, j, chain = chain
        found.append((i, j))
    return found[::-1]


def lines_of(text: str) -> list[str]:
    return text.split("\n") if text else []


def words_of(line: str) -> list[str]:
    return [word.lstrip(" ") for word in _WORD.findall(line)]


def unified_lines(old_text: str, new_text: str) -> Iterator[str]:
    """Whole lines, as `diff -U1` prints them."""
    old, new = lines_of(old_text), lines_of(new_text)
    hunks: list[list[Gap]] = []
    for gap in gaps(old, new):
        if not hunks or gap[0].start - hunks[-1][-1][0].stop > 2:
            hunks.append([])
        hunks[-1].append(gap)
    for hunk in hunks:
        a, b = (max(0, side.start - 1) for side in hunk[0])
        a_stop, b_stop = min(len(old), hunk[-1][0].stop + 1), min(len(new), hunk[-1][1].stop + 1)
        yield f"@@ -{a + 1},{a_stop - a} +{b + 1},{b_stop - b} @@"
        for was, now in hunk:
            yield from (" " + line for line in old[a : was.start])
            yield from ("-" + old[place] for place in was)
            yield from ("+" + new[place] for place in now)
            a = was.stop
        yield from (" " + line for line in old[a:a_stop])


def compared_words(before: Sequence[str], after: Sequence[str]) -> tuple[list[Piece], list[Piece]]:
    """The old lines and the new, each as one text in runs that are by turns unchanged and changed."""
    old, new = (_WORD.findall("\n".join(lines)) for lines in (before, after))
    is_row = len(before) == len(after) == 1 and len(cells_of(before[0])) == len(cells_of(after[0])) > 0
    found = gaps(_in_place(old, is_row), _in_place(new, is_row)) or gaps(old, new)
    return _runs(old, [was for was, _ in found]), _runs(new, [now for _, now in found])


def _in_place(words: Sequence[str], by_column: bool) -> list[str]:
    """A word has changed if it was struck out or hidden, or stands in another column."""
    bare = [word.lstrip(" ") for word in words]
    columns = accumulate(by_column and word in (CELL, TOP_CELL) for word in bare)
    return [f"{at:d}{spans} {word}" for at, spans, word in zip(columns, spans_at(bare), bare, strict=True)]


def _runs(words: Sequence[str], changed: Sequence[range]) -> list[Piece]:
    runs, start = [], 0
    for each in changed:
        runs += [("".join(words[start : each.start]), False), ("".join(words[each.start : each.stop]), True)]
        start = each.stop
    return [*runs, ("".join(words[start:]), False)]


def marked_lines(before: Sequence[str], after: Sequence[str]) -> list[Line]:
    """Old lines and then new ones, with the words that differ marked."""
    old, new = compared_words(before, after)
    return [*(_lines("old", old) if before else ()), *(_lines("new", new) if after else ())]


def _lines(kind: Literal["old", "new"], runs: list[Piece]) -> list[Line]:
    lines: list[list[Piece]] = [[]]
    for run, changed in runs:
        for position, text in enumerate(run.split("\n")):
            if position:
                lines.append([])
            spaces = " " if changed and text.startswith(" ") and text != " " else ""
            for part, stands_out in ((spaces, False), (text[len(spaces) :], changed)):
                if part and lines[-1] and lines[-1][-1][1] == stands_out:
                    lines[-1][-1] = (lines[-1][-1][0] + part, stands_out)
                elif part:
                    lines[-1].append((part, stands_out))
    return [
        Line(kind, [(text if changed else shortened(text), changed) for text, changed in pieces])
        for pieces in lines
    ]


def shortened(text: str) -> str:
    if len(text) <= 3 * _CONTEXT:
        return text
    return cut_out(text, _CONTEXT, len(text) - _CONTEXT, " […] ")

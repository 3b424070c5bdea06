"""The edits between two versions of a page. app/src/edits/page.ts must give the same results."""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from authcrawl_protocol.text.marks import CELL, OTHER_READING, TOP_CELL, escaped
from authcrawl_verifier.quoting.lines import Line, own_line
from authcrawl_verifier.quoting.marked_text import (
    cells_of,
    column_name,
    cut_out,
    heading_rows,
    in_words,
    row_names,
    with_a_line_per_cell,
    without_spans,
)
from authcrawl_verifier.quoting.text_diff import gaps, lines_of, marked_lines, shortened, words_of
from authcrawl_verifier.vocabulary import phrase

# The kinds of edit that leave a page's statements worded as they were, and all kinds in the order shown.
SHIFTS = ("moved", "renumbered", "time")
_KINDS = ("text", "links", *SHIFTS)
# How far ahead an old line's new form is sought, and among how many edits another reading's is.
# They keep a rewritten page's cost linear.
_PAIRING_REACH, _READING_REACH = 20, 200
# Of a row's, a column's or a line's name, in characters, and the most columns that are named.
_LONGEST_NAME, _COLUMNS_NAMED = 40, 4

_CLAUSE_NUMBER = re.compile(
    r"(?:\(?(?:[0-9]{1,3}(?:\.[0-9]{1,3})*|[a-zA-Z]|[ivx]+|[IVX]+)[.)] "
    r"|[0-9]{1,3}(?:\.[0-9]{1,3})+ (?=[A-Z]))?"
)
# No date and no time of day, since those may be deadlines.
_TIME_AGO = re.compile(
    r"\b(?:(?:[0-9]{1,3} ?|an? |one |a few )(?:sec(?:ond)?|min(?:ute)?|hour|hr|day|week|[smhd])s? ago"
    r"|just now|yesterday)\b",
    re.IGNORECASE | re.ASCII,
)
# A line without a word, such as "No" or "$5", means what its place says. So it changes, and never moves.
_HAS_A_WORD = re.compile("[^ 0-9]{4}")


class Version(NamedTuple):
    text: str
    links: Sequence[str]
    has_marks: bool = False


class LineEdit(NamedTuple):
    """A line that was changed, removed or added."""

    old: str | None
    new: str | None


class Edit(NamedTuple):
    """Neighbouring lines of a page's text that changed, or the link targets that it lost and gained."""

    kind: str
    lines: Sequence[LineEdit]
    place: str = ""  # in words
    above: str = ""  # the unchanged line before them
    varies: bool = False  # it stands for other pages' edits, whose unchanged words differ

    @property
    def is_links(self) -> bool:
        return self.kind == "links"

    @property
    def old(self) -> list[str]:
        return [line.old for line in self.lines if line.old is not None]

    @property
    def new(self) -> list[str]:
        return [line.new for line in self.lines if line.new is not None]


def page_edits(old: Version, new: Version) -> list[Edit]:
    # Where only one filter kept marks, those are the filter's doing and not the site's.
    are_alike, has_marks = old.has_marks == new.has_marks, old.has_marks and new.has_marks
    before, after = (lines_of(each.text if are_alike else _comparable(each)) for each in (old, new))
    (before, old_readings), (after, new_readings) = (_parted(each, has_marks) for each in (before, after))
    edits = list(_text_edits(before, after, str if are_alike else without_spans, has_marks))
    if old_readings != new_readings:
        edits += _not_repeated(_text_edits(old_readings, new_readings, str, False), edits)
    lost, gained = sorted({*old.links} - {*new.links}), sorted({*new.links} - {*old.links})
    links = [*(LineEdit(link, None) for link in lost), *(LineEdit(None, link) for link in gained)]
    return [*edits, Edit("links", links)] if links else edits


def _comparable(version: Version) -> str:
    """One spelling for a text with marks and a text without."""
    return with_a_line_per_cell(version.text) if version.has_marks else escaped(version.text)


def _parted(lines: list[str], has_marks: bool) -> tuple[list[str], list[str]]:
    """The page's own lines, and the other readings, which come last."""
    stop = len(lines)
    while has_marks and stop and lines[stop - 1].startswith(OTHER_READING):
        stop -= 1
    return lines[:stop], lines[stop:]


def _not_repeated(of_readings: Iterable[Edit], own: Sequence[Edit]) -> list[Edit]:
    """Another reading repeats an edited line that has most of its words, and all those that changed."""
    edited = [line for edit in own for line in edit.lines][:_READING_REACH]
    texts = [without_spans(f"{old or ''}\n{new or ''}").replace(" ", "") for old, new in edited]

    def is_repeat(line: LineEdit) -> bool:
        old, new = (set(words_of((side or "")[len(OTHER_READING) :])) for side in line)
        words, changed = old | new, old ^ new or old
        return any(
            all(word in text for word in changed) and 2 * sum(word in text for word in words) > len(words)
            for text in texts
        )

    rests = ((edit.kind, [line for line in edit.lines if not is_repeat(line)]) for edit in of_readings)
    return [Edit(kind, lines, phrase("in_other_reading")) for kind, lines in rests if lines]


def _text_edits(
    before: Sequence[str], after: Sequence[str], wording: Callable[[str], str], has_marks: bool
) -> Iterator[Edit]:
    # Lines are matched without their numbers and times, so that a new clause is one new line.
    gist = {line: _gist(wording(line)) for line in {*before, *after}}
    found = gaps([gist[line] for line in before], [gist[line] for line in after])
    moves = _same_named(
        [(i, gist[before[i]]) for was, _ in found for i in was if _HAS_A_WORD.search(gist[before[i]])],
        [(j, gist[after[j]]) for _, now in found for j in now],
    )
    moved_to = set(moves.values())
    has_rows = has_marks and any(line.startswith((CELL, TOP_CELL)) for line in after)
    old_names, new_names = (row_names(each) if has_rows else [None] * len(each) for each in (before, after))
    headings = heading_rows(after) if has_rows else []
    numbers: list[set[str]] = []

    def in_place(kind: str, i: int, j: int) -> Edit:
        name, old, new = old_names[i], before[i], after[j]
        place = "" if name is None else _place(name, cells_of(old), cells_of(new), headings[j])
        return Edit(kind, [LineEdit(old, new)], place)

    def of_same_gist(pairs: Iterable[tuple[int, int]]) -> Iterator[Edit]:
        for i, j in pairs:
            if before[i] != after[j] and wording(before[i]) != wording(after[j]):
                numbers[:] = numbers or [set(map(_number, lines)) - {""} for lines in (before, after)]
                old, new = _number(before[i]), _number(after[j])
                # "3. März" is a date. A clause's number passes to another clause, or comes from one.
                is_passed_on = old and new and (old in numbers[1] or new in numbers[0])
                yield in_place("time" if old == new else "renumbered" if is_passed_on else "text", i, j)

    a = b = 0
    for was, now in found:
        yield from of_same_gist(zip(range(a, was.start), range(b, now.start), strict=True))
        a, b = was.stop, now.stop
        gone, come = [i for i in was if i not in moves], [j for j in now if j not in moved_to]
        old_rows = [(i, name) for i in gone if (name := old_names[i]) is not None]
        new_rows = [(j, name) for j in come if (name := new_names[j]) is not None]
        is_one_row = len(old_rows) == len(new_rows) == 1
        rows = {old_rows[0][0]: new_rows[0][0]} if is_one_row else _same_named(old_rows, new_rows)
        yield from (in_place("text", i, j) for i, j in rows.items())
        paired = set(rows.values())
        gone, come = [i for i in gone if i not in rows], [j for j in come if j not in paired]
        if gone or come:
            lines, at, edited = (after, come[0], paired) if come else (before, gone[0], set(rows))
            above = lines[at - 1] if at and at - 1 not in edited else ""
            yield Edit("text", list(_paired([before[i] for i in gone], [after[j] for j in come])), "", above)
    yield from of_same_gist(zip(range(a, len(before)), range(b, len(after)), strict=True))
    yield from _moves(before, after, moves)
    yield from of_same_gist(moves.items())


def _number(line: str) -> str:
    return found[0] if (found := _CLAUSE_NUMBER.match(line)) else ""


def _gist(line: str) -> str:
    rest, lower = line[len(_number(line)) :], line.lower()
    may_have_time = " ago" in lower or "just now" in lower or "yesterday" in lower  # the pattern is slow
    return _TIME_AGO.sub("\0ago", rest) if may_have_time else rest


def _same_named(old: Iterable[tuple[int, str]], new: Iterable[tuple[int, str]]) -> dict[int, int]:
    """For each old place, the first new one with the same name that is still free."""
    named: dict[str, deque[int]] = defaultdict(deque)
    for place, name in new:
        named[name].append(place)
    return {place: alike.popleft() for place, name in old if (alike := named[name])}


def _moves(before: Sequence[str], after: Sequence[str], moves: Mapping[int, int]) -> Iterator[Edit]:
    """Each says from where to where, since a line under another heading may mean the opposite."""
    for i, j in moves.items():
        if moves.get(i - 1) != j - 1:
            length = 1
            while moves.get(i + length) == j + length:
                length += 1
            was, now = (
                phrase("after_line", line=_quoted(lines[at - 1])) if at else phrase("the_top")
                for lines, at in ((before, i), (after, j))
            )
            moved = [LineEdit(before[i + n], after[j + n]) for n in range(length)]
            yield Edit("moved", moved, phrase("moved_from", was=was, now=now))


def _place(name: str, old: Sequence[str], new: Sequence[str], headings: Sequence[str]) -> str:
    changed = [at for at, cell in enumerate(old) if len(old) == len(new) and cell != new[at]]
    if not 0 < len(changed) <= _COLUMNS_NAMED:
        return phrase("in_row", row=_quoted(name))
    names = (_quoted(column_name(headings, at)) or phrase("column", number=at + 1) for at in changed)
    return phrase("in_cells", row=_quoted(name), columns=phrase("and_column").join(names))


def _quoted(name: str) -> str:
    return name and f"“{cut_out(name, _LONGEST_NAME, len(name), '…')}”"


def _paired(old_lines: list[str], new_lines: list[str]) -> Iterator[LineEdit]:
    """Each old line with the next new one that has half of its words, if there is one."""
    new_words = [set(words_of(line)) for line in new_lines] if old_lines else []
    start = 0
    for line in old_lines:
        words = set(words_of(line))
        for index in range(start, min(start + _PAIRING_REACH, len(new_lines))):
            if 2 * len(words & new_words[index]) >= max(len(words), len(new_words[index])):
                yield from (LineEdit(None, added) for added in new_lines[start:index])
                yield LineEdit(line, new_lines[index])
                start = index + 1
                break
        else:
            yield LineEdit(line, None)
    yield from (LineEdit(None, added) for added in new_lines[start:])


def are_shifts(edits: Sequence[Edit]) -> bool:
    return bool(edits) and all(edit.kind in SHIFTS for edit in edits)


def edit_lines(edits: Iterable[Edit], has_marks: bool) -> list[Line]:
    """Ready to draw. Changed words come first, and each kind of shift opens with what it is."""
    lines: list[Line] = []
    kind = ""
    for edit in sorted(edits, key=lambda edit: _KINDS.index(edit.kind)):
        if lines:
            lines.append(Line("break", []))
        if edit.kind in SHIFTS and edit.kind != kind:
            lines.append(own_line("remark", phrase(f"edit_{edit.kind}")))
        kind = edit.kind
        for line in _drawn(edit):
            if edit.is_links:
                lines.append(Line(line.kind, [(phrase("link_to"), False), *line.pieces]))
            else:
                spelled = in_words if has_marks else str
                lines.append(Line(line.kind, [(spelled(text), changed) for text, changed in line.pieces]))
        if edit.varies:
            lines.append(own_line("remark", phrase("edit_varies")))
    return lines


def _drawn(edit: Edit) -> Iterator[Line]:
    if edit.place:
        yield own_line("place", edit.place)
    elif edit.above:
        yield Line("same", [(shortened(edit.above), False)])
    if edit.kind == "moved":
        yield from (Line("moved", [(shortened(line), False)]) for line in edit.new)
        return
    # Lines without a partner are compared as one text, since a paragraph may have been split or wrapped anew.
    for are_pairs, run in groupby(edit.lines, lambda line: None not in line):
        for part in [Edit("", [line]) for line in run] if are_pairs else [Edit("", list(run))]:
            yield from marked_lines(part.old, part.new)

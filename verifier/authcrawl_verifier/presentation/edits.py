"""Telling the edits that one page has from those that many share, such as a new footer."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from authcrawl_protocol.text.marks import escaped
from authcrawl_verifier.quoting.marked_text import (
    cells_of,
    column_name,
    cut_out,
    heading_rows,
    row_names,
    with_a_line_per_cell,
    without_spans,
)
from authcrawl_verifier.quoting.text_diff import (
    DiffLine,
    lines_of,
    marked_lines,
    replaced_lines,
    replaced_words,
    shortened,
    words_of,
)

# Two edits are the same if the changed words are, with this many words on each side. A footer that names
# its page is then shared, and a deadline that moved to the footer's new year is not.
_CONTEXT_WORDS = 3
# How far ahead an old line's new form is sought. It keeps a rewritten page's cost linear.
_PAIRING_REACH = 20
# Of a row's or a column's name, in characters, and the most columns that are named.
_LONGEST_NAME, _COLUMNS_NAMED = 40, 4


class Version(NamedTuple):
    text: str
    links: Sequence[str]
    has_marks: bool = False


@dataclass(frozen=True)
class _LineEdit:
    """A line that was changed, removed or added. Edits are equal if their `identity` is."""

    identity: Hashable
    old: str | None = field(compare=False)
    new: str | None = field(compare=False)


@dataclass(frozen=True)
class Edit:
    """Neighbouring lines of a page's text that changed, or the link targets that it lost and gained."""

    is_links: bool
    _lines: tuple[_LineEdit, ...]
    above: str = field(compare=False)  # the unchanged line before them
    place: str = field(default="", compare=False)  # of a row of a table, in words

    @property
    def old(self) -> list[str]:
        return [line.old for line in self._lines if line.old is not None]

    @property
    def new(self) -> list[str]:
        return [line.new for line in self._lines if line.new is not None]

    def marked(self) -> list[DiffLine]:
        above = self.place or self.above
        context = [DiffLine("same", [(above, False)])] if above else []
        return context + marked_lines(self.old, self.new)


@dataclass(frozen=True)
class EditGroup:
    """What each of `urls` has changed alike, as it reads on the first of them."""

    urls: tuple[str, ...]
    edits: tuple[Edit, ...]


class SortedEdits(NamedTuple):
    unique: Mapping[str, Sequence[Edit]]  # by URL
    groups: Sequence[EditGroup]  # the rarest first


def sort_edits(pages: Mapping[str, tuple[Version, Version]]) -> SortedEdits:
    """Every edit of every page is either unique to it, or in a group that lists it."""
    edits = _split_off_shared({url: list(_edits(*versions)) for url, versions in pages.items()})
    urls_with: dict[Edit, dict[str, None]] = defaultdict(dict)
    for url, own in edits.items():
        for edit in own:
            urls_with[edit][url] = None
    shared: dict[tuple[str, ...], list[Edit]] = defaultdict(list)
    for edit, urls in urls_with.items():
        if len(urls) > 1:
            shared[tuple(urls)].append(edit)
    return SortedEdits(
        {url: [edit for edit in own if len(urls_with[edit]) == 1] for url, own in edits.items()},
        [EditGroup(urls, tuple(shared[urls])) for urls in sorted(shared, key=len)],
    )


def _edits(old: Version, new: Version) -> Iterator[Edit]:
    # Where only one filter kept marks, those are the filter's doing and not the site's.
    are_alike = old.has_marks == new.has_marks
    before, after = (lines_of(each.text if are_alike else _comparable(each)) for each in (old, new))
    headings = heading_rows(after) if old.has_marks and new.has_marks else []
    old_names, new_names = (row_names(lines) if headings else [] for lines in (before, after))
    for was, now in replaced_lines(before, after, str if are_alike else without_spans):
        above = shortened(before[was.start - 1]) if was.start else ""
        pairs = _paired_rows(old_names, was, new_names, now) if headings else {}
        rows = {place: other for place, other in pairs.items() if before[place] != after[other]}
        for old_place, new_place in rows.items():
            row, edited = before[old_place], after[new_place]
            where = _place(old_names[old_place] or "", cells_of(row), cells_of(edited), headings[new_place])
            edit = _LineEdit((where, replaced_words(row, edited, _CONTEXT_WORDS)), row, edited)
            yield Edit(False, (edit,), "", where)
        paired = set(rows.values())
        old_lines = [before[place] for place in was if place not in rows]
        new_lines = [after[place] for place in now if place not in paired]
        if old_lines or new_lines:
            yield Edit(False, tuple(_paired(old_lines, new_lines)), above)
    yield from link_edits(old.links, new.links)


def _comparable(version: Version) -> str:
    """One spelling for a text with marks and a text without."""
    return with_a_line_per_cell(version.text) if version.has_marks else escaped(version.text)


def _paired_rows(
    old_names: Sequence[str | None], was: range, new_names: Sequence[str | None], now: range
) -> dict[int, int]:
    """The places of rows that have the same name, or that are the only one on each side."""
    old, new = (
        [(place, name) for place in places if (name := names[place]) is not None]
        for names, places in ((old_names, was), (new_names, now))
    )
    if len(old) == len(new) == 1:
        return {old[0][0]: new[0][0]}
    named: dict[str, deque[int]] = defaultdict(deque)
    for place, name in new:
        named[name].append(place)
    return {place: alike.popleft() for place, name in old if (alike := named[name])}


def _place(name: str, old: Sequence[str], new: Sequence[str], headings: Sequence[str]) -> str:
    changed = [at for at, cell in enumerate(old) if len(old) == len(new) and cell != new[at]]
    names = [_quoted(column_name(headings, at)) or f"column {at + 1}" for at in changed]
    row = f"in the row {_quoted(name)}"
    return f"{row}, under {' and '.join(names)}:" if 0 < len(names) <= _COLUMNS_NAMED else f"{row}:"


def _quoted(name: str) -> str:
    return name and f"“{cut_out(name, _LONGEST_NAME, len(name), '…')}”"


def link_edits(old: Sequence[str], new: Sequence[str]) -> Iterator[Edit]:
    lost, gained = sorted({*old} - {*new}), sorted({*new} - {*old})
    if lost or gained:
        yield Edit(True, (*map(_removed, lost), *map(_added, gained)), "")


def _paired(old_lines: list[str], new_lines: list[str]) -> Iterator[_LineEdit]:
    """Each old line with the next new one that has most of its words, if there is one."""
    new_words = list(map(words_of, new_lines))
    start = 0
    for line in old_lines:
        words = words_of(line)
        for index in range(start, min(start + _PAIRING_REACH, len(new_lines))):
            if 2 * len(words & new_words[index]) > max(len(words), len(new_words[index])):
                yield from map(_added, new_lines[start:index])
                changed_words = replaced_words(line, new_lines[index], _CONTEXT_WORDS)
                yield _LineEdit(changed_words, line, new_lines[index])
                start = index + 1
                break
        else:
            yield _removed(line)
    yield from map(_added, new_lines[start:])


def _removed(line: str) -> _LineEdit:
    return _LineEdit((line, None), line, None)


def _added(line: str) -> _LineEdit:
    return _LineEdit((None, line), None, line)


def _split_off_shared(edits: Mapping[str, list[Edit]]) -> dict[str, list[Edit]]:
    """An edit right above the footer is one run with the footer's. Take the more common edit out of it."""
    pages_with = Counter(edit for own in edits.values() for edit in dict.fromkeys(own))
    starting_with: dict[_LineEdit, list[Edit]] = defaultdict(list)
    for edit, count in pages_with.most_common():
        if count > 1:
            starting_with[edit._lines[0]].append(edit)

    def split(edit: Edit) -> Iterator[Edit]:
        rest = list(edit._lines)
        for common in [each for line in dict.fromkeys(rest) for each in starting_with.get(line, ())]:
            is_more_common = common.is_links == edit.is_links and pages_with[common] > pages_with[edit]
            if is_more_common and Counter(common._lines) <= Counter(rest):
                yield Edit(edit.is_links, tuple(rest.pop(rest.index(line)) for line in common._lines), "")
        if rest:
            yield Edit(edit.is_links, tuple(rest), edit.above, edit.place)

    return {url: [part for edit in own for part in split(edit)] for url, own in edits.items()}

"""Telling the edits that one page has from those that many share, such as a new footer."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from authcrawl_verifier.quoting.text_diff import (
    DiffLine,
    marked_lines,
    replaced_lines,
    replaced_words,
    words_of,
)

# Two edits are the same if the changed words are, with this many words on each side. A footer that names
# its page is then shared, and a deadline that moved to the footer's new year is not.
_CONTEXT_WORDS = 3
# How far ahead an old line's new form is sought. It keeps a rewritten page's cost linear.
_PAIRING_REACH = 20


class Version(NamedTuple):
    text: str
    links: Sequence[str]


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

    @property
    def old(self) -> list[str]:
        return [line.old for line in self._lines if line.old is not None]

    @property
    def new(self) -> list[str]:
        return [line.new for line in self._lines if line.new is not None]

    def marked(self) -> list[DiffLine]:
        context = [DiffLine("same", [(self.above, False)])] if self.above else []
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
    for above, old_lines, new_lines in replaced_lines(old.text, new.text):
        yield Edit(False, tuple(_paired(old_lines, new_lines)), above)
    yield from link_edits(old.links, new.links)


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
            yield Edit(edit.is_links, tuple(rest), edit.above)

    return {url: [part for edit in own for part in split(edit)] for url, own in edits.items()}

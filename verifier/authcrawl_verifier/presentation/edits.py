"""Telling the edits that one page has from those that many share, such as a new footer.

app/src/edits/groups.ts must give the same results.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from authcrawl_verifier.presentation.page_edits import SHIFTS, Edit, LineEdit, Version, page_edits
from authcrawl_verifier.quoting.marked_text import spans_at
from authcrawl_verifier.quoting.text_diff import DIGIT, compared_words, words_of

# Lines that differ from page to page are taken for one template only on this many pages.
_MANY = 3
_SHORT = 3  # words
_YEAR = re.compile("(?:19|20)[0-9]{2}")
_NUMBER_OR_DATE = re.compile(
    rf"{DIGIT}+|\b(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?"
    r"|Sep(?:t|tember)?|Oct(?:ober)?|(?:Nov|Dec)(?:ember)?|(?:Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day)\b",
    re.ASCII,
)


class EditGroup(NamedTuple):
    """What each of `urls` has changed alike, as it reads on the first of them."""

    urls: tuple[str, ...]
    edits: tuple[Edit, ...]


class SortedEdits(NamedTuple):
    unique: Mapping[str, Sequence[Edit]]  # by URL, the pages with the most unusual edits first
    groups: Sequence[EditGroup]  # the rarest first


class _Known(NamedTuple):
    edit: Edit
    lines: tuple[int, ...]  # a number for each of its lines, which is equal where they changed alike


class _Sighting(NamedTuple):
    url: str
    line: LineEdit
    words: set[str]  # that did not change
    foreign: set[str]  # those of them that are no number or date, and not in the page's title
    beside: list[str]  # those on either side of each change


def sort_edits(pages: Mapping[str, tuple[Version, Version]]) -> SortedEdits:
    """Every edit of every page is either unique to it, or in a group that lists it."""
    edits = {url: page_edits(*versions) for url, versions in pages.items()}
    titles = {url: new.text.partition("\n")[0] for url, (_, new) in pages.items()}
    known = _split_off_shared(_identified(edits, titles))
    # A page that has an edit twice, as a deadline and in its footer, is not like those that have it once.
    found: dict[Hashable, dict[str, list[Edit]]] = defaultdict(lambda: defaultdict(list))
    times = {url: Counter(each.lines for each in own) for url, own in known.items()}
    for url, own in known.items():
        for edit, lines in own:
            found[lines, times[url][lines]][url].append(edit)
    shared: dict[tuple[str, ...], list[Edit]] = defaultdict(list)
    for by_url in found.values():
        first, *others = by_url.values()
        if others:
            varies = any(set(each[0].lines) != set(first[0].lines) for each in others)
            shared[tuple(by_url)].append(first[0]._replace(varies=varies))
    unique = {
        url: [edit for edit, lines in own if len(found[lines, times[url][lines]]) == 1]
        for url, own in known.items()
    }
    groups = [EditGroup(urls, tuple(shared[urls])) for urls in sorted(shared, key=len)]
    return SortedEdits(_unusual_first(unique, titles), groups)


def _identified(edits: Mapping[str, list[Edit]], titles: Mapping[str, str]) -> dict[str, list[_Known]]:
    templates = dict(_templates(edits, titles))
    numbers: dict[Hashable, int] = {}

    def number(url: str, edit: Edit, line: LineEdit) -> int:
        identity = edit.kind, edit.place or _question_of(edit), templates.get((url, line), line)
        return numbers.setdefault(identity, len(numbers))

    return {
        url: [_Known(edit, tuple(number(url, edit, line) for line in edit.lines)) for edit in own]
        for url, own in edits.items()
    }


def _question_of(edit: Edit) -> str:
    """A short line, such as "No" or "5% per year", means what the line above says. "© 2026" does not."""
    return edit.above if len(edit.lines) <= 2 and all(map(_is_short, [*edit.old, *edit.new])) else ""


def _is_short(line: str) -> bool:
    return line.count(" ") < _SHORT and not _YEAR.search(line)


def _templates(
    edits: Mapping[str, list[Edit]], titles: Mapping[str, str]
) -> Iterator[tuple[tuple[str, LineEdit], Hashable]]:
    """The lines in which the same words changed, amid a wording that many pages have.

    So a footer may name its page, and a deadline that moved to the footer's new year is not taken for it.
    """
    by_change: dict[tuple[str, ...], list[_Sighting]] = defaultdict(list)
    for url, own in edits.items():
        title = set(words_of(titles[url]))
        for line in dict.fromkeys(line for edit in own if edit.kind == "text" for line in edit.lines):
            if line.old is not None and line.new is not None:
                old, new = compared_words([line.old], [line.new])
                spans = list(spans_at(text for text, _ in new))[:-1:2]
                change = (*(text.lstrip(" ") for text, changed in old + new if changed), *spans)
                kept = [words_of(text) for text, changed in new if not changed]
                words = {word for part in kept for word in part}
                beside = [word for one, other in pairwise(kept) for word in (*one[-1:], *other[:1])]
                foreign = {word for word in words - title if not _NUMBER_OR_DATE.search(word)}
                by_change[change].append(_Sighting(url, line, words, foreign, beside))
    for change, seen in by_change.items():
        pages = len({each.url for each in seen})
        foreign_on = Counter(word for word, _ in {(word, each.url) for each in seen for word in each.foreign})
        found_on = Counter(word for word, _ in {(word, each.url) for each in seen for word in each.words})
        alike: dict[Hashable, list[_Sighting]] = defaultdict(list)
        for each in seen:
            fixed = frozenset(
                word for word in each.words if foreign_on[word] >= _MANY or found_on[word] == pages
            )
            if len(each.foreign - fixed) < len(fixed):
                alike[fixed, tuple(word for word in each.beside if word in fixed)].append(each)
        for wording, members in alike.items():
            on_page = Counter(each.url for each in members)
            if len(on_page) >= _MANY:
                yield from (
                    ((url, line), (change, wording)) for url, line, *_ in members if on_page[url] == 1
                )


def _split_off_shared(edits: Mapping[str, list[_Known]]) -> dict[str, list[_Known]]:
    """An edit right above the footer is one run with the footer's. Take the more common edit out of it."""
    pages_with = Counter(
        lines for own in edits.values() for lines in dict.fromkeys(each.lines for each in own)
    )
    starting_with: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for lines, count in pages_with.most_common():
        if count > 1:
            starting_with[lines[0]].append(lines)

    def split(edit: Edit, lines: tuple[int, ...]) -> Iterator[_Known]:
        free: dict[int, list[int]] = defaultdict(list)  # the places of each line, while they are not taken
        for place, line in enumerate(lines):
            free[line].append(place)
        for common in [each for line in free for each in starting_with.get(line, ())]:
            if pages_with[common] > pages_with[lines] and all(
                len(free.get(line, ())) == count for line, count in Counter(common).items()
            ):
                yield _Known(
                    Edit(edit.kind, [edit.lines[free[n].pop(0)] for n in common], edit.place), common
                )
        if rest := sorted(place for places in free.values() for place in places):
            yield _Known(
                edit._replace(lines=[edit.lines[at] for at in rest]), tuple(lines[at] for at in rest)
            )

    return {url: [part for each in own for part in split(*each)] for url, own in edits.items()}


def _unusual_first(edits: Mapping[str, list[Edit]], titles: Mapping[str, str]) -> dict[str, list[Edit]]:
    """A number that changed in its own way on many pages may be a price, so it is not grouped, only later."""

    def shapes_of(url: str) -> set[str]:
        lines = (
            new or old or "" for edit in edits[url] if edit.kind not in SHIFTS for old, new in edit.lines
        )
        return {_NUMBER_OR_DATE.sub("", line.replace(titles[url], "")) for line in lines}

    shapes = {url: shapes_of(url) for url in edits}
    pages_with = Counter(shape for own in shapes.values() for shape in own)
    rank = {
        url: min((max(pages_with[each], _MANY - 1) for each in own), default=0) for url, own in shapes.items()
    }
    return {url: edits[url] for url in sorted(edits, key=rank.__getitem__)}

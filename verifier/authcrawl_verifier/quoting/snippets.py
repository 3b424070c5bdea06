"""An excerpt of a page's text around what a query matched. It keeps every mark, wherever it is cut.

app/src/quoting/snippets.ts must give the very same excerpts.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from functools import cache
from itertools import groupby
from typing import NamedTuple

from authcrawl_protocol.text import marks
from authcrawl_protocol.text.analyzer import locate_tokens
from authcrawl_verifier.quoting.lines import Piece
from authcrawl_verifier.quoting.marked_text import in_words
from authcrawl_verifier.quoting.occurrences import (
    OTHER_READING,
    STRUCK,
    UNSEEN,
    Occurrence,
    PageText,
    Run,
    Sought,
)

# Two or three lines of a result list. The words for marks come on top.
MAX_SNIPPET_LENGTH = 240
ELLIPSIS = "…"
# For each excerpt, where a snippet has several.
_SHARED_ROOM = 150
# How far an edge may move to fall between words.
_SLACK = 20
# Matches within this many tokens are shown as one place.
_TOGETHER = 20
# A shorter line that does not end as a sentence does is a heading, a cell or a menu's item.
_PROSE_LENGTH = 40
_STOPS, _WIDE_STOPS = tuple(".!?"), tuple("。！？")

# Outermost first. A page's own brackets have an escape, so it can neither make nor end one of these.
_SPANS = (
    (OTHER_READING, f"{marks.UNSEEN_START}another reading: ", marks.UNSEEN_END),
    (UNSEEN, in_words(marks.UNSEEN_START), marks.UNSEEN_END),
    (STRUCK, in_words(marks.STRUCK_START), marks.STRUCK_END),
)
_OPENED_BY = {start: doubt for doubt, start, _ in _SPANS}
_WRITTEN_UNIT = re.compile("|".join([*_OPENED_BY, f"{marks.ESCAPE}?."]), re.DOTALL)

Snippet = tuple[Piece, ...]


class _Unit(NamedTuple):
    """What is never cut: a character, with its escape if it has one."""

    text: str
    is_match: bool = False
    doubts: int = 0
    place: int = 0


def repeated_lines(texts: Iterable[str]) -> set[str]:
    """Lines that several pages share are menus and footers, and are shown last."""
    pages_with = Counter(line for text in texts for line in set(text.split("\n")))
    return {line for line, count in pages_with.items() if count > 1}


def snippet(page: PageText, atoms: Sequence[Sought], doubts: int, repeated: Set[str]) -> Snippet:
    """Pieces of one line, each with whether it is a match. It shows first what `doubts` rests on."""
    if not page.tokens:
        return ()
    places = _best_places(page, atoms, doubts, repeated)
    places += [own for each in places if each.doubts & OTHER_READING for own in _own_words(page, each)]
    room = _SHARED_ROOM if places[1:] else MAX_SNIPPET_LENGTH - 2 * len(ELLIPSIS)
    matches = [each for atom in atoms for each in page.occurrences(atom)]
    excerpts = [_excerpt(page, place, matches, room) for place in places]
    excerpts.sort(key=lambda excerpt: excerpt[0][0].place)
    shown: list[_Unit] = []
    is_cut_after = False
    for units, _, is_cut in excerpts:
        if shown and units[0].place > shown[-1].place + 1:
            shown.append(_Unit(f" {ELLIPSIS} "))
        if rest := [unit for unit in units if not shown or unit.place > shown[-1].place]:
            shown += rest
            is_cut_after = is_cut
    return _written(shown, excerpts[0][1], is_cut_after)


def clipped(pieces: Snippet, columns: int, cells: Callable[[str], int]) -> Snippet:
    """A snippet for one row of a terminal, which still shows the first match. `cells` measures a text.

    A row that is too narrow for the match's marks is overrun.
    """

    def fits(shown: Snippet) -> bool:
        return cells("".join(piece for piece, _ in shown)) <= columns

    if fits(pieces):
        return pieces
    units = list(_read(pieces))
    first = next((index for index, unit in enumerate(units) if unit.is_match), 0)
    stop = next((index for index in range(first, len(units)) if not units[index].is_match), len(units))
    for room in range(max(columns, 1), 0, -1):
        start, end = _window(units, first, stop, room)
        if fits(pieces := _written(units[start:end], start > 0, end < len(units))):
            break
    return pieces


def _best_places(
    page: PageText, atoms: Sequence[Sought], doubts: int, repeated: Set[str]
) -> list[Occurrence]:
    """The place with most of the query, and another that adds to it. Atoms count where they are plainest."""

    def is_own(run: Run) -> bool:
        return run.written not in repeated and run.written != page.title  # which stands above the snippet

    def is_prose(run: Run) -> bool:
        return len(run.written) >= _PROSE_LENGTH or run.written.endswith(_STOPS + _WIDE_STOPS)

    found: list[tuple[Occurrence, int]] = []
    for number, atom in enumerate(atoms):
        least = min((each.doubts for each in page.occurrences(atom)), default=0)
        found += [(each, number) for each in page.occurrences(atom) if each.doubts == least]
    found.sort()
    if not found:
        worded = (run for run in page.runs if run.token < len(page.tokens) and page.run_of[run.token] is run)
        run = max(worded, key=lambda run: (not run.doubts, is_own(run), is_prose(run)))
        return [Occurrence(run.token, run.token + 1, 0)]

    def together(index: int) -> list[tuple[Occurrence, int]]:
        first = found[index][0].first
        return [
            (each, number)
            for each, number in found[index : index + _TOGETHER]
            if each.first < first + _TOGETHER
            and page.run_of[each.first].paragraph == page.run_of[first].paragraph
        ]

    def merit(index: int, shown: Set[int], doubts: int) -> tuple[bool, bool, int, bool]:
        each, run = found[index][0], page.run_of[found[index][0].first]
        added = {number for _, number in together(index)} - shown
        explains = bool(each.doubts & doubts) if doubts else not each.doubts
        return explains, is_own(run), len(added), is_prose(run)

    def place(index: int) -> Occurrence:
        return found[index][0]._replace(stop=max(each.stop for each, _ in together(index)))

    best = max(range(len(found)), key=lambda index: merit(index, set(), doubts))
    shown = {number for _, number in together(best)}
    others = [index for index, (_, number) in enumerate(found) if number not in shown]
    unexplained = doubts & ~found[best][0].doubts
    second = max(others, key=lambda index: merit(index, shown, unexplained), default=None)
    if second is None or not (
        found[second][0].doubts & doubts or is_own(page.run_of[found[second][0].first])
    ):
        return [place(best)]
    return [place(best), place(second)]


def _own_words(page: PageText, place: Occurrence) -> list[Occurrence]:
    """What another reading was most likely made from: the shortest stretch with most of its words."""
    paragraph = page.run_of[place.stop - 1].paragraph
    around = range(max(0, place.stop - _TOGETHER), min(len(page.tokens), place.stop + _TOGETHER // 2))
    words = {page.tokens[index] for index in around if page.run_of[index].paragraph == paragraph}
    hits = [
        index
        for index, token in enumerate(page.tokens)
        if token in words and not page.run_of[index].doubts & OTHER_READING
    ]
    best, most = [], (0, 0)
    for number, first in enumerate(hits):
        seen: dict[str, int] = {}
        for index in hits[number : number + 2 * _TOGETHER]:
            if index >= first + 2 * _TOGETHER or page.run_of[index].paragraph != page.run_of[first].paragraph:
                break
            seen.setdefault(page.tokens[index], index)
        if (merit := (len(seen), first - (last := max(seen.values())))) > most:
            best, most = [Occurrence(first, last + 1, 0)], merit
    return best


def _excerpt(
    page: PageText, place: Occurrence, matches: Iterable[Occurrence], room: int
) -> tuple[list[_Unit], bool, bool]:
    """The units around a place, and whether its paragraphs go on before and after them."""
    located = cache(locate_tokens)

    def edge(token: int, is_end: bool) -> int:
        run = page.run_of[token]
        _, start, end = located(run.text)[token - run.token]
        return run.place + (end if is_end else start)

    start, end = edge(place.first, False), edge(place.stop - 1, True)
    paragraphs = range(page.run_of[place.first].paragraph, page.run_of[place.stop - 1].paragraph + 1)
    low = bisect_right(page.runs, start - 2 * room, key=lambda run: run.place + len(run.text))
    high = bisect_right(page.runs, start + 2 * room, key=lambda run: run.place)
    runs = [run for run in page.runs[low:high] if run.paragraph in paragraphs]
    first_token, stop_token = (
        runs[0].token,
        page.runs[high].token if high < len(page.runs) else len(page.tokens),
    )
    matched: set[int] = set()
    for each in matches:
        if (first := max(each.first, first_token)) < (stop := min(each.stop, stop_token)):
            matched.update(range(edge(first, False), edge(stop - 1, True)))
    units = [
        _Unit(text, at in matched, run.doubts, at)
        for run in runs[runs[0].text == "\n" :]
        for at, text in enumerate(_units_of(run.text), run.place)
    ]
    first, stop = (bisect_left(units, each, key=lambda unit: unit.place) for each in (start, end))
    first, stop = _window(units, min(first, len(units) - 1), stop, room)
    return units[first:stop], first > 0, stop < len(units)


def _units_of(text: str) -> Iterable[str]:
    return [f" {marks.LINE_IN_CELL} "] if text == "\n" else [text] if text[0] == marks.ESCAPE else text


def _window(units: Sequence[_Unit], first: int, stop: int, room: int) -> tuple[int, int]:
    """At most `room` units around a match. Its own sentence comes first, since that may have a "not"."""

    def is_after_space(index: int) -> bool:
        return units[index - 1].text.endswith(" ")

    def starts_sentence(index: int) -> bool:
        is_after_stop = index > 1 and units[index - 2].text in _STOPS and is_after_space(index)
        return is_after_stop or units[index - 1].text in _WIDE_STOPS

    stop = max(first + 1, min(stop, first + room * 3 // 4))
    opening = next(filter(starts_sentence, range(first, 0, -1)), 0)
    closing = next(filter(starts_sentence, range(stop, len(units))), len(units))
    start, end = first, stop
    for low, high in ((opening, closing), (0, len(units))):
        spare = room - (end - start)
        start = max(low, start - max(spare * 2 // 3, spare - (high - end)))
        end = min(high, start + room)
    if start not in (0, opening):
        start = next(filter(is_after_space, range(start, min(start + _SLACK, first) + 1)), start)
    if end < len(units):
        ends = range(end, max(end - _SLACK, stop) - 1, -1)
        end = next((index for index in ends if index == closing or units[index].text[0] == " "), end)
    return start, end


def _written(units: Sequence[_Unit], is_cut_before: bool, is_cut_after: bool) -> Snippet:
    pieces: list[Piece] = []
    opened: list[tuple[int, str, str]] = []
    for unit in [_Unit(ELLIPSIS * is_cut_before), *units, _Unit(ELLIPSIS * is_cut_after)]:
        due = [span for span in _SPANS if span[0] & unit.doubts]
        while opened != due[: len(opened)]:
            pieces.append((opened.pop()[2], False))
        pieces += [(start, False) for _, start, _ in due[len(opened) :]]
        pieces.append((unit.text, unit.is_match))
        opened = due
    groups = groupby((piece for piece in pieces if piece[0]), lambda piece: piece[1])
    return tuple(("".join(text for text, _ in group), is_match) for is_match, group in groups)


def _read(pieces: Snippet) -> Iterator[_Unit]:
    """The inverse of `_written`."""
    opened: list[int] = []
    for piece, is_match in pieces:
        for text in _WRITTEN_UNIT.findall(piece):
            if text in _OPENED_BY:
                opened.append(_OPENED_BY[text])
            elif opened and text in (marks.STRUCK_END, marks.UNSEEN_END):
                opened.pop()
            else:
                yield _Unit(text, is_match, sum(set(opened)))

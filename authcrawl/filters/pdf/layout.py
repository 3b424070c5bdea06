"""From a page's words to its lines, and to the other orders in which a person may read them."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise
from statistics import median_low
from typing import NamedTuple

from authcrawl.filters.content import CONTEXT_WORDS
from authcrawl.filters.pdf.pdfium_calls import Piece
from authcrawl.filters.pdf.words import LINE_END_HYPHEN, NO_GAP, SURE_GAP
from authcrawl.filters.word_boundaries import BREAK, HYPHENS, OPEN

# In units of the font's size. Only a badly justified line has spaces as wide as the gap between columns.
_COLUMN_GAP = 0.8
_WIDEST_LINE_SPACING = 2.6
_LEAST_INITIAL, _HEIGHT_OF_CAPITAL = 1.8, 0.8
_MOST_INITIALS = 50  # each is held against every line of the page
# How many stretches to look through for the one beneath another. No real table has so many columns.
_MOST_STRETCHES_BETWEEN = 64
_FEWEST_SPACED_LETTERS = 3
# People quote whole sentences.
_WORDS_AROUND_MARK = 20
_ENDS_IN_HYPHEN = re.compile(rf"[^\x00-@\[-`{{-\x7f][{HYPHENS}{LINE_END_HYPHEN}]$")

Stretch = list[Piece]  # words on one line, with no wide gap between them

# How many lines at the top or the foot of a page may be running heads, page numbers or footnotes.
_EDGE_LINES = 8
# A head that only one page has cannot be told from the body, so the line after it is tried too.
_TRIED_LINES = 2
_NUMBER = re.compile("[0-9٠-٩۰-۹]+|^[ivxlc]+$")


def marked_text(pieces: list[Piece]) -> str:
    """For `add_marked_text`. A hyphen at the end of a line may or may not belong to the word."""
    parts: list[str] = []
    for piece in pieces:
        if piece.joint == BREAK and parts and is_broken(parts[-1]) and piece.text[0].isalpha():
            parts[-1:] = (parts[-1][:-1], OPEN, piece.text)
        else:
            parts += (piece.joint, piece.text)
    # PDFium gives a character beyond U+FFFF as the two halves that UTF-16 has for it.
    whole = "".join(parts).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return whole.replace(LINE_END_HYPHEN, "-")


def is_broken(word: str) -> bool:
    return bool(_ENDS_IN_HYPHEN.search(word[-2:]))


def passage(*stretches: list[Piece]) -> str:
    """Stretches as one line, each read as if it began the line after the last."""
    pieces = [piece for words in stretches if words for piece in (replace(words[0], joint=BREAK), *words[1:])]
    return marked_text(pieces).replace(BREAK, " ")


def without_raised(pieces: list[Piece]) -> Iterator[str]:
    """The surroundings of footnote marks, without the marks."""
    start = stop = 0
    past_end = len(pieces)
    for index in [index for index, piece in enumerate(pieces) if piece.is_raised] + [past_end]:
        if index - _WORDS_AROUND_MARK > stop or index == past_end:
            if stop:
                yield passage([piece for piece in pieces[start:stop] if not piece.is_raised])
            start = max(0, index - _WORDS_AROUND_MARK)
        stop = index + 1 + _WORDS_AROUND_MARK


def spaced_words(pieces: list[Piece]) -> Iterator[str]:
    """Words whose letters are set apart, as in a stamp. Kerning can leave two of them together."""
    end = 0
    for is_short, group in groupby(pieces, lambda piece: len(piece.text) <= 2 and piece.text[0].isalnum()):
        run = list(group)
        start, end = end, end + len(run)
        letters = sum(len(piece.text) == 1 and piece.text.isalpha() for piece in run) if is_short else 0
        if letters >= _FEWEST_SPACED_LETTERS:
            before, after = pieces[max(0, start - CONTEXT_WORDS) : start], pieces[end : end + CONTEXT_WORDS]
            for joined in dict.fromkeys(_joinings(run)):
                yield f"{passage(before)} {joined} {passage(after)}"


def _joinings(run: list[Piece]) -> Iterator[str]:
    """With a space at the wider gaps; also at line ends and the run's edges, where short words may stand."""
    gaps = [before.gap_to(piece) if before.shares_line(piece) else None for before, piece in pairwise(run)]
    joints = [""]
    for _, group in groupby(gaps, lambda gap: gap is None):  # each line may have a spacing of its own
        line = list(group)
        usual = median_low(gap or 0 for gap in line)
        joints += ("\n" if gap is None else " " if abs(gap - usual) > SURE_GAP else "" for gap in line)
    text = "".join(joint + piece.text for joint, piece in zip(joints, run, strict=True))
    yield text.replace("\n", " ")
    yield text.replace("\n", "")
    singles = (" " if len(piece.text) > 1 else "" for piece in run)
    yield "".join(f"{space}{piece.text}{space}" for space, piece in zip(singles, run, strict=True))


def stretches(pieces: list[Piece]) -> list[Stretch]:
    found: list[Stretch] = [pieces[:1]] if pieces else []
    for before, piece in pairwise(pieces):
        if piece.joint == BREAK or before.gap_to(piece) > _COLUMN_GAP or not before.shares_line(piece):
            found.append([])
        found[-1].append(piece)
    return found


def with_initials(found: list[Stretch]) -> Iterator[str]:
    """Each large letter that stands alone, joined to the first line beside it."""
    least_size = _LEAST_INITIAL * median_low([stretch[0].size for stretch in found] or [0])
    initials = (first for first, *rest in found if not rest and first.size >= least_size)
    for initial in islice((piece for piece in initials if len(piece.text) <= 2), _MOST_INITIALS):
        beside = (
            stretch
            for stretch in found
            if stretch[0].left > initial.left
            and initial.gap_to(stretch[0]) < _COLUMN_GAP
            and -NO_GAP < (stretch[0].baseline - initial.baseline) / initial.size < _HEIGHT_OF_CAPITAL
        )
        if line := max(beside, key=lambda stretch: stretch[0].baseline, default=None):
            yield initial.text + OPEN + passage(line).lstrip()


def blocks(found: list[Stretch]) -> list[list[int]]:
    """The numbers of stretches that stand under each other, as in a column or a table's cell."""
    boxes = [_box(stretch) for stretch in found]
    downward = sorted(range(len(found)), key=lambda number: -boxes[number].baseline)
    depths = [-boxes[number].baseline for number in downward]
    above: dict[int, int] = {}
    block_of: dict[int, list[int]] = {}
    every_block = []
    for number in downward:
        if number in above:
            block_of[number] = block_of[above[number]]
        else:
            every_block.append(block_of.setdefault(number, []))
        block_of[number].append(number)
        box = boxes[number]
        first = bisect_right(depths, box.size / 2 - box.baseline)
        for lower in downward[first : first + _MOST_STRETCHES_BETWEEN]:
            if box.baseline - boxes[lower].baseline > _WIDEST_LINE_SPACING * box.size:
                break
            if boxes[lower].angle == box.angle and box.gap_to(boxes[lower]) < 0:
                above.setdefault(lower, number)
                break
    return sorted(every_block)


def _box(stretch: Stretch) -> Piece:
    first, last = stretch[0], stretch[-1]
    return replace(first, left=min(first.left, last.left), right=max(first.right, last.right))


def columns(found: list[Stretch], every_block: list[list[int]]) -> str:
    """Lines that stand under each other, but between which the file draws others, column by column."""
    parted = (link for block in every_block for link in pairwise(block) if _is_parted(found, *link))
    return passage(*(found[number] for number in dict.fromkeys(chain.from_iterable(parted))))


def _is_parted(found: list[Stretch], upper: int, lower: int) -> bool:
    """Columns of figures are not read downward."""
    return lower != upper + 1 and any(piece.text[0].isalpha() for piece in found[upper] + found[lower])


class Line(NamedTuple):
    pattern: str  # its text with numbers left out, which a running head shares with other pages
    words: Stretch  # those nearest the page's edge


class Edges(NamedTuple):
    """What a page begins and ends with, from the edge inward."""

    top: list[Line]
    foot: list[Line]
    broken: Stretch  # ends with the page's last word whose second half is not under it


def edges_of(found: list[Stretch], every_block: list[list[int]]) -> Edges:
    """Running heads may be drawn at any time, but the body is drawn in the order in which it is read."""
    ends = sorted(block[-1] for block in every_block)
    broken = next((found[number] for number in reversed(ends) if is_broken(found[number][-1].text)), [])
    return Edges(
        [Line(_pattern(stretch), stretch[: CONTEXT_WORDS + 1]) for stretch in found[:_EDGE_LINES]],
        [
            Line(_pattern(stretch), stretch[-CONTEXT_WORDS - 1 :])
            for stretch in found[: -_EDGE_LINES - 1 : -1]
        ],
        broken[-CONTEXT_WORDS - 1 :],
    )


def _pattern(stretch: Stretch) -> str:
    return "".join(_NUMBER.sub("", piece.text) for piece in stretch).strip("-–—/")


def across_page_breaks(pages: list[Edges]) -> Iterator[str]:
    """Words and phrases that continue on the next page, past footnotes, page numbers and running heads."""
    pages_with = Counter(
        pattern for page in pages for pattern in {line.pattern for line in page.top + page.foot}
    )

    def body(lines: list[Line]) -> list[Stretch]:
        return [line.words for line in lines if line.pattern and pages_with[line.pattern] == 1]

    for page, following in pairwise(pages):
        ends, starts = body(page.foot), body(following.top)
        if ends and starts and not is_broken(ends[0][-1].text):
            # A head, such as a chapter's, seldom starts in lower case.
            in_sentence = [start for start in starts[: 2 * _TRIED_LINES] if start[0].text[0].islower()]
            yield from (passage(ends[0], start) for start in starts[:1] + in_sentence[:1])
        if page.broken:
            halves = [start for start in starts if _may_complete(page.broken[-1].text, start[0].text)]
            yield from (passage(page.broken, start) for start in halves[:_TRIED_LINES] or starts[:1])


def _may_complete(broken: str, word: str) -> bool:
    return word.isupper() if broken.isupper() else word[0].isalpha() and not word[0].isupper()

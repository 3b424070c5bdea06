"""Words and phrases that go on on the next page, past footnotes, page numbers and running heads."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from authcrawl.filters.content import CONTEXT_WORDS
from authcrawl.filters.pdf.layout import Stretch, is_broken, passage

# How many lines at the top or the foot of a page may be furniture.
_EDGE_LINES = 8
# A head that only one page has cannot be told from the body, so the line after it is tried too.
_TRIED_LINES = 2
_NUMBER = re.compile("[0-9٠-٩۰-۹]+|^[ivxlc]+$")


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

"""Whether two readings of a page differ only in noise: numbers, times, or lines that vary on many pages."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Set
from functools import cached_property

from authcrawl.walls.page_text import MASK, PageText, mask_numbers

# "Many" pages are a quarter of the site, within these bounds.
_FEW_PAGES, _MANY_PAGES = 3, 5
# A box of headlines has no more lines than this.
_MOST_LINES_IN_A_BOX = 100
_LEAST_WORDS_OF_A_REWORDING = 3

_TIME_WORDS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?(?=,? \0)|just now"
    r"|(?:an?|one|a few) (?:second|minute|hour|day)s? ago)\b"
    r"|(?<=\0) ?(?:[ap]\.?m\b\.?|(?:ms|(?:sec(?:ond)?|min(?:ute)?|hour|day)s?)\b(?: ago)?)",
    re.IGNORECASE,
)
_MASKS = re.compile(r"\0(?: ?\0)+")
_WORD = re.compile(r"\w+")


class Difference:
    """The lines that only one of two texts has, or that have moved, with numbers and times left out."""

    def __init__(self, one: PageText, other: PageText) -> None:
        self._texts = one, other

    @cached_property
    def sides(self) -> tuple[set[str], set[str]]:
        one, other = (text.text.split("\n") for text in self._texts)
        # Masking is slow, so the lines that are the same as they stand go first.
        ours, theirs = Counter(one), Counter(other)
        ours, theirs = (Counter(map(_masked, rest.elements())) for rest in (ours - theirs, theirs - ours))
        if ours != theirs:
            return set(ours - theirs), set(theirs - ours)
        pairs = [(_masked(a), _masked(b)) for a, b in zip(one, other, strict=True) if a != b]
        return {a for a, b in pairs if a != b}, {b for a, b in pairs if a != b}

    @property
    def lines(self) -> set[str]:
        return self.sides[0] | self.sides[1]

    @property
    def example(self) -> str:
        """A line that differs, as it stands."""
        one, other = (text.text.split("\n") for text in self._texts)
        return next((b for a, b in zip(one, other, strict=False) if a != b), "")

    def neighbours(self, varying: Set[str]) -> dict[str, set[tuple[int, str]]]:
        """For each line that differs, the steady lines before and after it. None, if it is most of a page."""
        places: dict[str, set[tuple[int, str]]] = {line: set() for line in self.lines}
        for text, side in zip(self._texts, self.sides, strict=True):
            if len(side) > _MOST_LINES_IN_A_BOX or 4 * sum(map(len, side)) > 3 * len(text.text):
                return {}
            lines = list(map(_masked, text.text.split("\n")))
            for step in (1, -1):
                steady = ""
                for line in lines[::step]:
                    if line in places:
                        places[line].add((step, steady))
                    elif line not in varying:
                        steady = line
        return places

    def rewordings(self) -> Iterator[tuple[set[str], set[str]]]:
        """Pairs of lines that have most of their words in common, each with those words."""
        ones, others = (
            [(line, set(_WORD.findall(line))) for line in sorted(side)[:_MOST_LINES_IN_A_BOX]]
            for side in self.sides
        )
        for one, words in ones:
            for other, other_words in others:
                common = words & other_words
                if len(common) >= _LEAST_WORDS_OF_A_REWORDING and 2 * len(common) > len(words | other_words):
                    yield {one, other}, common


def find_variants(differences: Mapping[str, Difference], edits: Counter[str], site_pages: int) -> set[str]:
    """The pages whose two readings differ in more than noise.

    A line is noise if it varies on many pages. So is one from a large stock, of which each page shows
    another: it stands where lines vary on many pages. `edits` has the lines that came or went since the
    last snapshot, each with its number of pages.
    """
    many = min(max(site_pages // 4, _FEW_PAGES), _MANY_PAGES)
    differences = {url: difference for url, difference in differences.items() if difference.lines}
    lines = Counter(line for difference in differences.values() for line in difference.lines)
    varying = {line for line, pages in (lines | edits).items() if pages >= many}
    neighbours = {url: difference.neighbours(varying) for url, difference in differences.items()}
    places = Counter(place for each in neighbours.values() for place in set().union(*each.values()))
    words = Counter(
        word for each in differences.values() for word in set(_WORD.findall(" ".join(each.lines)))
    )

    def is_noise(url: str) -> bool:
        rare = differences[url].lines - varying
        # A reworded sentence is the page's own, even beside a box that rotates.
        return all(
            any(places[place] >= many for place in neighbours[url].get(line, ())) for line in rare
        ) and not any(
            pair <= rare and any(words[word] < _FEW_PAGES for word in common)
            for pair, common in differences[url].rewordings()
        )

    return {url for url in differences if not is_noise(url)}


def _masked(line: str) -> str:
    return _MASKS.sub(MASK, _TIME_WORDS.sub(MASK, mask_numbers(line)))

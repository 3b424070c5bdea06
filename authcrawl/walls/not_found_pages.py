"""Recognising a host's "not found" page where it comes with status 200.

The page is learnt from what a made-up address gives. Some of its lines may differ each time, such as a list
of popular articles.
"""

from typing import NamedTuple

from authcrawl.walls.page_text import PageText
from authcrawl_protocol.text.analyzer import tokenize


class _Line(NamedTuple):
    words: set[str]  # that it always has
    varies: bool


class NotFoundPage:
    """A page fits if it has the samples' lines in the same places, except those that varied between them."""

    def __init__(self, first: PageText) -> None:
        self.samples = [first]  # what one address gave, each time that it was asked
        self._lines: list[_Line] = []

    @property
    def varies(self) -> bool:
        return not all(map(self.samples[0].is_same_page, self.samples[1:]))

    def add(self, sample: PageText, home: PageText | None) -> None:
        """`home` is the seed's text, which shows the frame that every page has."""
        self.samples.append(sample)
        self._lines = []
        texts = [_words_by_line(text) for text in self.samples]
        if not self.varies or len(set(map(len, texts))) > 1:
            return
        names = sample.address_words
        for versions in zip(*texts, strict=True):
            always, longest = set.intersection(*versions) - names, max(len(v - names) for v in versions)
            # Two headlines may share a word by chance.
            self._lines.append(_Line(always if 2 * len(always) > longest else set(), len(always) < longest))
        # Real pages would fit a frame that has no title or message of its own.
        frame = home.words if home and not self.fits(home) else ()
        if self._lines[0].varies or all(line.words.issubset(frame) for line in self._lines[1:]):
            self._lines = []

    def fits(self, page: PageText) -> bool:
        if page.is_same_page(self.samples[0]):
            return True
        if not self._lines or len(page.text.splitlines()) != len(self._lines):
            return False
        names = page.address_words
        return all(
            line.words <= words and (line.varies or words <= line.words | names)
            for line, words in zip(self._lines, _words_by_line(page), strict=True)
        )


def _words_by_line(text: PageText) -> list[set[str]]:
    return [set(filter(str.isalpha, tokenize(line))) for line in text.text.splitlines()]

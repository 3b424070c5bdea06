"""What stays the same in a response that has other words each time, such as a list of popular articles."""

from typing import NamedTuple

from authcrawl.walls.page_text import Wording
from authcrawl_protocol.text.analyzer import tokenize


class _Line(NamedTuple):
    words: set[str]  # that it always has
    varies: bool


class Stencil:
    """A page fits if it has the same lines in the same places, but for those that varied."""

    def __init__(self, first: Wording) -> None:
        self.samples = [first]  # what one address gave, each time that it was asked
        self._lines: list[_Line] = []

    @property
    def varies(self) -> bool:
        return not all(map(self.samples[0].is_same_page, self.samples[1:]))

    def add(self, sample: Wording, home: Wording | None) -> None:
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

    def fits(self, page: Wording) -> bool:
        if page.is_same_page(self.samples[0]):
            return True
        if not self._lines or len(page.text.splitlines()) != len(self._lines):
            return False
        names = page.address_words
        return all(
            line.words <= words and (line.varies or words <= line.words | names)
            for line, words in zip(self._lines, _words_by_line(page), strict=True)
        )


def _words_by_line(text: Wording) -> list[set[str]]:
    return [set(filter(str.isalpha, tokenize(line))) for line in text.text.splitlines()]

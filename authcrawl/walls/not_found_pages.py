"""Recognising a host's "not found" page where it comes with status 200.

The page is learnt from what a made-up address gives. Some of its lines may differ each time, such as a list
of popular articles. But some sites give a real page for any address, such as a random entry of a dictionary.
"""

import re
from collections.abc import Set
from typing import NamedTuple

from authcrawl.walls.notices import own_text
from authcrawl.walls.page_text import PageText
from authcrawl_protocol.text.analyzer import tokenize

_SAYS_NOT_FOUND = re.compile(
    r"\b(?:404|sorry|oops|no such|no page|nothing (?:here|was|at)|missing|(?:not|n.t|nothing|no longer)"
    r" (?:\w+ ){0,2}(?:found|find|exists?|available|here)|nicht gefunden|existiert nicht|introuvable"
    r"|n.existe pas|n[oã]o? (?:se )?encontr|non trovat|niet gevonden|не найден)|不存在|未找到|見つかり",
    re.IGNORECASE,
)


class _Line(NamedTuple):
    words: set[str]  # that it always has
    varies: bool


class NotFoundPage:
    """A page fits if it has the samples' lines in the same places, except those that varied between them."""

    def __init__(self, first: PageText) -> None:
        self.samples = [first]  # each from another address
        self._lines: list[_Line] = []

    @property
    def varies(self) -> bool:
        return not all(map(self.samples[0].is_same_page, self.samples[1:]))

    def says_so(self, frame: Set[str]) -> bool:
        """Whether each sample says that there is no such page."""
        return all(_SAYS_NOT_FOUND.search(own_text(sample.text, frame)) for sample in self.samples)

    def may_be_real(self, page: PageText, frame: Set[str]) -> bool:
        """Whether a page that fits may be one that the site also gives for other addresses."""
        if self.says_so(frame):
            return False
        name = set(tokenize(page.url.rstrip("/").rpartition("/")[2])) - {"html", "htm", "php"}
        return self.varies or name <= set(tokenize(own_text(self.samples[0].text, frame)))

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

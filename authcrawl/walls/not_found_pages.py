"""Recognising a host's "not found" page where it comes with status 200.

The page is learnt from what a made-up address gives. Some of its lines may differ each time, such as a list
of popular articles. But some sites give a real page for any address, such as a random entry of a dictionary.
"""

import re
from collections.abc import Set
from typing import NamedTuple

from authcrawl.walls.notices import MOST_CHARACTERS, own_text, sounds_like_a_notice
from authcrawl.walls.page_text import PageText
from authcrawl.walls.shared_texts import without_alias
from authcrawl_protocol.text.analyzer import tokenize

_SAYS_NOT_FOUND = re.compile(
    r"\b(?:404|no such|no page|(?:not|n.t|nothing|no longer) (?:\w+ ){0,2}(?:found|find|exists?)"
    r"|nicht gefunden|(?:existiert|gibt es) nicht|introuvable|n.existe pas|n[oã]o? (?:se )?encontr|non trovat"
    r"|niet gevonden|не найден)|不存在|未找到|見つかり",
    re.IGNORECASE,
)
# A notice says these too.
_REGRETS = re.compile(r"\b(?:sorry|oops|missing|nothing (?:here|was|at))\b", re.IGNORECASE)


class _Line(NamedTuple):
    words: set[str]  # that it always has
    varies: bool


class NotFoundPage:
    """A page fits if it has the samples' lines in the same places, except those that varied between them."""

    def __init__(self, first: PageText, frame: Set[str] = frozenset()) -> None:
        self.samples = [first]  # each from another address
        self._frame = frame
        self._messages = [own_text(first.text, frame)[:MOST_CHARACTERS]]
        self._lines: list[_Line] = []

    @property
    def varies(self) -> bool:
        return not all(map(self.samples[0].is_same_page, self.samples[1:]))

    @property
    def says_so(self) -> bool:
        """Whether each sample says that there is no such page."""
        return all(
            _SAYS_NOT_FOUND.search(text) or (_REGRETS.search(text) and not sounds_like_a_notice(text))
            for text in self._messages
        )

    @property
    def is_a_notice(self) -> bool:
        return all(map(sounds_like_a_notice, self._messages))

    def may_be_real(self, page: PageText) -> bool:
        """Whether an address that gives this text may have a page: this one, or one behind a notice."""
        name = set(tokenize(without_alias(page.url).rpartition("/")[2]))
        return not self.says_so and (
            self.varies or self.is_a_notice or name <= set(tokenize(self._messages[0]))
        )

    def add(self, sample: PageText, home: PageText | None) -> None:
        """`home` is the seed's text, which shows the frame that every page has."""
        self.samples.append(sample)
        self._messages.append(own_text(sample.text, self._frame)[:MOST_CHARACTERS])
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

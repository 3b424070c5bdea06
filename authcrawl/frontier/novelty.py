"""Whether a page says anything that the other addresses of its path have not said."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote_plus

from authcrawl.frontier.patterns import has_date, is_mix, pattern_of

# About 150 MB. A site that says more than this under addresses with queries is no trap.
_MOST_REMEMBERED = 2_000_000
# Fewer new numbers may be only a count of results, a clock or a request's number.
_NUMBERS_FOR_A_WORD = 4
_WORD = re.compile(r"\w+(?:[.,]\d+)*")
_DIGITS = re.compile(r"\d+")
_YEAR = re.compile(r"\b(?:1[89]|2[01])\d\d\b")


class News(NamedTuple):
    """The URLs of a round that gave new text."""

    novel: set[str]
    substantial: set[str]  # those that gave more than their own address and a number or two


class Novelty:
    """Judges a round at a time, so that the order in which responses come makes no difference."""

    def __init__(self) -> None:
        self._said: set[int] = set()
        self._first_said_by: dict[int, tuple[str, int]] = {}  # in this round: the least URL, and the weight
        self._mixes: set[str] = set()
        self._unjudged: set[str] = set()

    def note(self, url: str, text: str, links: Iterable[str]) -> None:
        if len(self._said) + len(self._first_said_by) > _MOST_REMEMBERED:
            self._unjudged.add(url)
            return
        if is_mix(url, links):
            self._mixes.add(url)
        path = pattern_of(url).path
        for part, weight in _weighted_parts(url, text).items():
            if (key := hash((path, part))) not in self._said:
                earlier = self._first_said_by.get(key, (url, weight))
                self._first_said_by[key] = min((url, weight), earlier)

    def end_round(self) -> News:
        weights: Counter[str] = Counter()
        for url, weight in self._first_said_by.values():
            weights[url] += weight
        substantial = self._unjudged | {
            url for url, weight in weights.items() if weight >= _NUMBERS_FOR_A_WORD
        }
        # A mix of filters spells out its own choices, and counts its results.
        news = News(substantial | (weights.keys() - self._mixes), substantial)
        self._said.update(self._first_said_by)
        self._first_said_by, self._mixes, self._unjudged = {}, set(), set()
        return news


def _weighted_parts(url: str, text: str) -> dict[str, int]:
    """Words, with their weights. A new line of old words counts too, unless it may only spell out the URL."""
    address, is_dated = unquote_plus(url).lower(), has_date(url)
    echoes = {*_WORD.findall(address), *(number.lstrip("0") for number in _DIGITS.findall(address))}
    # A calendar has a new year for ever, however its address says which.
    text = _YEAR.sub(lambda year: year[0] if year[0] in echoes and not is_dated else "", text)
    parts = dict.fromkeys(text.splitlines() if not is_dated and len(pattern_of(url).names) <= 1 else (), 0)
    for word in set(_WORD.findall(text)):
        if word.lower() not in echoes and word.lstrip("0") not in echoes:
            parts[word] = 1 if _DIGITS.search(word) else _NUMBERS_FOR_A_WORD
        elif not is_dated:
            parts[word] = 0
    return parts

"""Short texts that many paths give, as a consent page does. They show a wall without any older text."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple
from urllib.parse import quote, unquote

from authcrawl.walls.notices import MOST_CHARACTERS, own_text, sounds_like_a_notice
from authcrawl.walls.page_text import PageText, mask_numbers
from authcrawl_protocol.text.urls import split_as_written

LEAST_PATHS = 5
# No frame is this long, so longer pages cost nothing.
_MOST_FRAMED_CHARACTERS = 15_000
# A consent page lists its purposes and partners, so it is longer than other notices.
_MOST_CONSENT_CHARACTERS = 6_000

_ALIAS = re.compile(r"(?:/(?:index|default))?(?:\.(?:s?html?|php|aspx?|jsp))?/?$", re.IGNORECASE)
_ONE_PARAMETER = re.compile(r"\?[\w-]+=[\w:.-]+")
_DIGITS = re.compile(r"\d+")
_masked_line = lru_cache(4_096)(mask_numbers)  # a site's pages have many lines in common


class _Reading(NamedTuple):
    text: PageText
    exact: int  # a hash of the text without its own address
    numbered: int  # and without numbers, other than those in its address
    unnumbered: int  # and without any


class SharedTexts:
    def __init__(self) -> None:
        self.has_new_notice = False
        self._first: dict[str, _Reading] = {}
        self._last: dict[str, _Reading | None] = {}  # of those that answered again
        self._paths: defaultdict[int, set[str]] = defaultdict(set)  # by a hash, over all readings
        self._alike: defaultdict[int, set[str]] = defaultdict(set)  # the same, with numbers left out

    def note_answer(self, url: str) -> None:
        if url in self._first:
            self._last[url] = None

    def note_text(self, url: str, title: str, text: str, frame: Set[str], is_new: bool = True) -> None:
        """A page that is not new only counts as one of the paths."""
        if len(text) > _MOST_FRAMED_CHARACTERS or not _is_short(own := own_text(text, frame) or text):
            return
        _, _, path, query = split_as_written(url)
        place, is_notice = without_alias(path), sounds_like_a_notice(own)
        # Honest pages may differ only in their titles, or their queries. A notice counts under any of them.
        if is_notice:
            place += query if _ONE_PARAMETER.fullmatch(query) else ""
            body = "\n".join(line for line in own.split("\n") if line not in title)
            own = body.replace(title, "") if sounds_like_a_notice(body) else own
        exact = _without_address(own, url, title)
        numbers = {number for number in _DIGITS.findall(path + unquote(query)) if number in exact}
        unnumbered = "\n".join(map(_masked_line, exact.split("\n")))
        keys = hash(exact), hash(mask_numbers(exact, numbers) if numbers else unnumbered), hash(unnumbered)
        self._paths[keys[0]].add(place)
        self._alike[keys[1]].add(place)
        if is_new:
            self.has_new_notice |= is_notice
            reading = _Reading(PageText(url, title, text), *keys)
            if self._first.setdefault(url, reading) is not reading:
                self._last[url] = reading

    def __len__(self) -> int:
        return len(self._first)

    def __contains__(self, url: str) -> bool:
        return url in self._first

    def suspects(self) -> dict[str, PageText]:
        """The pages that gave a shared text at first, numbers aside."""
        return {
            url: first.text
            for url, first in self._first.items()
            if self._is_exactly_shared(first) or self._group_of(first) is not None
        }

    def doubtful(self) -> set[str]:
        """The pages that still give one."""
        now = {url: reading for url, reading in (self._first | self._last).items() if reading}
        doubtful = {url for url, reading in now.items() if self._is_exactly_shared(reading)}
        groups: defaultdict[int | None, set[str]] = defaultdict(set)
        for url, reading in (*self._first.items(), *now.items()):
            groups[self._group_of(reading)].add(url)
        for key, urls in groups.items():
            members = {url for url in urls if url in now and self._group_of(now[url]) == key}
            if key is not None and self._is_one_text(urls, members):
                doubtful |= members
        return doubtful

    def _is_exactly_shared(self, reading: _Reading) -> bool:
        return len(self._paths[reading.exact]) >= LEAST_PATHS

    def _group_of(self, reading: _Reading) -> int | None:
        keys = (reading.numbered, reading.unnumbered)
        return next((key for key in keys if len(self._alike.get(key, ())) >= LEAST_PATHS), None)

    def _is_one_text(self, urls: Set[str], members: Set[str]) -> bool:
        """Whether texts that differ only in numbers are one notice, and not, say, a price on each page.

        A page's own number is the same at a second look, and a place in a queue is not. Without a second
        look, only times and long references are taken for noise.
        """
        judges = (urls & self._last.keys()) or urls
        steady: Counter[object] = Counter()
        for url in judges & members:
            first, last = self._first[url], self._last.get(url)
            steady[_common(first.text, last.text) if last else first.text.keys[0]] += 1
        of_their_own = sum(count for count in steady.values() if count < LEAST_PATHS)
        return 2 * of_their_own <= len(judges)


def _is_short(own: str) -> bool:
    return len(own) <= MOST_CHARACTERS or (len(own) <= _MOST_CONSENT_CHARACTERS and "cookie" in own.lower())


def without_alias(address: str) -> str:
    """`/a`, `/a/`, `/a.html` and `/a/index.php` are one path."""
    return _ALIAS.sub("", address)


def _without_address(text: str, url: str, title: str) -> str:
    """A notice may repeat the address that was asked for. In a title, the address names the page."""
    _, _, path, query = split_as_written(url)
    for address in _spellings((url, path + query, path)):
        if len(address) > 1 and address not in title:
            text = text.replace(address, "/")
    return text


def _spellings(addresses: Iterable[str]) -> Iterable[str]:
    return (form for address in addresses for form in (address, unquote(address), quote(address, safe="")))


def _common(first: PageText, last: PageText) -> tuple[str, ...]:
    one, other = (_without_address(text.text, text.url, text.title).split() for text in (first, last))
    return tuple(a if a == b else "" for a, b in zip_longest(one, other, fillvalue=""))

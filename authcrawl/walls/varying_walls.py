"""Walls that differ a little from page to page, as when one repeats each page's title or shows a random tip.

Pages that gained the same word are candidates. They show one wall if they lost text, and now say almost
nothing beyond what they all share, whereas each said more before. After a redesign, each keeps its own text.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from authcrawl.walls.page_text import PageText, Template, triples

_LEAST_WORDS_LOST = 10
# Pages that were always alike under their own titles are real, as when every lot comes to say "sold".
_LEAST_OWN_WORDS_UNDER_A_TITLE = 8
# What a wall may vary besides names and numbers: a line or two.
_MOST_OWN_WORDS = 20
_STRAY_WORDS = 2
_SHARE_OF_THE_WALL = 0.8
# These bound the work on a site where every page has changed.
_GAINED_WORDS_KEPT = 20
_MOST_GROUPS_TRIED = 20
_SAMPLE_PAGES = 24


class Change(NamedTuple):
    old: PageText | None
    new: PageText

    @property
    def names(self) -> set[str]:
        return self.new.names | (self.old.names if self.old else set())


def find_varying_walls(changes: Mapping[str, Change]) -> Iterator[list[str]]:
    """The URLs behind each wall, among those of one host."""
    edits = {url: (old, new) for url, (old, new) in sorted(changes.items()) if old and old is not new}
    by_word: defaultdict[str, list[str]] = defaultdict(list)
    for url, (old, new) in edits.items():
        gained = sorted(filter(str.isalpha, set(new.words).difference(old.words, new.address_words)))
        # A site's frame with nothing in it is a wall that adds no word.
        for word in gained[:_GAINED_WORDS_KEPT] or [""]:
            by_word[word].append(url)
    groups = {tuple(urls): word for word, urls in sorted(by_word.items()) if len(urls) > 1}
    found: set[str] = set()
    for group in sorted(groups, key=len, reverse=True)[:_MOST_GROUPS_TRIED]:
        urls, word = [url for url in group if url not in found], groups[group]
        sample = [edits[url] for url in urls[:: 1 + len(urls) // _SAMPLE_PAGES]]
        if len(sample) > 1 and (wall := _wall_in(sample)):
            suspects = sorted(changes.keys() - found) if word else urls
            found.update(behind := [url for url in suspects if wall.is_on(changes[url], word)])
            yield behind


class _Wall(NamedTuple):
    template: Template
    most_own_words: int

    def is_on(self, change: Change, gained_word: str) -> bool:
        words, shared = change.new.words, self.template.words
        return (
            (not gained_word or gained_word in words)
            and len(shared.intersection(words)) >= _SHARE_OF_THE_WALL * len(shared)
            and self.template.count_beyond(words, change.names) <= self.most_own_words + _STRAY_WORDS
        )


def _wall_in(sample: list[tuple[PageText, PageText]]) -> _Wall | None:
    olds, news = [old.words for old, _ in sample], [new.words for _, new in sample]
    if _upper_quartile(map(_count_lost, olds, news)) < _LEAST_WORDS_LOST:
        return None
    names = [old.names | new.names for old, new in sample]
    own_before = _upper_quartile(map(Template(olds).count_beyond, olds, names))
    has_own_titles = len({new.title for _, new in sample}) > max(1, len(sample) // 2)
    if has_own_titles and own_before < _LEAST_OWN_WORDS_UNDER_A_TITLE:
        return None
    wall = _Wall(Template(news), min(max(own_before // 4, _STRAY_WORDS), _MOST_OWN_WORDS))
    own_now = _upper_quartile(map(wall.template.count_beyond, news, names))
    has_converged = own_now <= wall.most_own_words and 3 * own_now < 2 * own_before
    return wall if has_converged else None


def _count_lost(old: list[str], new: list[str]) -> int:
    kept = set(triples(new))
    return sum(triple not in kept for triple in triples(old))


def _upper_quartile(counts: Iterable[int]) -> int:
    ordered = sorted(counts)
    return ordered[3 * len(ordered) // 4]

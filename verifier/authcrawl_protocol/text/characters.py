"""Folding of characters above ASCII, by the frozen table alone: Python's own Unicode data varies."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator

from authcrawl_protocol.text import unicode_table

# Hangul syllables are numbered by (leading consonant, vowel, optional trailing consonant).
_FIRST_SYLLABLE, _FIRST_LEAD, _FIRST_VOWEL, _NO_TRAIL = 0xAC00, 0x1100, 0x1161, 0x11A7
_VOWELS, _TRAILS = 21, 28
# Remembering every code point would let one page fill a hundred megabytes.
_REMEMBERED_BELOW = 0x10000


def _entries(section: str) -> Iterator[tuple[range, list[int]]]:
    for entry in section.split():
        codes, _, values = entry.partition(":")
        first, _, last = codes.partition("-")
        yield (
            range(int(first, 16), int(last or first, 16) + 1),
            [int(value, 16) for value in values.split(",") if value],
        )


def _membership(section: str) -> Callable[[int], bool]:
    edges = [edge for codes, _ in _entries(section) for edge in (codes.start, codes.stop)]
    return lambda code: bisect_right(edges, code) % 2 == 1


class _Translation(dict[int, str]):
    """A table for `str.translate` that fills as characters are met."""

    def __init__(self, translate: Callable[[int], str]) -> None:
        self._translate = translate

    def __missing__(self, code: int) -> str:
        translated = self._translate(code)
        if code < _REMEMBERED_BELOW:
            self[code] = translated
        return translated


_is_ignored = _membership(unicode_table.IGNORED)
_is_separator = _membership(unicode_table.SEPARATORS)
is_alone = _membership(unicode_table.ALONE)
_FOLDS = {
    code: [value + step for value in values] if step else values
    for codes, values in _entries(unicode_table.FOLDS)
    for step, code in enumerate(codes)
}
_MARK_CLASSES = {
    chr(code): values[0] for codes, values in _entries(unicode_table.MARK_CLASSES) for code in codes
}
_VOICED = {"".join(map(chr, pair)): chr(codes[0]) for codes, pair in _entries(unicode_table.VOICED_KANA)}

_MARKS = re.compile(
    "["
    + "".join(f"{chr(codes[0])}-{chr(codes[-1])}" for codes, _ in _entries(unicode_table.MARK_CLASSES))
    + "]{2,}"
)
_KANA_AND_MARK = re.compile(".[\u3099\u309a]")
_LEAD_AND_VOWEL = re.compile("[\u1100-\u1112][\u1161-\u1175]")
_BEFORE_TRAIL = re.compile("[^\u11a8-\u11c2][\u11a8-\u11c2]")
_COMPOSING = re.compile("[\u3099\u309a\u1161-\u1175\u11a8-\u11c2]")


def _fold_character(code: int) -> str:
    if code in _FOLDS:
        return "".join(map(chr, _FOLDS[code]))
    if _is_separator(code):
        return " "
    return "" if _is_ignored(code) else chr(code)


_FOLDING = _Translation(_fold_character)
_SPACING = _Translation(lambda code: f" {chr(code)} " if is_alone(code) else chr(code))


def _sort_marks(match: re.Match[str]) -> str:
    return "".join(sorted(match[0], key=_MARK_CLASSES.__getitem__))


def _join_vowel(match: re.Match[str]) -> str:
    lead, vowel = map(ord, match[0])
    return chr(_FIRST_SYLLABLE + ((lead - _FIRST_LEAD) * _VOWELS + vowel - _FIRST_VOWEL) * _TRAILS)


def _join_trail(match: re.Match[str]) -> str:
    syllable, trail = map(ord, match[0])
    is_open = "가" <= chr(syllable) <= "힣" and (syllable - _FIRST_SYLLABLE) % _TRAILS == 0
    return chr(syllable + trail - _NO_TRAIL) if is_open else match[0]


def fold_run(run: str) -> str:
    """Fold a run of non-ASCII characters, leaving a space wherever a token ends."""
    folded = run.translate(_FOLDING)
    if not _MARK_CLASSES.keys().isdisjoint(folded):
        folded = _MARKS.sub(_sort_marks, folded)
    if _COMPOSING.search(folded):
        folded = _KANA_AND_MARK.sub(lambda match: _VOICED.get(match[0], match[0]), folded)
        folded = _BEFORE_TRAIL.sub(_join_trail, _LEAD_AND_VOWEL.sub(_join_vowel, folded))
    return folded.translate(_SPACING)


def leans_back(character: str) -> bool:
    """Whether `character` vanishes, or may be reordered or fused with what stands before it."""
    first = _FOLDING[ord(character)][:1]
    return not first or first in _MARK_CLASSES or bool(_COMPOSING.match(first))

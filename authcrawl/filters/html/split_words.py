"""Words that are set with an element for each letter, as animated headings are."""

import re
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_lowercase
from typing import NamedTuple

from selectolax.lexbor import LexborNode

from authcrawl.filters.content import CONTEXT_WORDS, one_line, tidy_lines
from authcrawl.filters.html.elements import CODE_SAMPLES, ITEMS
from authcrawl.filters.marks import bare
from authcrawl.filters.word_boundaries import BREAK, INLINE_MARKS

_CHARACTER = re.compile(".[\u0300-\u036f]?")
_LETTER = re.compile(r"[A-Za-z\xc0-\u1fff]")
_GAP = re.compile(rf"[{INLINE_MARKS}\s]*+")
_REST_OF_WORD = re.compile(rf"[{INLINE_MARKS} \n]*+{BREAK}{_GAP.pattern}([^\W\d]++)")
_FEWEST_LETTERS = 3
# The marks and spaces between two letters, and the elements around one, are never more than this.
_MOST_PIECES_IN_GAP, _MOST_WRAPPERS = 40, 7
# Far more than the words of context take, with their marks.
_CONTEXT_PIECES = 100
# No word has this many letters in the order of the alphabet, and an A to Z index does.
_SHORTEST_ALPHABET = 8

# The number of a piece of the page's text that may be one character, and its node.
LoneCharacter = tuple[int, LexborNode]


class _Gap(NamedTuple):
    """What stands between two letters. The wider of two gaps is the greater."""

    breaks: int
    has_space: bool
    marks: int


def spelled_words(pieces: list[str], characters: list[LoneCharacter]) -> Iterator[str]:
    """Each run of such letters, joined and in its context."""
    for run in _runs(pieces, characters):
        letters = [pieces[number].strip() for number in run]
        if _is_no_word(letters):
            continue
        gaps = [_gap(pieces, *numbers) for numbers in pairwise(run)]
        narrowest = min(gaps)
        if all(bool(gap.breaks or gap.has_space) == (gap > narrowest) for gap in gaps):
            continue  # the line itself reads so
        # More markup or space stands between two words than between the letters of one.
        spaces = [" " if gap > narrowest else "" for gap in gaps]
        words = "".join(letter + space for letter, space in zip(letters, [*spaces, ""], strict=True))
        before = _words(pieces[max(0, run[0] - _CONTEXT_PIECES) : run[0]])
        after = _words(pieces[run[-1] + 1 : run[-1] + _CONTEXT_PIECES])
        yield one_line(" ".join([*before[-CONTEXT_WORDS:], words, *after[:CONTEXT_WORDS]]))


def words_with_initials(pieces: list[str], characters: list[LoneCharacter]) -> Iterator[str]:
    """Each capital in a box of its own, joined to the next line, since a style sheet may float it there."""
    for number, node in characters:
        initial = pieces[number].strip()
        if not initial.isupper() or not _stands_alone(node) or not _is_in_plain_box(node):
            continue
        following = pieces[number + 1 : number + _CONTEXT_PIECES]
        if not (rest := _REST_OF_WORD.match(bare("".join(following)))):
            continue
        # In an index, a letter stands above the words that start with it.
        if (rest[1].islower() or rest[1].isupper()) and rest[1][0].upper() != initial:
            yield initial + " ".join(_words(following)[: CONTEXT_WORDS + 1])


def _is_in_plain_box(text: LexborNode) -> bool:
    return text.parent is not None and text.parent.tag in ("div", "p", "span") and _holder(text) is None


def _runs(pieces: list[str], characters: list[LoneCharacter]) -> Iterator[list[int]]:
    run: list[int] = []
    for (first, before), (second, after) in pairwise(characters):
        if (
            second - first <= _MOST_PIECES_IN_GAP
            and _GAP.fullmatch(bare("".join(pieces[first + 1 : second])))
            and _stands_alone(before)
            and _stands_alone(after)
            and _may_join(before, after)
        ):
            run += [second] if run else [first, second]
        elif run:
            yield run
            run = []
    yield run


def _stands_alone(text: LexborNode) -> bool:
    beside = (node.tag for node in (text.prev, text.next) if node is not None)
    return bool(_CHARACTER.fullmatch(text.text().strip())) and {"-comment", "br"}.issuperset(beside)


def _may_join(before: LexborNode, after: LexborNode) -> bool:
    """Letters in two cells or links are two things, and code means what it spells."""
    holder, other = _holder(before), _holder(after)
    if holder is None or other is None:
        return holder is other
    return holder.mem_id == other.mem_id and holder.tag not in CODE_SAMPLES


def _holder(node: LexborNode | None) -> LexborNode | None:
    for _ in range(_MOST_WRAPPERS):
        if node is None or node.tag in ITEMS or node.tag in CODE_SAMPLES:
            return node
        node = node.parent
    return None


def _gap(pieces: list[str], first: int, second: int) -> _Gap:
    between = bare("".join(pieces[first + 1 : second]))
    marks = sum(map(between.count, INLINE_MARKS + BREAK))
    has_space = marks < len(between) or pieces[first][-1].isspace() or pieces[second][0].isspace()
    return _Gap(between.count(BREAK), has_space, marks)


def _is_no_word(characters: list[str]) -> bool:
    """As in a number, a column of ticks, or an index of initials."""
    letters = [character.lower() for character in characters if _LETTER.match(character)]
    if len(letters) < _FEWEST_LETTERS or len(set(letters)) == 1 or "".join(letters) in ascii_lowercase:
        return True
    return len(letters) >= _SHORTEST_ALPHABET and letters == sorted(set(letters))


def _words(pieces: list[str]) -> list[str]:
    return " ".join(tidy_lines(bare("".join(pieces)), dropped=INLINE_MARKS)).split(" ")

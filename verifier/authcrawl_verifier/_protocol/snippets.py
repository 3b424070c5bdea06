"""An excerpt of a page's text around what a query matched, in the page's own spelling."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from authcrawl_verifier._protocol.analyzer import locate_tokens, tokenize
from authcrawl_verifier._protocol.query import Query

# Two or three lines of a result list.
MAX_SNIPPET_LENGTH = 240
ELLIPSIS = "…"
# How much is shown before a match, and how far an edge may move to fall between words.
_LEAD = 60
_SLACK = 20
# Locating tokens is slow, so the quick tokenizer first picks one block of about this length.
_BLOCK = 2_000
# A longer phrase is sought by its start, since it could not be shown whole.
_SOUGHT_TOKENS = 40

_SPACES = re.compile("[\x00-\x20\x85\xa0\u2028\u2029]+")

_Phrase = tuple[str, ...]
_Match = tuple[int, int, _Phrase]  # start, end, and what was found


def snippet(text: str, query: Query) -> tuple[tuple[str, bool], ...]:
    """Pieces of one line of at most `MAX_SNIPPET_LENGTH` characters, each with whether it is a match.

    White space is collapsed and an ellipsis marks each cut. Without a match, it is the text's start.
    """
    offset, stop = _best_block(text, query.highlights)
    block = _SPACES.sub(" ", text[offset:stop]).strip(" ")
    matches = sorted(_matches(block, query.highlights))
    start, end = _window(block, matches)
    pieces = [(ELLIPSIS, False)] if offset or start else []
    position = start
    for first, last, _ in matches:
        first, last = max(first, position), min(last, end)
        if first < last:
            pieces += [(block[position:first], False), (block[first:last], True)]
            position = last
    pieces.append((block[position:end], False))
    if end < len(block) or stop < len(text):
        pieces.append((ELLIPSIS, False))
    return _merged(pieces)


def _best_block(text: str, phrases: Sequence[_Phrase]) -> tuple[int, int]:
    """The first of the overlapping blocks that have the most different phrases."""
    needles = [f" {' '.join(phrase[:_SOUGHT_TOKENS])} " for phrase in phrases]
    best, most = (0, 0), -1
    for offset in range(0, len(text), _BLOCK):
        # The overlap lets every match be whole, with its lead, in some block.
        start = _after_space(text, offset - 2 * _LEAD, 2 * _LEAD)
        stop = _after_space(text, offset + _BLOCK + 2 * MAX_SNIPPET_LENGTH, _BLOCK)
        haystack = f" {' '.join(tokenize(text[start:stop]))} "
        found = sum(needle in haystack for needle in needles)
        if found > most:
            best, most = (start, stop), found
        if most == len(needles):
            break
    return best


def _after_space(text: str, position: int, reach: int) -> int:
    """The next start of a word within `reach`, or else `position` itself."""
    if not 0 < position < len(text):
        return min(max(position, 0), len(text))
    space = _SPACES.search(text, position - 1, position + reach)
    return space.end() if space else position


def _matches(block: str, phrases: Sequence[_Phrase]) -> Iterator[_Match]:
    located = list(locate_tokens(block))
    tokens = tuple(token for token, _, _ in located)
    by_first_token: dict[str, list[_Phrase]] = {}
    for phrase in phrases:
        by_first_token.setdefault(phrase[0], []).append(phrase)
    for index, token in enumerate(tokens):
        for phrase in by_first_token.get(token, ()):
            found = tokens[index : index + len(phrase)]
            if found == phrase[: max(len(found), _SOUGHT_TOKENS)]:
                yield located[index][1], located[index + len(found) - 1][2], phrase


def _window(block: str, matches: Sequence[_Match]) -> tuple[int, int]:
    """The first stretch of `block` that shows the most different phrases."""
    length = MAX_SNIPPET_LENGTH - 2 * len(ELLIPSIS)

    def variety(index: int) -> int:
        limit = matches[index][0] - _LEAD + length
        return len({phrase for _, end, phrase in matches[index : index + length] if end <= limit})

    anchor = matches[max(range(len(matches)), key=variety)][0] if matches else 0
    start = _after_space(block, min(anchor - _LEAD, len(block) - length + _SLACK), _SLACK)
    if len(block) <= length:
        start = 0
    end = min(start + length, len(block))
    space = block.rfind(" ", end - _SLACK, end + 1) if end < len(block) else -1
    return start, space if space > anchor else end


def _merged(pieces: Sequence[tuple[str, bool]]) -> tuple[tuple[str, bool], ...]:
    shown = (piece for piece in pieces if piece[0])
    return tuple(
        ("".join(part for part, _ in group), is_match)
        for is_match, group in groupby(shown, lambda piece: piece[1])
    )

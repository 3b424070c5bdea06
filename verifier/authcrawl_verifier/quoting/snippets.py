"""An excerpt of a page's text around what a query matched, in the page's own spelling."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, groupby

from authcrawl_protocol.query import Query
from authcrawl_protocol.query.tree import Near, Prefix, Words, spans
from authcrawl_protocol.text.analyzer import locate_tokens, tokenize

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
# A shorter line that does not end as a sentence does is a heading, a cell or a menu's item.
_PROSE_LENGTH = 40
_STOPS = tuple(".!?。！？")

_SPACES = re.compile("[\x00-\x20\x85\xa0\u2028\u2029]+")

Snippet = tuple[tuple[str, bool], ...]
_Atom = Words | Near | Prefix
_Match = tuple[int, int, _Atom]  # start, end, and what was found


def snippets(texts: Sequence[str], query: Query) -> list[Snippet]:
    """One for each result. Lines that several of them share are menus and footers, and are shown last."""
    pages_with = Counter(line for text in texts for line in set(text.split("\n")))
    repeated = {line for line, count in pages_with.items() if count > 1}
    return [snippet(_best_passage(text, repeated, _sought(query)), query) for text in texts]


def _best_passage(text: str, repeated: set[str], atoms: Sequence[_Atom]) -> str:
    """Only lines with a match, since the line beside one may be a menu that no other result gives away."""
    # The first line is the title, which stands above the snippet already.
    title = text.partition("\n")[0]
    found = {line: _found(line, atoms) for line in dict.fromkeys(text.split("\n"))}
    if not any(found.values()) and _found(text, atoms):
        return text

    def merit(line: str, wanted: set[_Atom]) -> tuple[bool, int, bool, bool]:
        is_own, count = line not in repeated and line != title, len(found[line] & wanted)
        return is_own and count > 0, count, is_own, len(line) >= _PROSE_LENGTH or line.endswith(_STOPS)

    best = max(found, key=lambda line: merit(line, set(atoms)))
    missing = set(atoms) - found[best]
    second = max(found, key=lambda line: merit(line, missing))
    shown = {best, second} if merit(second, missing)[0] else {best}
    return f" {ELLIPSIS} ".join(line for line in found if line in shown)


def _sought(query: Query) -> list[_Atom]:
    return [
        Words(atom.tokens[:_SOUGHT_TOKENS], atom.in_title) if isinstance(atom, Words) else atom
        for atom in query.wanted
    ]


def _found(text: str, atoms: Sequence[_Atom]) -> set[_Atom]:
    tokens = tokenize(text)
    return {atom for atom in atoms if any(spans(atom, tokens))}


def snippet(text: str, query: Query) -> Snippet:
    """Pieces of one line of at most `MAX_SNIPPET_LENGTH` characters, each with whether it is a match.

    White space is collapsed and an ellipsis marks each cut. Without a match, it is the text's start.
    """
    offset, stop = _best_block(text, _sought(query))
    block = _SPACES.sub(" ", text[offset:stop]).strip(" ")
    matches = sorted(_matches(block, _sought(query)))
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


def clipped(pieces: Snippet, columns: int, cells: Callable[[str], int]) -> Snippet:
    """A snippet for one row of a terminal, which still shows the first match. `cells` measures a text."""
    text = "".join(piece for piece, _ in pieces)
    if cells(text) <= columns:
        return pieces
    marked = [(character, is_match) for piece, is_match in pieces for character in piece]
    anchor = next((index for index, (_, is_match) in enumerate(marked) if is_match), 0)
    lead = columns // 4
    start = _after_space(text, anchor - lead, lead)
    fitting = sum(used < columns - 1 for used in accumulate(map(cells, text[start:])))
    end = _before_space(text, start + fitting, anchor)
    before, after = ([(ELLIPSIS, False)] * is_cut for is_cut in (start > 0, end < len(text)))
    return _merged([*before, *marked[start:end], *after])


def _best_block(text: str, atoms: Sequence[_Atom]) -> tuple[int, int]:
    """The first of the overlapping blocks that have the most different parts of the query."""
    best, most = (0, 0), -1
    for offset in range(0, len(text), _BLOCK):
        # The overlap lets every match be whole, with its lead, in some block.
        start = _after_space(text, offset - 2 * _LEAD, 2 * _LEAD)
        stop = _after_space(text, offset + _BLOCK + 2 * MAX_SNIPPET_LENGTH, _BLOCK)
        found = len(_found(text[start:stop], atoms))
        if found > most:
            best, most = (start, stop), found
        if most == len(atoms):
            break
    return best


def _after_space(text: str, position: int, reach: int) -> int:
    """The next start of a word within `reach`, or else `position` itself."""
    if not 0 < position < len(text):
        return min(max(position, 0), len(text))
    space = _SPACES.search(text, position - 1, position + reach)
    return space.end() if space else position


def _before_space(text: str, position: int, anchor: int) -> int:
    """The nearest end of a word between `anchor` and `position`, or else `position` itself."""
    if position >= len(text):
        return len(text)
    space = text.rfind(" ", max(position - _SLACK, anchor + 1), position + 1)
    return position if space < 0 else space


def _matches(block: str, atoms: Sequence[_Atom]) -> Iterator[_Match]:
    located = list(locate_tokens(block))
    tokens = [token for token, _, _ in located]
    for atom in atoms:
        for first, stop in spans(atom, tokens):
            yield located[first][1], located[stop - 1][2], atom


def _window(block: str, matches: Sequence[_Match]) -> tuple[int, int]:
    """The first stretch of `block` that shows the most different parts of the query."""
    length = MAX_SNIPPET_LENGTH - 2 * len(ELLIPSIS)

    def variety(index: int) -> int:
        limit = matches[index][0] - _LEAD + length
        return len({atom for _, end, atom in matches[index : index + length] if end <= limit})

    anchor = matches[max(range(len(matches)), key=variety)][0] if matches else 0
    start = _after_space(block, min(anchor - _LEAD, len(block) - length + _SLACK), _SLACK)
    if len(block) <= length:
        start = 0
    return start, _before_space(block, start + length, anchor)


def _merged(pieces: Sequence[tuple[str, bool]]) -> Snippet:
    shown = (piece for piece in pieces if piece[0])
    return tuple(
        ("".join(part for part, _ in group), is_match)
        for is_match, group in groupby(shown, lambda piece: piece[1])
    )

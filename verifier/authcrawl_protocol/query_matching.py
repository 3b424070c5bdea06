"""Where a query's atoms occur in a text."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from authcrawl_protocol.query_tree import Near, Prefix, Words

Span = tuple[int, int]  # the index of the first token, and one past that of the last


def spans(atom: Words | Near | Prefix, tokens: Sequence[str]) -> Iterator[Span]:
    """Each occurrence of `atom` in `tokens`. That of a NEAR reaches from one side to the other."""
    match atom:
        case Words():
            return ((start, start + len(atom.tokens)) for start in _starts(atom, tokens))
        case Prefix():
            return ((index, index + 1) for index, token in enumerate(tokens) if token.startswith(atom.stem))
        case Near():
            return near_spans(atom, list(_starts(atom.left, tokens)), list(_starts(atom.right, tokens)))


def near_spans(near: Near, left_starts: Sequence[int], right_starts: Sequence[int]) -> Iterator[Span]:
    """From each start of one side to the next of the other, if that is near. The starts are ascending."""
    both = (len(near.left.tokens), left_starts), (len(near.right.tokens), right_starts)
    for (first_length, first_starts), (second_length, second_starts) in (both, both[::-1]):
        for start in first_starts:
            end = start + first_length
            following = bisect_left(second_starts, end)
            if following < len(second_starts) and second_starts[following] - end <= near.distance:
                yield start, second_starts[following] + second_length


def _starts(words: Words, tokens: Sequence[str]) -> Iterator[int]:
    # A search in a string stays quick however long and repetitive the phrase is.
    needle, haystack = f" {' '.join(words.tokens)} ", f" {' '.join(tokens)} "
    index, counted = 0, 0
    found = haystack.find(needle)
    while found >= 0:
        index += haystack.count(" ", counted, found)
        counted = found
        yield index
        found = haystack.find(needle, found + 1)

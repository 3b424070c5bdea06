"""A query once it is read: atoms under AND, OR and NOT."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from authcrawl_protocol.text.analyzer import stands_alone
from authcrawl_protocol.text.terms import ALL_PAGES


@dataclass(frozen=True, slots=True)
class Words:
    """One token, or several that must stand in a row."""

    tokens: tuple[str, ...]
    in_title: bool


@dataclass(frozen=True, slots=True)
class Near:
    """Both sides, in either order, with at most `distance` tokens between them."""

    left: Words
    right: Words
    distance: int

    @property
    def in_title(self) -> bool:
        return self.left.in_title


@dataclass(frozen=True, slots=True)
class Prefix:
    """Any token that starts with `stem`."""

    stem: str
    in_title: bool


@dataclass(frozen=True, slots=True)
class FieldTerm:
    term: str


@dataclass(frozen=True, slots=True)
class Not:
    operand: "Node"


@dataclass(frozen=True, slots=True)
class Group:
    operator: str  # AND or OR
    operands: tuple["Node", ...]
    starts: tuple[int, ...] = field(compare=False)  # where each operand is in the query


Atom = Words | Near | Prefix | FieldTerm
Node = Atom | Not | Group
Literal = tuple[Atom, bool]  # an atom, and whether it is wanted

# A field's value has been escaped or checked, so nothing else in it could end a word.
_NEEDS_QUOTES = re.compile("[()]")


def literals(node: Node, wanted: bool = True) -> Iterator[Literal]:
    """Every atom, from left to right. It is wanted if it stands under an even number of negations."""
    if isinstance(node, Not):
        yield from literals(node.operand, not wanted)
    elif isinstance(node, Group):
        for operand in node.operands:
            yield from literals(operand, wanted)
    else:
        yield node, wanted


def sides(atom: Atom) -> tuple[Words, ...]:
    """The words and phrases that an atom is made of."""
    if isinstance(atom, Near):
        return atom.left, atom.right
    return (atom,) if isinstance(atom, Words) else ()


def describe(node: Node) -> str:
    """The tree as a query again, with folded words and every operator and grouping written out."""
    match node:
        case FieldTerm(term):
            name, _, value = ("path:/" if term == ALL_PAGES else term).partition(":")
            value = value.replace("*", "%2A")
            return f'{name}:"{value}"' if _NEEDS_QUOTES.search(value) else f"{name}:{value}"
        case Words(tokens, in_title):
            words = tokens[0] + "".join(
                token if stands_alone(before) and stands_alone(token) else " " + token
                for before, token in pairwise(tokens)
            )
            return ("title:" if in_title else "") + (f'"{words}"' if len(tokens) > 1 else words)
        case Prefix(stem, in_title):
            return ("title:" if in_title else "") + stem + "*"
        case Near(left, right, distance):
            return f"{describe(left)} NEAR/{distance} {describe(right)}"
        case Not(operand):
            return "NOT " + _describe_operand(operand)
        case Group(operator, operands):
            return f" {operator} ".join(map(_describe_operand, operands))


def _describe_operand(node: Node) -> str:
    return f"({describe(node)})" if isinstance(node, Group | Near) else describe(node)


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

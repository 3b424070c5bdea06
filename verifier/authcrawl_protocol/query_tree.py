"""A query once it is read: atoms under AND, OR and NOT."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from authcrawl_protocol.analyzer import stands_alone
from authcrawl_protocol.terms import ALL_PAGES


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

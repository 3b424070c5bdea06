"""A query as the OR of conjunctions that are proved one by one. docs/analyzer.md is the definition."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.analyzer import tokenize
from authcrawl_verifier._protocol.query_syntax import (
    FieldTerm,
    Group,
    Node,
    Not,
    Words,
    describe,
    parse_tree,
    refuse,
)
from authcrawl_verifier._protocol.terms import ALL_PAGES, TITLE, is_one_word, phrase_words, shorten

# Each conjunction is a proof of its own.
MAX_CONJUNCTIONS = 32
# Over all conjunctions: each use of a term costs the server a polynomial and the answer a tree proof.
MAX_TERMS = 512
# The verifier applies a phrase itself, so its terms only narrow the candidates. A few long ones do that.
MAX_PHRASE_TERMS = 8


class _Phrase(NamedTuple):
    needle: str  # as `_spaced` writes it
    in_title: bool
    wanted: bool


@dataclass(frozen=True, slots=True)
class Conjunction:
    """Pages with every wanted term and no unwanted one, of which those count that it `accepts`."""

    wanted: frozenset[str]
    unwanted: frozenset[str]
    phrases: tuple[_Phrase, ...]

    @property
    def has_phrases(self) -> bool:
        return bool(self.phrases)

    @property
    def needs_text(self) -> bool:
        return not all(phrase.in_title for phrase in self.phrases)

    def accepts(self, title: str, text: str) -> bool:
        haystacks: dict[bool, str] = {}
        for needle, in_title, wanted in self.phrases:
            if in_title not in haystacks:
                haystacks[in_title] = _spaced(tokenize(title if in_title else text))
            if (needle in haystacks[in_title]) != wanted:
                return False
        return True


@dataclass(frozen=True, slots=True)
class Query:
    text: str
    understood: str
    conjunctions: tuple[Conjunction, ...]  # none, if the query contradicts itself
    highlights: tuple[tuple[str, ...], ...]  # the tokens of each wanted word and phrase

    @property
    def has_negation(self) -> bool:
        return any(conjunction.unwanted for conjunction in self.conjunctions)


def parse_query(text: str) -> Query:
    """Read a query, or raise a `UsageError` that points at what cannot be read."""
    tree = parse_tree(text)
    literals = list(dict.fromkeys(_literals(tree, True)))
    clauses = _Expansion(text, literals).expand(tree, True)
    built = (
        _conjunction([literal for n, literal in enumerate(literals) if clause >> n & 1]) for clause in clauses
    )
    conjunctions = tuple(one for one in built if one.wanted.isdisjoint(one.unwanted))
    if (count := sum(len(one.wanted) + len(one.unwanted) for one in conjunctions)) > MAX_TERMS:
        raise UsageError(
            f"the query needs {count} terms over all its alternatives, and the limit is {MAX_TERMS}"
        )
    highlights = (atom.tokens for atom, wanted in literals if wanted and isinstance(atom, Words))
    return Query(text, describe(tree), conjunctions, tuple(dict.fromkeys(highlights)))


_Literal = tuple[Words | FieldTerm, bool]  # an atom, and whether it is wanted


def _literals(node: Node, wanted: bool) -> Iterator[_Literal]:
    if isinstance(node, Not):
        yield from _literals(node.operand, not wanted)
    elif isinstance(node, Group):
        for operand in node.operands:
            yield from _literals(operand, wanted)
    else:
        yield node, wanted


class _Expansion:
    """Multiplies a tree out into clauses. A clause is a set of literals, as bits by their first use.

    The limit applies after every step, so the work stays linear in the query's length.
    """

    def __init__(self, text: str, literals: list[_Literal]) -> None:
        self._text = text
        self._bits = {literal: 1 << number for number, literal in enumerate(literals)}
        self._contradictions = [
            bit | self._bits[atom, False]
            for (atom, wanted), bit in self._bits.items()
            if wanted and (atom, False) in self._bits
        ]

    def expand(self, node: Node, wanted: bool) -> list[int]:
        if isinstance(node, Not):
            return self.expand(node.operand, not wanted)
        if not isinstance(node, Group):
            return [self._bits[node, wanted]]
        clauses = self.expand(node.operands[0], wanted)
        for operand, start in zip(node.operands[1:], node.starts[1:], strict=True):
            others = self.expand(operand, wanted)
            if (node.operator == "AND") == wanted:
                clauses = self._simplify({one | other for one in clauses for other in others}, start)
            else:
                clauses = self._simplify({*clauses, *others}, start)
        return clauses

    def _simplify(self, clauses: set[int], position: int) -> list[int]:
        """Drop the clauses that contradict themselves, and those that only narrow another."""
        kept: list[int] = []
        # A subset is a smaller number, so it comes before the clauses that it covers.
        for clause in sorted(clauses):
            if not any(clause & part == part for part in (*kept, *self._contradictions)):
                kept.append(clause)
            if len(kept) > MAX_CONJUNCTIONS:
                reason = (
                    f"multiplied out, this makes more than {MAX_CONJUNCTIONS} alternatives; split the query"
                )
                refuse(self._text, position, reason)
        return kept


def _conjunction(literals: list[_Literal]) -> Conjunction:
    terms: dict[bool, set[str]] = {True: set(), False: set()}
    phrases = []
    for atom, wanted in literals:
        if isinstance(atom, FieldTerm):
            terms[wanted].add(shorten(atom.term))
            continue
        is_phrase = not is_one_word(atom.tokens)
        if is_phrase:
            phrases.append(_Phrase(_spaced(atom.tokens), atom.in_title, wanted))
        # A page may have every word of an unwanted phrase and still not have the phrase.
        if wanted or not is_phrase:
            longest = sorted(phrase_words(atom.tokens), key=len, reverse=True)[:MAX_PHRASE_TERMS]
            terms[wanted].update(shorten(TITLE + word if atom.in_title else word) for word in longest)
    phrases.sort(key=lambda phrase: not phrase.in_title)  # a title is quicker to rule a page out by
    return Conjunction(frozenset(terms[True] or {ALL_PAGES}), frozenset(terms[False]), tuple(phrases))


def _spaced(tokens: Iterable[str]) -> str:
    return f" {' '.join(tokens)} "

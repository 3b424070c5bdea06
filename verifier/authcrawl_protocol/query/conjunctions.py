"""A query as the OR of conjunctions, for the accumulators. See docs/specification/analyzer.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query.refusals import refuse
from authcrawl_protocol.query.tree import (
    FieldTerm,
    Group,
    Literal,
    Near,
    Node,
    Not,
    Words,
    describe,
    literals,
    spans,
)
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.terms import ALL_PAGES, TITLE, is_one_word, phrase_words, shorten

# Each conjunction is a proof of its own.
MAX_CONJUNCTIONS = 32
# Over all conjunctions: each use of a term costs the server a polynomial and the answer a tree proof.
MAX_TERMS = 512
# The verifier applies a phrase itself, so its terms only narrow the candidates. A few long ones do that.
MAX_PHRASE_TERMS = 8


class _TextTest(NamedTuple):
    atom: Words | Near
    wanted: bool


@dataclass(frozen=True, slots=True)
class Conjunction:
    """Pages with every wanted term and no unwanted one, of which those count that it `accepts`."""

    wanted: frozenset[str]
    unwanted: frozenset[str]
    phrases: tuple[_TextTest, ...]  # and NEARs

    @property
    def has_phrases(self) -> bool:
        return bool(self.phrases)

    @property
    def needs_text(self) -> bool:
        return not all(phrase.atom.in_title for phrase in self.phrases)

    def accepts(self, title: str, text: str) -> bool:
        tokens: dict[bool, list[str]] = {}
        for atom, wanted in self.phrases:
            if atom.in_title not in tokens:
                tokens[atom.in_title] = tokenize(title if atom.in_title else text)
            if any(spans(atom, tokens[atom.in_title])) != wanted:
                return False
        return True


class WithoutNear:
    """A query in the grammar of the search route, which has no NEAR.

    An unwanted phrase changes nothing that a server proves, since only the verifier applies it. So a made-up
    one holds each NEAR's place in the conjunctions, and the verifier applies the NEAR in its stead.
    """

    def __init__(self, tree: Node) -> None:
        taken = {atom for atom, _ in literals(tree)}
        made_up = (Words(("near", str(number)), in_title=False) for number in count())
        self._unused: Iterator[Words] = (phrase for phrase in made_up if phrase not in taken)
        self._stands_for: dict[Words, _TextTest] = {}
        self.tree = self._rewrite(tree, True)

    def _rewrite(self, node: Node, wanted: bool, start: int = 0) -> Node:
        match node:
            case Not(operand):
                return Not(self._rewrite(operand, not wanted, start))
            case Group(operator, operands, starts):
                rewritten = (
                    self._rewrite(each, wanted, at) for each, at in zip(operands, starts, strict=True)
                )
                return Group(operator, tuple(rewritten), starts)
            case Near(left, right):
                stand_in = next(self._unused)
                self._stands_for[stand_in] = _TextTest(node, wanted)
                return Group("AND", (left, right, Not(stand_in)), (start,) * 3) if wanted else stand_in
        return node

    def conjunctions(self, text: str) -> tuple[Conjunction, ...]:
        """A `UsageError`, which points into `text`, if the accumulators cannot answer the query."""
        distinct = list(dict.fromkeys(literals(self.tree)))
        built = (
            self._conjunction([literal for number, literal in enumerate(distinct) if clause >> number & 1])
            for clause in _Expansion(text, distinct).expand(self.tree, True)
        )
        conjunctions = tuple(one for one in built if one.wanted.isdisjoint(one.unwanted))
        if (terms := sum(len(one.wanted) + len(one.unwanted) for one in conjunctions)) > MAX_TERMS:
            raise UsageError(
                f"the query needs {terms} terms over all its alternatives, and the limit is {MAX_TERMS}"
            )
        return conjunctions

    def _conjunction(self, clause: list[Literal]) -> Conjunction:
        terms: dict[bool, set[str]] = {True: set(), False: set()}
        phrases = []
        for atom, wanted in clause:
            if isinstance(atom, FieldTerm):
                terms[wanted].add(shorten(atom.term))
                continue
            if not isinstance(atom, Words):
                raise UsageError(f"only the postings scheme can prove a prefix, such as {describe(atom)}")
            is_phrase = not is_one_word(atom.tokens)
            if is_phrase:
                phrases.append(self._stands_for.get(atom, _TextTest(atom, wanted)))
            # A page may have every word of an unwanted phrase and still not have the phrase.
            if wanted or not is_phrase:
                longest = sorted(phrase_words(atom.tokens), key=len, reverse=True)[:MAX_PHRASE_TERMS]
                terms[wanted].update(shorten(TITLE + word if atom.in_title else word) for word in longest)
        phrases.sort(key=lambda phrase: not phrase.atom.in_title)  # a title is quicker to rule a page out by
        return Conjunction(frozenset(terms[True] or {ALL_PAGES}), frozenset(terms[False]), tuple(phrases))


class _Expansion:
    """Multiplies a tree out into clauses. A clause is a set of literals, as bits by their first use.

    The limit applies after every step, so the work stays linear in the query's length.
    """

    def __init__(self, text: str, distinct: list[Literal]) -> None:
        self._text = text
        self._bits = {literal: 1 << number for number, literal in enumerate(distinct)}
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

"""A query, in the forms that the schemes need. docs/specification/analyzer.md is the definition."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query.conjunctions import Conjunction, WithoutNear
from authcrawl_protocol.query.pasted import phrase_for_answered, phrase_for_refused
from authcrawl_protocol.query.syntax import Part, parse_tree
from authcrawl_protocol.query.tree import FieldTerm, Near, Node, Prefix, Words, describe, literals, sides
from authcrawl_protocol.text.terms import is_one_word, phrase_words

__all__ = ["Conjunction", "Query", "parse_query", "phrase_instead"]

# A paragraph. More would push the refusal itself off the screen.
_PHRASE_SHOWN = 1000


@dataclass(frozen=True)
class Query:
    text: str
    tree: Node = field(compare=False, repr=False)
    # Whether release 1 refuses this text: it has a NEAR, a prefix, a closing question mark or a newer type.
    has_new_syntax: bool = field(compare=False, repr=False)
    parts: tuple[Part, ...] = field(compare=False, repr=False)

    @cached_property
    def understood(self) -> str:
        return describe(self.tree)

    @cached_property
    def wanted(self) -> tuple[Words | Near | Prefix, ...]:
        """What a result's text or title may show."""
        atoms = (atom for atom, wanted in literals(self.tree) if wanted)
        return tuple(dict.fromkeys(atom for atom in atoms if not isinstance(atom, FieldTerm)))

    @cached_property
    def highlights(self) -> tuple[tuple[str, ...], ...]:
        """The tokens of each wanted word and phrase."""
        return tuple(dict.fromkeys(side.tokens for atom in self.wanted for side in sides(atom)))

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The words that score."""
        return tuple(dict.fromkeys(word for tokens in self.highlights for word in phrase_words(tokens)))

    @cached_property
    def has_positions(self) -> bool:
        """Whether there is a phrase or a NEAR, for which the accumulators need the candidates' texts."""
        return any(
            isinstance(atom, Near) or (isinstance(atom, Words) and not is_one_word(atom.tokens))
            for atom, _ in literals(self.tree)
        )

    @cached_property
    def conjunctions(self) -> tuple[Conjunction, ...]:
        """What the accumulators prove: none for a contradiction. A `UsageError` if they cannot."""
        return WithoutNear(self.tree).conjunctions(self.text)

    @property
    def needs_postings(self) -> bool:
        try:
            _ = self.conjunctions
        except UsageError:
            return True
        return False

    @property
    def has_negation(self) -> bool:
        return any(conjunction.unwanted for conjunction in self.conjunctions)

    @property
    def search_text(self) -> str:
        """The spelling for the accumulators' route, whose server may be of release 1."""
        return describe(WithoutNear(self.tree).tree) if self.has_new_syntax else self.text


# Several layers of one question each read it.
@lru_cache(maxsize=16)
def parse_query(text: str) -> Query:
    """Read a query, or raise a `UsageError` that points at what cannot be read."""
    try:
        return Query(text, *parse_tree(text))
    except UsageError as error:
        if not (phrase := phrase_instead(text)):
            raise
        shown = f": {phrase}" if len(phrase) <= _PHRASE_SHOWN and phrase.isprintable() else ""
        advice = f"To find pasted text as it stands, put it in double quotes{shown}"
        raise UsageError(f"{error}. {advice}") from None


def phrase_instead(text: str) -> str | None:
    """The quoted query to offer for what looks like pasted text, whether that is answered or refused."""
    try:
        tree, _, parts = parse_tree(text)
    except UsageError:
        return phrase_for_refused(text)
    return phrase_for_answered(text, tree, parts)

"""The dictionary's keys, and those that a query asks for."""

from authcrawl_protocol.query import Query
from authcrawl_protocol.query.tree import Atom, FieldTerm, Prefix, Words, literals, sides
from authcrawl_protocol.text.terms import is_one_word, placed_words, shorten

# A key's first byte. Each kind of term has a range of its own, so that no prefix reaches into another.
TEXT_WORDS, TITLE_WORDS, FIELD_TERMS = b"\0", b"\1", b"\2"


def word_key(word: str, in_title: bool = False) -> bytes:
    return (TITLE_WORDS if in_title else TEXT_WORDS) + shorten(word).encode()


def field_key(term: str) -> bytes:
    return FIELD_TERMS + shorten(term).encode()


class QueryKeys:
    """All that P3 requires to be open. With `scored`, that includes the scoring words."""

    def __init__(self, query: Query, scored: bool) -> None:
        self.tree = query.tree
        self.has_positions = query.has_positions
        self.single: dict[Atom, bytes] = {}  # the atoms that one list settles, without positions
        self.offsets: dict[Words, dict[bytes, list[int]]] = {}  # where in a phrase each of its words stands
        self.prefixes: dict[Prefix, bytes] = {}
        for atom, _ in literals(query.tree):
            self.offsets.update((side, _offsets(side)) for side in sides(atom))
            if isinstance(atom, FieldTerm):
                self.single[atom] = field_key(atom.term)
            elif isinstance(atom, Prefix):
                self.prefixes[atom] = word_key(atom.stem, atom.in_title)
            elif isinstance(atom, Words) and is_one_word(atom.tokens):
                (self.single[atom],) = self.offsets[atom]
        self.exact = set(self.single.values()).union(*self.offsets.values())
        if scored:
            self.exact.update(map(word_key, query.words))


def _offsets(words: Words) -> dict[bytes, list[int]]:
    offsets: dict[bytes, list[int]] = {}
    for word, offset in placed_words(words.tokens):
        offsets.setdefault(word_key(word, words.in_title), []).append(offset)
    return offsets

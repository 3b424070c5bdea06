"""Running a query over the open parts of one segment, in three-valued logic. Sets of pages are bitmaps."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from authcrawl_protocol.postings.dictionary import Dictionary, Entry
from authcrawl_protocol.postings.keys import QueryKeys
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.numbers import decode_ascending, pages_of, spans_to_bitmap, to_bitmap
from authcrawl_protocol.query.tree import Group, Near, Node, Not, Prefix, Words, near_spans, sides
from authcrawl_verifier.core.postings.bag import Bag, OpenList

# For each word whose positions in a page are open: those, still encoded, and its offsets in the phrase.
_OpenWords = list[tuple[bytes, list[int]]]


class Truth(NamedTuple):
    """Of the pages that were asked about, those outside `possible` are false."""

    true: int
    possible: int  # true or unknown


class Evaluation:
    def __init__(self, bag: Bag, segment: Segment, keys: QueryKeys) -> None:
        self._bag = bag
        self._size = segment.pages
        self._keys = keys
        # P3: every place in the dictionary is open, whether or not the answer turns out to depend on it.
        dictionary = Dictionary(segment, bag.open)
        self.lists = {key: OpenList(bag, dictionary.find(key), segment.pages) for key in keys.exact}
        self._prefixes = {
            atom: self._any_of(dictionary.starting_with(key)) for atom, key in keys.prefixes.items()
        }

    def truth(self, pages: int, read_positions: bool = True) -> Truth:
        """P4. Not to read positions is quicker, and leaves more pages unknown."""
        return self._evaluate(self._keys.tree, pages, read_positions)

    def _evaluate(self, node: Node, pages: int, read_positions: bool) -> Truth:
        if not pages:
            return Truth(0, 0)
        match node:
            case Not(operand):
                true, possible = self._evaluate(operand, pages, read_positions)
                return Truth(pages ^ possible, pages ^ true)
            case Group("AND", operands):
                true = possible = pages
                for operand in operands:
                    also_true, possible = self._evaluate(operand, possible, read_positions)
                    true &= also_true
                return Truth(true, possible)
            case Group(_, operands):
                true = possible = 0
                for operand in operands:
                    found = self._evaluate(operand, pages ^ true, read_positions)
                    true, possible = true | found.true, possible | found.possible
                return Truth(true, possible)
            case Prefix():
                true, possible = self._prefixes[node]
                return Truth(pages & true, pages & possible)
            case Words() | Near() if node not in self._keys.single:
                return self._by_positions(node, pages, read_positions)
        open_list = self.lists[self._keys.single[node]]
        return Truth(pages & open_list.listed, pages & (open_list.listed | open_list.unknown))

    def _any_of(self, entries: Iterable[Entry]) -> Truth:
        """One list is held at a time, however wide the prefix."""
        listed: set[int] = set()
        unopened: set[tuple[int, int]] = set()
        for entry in entries:
            open_list = OpenList(self._bag, entry, self._size)
            listed.update(open_list.pages)
            unopened.update(open_list.unopened)
        true = to_bitmap(listed, self._size)
        return Truth(true, true | spans_to_bitmap(unopened))

    def _by_positions(self, atom: Words | Near, pages: int, read_positions: bool) -> Truth:
        offsets = [self._keys.offsets[side] for side in sides(atom)]
        possible, with_a_word = pages, 0
        for open_list in (self.lists[key] for side in offsets for key in side):
            possible &= open_list.listed | open_list.unknown
            with_a_word |= open_list.listed
        candidates = set(pages_of(possible & with_a_word) if read_positions else ())
        open_words = [self._open_words(side, candidates) for side in offsets]
        true: list[int] = []
        false: list[int] = []
        for page in candidates:
            starts = [_starts(side[page]) for side in open_words]
            if set() in starts:
                false.append(page)
            elif [len(side[page]) for side in open_words] == list(map(len, offsets)):
                holds = isinstance(atom, Words) or any(near_spans(atom, *(sorted(s or ()) for s in starts)))
                (true if holds else false).append(page)
        return Truth(to_bitmap(true, self._size), possible ^ to_bitmap(false, self._size))

    def _open_words(self, offsets: dict[bytes, list[int]], pages: set[int]) -> dict[int, _OpenWords]:
        """List by list, so that the work grows with what is open, and not with pages times words."""
        by_page: dict[int, _OpenWords] = defaultdict(list)
        for key in sorted(offsets, key=lambda key: self.lists[key].length) if pages else ():
            for page, positions in self.lists[key].positions_in(pages):
                by_page[page].append((positions, offsets[key]))
        return by_page


def _starts(words: _OpenWords) -> set[int] | None:
    """Where a phrase may start by the positions that are open. None if none are."""
    starts: set[int] | None = None
    for positions, offsets in words:
        for offset in offsets:
            shifted = decode_ascending(positions, -1 - offset)
            starts = set(shifted) if starts is None else starts.intersection(shifted)
            if not starts:
                return starts
    return starts

"""Running a query over one segment, rarest list first, and noting what each step had to look at.

Phrases and NEAR are matched in many pages at once, by spots: a page and a position in it, as one number.
"""

from enum import Enum

import numpy as np

from authcrawl_protocol.postings.dictionary import Entry
from authcrawl_protocol.postings.nodes import BLOCK_POSTINGS
from authcrawl_protocol.query.tree import Group, Near, Node, Not, Prefix, Words, sides
from authcrawl_server.postings.opening import Opening, OpenSegment
from authcrawl_store.segments.arrays import Numbers, decode_leb128, look_up
from authcrawl_store.segments.reader import StoredList

_PAGE_SHIFT = 32
# Added to each position, so that a start before the text's beginning stays within its page.
_MARGIN = 2**16


class Phrases(Enum):
    """How a phrase or a NEAR is judged in a page that has all its words."""

    BY_POSITIONS = "by positions"
    AS_PRESENT = "as present"
    AS_ABSENT = "as absent"


_UNDER_NEGATION = {Phrases.AS_PRESENT: Phrases.AS_ABSENT, Phrases.AS_ABSENT: Phrases.AS_PRESENT}


class Selection:
    def __init__(self, segment: OpenSegment, opening: Opening | None) -> None:
        """Without an opening, it finds the matches and adds nothing to the proof."""
        self._segment = segment
        self._opening = opening

    def matching(self, pages: Numbers) -> Numbers:
        """The pages that match. The opening then proves, for each of `pages`, whether it does."""
        return self._select(self._segment.keys.tree, pages, Phrases.BY_POSITIONS)

    def possible(self, pages: Numbers) -> Numbers:
        """The pages that may match, positions aside. The opening then proves that the others do not."""
        return self._select(self._segment.keys.tree, pages, Phrases.AS_PRESENT)

    def confirmed(self, possible: Numbers) -> Numbers:
        """`matching`, for pages that `possible` gave."""
        return self.matching(possible) if self._segment.keys.has_positions else possible

    def estimate(self) -> int:
        return self._estimate(self._segment.keys.tree)

    def _select(self, node: Node, pages: Numbers, phrases: Phrases) -> Numbers:
        if not len(pages):
            return pages
        segment = self._segment
        match node:
            case Not(operand):
                return self._without(
                    pages, self._select(operand, pages, _UNDER_NEGATION.get(phrases, phrases))
                )
            case Group("AND", operands):
                for operand in sorted(operands, key=self._estimate):
                    pages = self._select(operand, pages, phrases)
                return pages
            case Group(_, operands):
                rest = pages
                for operand in sorted(operands, key=self._needs_positions):
                    rest = self._without(rest, self._select(operand, rest, phrases))
                return self._without(pages, rest)
            case Prefix():
                found = np.zeros(segment.reader.segment.pages, np.bool_)
                for entry in segment.prefixes[node]:
                    found[self._with_key(entry, pages)] = True
                return np.flatnonzero(found)
            case Words() | Near() if self._needs_positions(node):
                return pages[:0] if phrases is Phrases.AS_ABSENT else self._by_words(node, pages, phrases)
        return self._with_key(segment.entries[segment.keys.single[node]], pages)

    def _with_key(self, entry: Entry | None, pages: Numbers) -> Numbers:
        if entry is None or not len(pages):
            return pages[:0]
        stored = self._segment.list_of(entry)
        if self._opening:
            self._opening.cover(stored, pages)
        if len(pages) == self._segment.reader.segment.pages:
            return stored.pages
        shorter, longer = sorted((pages, stored.pages), key=len)
        self._segment.budget.spend(len(shorter))
        return shorter[look_up(shorter, longer)[0]]

    def _without(self, pages: Numbers, some: Numbers) -> Numbers:
        self._segment.budget.spend(len(pages) // 8)
        return np.delete(pages, pages.searchsorted(some))

    def _by_words(self, atom: Words | Near, pages: Numbers, phrases: Phrases) -> Numbers:
        segment = self._segment
        for entry in sorted(self._entries(atom), key=_length):
            pages = self._with_key(entry, pages)
        if phrases is not Phrases.BY_POSITIONS:
            return pages
        starts = []
        for side in sides(atom):
            starts.append(_phrase_starts(segment, self._opening, side, pages))
            pages = _pages_of_starts(starts[-1])
        return _pages_where_near(atom, *starts) if isinstance(atom, Near) else pages

    def _entries(self, atom: Words | Near) -> list[Entry | None]:
        return [
            self._segment.entries[key] for side in sides(atom) for key in self._segment.keys.offsets[side]
        ]

    def _needs_positions(self, node: Node) -> bool:
        return isinstance(node, Words | Near) and node not in self._segment.keys.single

    def _estimate(self, node: Node) -> int:
        """At most this many pages match."""
        segment = self._segment
        match node:
            case Not():
                return segment.reader.segment.pages
            case Group(operator, operands):
                estimates = [self._estimate(operand) for operand in operands]
                return min(estimates) if operator == "AND" else sum(estimates)
            case Prefix():
                return sum(map(_length, segment.prefixes[node]))
            case Words() | Near():
                return min(map(_length, self._entries(node)))
        return _length(segment.entries[segment.keys.single[node]])


def _length(entry: Entry | None) -> int:
    return entry.pages if entry else 0


def _phrase_starts(segment: OpenSegment, opening: Opening | None, words: Words, pages: Numbers) -> Numbers:
    """The spots at which `words` start, in pages that have all of them.

    A word's positions are opened only in the pages in which the rarer words still line up.
    """
    placed = [
        (entry, at) for key, at in segment.keys.offsets[words].items() if (entry := segment.entries[key])
    ]
    starts = pages[:0]
    for entry, offsets in sorted(placed, key=lambda each: each[0].pages):
        if not len(pages):
            break
        spots = _spots(segment, opening, segment.list_of(entry), pages)
        if not len(starts):
            starts, offsets = spots - offsets[0], offsets[1:]
        for offset in offsets:
            segment.budget.spend(len(starts))
            starts = starts[look_up(starts + offset, spots)[0]]
        pages = _pages_of_starts(starts)
    return starts


def _pages_of_starts(starts: Numbers) -> Numbers:
    pages = starts >> _PAGE_SHIFT
    return pages[np.diff(pages, prepend=-1) > 0]


def _pages_where_near(near: Near, left_starts: Numbers, right_starts: Numbers) -> Numbers:
    def followed(first: Words, starts: Numbers, others: Numbers) -> Numbers:
        ends = starts + len(first.tokens)
        return starts[others.searchsorted(ends) < others.searchsorted(ends + near.distance, "right")]

    both = followed(near.left, left_starts, right_starts), followed(near.right, right_starts, left_starts)
    return _pages_of_starts(np.sort(np.concatenate(both)))


def _spots(segment: OpenSegment, opening: Opening | None, stored: StoredList, pages: Numbers) -> Numbers:
    """Every spot of a word in these pages, all of which have it."""
    postings = stored.pages.searchsorted(pages)
    blocks, block_of = np.unique(postings // BLOCK_POSTINGS, return_inverse=True)
    places = [stored.place_of_positions(block) for block in blocks.tolist()]
    segment.budget.spend(sum(stop - start for start, stop in places))
    nodes = [segment.reader.read(*place) for place in places]
    if opening:
        opening.positions.update(nodes)

    # Each page's positions end in a zero. Only a list's last block can be short, and that comes last.
    data = np.frombuffer(b"".join([node[1:] for node in nodes]), np.uint8)
    lengths = np.diff(np.flatnonzero(data == 0), prepend=-1)
    is_wanted = np.zeros(len(lengths), np.bool_)
    is_wanted[block_of * BLOCK_POSTINGS + postings % BLOCK_POSTINGS] = True
    distances, _ = decode_leb128(data[is_wanted.repeat(lengths)])

    # One running sum serves all pages, less what the pages before each have added to it.
    zeros = np.flatnonzero(distances == 0)
    is_position = distances != 0
    page_starts = (pages << _PAGE_SHIFT) + _MARGIN - 1
    sums = distances.cumsum()
    before = np.concatenate(([0], sums[zeros[:-1]]))
    spots: Numbers = (sums + (page_starts - before).repeat(np.diff(zeros, prepend=-1)))[is_position]
    return spots

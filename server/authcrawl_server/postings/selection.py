"""Running a query over one segment, rarest list first, and noting what each step had to look at."""

from enum import Enum

import numpy as np

from authcrawl_protocol.postings.dictionary import Entry
from authcrawl_protocol.query.tree import Group, Near, Node, Not, Prefix, Words, sides
from authcrawl_server.postings.opening import Opening, OpenSegment
from authcrawl_server.postings.phrases import pages_of_starts, pages_where_near, phrase_starts
from authcrawl_store.segments.arrays import Numbers, look_up


class Phrases(Enum):
    """How a phrase or a NEAR is judged in a page that has all its words."""

    BY_POSITIONS = "by positions"
    AS_PRESENT = "as present"
    AS_ABSENT = "as absent"


_UNDER_NEGATION = {Phrases.AS_PRESENT: Phrases.AS_ABSENT, Phrases.AS_ABSENT: Phrases.AS_PRESENT}


class Selection:
    def __init__(self, segment: OpenSegment, opening: Opening | None) -> None:
        """Without an opening, this is a trial run."""
        self._segment = segment
        self._opening = opening

    def matching(self, pages: Numbers) -> Numbers:
        """Those that match. The opening then settles all of `pages`."""
        return self._select(self._segment.keys.tree, pages, Phrases.BY_POSITIONS)

    def possible(self, pages: Numbers) -> Numbers:
        """Those that the lists alone do not rule out. The opening then rules out the others."""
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
            starts.append(phrase_starts(segment, self._opening, side, pages))
            pages = pages_of_starts(starts[-1])
        return pages_where_near(atom, *starts) if isinstance(atom, Near) else pages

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

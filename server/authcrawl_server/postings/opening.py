"""One segment while a proof is made: what has been read of it, and what the proof will open."""

from collections.abc import Iterator

import numpy as np

from authcrawl_protocol.postings.dictionary import Dictionary, Entry
from authcrawl_protocol.postings.keys import QueryKeys
from authcrawl_protocol.query.tree import Prefix
from authcrawl_server.limits import Budget
from authcrawl_store.segments.arrays import Numbers
from authcrawl_store.segments.reader import SegmentReader, StoredList

# What a step costs of the budget, beside one for each posting, and each byte of positions.
_COST_OF_KEY = 2000
_COST_OF_LIST = 2000


class OpenSegment:
    """Looks up all of a query's keys at once, as P3 demands. Lists are read when they are needed."""

    def __init__(self, reader: SegmentReader, keys: QueryKeys, budget: Budget) -> None:
        self.reader = reader
        self.keys = keys
        self.budget = budget
        self._lists: dict[bytes, StoredList] = {}
        budget.spend(_COST_OF_KEY * len(keys.exact))
        dictionary = Dictionary(reader.segment, reader.dictionary_node)
        self.entries = {key: dictionary.find(key) for key in sorted(keys.exact)}
        self.prefixes: dict[Prefix, list[Entry]] = {atom: [] for atom in keys.prefixes}
        for atom, key in keys.prefixes.items():
            for entry in dictionary.starting_with(key):
                budget.spend(_COST_OF_KEY)
                self.prefixes[atom].append(entry)

    def list_of(self, entry: Entry) -> StoredList:
        if entry.list_hash not in self._lists:
            self.budget.spend(_COST_OF_LIST + entry.pages)
            self._lists[entry.list_hash] = self.reader.stored_list(entry)
        return self._lists[entry.list_hash]


class Opening:
    """The blocks and the nodes of positions that a proof will hold. Sets of pages are ascending arrays."""

    def __init__(self) -> None:
        self._blocks: dict[StoredList, set[int]] = {}
        self.positions: set[bytes] = set()

    def open_blocks(self, stored: StoredList, blocks: Numbers) -> None:
        self._blocks.setdefault(stored, set()).update(blocks.tolist())

    def cover(self, stored: StoredList, pages: Numbers) -> None:
        """Open enough of a list to show which of these pages it has."""
        if not len(pages):
            return
        pages_up_to = pages.searchsorted(stored.last_pages, "right")
        has_pages = pages_up_to > 0
        has_pages[1:] = pages_up_to[1:] > pages_up_to[:-1]
        self.open_blocks(stored, np.flatnonzero(has_pages))

    def nodes(self) -> Iterator[bytes]:
        for stored, blocks in self._blocks.items():
            yield from stored.nodes(blocks)
        yield from sorted(self.positions)

"""The nodes of a reply, which count only where the digest leads to them, and the lists that they open."""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from functools import cached_property

from authcrawl_protocol.encoding import HASH_BYTES, unpack
from authcrawl_protocol.erasures import NO_ERASURES, Erasures
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.dictionary import Entry
from authcrawl_protocol.postings.lists import decode_list_node, split_positions
from authcrawl_protocol.postings.manifest import Segment, decode_dead, decode_manifest
from authcrawl_protocol.postings.nodes import (
    BLOCK,
    BLOCK_POSTINGS,
    DEAD_PAGES,
    LIST_BRANCH,
    MANIFEST,
    POSITIONS,
    Shape,
    hash_node,
)
from authcrawl_protocol.postings.numbers import spans_to_bitmap, to_bitmap
from authcrawl_protocol.postings.ranking import MAX_IMPACT
from authcrawl_protocol.wire import MAX_SEGMENT_PAGES, MAX_SEGMENTS


class Bag:
    """P1: a node is found by its kind and hash alone, so only one that a signed hash names is read."""

    def __init__(self, reply: Fields) -> None:
        nodes = unpack(reply.binary("nodes"), "the proof's bag of nodes")
        self._nodes = {node[:1] + hash_node(node): node for node in nodes}

    def find(self, kind: bytes, node_hash: bytes) -> bytes | None:
        return self._nodes.get(kind + node_hash)

    def open(self, kind: bytes, node_hash: bytes) -> bytes:
        """P1, P3: a node without which nothing can be settled."""
        node = self.find(kind, node_hash)
        if node is None:
            raise Rejected("the proof lacks a part of the signed index that the question needs")
        return node

    def live_pages(self, digest: Digest, erasures: Erasures = NO_ERASURES) -> dict[Segment, int]:
        """P2: the snapshot's segments, oldest first, each with the bitmap of its live pages."""
        entries = decode_manifest(self.open(MANIFEST, digest.postings_root or b""))
        if len(entries) > MAX_SEGMENTS or not all(
            0 < segment.pages <= MAX_SEGMENT_PAGES and segment.keys for segment, _ in entries
        ):
            raise Rejected("the signed index has too many segments, or one of an impossible size")
        live = {
            segment: ((1 << segment.pages) - 1) ^ decode_dead(self.open(DEAD_PAGES, dead_hash), segment.pages)
            for segment, dead_hash in entries
        }
        if len(live) != len(entries) or sum(pages.bit_count() for pages in live.values()) != digest.pages:
            raise Rejected(
                "the signed index repeats a segment, or has another number of pages than the digest"
            )
        return _amended(live, digest, erasures) if erasures.all else live


def _amended(live: dict[Segment, int], digest: Digest, erasures: Erasures) -> dict[Segment, int]:
    """X3: the segments as the erasures have rebuilt them, without their erased pages."""
    amended = {}
    for segment, pages in live.items():
        rebuilt, erased = erasures.amend(digest.number, segment)
        if rebuilt.keys:
            amended[rebuilt] = pages & ~erased
    if sum(map(int.bit_count, amended.values())) != digest.pages - len(erasures.versions_in(digest.number)):
        raise Rejected("an erasure takes another number of pages out of the index than it names")
    return amended


# To search for one page takes as long as to pass over this many.
_SEARCH_STEPS = 8


class OpenList:
    """The postings of the open blocks, and the stretches of which nothing is known. No entry, no postings."""

    def __init__(self, bag: Bag, entry: Entry | None, segment_pages: int) -> None:
        self._bag = bag
        self._segment_pages = segment_pages
        self.length = entry.pages if entry else 0
        self.pages: list[int] = []
        self.impacts = bytearray()
        self.unopened: dict[tuple[int, int], int] = {}  # each such node's span of pages, and greatest impact
        self._position_hashes: list[bytes] = []
        self._positions: dict[int, list[bytes] | None] = {}
        if entry is None:
            return
        if not 0 < entry.pages <= segment_pages:  # P2
            raise Rejected("a list of the signed index has an impossible length")
        self._walk(
            entry.list_hash, Shape.of_root(entry.pages, BLOCK_POSTINGS), -1, segment_pages - 1, MAX_IMPACT
        )

    def _walk(self, node_hash: bytes, shape: Shape, after: int, last: int, greatest_impact: int) -> None:
        node = self._bag.find(BLOCK if shape.is_leaf else LIST_BRANCH, node_hash)
        if node is None:
            self.unopened[after + 1, last + 1] = greatest_impact
            return
        hashes, impacts, pages = decode_list_node(node, shape, after, last)  # P2
        if shape.is_leaf:
            self.pages += pages
            self.impacts += impacts
            self._position_hashes.append(hashes)
            return
        for index, child_last in enumerate(pages):
            child_hash = hashes[index * HASH_BYTES : (index + 1) * HASH_BYTES]
            self._walk(child_hash, shape.child(index), after, child_last, impacts[index])
            after = child_last

    @cached_property
    def listed(self) -> int:
        return to_bitmap(self.pages, self._segment_pages)

    @property
    def unknown(self) -> int:
        return spans_to_bitmap(self.unopened)

    def impacts_of(self, pages: Collection[int]) -> list[tuple[int, int]]:
        """Those of `pages` that are listed, each with its impact."""
        return [(self.pages[index], self.impacts[index]) for index in self._indexes_of(pages)]

    def positions_in(self, pages: Collection[int]) -> Iterator[tuple[int, bytes]]:
        """Those of `pages` whose positions are open, each with these, still encoded."""
        for index in self._indexes_of(pages):
            # Only a list's last block can be short.
            block, place = divmod(index, BLOCK_POSTINGS)
            if block not in self._positions:
                node = self._bag.find(POSITIONS, self._position_hashes[block])
                postings = min(BLOCK_POSTINGS, len(self.pages) - block * BLOCK_POSTINGS)
                self._positions[block] = None if node is None else split_positions(node, postings)  # P2
            if encoded := self._positions[block]:
                yield self.pages[index], encoded[place]

    def _indexes_of(self, pages: Collection[int]) -> list[int]:
        """This takes no longer than to pass over the open postings, however many `pages` there are."""
        listed = self.pages
        if len(pages) * _SEARCH_STEPS >= len(listed):
            return [index for index, page in enumerate(listed) if page in pages]
        last = len(listed) - 1
        return [index for page in pages if listed[index := bisect_left(listed, page, 0, last)] == page]

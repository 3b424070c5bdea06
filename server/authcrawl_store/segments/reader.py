"""Reading a segment in the layout that `builder` describes."""

import struct
from collections.abc import Iterable, Iterator

import numpy as np

from authcrawl_protocol.encoding import HASH_BYTES, unpack
from authcrawl_protocol.postings.dictionary import Entry
from authcrawl_protocol.postings.lists import encode_block
from authcrawl_protocol.postings.nodes import BLOCK_POSTINGS, CHILDREN
from authcrawl_store.segments.arrays import decode_leb128, last_of_each_block
from authcrawl_store.segments.manifests import StoredSegment
from authcrawl_store.segments.rows import PLACE, Place, SegmentBytes

_OFFSET_BYTES = 8


class StoredList:
    """One key's postings as arrays, and the nodes that prove them."""

    def __init__(self, head: bytes, postings: int) -> None:
        lasts = last_of_each_block(postings)
        edges_start = postings + len(lasts) * HASH_BYTES
        edges_stop = edges_start + (len(lasts) + 1) * _OFFSET_BYTES
        self._impacts = head[:postings]
        self._position_hashes = head[postings:edges_start]
        self._position_edges = head[edges_start:edges_stop]
        self._ascending, _, branches = head[edges_stop:].partition(b"\0")
        self._branches = unpack(branches, "a stored list")
        distances, last_bytes = decode_leb128(np.frombuffer(self._ascending, np.uint8))
        distances[0] -= 1
        self.pages = distances.cumsum()
        self.impacts = np.frombuffer(self._impacts, np.uint8)
        self.last_pages = self.pages[lasts]  # of each block
        self._block_edges = [0, *(last_bytes[lasts] + 1).tolist()]

    def nodes(self, blocks: set[int]) -> Iterator[bytes]:
        """These blocks and the branches above them, and always the root, which tells where the list ends."""
        yield from self._branches[-1:]
        blocks = blocks if self._branches else {0}
        for block in blocks:
            yield encode_block(
                self._position_hashes[block * HASH_BYTES : (block + 1) * HASH_BYTES],
                self._impacts[block * BLOCK_POSTINGS : (block + 1) * BLOCK_POSTINGS],
                self._ascending[self._block_edges[block] : self._block_edges[block + 1]],
            )
        indexes, level_start, width = blocks, 0, len(self.last_pages)
        while width > 1:
            indexes, width = {index // CHILDREN for index in indexes}, -(-width // CHILDREN)
            yield from (self._branches[level_start + index] for index in indexes)
            level_start += width

    def place_of_positions(self, block: int) -> Place:
        return Place(*PLACE.unpack_from(self._position_edges, block * _OFFSET_BYTES))


class SegmentReader:
    def __init__(self, stored: StoredSegment, data: SegmentBytes) -> None:
        self.segment = stored.segment
        self._data = data
        self.read = data.read
        self.dictionary_nodes: dict[bytes, bytes] = {}  # those read so far, by hash
        # By hash: where the children of the nodes read so far lie, be they nodes or the heads of lists.
        self._places = {stored.segment.dictionary_root: tuple(stored.dictionary_root)}

    def dictionary_node(self, _kind: bytes, node_hash: bytes) -> bytes:
        """The root, or a child of a node that has been read."""
        if node := self.dictionary_nodes.get(node_hash):
            return node
        places, node = unpack(self.read(*self._places[node_hash]), "a stored dictionary", 2)
        hashes = struct.unpack_from(f"{HASH_BYTES}s" * (len(places) // PLACE.size), node, 1)
        self._places.update(zip(hashes, PLACE.iter_unpack(places), strict=True))
        self.dictionary_nodes[node_hash] = node
        return node

    def stored_list(self, entry: Entry) -> StoredList:
        """The list of an entry, whose leaf of the dictionary must have been read."""
        return StoredList(self.read(*self._places[entry.list_hash]), entry.pages)

    def table_items(self, indexes: Iterable[int]) -> list[bytes]:
        """Hashes of the page table, indexed across all its levels. Index n is the element of page n."""
        return self._data.read_items(indexes, HASH_BYTES)

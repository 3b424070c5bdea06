"""Writing a segment. `reader` reads it back, and these two alone know its layout:

1. The levels of the page table, from the elements up.
2. For each leaf of the dictionary: each list's nodes of positions and its head, then the leaf.
3. The dictionary's branches, level by level.

A node of the dictionary is stored as `pack(the places of what it names, the node)`. A list's head is its
impacts, the hashes of its nodes of positions, where those begin and end, its ascending pages, a zero, and
`pack` of its branches from the lowest up. A reader gets the whole list as arrays, and a block by slicing.
"""

import struct
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from authcrawl_protocol.encoding import HASH_BYTES, pack
from authcrawl_protocol.postings.dictionary import Entry, encode_branch, encode_leaf
from authcrawl_protocol.postings.lists import END_OF_PAGE, encode_block, encode_list_branch
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.nodes import BLOCK_POSTINGS, CHILDREN, LEAF_KEYS, POSITIONS, hash_node
from authcrawl_protocol.postings.numbers import encode_ascending
from authcrawl_protocol.postings.page_table import table_levels
from authcrawl_store.contents import Content
from authcrawl_store.segments.arrays import Numbers, encode_leb128, last_of_each_block
from authcrawl_store.segments.inversion import Postings, invert, merge_runs
from authcrawl_store.segments.manifests import StoredSegment
from authcrawl_store.segments.rows import PLACE, Place, RowSink, SegmentWriter
from authcrawl_store.sql import chunks

# Sorting takes about 100 bytes a token. Shorter runs repeat more keys, which the merge pays for.
RUN_TOKENS = 1_500_000


class _DictionaryChild(NamedTuple):
    first_key: bytes
    hash: bytes
    place: Place


class _ListChild(NamedTuple):
    hash: bytes
    greatest_impact: int
    last_page: int


def build_segment(
    snapshot: int, elements: Sequence[bytes], contents: Iterable[Content | None], sink: RowSink
) -> StoredSegment:
    """The elements and their contents are in the order of their URLs. An erased page has None."""
    writer = SegmentWriter(snapshot, sink)
    for table_level in table_levels(b"".join(elements)):
        writer.append(table_level)
    keys = 0
    level = []
    for batch in chunks(merge_runs(invert(contents, RUN_TOKENS)), LEAF_KEYS):
        entries, places = zip(*(_write_list(writer, postings) for postings in batch), strict=True)
        level.append(_write_dictionary_node(writer, entries[0].key, encode_leaf(entries), places))
        keys += len(entries)
    while len(level) > 1:
        groups = (zip(*children, strict=True) for children in chunks(level, CHILDREN))
        level = [
            _write_dictionary_node(writer, first_keys[0], encode_branch(first_keys, hashes), places)
            for first_keys, hashes, places in groups
        ]
    writer.flush()
    (root,) = level or [_DictionaryChild(b"", bytes(HASH_BYTES), Place(0, 0))]
    return StoredSegment(Segment(len(elements), keys, table_level, root.hash), snapshot, root.place)


def _write_dictionary_node(
    writer: SegmentWriter, first_key: bytes, node: bytes, named: Sequence[Place]
) -> _DictionaryChild:
    place = writer.append(pack((_offsets(list(chain(*named))), node)))
    return _DictionaryChild(first_key, hash_node(node), place)


def _write_list(writer: SegmentWriter, postings: Postings) -> tuple[Entry, Place]:
    key, pages, impacts, positions = postings
    write = _write_block if len(impacts) <= BLOCK_POSTINGS else _write_blocks
    root_hash, head = write(writer, pages, impacts, positions)
    return Entry(key, len(impacts), root_hash), writer.append(head)


def _write_block(
    writer: SegmentWriter, pages: bytes, impacts: bytes, positions: bytes
) -> tuple[bytes, bytes]:
    """Nearly all lists are a single block, and too short for NumPy to pay. Gives the hash and the head."""
    node = POSITIONS + positions
    positions_hash = hash_node(node)
    ascending = encode_ascending(memoryview(pages).cast("I"))
    head = b"".join((impacts, positions_hash, PLACE.pack(*writer.append(node)), ascending, b"\0"))
    return hash_node(encode_block(positions_hash, impacts, ascending)), head


def _write_blocks(
    writer: SegmentWriter, pages: bytes, impacts: bytes, positions: bytes
) -> tuple[bytes, bytes]:
    numbers = np.frombuffer(pages, np.uint32).astype(np.int64)
    ascending, number_ends = encode_leb128(np.diff(numbers, prepend=-1))
    page_ends = np.flatnonzero(np.frombuffer(positions, np.uint8) == END_OF_PAGE[0]) + 1
    lasts = last_of_each_block(len(numbers))
    blocks = zip(
        _cut(impacts, lasts + 1),
        _cut(ascending, number_ends[lasts]),
        _cut(positions, page_ends[lasts]),
        np.maximum.reduceat(
            np.frombuffer(impacts, np.uint8), range(0, len(numbers), BLOCK_POSTINGS)
        ).tolist(),
        numbers[lasts].tolist(),
        strict=True,
    )
    level, hashes, edges = [], [], [writer.size]
    for block_impacts, block_pages, block_positions, greatest_impact, last_page in blocks:
        node = POSITIONS + block_positions
        hashes.append(hash_node(node))
        edges.append(writer.append(node).stop)
        block_hash = hash_node(encode_block(hashes[-1], block_impacts, block_pages))
        level.append(_ListChild(block_hash, greatest_impact, last_page))
    root_hash, branches = _list_branches(level)
    return root_hash, b"".join((impacts, *hashes, _offsets(edges), ascending, b"\0", pack(branches)))


def _cut(data: bytes, ends: Numbers) -> list[bytes]:
    return [data[start:stop] for start, stop in pairwise([0, *ends.tolist()])]


def _list_branches(level: list[_ListChild]) -> tuple[bytes, list[bytes]]:
    """The root's hash, and the nodes above these blocks."""
    branches = []
    while len(level) > 1:
        above: list[_ListChild] = []
        for children in chunks(level, CHILDREN):
            hashes, impacts, last_pages = zip(*children, strict=True)
            after = above[-1].last_page if above else -1
            branches.append(encode_list_branch(hashes, bytes(impacts), last_pages, after))
            above.append(_ListChild(hash_node(branches[-1]), max(impacts), last_pages[-1]))
        level = above
    return level[0].hash, branches


def _offsets(offsets: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(offsets)}Q", *offsets)

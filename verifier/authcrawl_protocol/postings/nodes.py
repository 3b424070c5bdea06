"""The kinds of node, their hashes, and the shape of the trees that they make."""

import hashlib
from typing import NamedTuple

from authcrawl_protocol.encoding import tagged

# A node's first byte.
MANIFEST = b"M"
DEAD_PAGES = b"X"
DICTIONARY_BRANCH = b"D"
DICTIONARY_LEAF = b"E"
LIST_BRANCH = b"L"
BLOCK = b"B"
POSITIONS = b"P"
TABLE_BRANCH = b"T"

CHILDREN = 16
LEAF_KEYS = 16
BLOCK_POSTINGS = 128

# `tagged_hash` spelled out, since a segment has millions of nodes.
_PREFIX = tagged("postings")


def hash_node(node: bytes) -> bytes:
    return hashlib.sha256(_PREFIX + len(node).to_bytes(4) + node).digest()


class Shape(NamedTuple):
    """What the signed counts say of a node, before it is read."""

    entries: int  # in all the leaves under it
    capacity: int  # of a full node at its height
    leaf_size: int

    @classmethod
    def of_root(cls, entries: int, leaf_size: int) -> "Shape":
        capacity = leaf_size
        while capacity < entries:
            capacity *= CHILDREN
        return cls(entries, capacity, leaf_size)

    @property
    def is_leaf(self) -> bool:
        return self.capacity == self.leaf_size

    @property
    def width(self) -> int:
        """How many entries or children the node itself has."""
        return self.entries if self.is_leaf else -(-self.entries * CHILDREN // self.capacity)

    def child(self, index: int) -> "Shape":
        capacity = self.capacity // CHILDREN
        return Shape(min(capacity, self.entries - index * capacity), capacity, self.leaf_size)

"""The compact sparse Merkle tree: its hashes, and proofs, which are trees with parts left out."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from authcrawl_protocol.encoding import HASH_BYTES, tagged
from authcrawl_protocol.errors import Rejected

EMPTY_HASH = bytes(HASH_BYTES)
KEY_BITS = 8 * HASH_BYTES

# The first byte of each node of a proof, which lists its nodes in pre-order.
EMPTY, PRUNED, CLOSED_LEAF, OPEN_LEAF, BRANCH = (bytes([tag]) for tag in range(5))

# `tagged_hash` spelled out, since trees hash millions of nodes.
_HASH_LENGTH = HASH_BYTES.to_bytes(4)
_VALUE_PREFIX = tagged("tree-value")
_LEAF_PREFIX = tagged("tree-leaf") + _HASH_LENGTH
_BRANCH_PREFIX = tagged("tree-branch") + _HASH_LENGTH


def hash_value(value: bytes) -> bytes:
    return hashlib.sha256(_VALUE_PREFIX + len(value).to_bytes(4) + value).digest()


def hash_leaf(key: bytes, value_hash: bytes) -> bytes:
    return hashlib.sha256(_LEAF_PREFIX + key + _HASH_LENGTH + value_hash).digest()


def hash_branch(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(_BRANCH_PREFIX + left + _HASH_LENGTH + right).digest()


class Empty(NamedTuple):
    hash: bytes = EMPTY_HASH


class Pruned(NamedTuple):
    hash: bytes


class Leaf(NamedTuple):
    hash: bytes
    key: bytes
    value: bytes | None  # None where the proof gives only the value's hash
    value_hash: bytes


class Branch(NamedTuple):
    hash: bytes
    left: "Node"
    right: "Node"


Node = Empty | Pruned | Leaf | Branch


def key_bit(key: bytes, depth: int) -> int:
    return key[depth >> 3] >> (7 - (depth & 7)) & 1


def parse_proof(data: bytes, max_nodes: int) -> Node:
    """T1: rebuild a proof with all its hashes. It means nothing until its root is compared."""
    position = 0
    nodes = 0

    def take(size: int) -> bytes:
        nonlocal position
        position += size
        if position > len(data):
            raise Rejected("a tree proof is cut short")
        return data[position - size : position]

    def read(depth: int) -> Node:
        nonlocal nodes
        nodes += 1
        if nodes > max_nodes:
            raise Rejected("a tree proof has more nodes than its question can need")
        tag = take(1)
        if tag == BRANCH and depth < KEY_BITS:
            left, right = read(depth + 1), read(depth + 1)
            return Branch(hash_branch(left.hash, right.hash), left, right)
        if tag == PRUNED:
            return Pruned(take(HASH_BYTES))
        if tag == EMPTY:
            return Empty()
        if tag not in (OPEN_LEAF, CLOSED_LEAF):
            raise Rejected("a tree proof has a node of no known kind, or is too deep")
        key = take(HASH_BYTES)
        value = take(int.from_bytes(take(4))) if tag == OPEN_LEAF else None
        value_hash = take(HASH_BYTES) if value is None else hash_value(value)
        return Leaf(hash_leaf(key, value_hash), key, value, value_hash)

    root = read(0)
    if position != len(data):
        raise Rejected("a tree proof has bytes after its end")
    return root


def open_leaves(node: Node) -> Iterator[tuple[bytes, bytes]]:
    """Every key whose value the proof gives, with that value."""
    if isinstance(node, Branch):
        yield from open_leaves(node.left)
        yield from open_leaves(node.right)
    elif isinstance(node, Leaf) and node.value is not None:
        yield node.key, node.value

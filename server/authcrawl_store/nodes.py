"""Four levels of a tree as one row: sixteen slots, each empty, a leaf, or the row below."""

from typing import NamedTuple

from authcrawl_protocol.tree import EMPTY_HASH, hash_branch, hash_leaf, hash_value
from authcrawl_store.errors import DamagedStore


class Leaf(NamedTuple):
    key: bytes
    value: bytes

    @property
    def hash(self) -> bytes:
        return hash_leaf(self.key, hash_value(self.value))


class Child(NamedTuple):
    """A row with at least two leaves under it, last written in `snapshot`."""

    snapshot: int
    hash: bytes


Slot = Leaf | Child
Node = dict[int, Slot]
Subtree = list[tuple[int, Slot]]  # some of a node's slots, with their numbers

# Of a slot's number, the bit that splits a node in two.
TOP_BIT = 8

_LEAF_FLAG = 0x10
# A slot starts with its tag, a hash or key, and a snapshot or the value's length.
_HEADER_BYTES = 1 + 32 + 4


def encode_node(node: Node) -> bytes:
    parts = []
    for number, slot in sorted(node.items()):
        if isinstance(slot, Leaf):
            parts.append(bytes([number | _LEAF_FLAG]) + slot.key + len(slot.value).to_bytes(4) + slot.value)
        else:
            parts.append(bytes([number]) + slot.hash + slot.snapshot.to_bytes(4))
    return b"".join(parts)


def decode_node(data: bytes) -> Node:
    node: Node = {}
    position = 0
    while position < len(data):
        tag = data[position]
        name = data[position + 1 : position + 33]
        number = int.from_bytes(data[position + 33 : position + _HEADER_BYTES])
        position += _HEADER_BYTES
        if tag & _LEAF_FLAG:
            node[tag ^ _LEAF_FLAG] = Leaf(name, data[position : position + number])
            position += number
        else:
            node[tag] = Child(number, name)
    if position != len(data) or max(node, default=0) >= 2 * TOP_BIT:
        raise DamagedStore("a tree node cannot be read")
    return node


def slot_of(key: bytes, depth: int) -> int:
    return key[depth >> 1] & 15 if depth & 1 else key[depth >> 1] >> 4


def is_sound(node: Node, depth: int, expected: bytes) -> bool:
    """A leaf without a neighbour hashes alike in several slots, so its slot is checked by its key."""
    return hash_node(node) == expected and all(
        slot_of(slot.key, depth) == number for number, slot in node.items() if isinstance(slot, Leaf)
    )


def split_at_bit(slots: Subtree, bit: int) -> tuple[Subtree, Subtree]:
    return [item for item in slots if not item[0] & bit], [item for item in slots if item[0] & bit]


def hash_subtree(slots: Subtree, bit: int) -> bytes:
    """The hash of the subtree that holds these slots, which agree on every bit above `bit`."""
    if not slots:
        return EMPTY_HASH
    if len(slots) == 1 and (not bit or isinstance(slots[0][1], Leaf)):
        return slots[0][1].hash
    left, right = split_at_bit(slots, bit)
    return hash_branch(hash_subtree(left, bit >> 1), hash_subtree(right, bit >> 1))


def hash_node(node: Node) -> bytes:
    return hash_subtree(list(node.items()), TOP_BIT)

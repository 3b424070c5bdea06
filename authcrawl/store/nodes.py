"""Four levels of a tree as one row: sixteen slots, each empty, a leaf, or the row below."""

from typing import NamedTuple

from authcrawl.store.errors import DamagedStore
from authcrawl_verifier._protocol.tree import EMPTY_HASH, hash_branch, hash_leaf, hash_value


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
Span = list[tuple[int, Slot]]

# Of a slot's number, the bit that splits a node into halves.
TOP_BIT = 8

_LEAF_FLAG = 0x10
# A slot starts with its tag, a hash or key, and a snapshot or the value's length.
_HEADER_BYTES = 1 + 32 + 4


def encode_node(node: Node) -> bytes:
    return b"".join(
        [
            bytes([number | _LEAF_FLAG]) + slot.key + len(slot.value).to_bytes(4) + slot.value
            if isinstance(slot, Leaf)
            else bytes([number]) + slot.hash + slot.snapshot.to_bytes(4)
            for number, slot in sorted(node.items())
        ]
    )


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
        raise DamagedStore("a tree node in the store is damaged")
    return node


def halves(span: Span, bit: int) -> tuple[Span, Span]:
    return [item for item in span if not item[0] & bit], [item for item in span if item[0] & bit]


def hash_span(span: Span, bit: int) -> bytes:
    """The hash of the subtree that holds these slots, which agree on every bit above `bit`."""
    if not span:
        return EMPTY_HASH
    if len(span) == 1 and (not bit or isinstance(span[0][1], Leaf)):
        return span[0][1].hash
    left, right = halves(span, bit)
    return hash_branch(hash_span(left, bit >> 1), hash_span(right, bit >> 1))


def hash_node(node: Node) -> bytes:
    return hash_span(list(node.items()), TOP_BIT)

"""The RFC 6962 Merkle tree over the digests, its two kinds of proof, and their checks."""

import hashlib
from collections.abc import Iterable, Sequence

from authcrawl_protocol.encoding import HASH_BYTES
from authcrawl_protocol.errors import Rejected

EMPTY_ROOT = hashlib.sha256().digest()

# The leaves from a start up to, and not including, a stop.
_Span = tuple[int, int]


def leaf_hash(data: bytes) -> bytes:
    return hashlib.sha256(b"\x00" + data).digest()


def _node_hash(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\x01" + left + right).digest()


def _siblings(level: int, start: int, size: int) -> list[_Span]:
    """The subtrees that join the one of 2**level leaves at `start` on its way up to the root."""
    spans = []
    width = 1 << level
    while width < size:
        sibling = (start & -width) ^ width
        if sibling < size:
            spans.append((sibling, min(sibling + width, size)))
        width *= 2
    return spans


def _consistency_spans(old_size: int, size: int) -> tuple[int, list[_Span]]:
    """Where the old tree's last full subtree starts, and the subtrees that a proof lists."""
    if old_size in (0, size):
        return 0, []
    width = old_size & -old_size
    start = old_size - width
    # If that subtree is the whole old tree, the verifier has its hash already.
    first = [(start, old_size)] if start else []
    return start, first + _siblings(width.bit_length() - 1, start, size)


class MerkleLog:
    """Keeps the hash of every full subtree, so a root or a proof at any size takes O(log n)."""

    def __init__(self, leaf_hashes: Iterable[bytes] = ()) -> None:
        self._levels: list[list[bytes]] = [[]]
        for leaf in leaf_hashes:
            self.append(leaf)

    def __len__(self) -> int:
        return len(self._levels[0])

    def append(self, leaf: bytes) -> None:
        node = leaf
        for level in self._levels:
            level.append(node)
            if len(level) % 2:
                return
            node = _node_hash(level[-2], node)
        self._levels.append([node])

    def root(self, size: int) -> bytes:
        if not 0 <= size <= len(self):
            raise ValueError(f"a log of {len(self)} leaves has no size {size}")
        return self._subtree(0, size) if size else EMPTY_ROOT

    def inclusion(self, index: int, size: int) -> list[bytes]:
        if not 0 <= index < size <= len(self):
            raise ValueError(f"a log of {len(self)} leaves has no leaf {index} at size {size}")
        return [self._subtree(*span) for span in _siblings(0, index, size)]

    def consistency(self, old_size: int, size: int) -> list[bytes]:
        if not 0 <= old_size <= size <= len(self):
            raise ValueError(f"a log of {len(self)} leaves did not grow from {old_size} to {size}")
        return [self._subtree(*span) for span in _consistency_spans(old_size, size)[1]]

    def _subtree(self, start: int, stop: int) -> bytes:
        level = (stop - start).bit_length() - 1
        left = self._levels[level][start >> level]
        middle = start + (1 << level)
        return left if middle == stop else _node_hash(left, self._subtree(middle, stop))


def _check_shape(proof: Sequence[bytes], spans: Sequence[_Span], what: str) -> None:
    if [len(node) for node in proof] != [HASH_BYTES] * len(spans):
        raise Rejected(f"the log's {what} proof is not {len(spans)} hashes of {HASH_BYTES} bytes")


def check_inclusion(leaf_hash: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes) -> None:
    """L1: the leaf is at `index` in the tree of `size` leaves."""
    if not 0 <= index < size:
        raise Rejected(f"a log of {size} snapshots has no snapshot {index + 1}")
    spans = _siblings(0, index, size)
    _check_shape(proof, spans, "inclusion")
    node = leaf_hash
    for (start, _), sibling in zip(spans, proof, strict=False):
        node = _node_hash(sibling, node) if start < index else _node_hash(node, sibling)
    if node != root:
        raise Rejected(f"the digest is not snapshot {index + 1} of the signed log")


def check_consistency(old_size: int, old_root: bytes, size: int, root: bytes, proof: Sequence[bytes]) -> None:
    """L2: the tree of `size` leaves begins with the tree of `old_size` leaves."""
    if not 0 <= old_size <= size:
        raise Rejected(f"a log of {size} snapshots cannot extend one of {old_size}")
    first, spans = _consistency_spans(old_size, size)
    _check_shape(proof, spans, "consistency")
    old_node = node = old_root if old_size else EMPTY_ROOT
    for (start, _), sibling in zip(spans, proof, strict=False):
        if start == first:
            old_node = node = sibling
        elif start < first:
            old_node, node = _node_hash(sibling, old_node), _node_hash(sibling, node)
        else:
            node = _node_hash(node, sibling)
    if old_node != old_root:
        raise Rejected(f"the log's consistency proof does not start from the checkpoint of size {old_size}")
    # Every tree extends the empty one.
    if node != root and (old_size or not size):
        raise Rejected(f"the log of {size} snapshots does not extend the one of {old_size}")

"""A segment's dictionary: its nodes, and the walk through it that prover and verifier share."""

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from authcrawl_protocol.encoding import HASH_BYTES
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.postings.keys import TEXT_WORDS, TITLE_WORDS, word_key
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.nodes import DICTIONARY_BRANCH, DICTIONARY_LEAF, LEAF_KEYS, Shape
from authcrawl_protocol.wire import NEIGHBOURS

# No UTF-8 has this byte, so it parts keys, and sorts after every key that starts alike.
_SEPARATOR = b"\xff"
_COUNT_BYTES = 4

# Gives the node of that kind and hash.
OpenNode = Callable[[bytes, bytes], bytes]


class Entry(NamedTuple):
    key: bytes
    pages: int  # how many the list has, dead ones included
    list_hash: bytes


def encode_leaf(entries: Sequence[Entry]) -> bytes:
    keys, counts, hashes = zip(*entries, strict=True)
    return b"".join(
        (DICTIONARY_LEAF, *hashes, struct.pack(f">{len(counts)}I", *counts), _SEPARATOR.join(keys))
    )


def encode_branch(first_keys: Sequence[bytes], hashes: Sequence[bytes]) -> bytes:
    return b"".join((DICTIONARY_BRANCH, *hashes, _SEPARATOR.join(first_keys)))


class Dictionary:
    """Opens just the nodes that may hold what is asked for (P3)."""

    def __init__(self, segment: Segment, open_node: OpenNode) -> None:
        self._segment = segment
        self._open_node = open_node

    def find(self, key: bytes) -> Entry | None:
        return next(self._between(key, key + b"\0"), None)

    def starting_with(self, prefix: bytes) -> Iterator[Entry]:
        return self._between(prefix, prefix + _SEPARATOR)

    def words_around(self, word: str) -> list[str]:
        """The nearest words before `word`, and those from it on (P10)."""
        key = word_key(word)
        before = islice(self._between(TEXT_WORDS, key, backwards=True), NEIGHBOURS)
        after = islice(self._between(key, TITLE_WORDS), NEIGHBOURS)
        return [entry.key[1:].decode(errors="replace") for entry in (*before, *after)]

    def open_around(self, key: bytes) -> Iterator[bytes]:
        """The nearest keys on both sides, as far as their nodes happen to be open. This proves no absence."""
        for side in (self._between(b"", key, backwards=True), self._between(key, _SEPARATOR)):
            with suppress(Rejected):
                yield from (entry.key for entry in islice(side, LEAF_KEYS))

    def _between(self, start: bytes, stop: bytes, backwards: bool = False) -> Iterator[Entry]:
        """The entries from `start` up to, and without, `stop`."""
        segment = self._segment
        waiting = [(segment.dictionary_root, Shape.of_root(segment.keys, LEAF_KEYS))]
        # Were a leaf allowed to come twice, a few nodes could make a walk of any length.
        met: set[bytes] = set()
        while waiting:
            node_hash, shape = waiting.pop()
            node = self._open_node(DICTIONARY_LEAF if shape.is_leaf else DICTIONARY_BRANCH, node_hash)
            width = shape.width
            hashes_end = 1 + width * HASH_BYTES
            keys = node[hashes_end + shape.is_leaf * width * _COUNT_BYTES :].split(_SEPARATOR, width)
            if len(keys) != width or not all(keys) or keys != sorted(keys) or node_hash in met:
                raise Rejected("a node of a dictionary is malformed")
            met.add(node_hash)
            # A branch's child holds the keys up to the next child's first, so it may begin before `start`.
            first = bisect_left(keys, start) if shape.is_leaf else max(0, bisect_right(keys, start) - 1)
            chosen = range(first, bisect_left(keys, stop))
            for index in reversed(chosen) if backwards == shape.is_leaf else chosen:
                named = node[1 + index * HASH_BYTES : 1 + (index + 1) * HASH_BYTES]
                if shape.is_leaf:
                    (count,) = struct.unpack_from(">I", node, hashes_end + index * _COUNT_BYTES)
                    yield Entry(keys[index], count, named)
                else:
                    waiting.append((named, shape.child(index)))

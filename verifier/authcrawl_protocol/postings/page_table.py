"""The binary hash tree from a segment's page numbers to their elements."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from io import BytesIO

from authcrawl_protocol.encoding import HASH_BYTES
from authcrawl_protocol.postings.nodes import TABLE_BRANCH, hash_node

_PAIR_BYTES = 2 * HASH_BYTES


def table_levels(elements: bytes) -> Iterator[bytes]:
    """The items of each level, joined, from the elements up to the root."""
    level = elements
    yield level
    while len(level) > HASH_BYTES:
        pairs = (level[start : start + _PAIR_BYTES] for start in range(0, len(level), _PAIR_BYTES))
        level = b"".join(
            hash_node(TABLE_BRANCH + pair) if len(pair) == _PAIR_BYTES else pair for pair in pairs
        )
        yield level


def proof_places(pages: Sequence[int], size: int) -> Iterator[int]:
    """The items of the proof for some pages, each by its index among the items of all levels."""
    known, level_start = set(pages), 0
    while size > 1:
        partners = sorted({index ^ 1 for index in known} - known - {size})
        yield from (level_start + partner for partner in partners)
        known = {index >> 1 for index in known}
        level_start += size
        size = (size + 1) // 2


def table_root(elements: Mapping[int, bytes], size: int, proof: bytes) -> bytes | None:
    """Where some pages' elements, ascending by page, lead. Empty for no pages; None if proof is left over."""
    next_item = partial((items := BytesIO(proof)).read, HASH_BYTES)
    level = elements
    while size > 1:
        above: dict[int, bytes] = {}
        for index, item in level.items():
            if index & 1:
                if index - 1 not in level:
                    above[index >> 1] = hash_node(TABLE_BRANCH + next_item() + item)
            elif index + 1 == size:
                above[index >> 1] = item
            else:
                above[index >> 1] = hash_node(TABLE_BRANCH + item + (level.get(index + 1) or next_item()))
        level, size = above, (size + 1) // 2
    return None if items.read(1) else level.get(0, b"")

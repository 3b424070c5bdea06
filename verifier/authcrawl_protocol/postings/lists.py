"""The nodes of a key's list: blocks of postings, the branches above them, and each block's positions."""

from collections.abc import Sequence
from typing import NamedTuple

from authcrawl_protocol.encoding import HASH_BYTES
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.postings.nodes import BLOCK, LIST_BRANCH, Shape
from authcrawl_protocol.postings.numbers import decode_ascending, encode_ascending

# Ends one page's positions. No byte of an ascending list is zero.
END_OF_PAGE = b"\0"
_MAX_NUMBER_BYTES = 5


class ListNode(NamedTuple):
    """A block and a branch read alike: a branch has its children's greatest impacts and last pages."""

    hashes: bytes  # of a branch's children, or of a block's positions
    impacts: bytes
    pages: list[int]


def encode_block(positions_hash: bytes, impacts: bytes, ascending_pages: bytes) -> bytes:
    return BLOCK + positions_hash + impacts + ascending_pages


def encode_list_branch(
    hashes: Sequence[bytes], impacts: bytes, last_pages: Sequence[int], after: int
) -> bytes:
    return b"".join((LIST_BRANCH, *hashes, impacts, encode_ascending(last_pages, after)))


def decode_list_node(node: bytes, shape: Shape, after: int, last: int) -> ListNode:
    """The node covers the pages above `after`, up to `last`."""
    width = shape.width
    hashes_end = 1 + HASH_BYTES * (1 if shape.is_leaf else width)
    numbers = node[hashes_end + width :]
    pages = decode_ascending(numbers, after) if len(numbers) <= width * _MAX_NUMBER_BYTES else []
    if len(pages) != width or pages[-1] > last:
        raise Rejected("a node of a list is malformed")
    return ListNode(node[1:hashes_end], node[hashes_end : hashes_end + width], pages)


def split_positions(node: bytes, pages: int) -> list[bytes]:
    """The ascending positions, still encoded, in each of a block's pages."""
    *parts, rest = node[1:].split(END_OF_PAGE, pages)
    if len(parts) != pages or rest:
        raise Rejected("a node of positions is malformed")
    return parts

"""LEB128 and bitmaps for whole arrays at once. The protocol has the same for single lists, without NumPy."""

import numpy as np
from numpy.typing import NDArray

from authcrawl_protocol.postings.nodes import BLOCK_POSTINGS

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_MORE = 0x80


def encode_leb128(numbers: Numbers) -> tuple[bytes, Numbers]:
    """The bytes, and where each number ends in them."""
    lengths = np.ones(len(numbers), np.int64)
    for shift in range(7, int(numbers.max(initial=0)).bit_length(), 7):
        lengths += numbers >= 1 << shift
    ends = np.cumsum(lengths)
    data = np.empty(lengths.sum(), np.uint8)
    places = ends - lengths
    while len(numbers):
        longer = np.flatnonzero(numbers >= _MORE)
        data[places] = numbers
        numbers, places = numbers[longer] >> 7, places[longer]
        data[places] |= _MORE
        places += 1
    return data.tobytes(), ends


def decode_leb128(data: NDArray[np.uint8]) -> tuple[Numbers, Numbers]:
    """The numbers, and the index of each one's last byte."""
    lasts = np.flatnonzero(data < _MORE)
    numbers = data[lasts].astype(np.int64)
    if len(lasts) < len(data):
        # Before the first byte comes the last, which ends a number too.
        longer = np.flatnonzero(data[lasts - 1] >= _MORE)
        places = lasts[longer] - 1
        while len(longer):
            numbers[longer] = numbers[longer] << 7 | data[places] & 0x7F
            still = data[places - 1] >= _MORE
            longer, places = longer[still], places[still] - 1
    return numbers, lasts


def last_of_each_block(postings: int) -> Numbers:
    """The index of each block's last posting, in a list of that length."""
    lasts = np.arange(BLOCK_POSTINGS - 1, postings + BLOCK_POSTINGS - 1, BLOCK_POSTINGS)
    lasts[-1] = postings - 1
    return lasts


def live_pages(dead: int, size: int) -> Numbers:
    bits = np.frombuffer(dead.to_bytes((size + 7) // 8, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(~bits, count=size, bitorder="little"))


def look_up(wanted: Numbers, ascending: Numbers) -> tuple[Flags, Numbers]:
    """Which of `wanted` are in `ascending`, and for those their index in it."""
    if not len(ascending):
        return np.zeros(len(wanted), np.bool_), ascending
    places = ascending.searchsorted(wanted)
    found = ascending.take(places, mode="clip") == wanted
    return found, places[found]

"""Ascending numbers as bytes, and sets of pages as the bits of an integer."""

from collections.abc import Iterable
from itertools import accumulate

from authcrawl_protocol.errors import Rejected

# The last of a distance's five bytes starts at this bit.
_MAX_SHIFT = 28
_BITS_OF_BYTE = [tuple(bit for bit in range(8) if byte >> bit & 1) for byte in range(256)]
_ZERO_OR_ONE = bytes([0] + [1] * 255)


def encode_ascending(numbers: Iterable[int], after: int = -1) -> bytes:
    """Each number's distance from the one before, in LEB128."""
    data = bytearray()
    for number in numbers:
        distance, after = number - after, number
        while distance > 0x7F:
            data.append(distance & 0x7F | 0x80)
            distance >>= 7
        data.append(distance)
    return bytes(data)


def decode_ascending(data: bytes, after: int = -1) -> list[int]:
    if b"\0" in data or data[-1:] > b"\x7f":
        raise Rejected("a list of numbers does not rise, or is cut short")
    if data.isascii():
        return list(accumulate(data, initial=after))[1:]
    numbers = []
    shift = 0
    for byte in data:
        if byte > 0x7F:
            after += byte - 0x80 << shift
            shift += 7
            if shift > _MAX_SHIFT:
                raise Rejected("a list of numbers has one that is too large")
        elif shift:
            after += byte << shift
            shift = 0
            numbers.append(after)
        else:
            after += byte
            numbers.append(after)
    return numbers


def to_bitmap(pages: Iterable[int], size: int) -> int:
    """The pages are below `size`."""
    bits = bytearray((size + 7) // 8)
    for page in pages:
        bits[page >> 3] |= 1 << (page & 7)
    return int.from_bytes(bits, "little")


def spans_to_bitmap(spans: Iterable[tuple[int, int]]) -> int:
    """The pages from any start up to its stop. Joining bitmaps would take a whole pass for each span."""
    starts: list[int] = []
    stops: list[int] = []
    for start, stop in sorted(spans):
        if stops and start <= stops[-1]:
            stops[-1] = max(stops[-1], stop)
        else:
            starts.append(start)
            stops.append(stop)
    return to_bitmap(stops, stops[-1] + 1) - to_bitmap(starts, stops[-1] + 1) if stops else 0


def pages_of(bitmap: int) -> list[int]:
    data = bitmap.to_bytes((bitmap.bit_length() + 7) // 8, "little")
    # Most sets are sparse, and `find` passes over their empty bytes far faster than a loop.
    find = data.translate(_ZERO_OR_ONE).find
    pages: list[int] = []
    index = find(1)
    while index >= 0:
        for bit in _BITS_OF_BYTE[data[index]]:
            pages.append(8 * index + bit)
        index = find(1, index + 1)
    return pages

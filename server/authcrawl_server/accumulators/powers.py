"""The published powers of s: read when a proof first needs them."""

from collections.abc import Callable
from typing import Any, Literal

from py_arkworks_bls12381 import G1Point, G2Point

from authcrawl_protocol.encoding import G1_BYTES, G2_BYTES

GroupNumber = Literal[1, 2]

POINT_TYPES: dict[GroupNumber, type[G1Point] | type[G2Point]] = {1: G1Point, 2: G2Point}
# Stored points have both coordinates, which spares a square root for each.
STORED_BYTES = {1: 2 * G1_BYTES, 2: 2 * G2_BYTES}
# Keeps the raw bytes in memory at any time to a few megabytes.
POINTS_PER_READ = 16_384


class Powers:
    """`load(group, start, stop)` gives powers start..stop-1 as joined `to_xy_bytes_le` points."""

    def __init__(self, load: Callable[[GroupNumber, int, int], bytes]) -> None:
        self._load = load
        self._points: dict[GroupNumber, list[Any]] = {1: [], 2: []}

    def between(self, group: GroupNumber, start: int, stop: int) -> list[Any]:
        points = self._points[group]
        while len(points) < stop:
            points += self._read(group, len(points), min(stop, len(points) + POINTS_PER_READ))
        return points[start:stop]

    def _read(self, group: GroupNumber, start: int, stop: int) -> list[Any]:
        data = self._load(group, start, stop)
        size = STORED_BYTES[group]
        if len(data) != (stop - start) * size:
            raise ValueError(f"the store lacks some of the G{group} powers {start} to {stop - 1}")
        # Unchecked: a bad power can only spoil a proof, and a subgroup test costs more than its use does.
        decode = POINT_TYPES[group].from_xy_bytes_unchecked_le
        return [decode(data[offset : offset + size]) for offset in range(0, len(data), size)]

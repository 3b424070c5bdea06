"""The published powers of s: reading them when a proof first needs them, and checking imported ones."""

import secrets
from collections.abc import Callable, Sequence
from typing import Any, Literal

from py_arkworks_bls12381 import GT, G1Point, G2Point, Scalar

from authcrawl_protocol.accumulators.backends import WEIGHT_BITS
from authcrawl_protocol.encoding import G1_BYTES, G2_BYTES, SCALAR_BYTES, split
from authcrawl_protocol.errors import Rejected
from authcrawl_store.accumulators.powers import BLOCK_POWERS

GroupNumber = Literal[1, 2]

POINT_TYPES: dict[GroupNumber, type[G1Point] | type[G2Point]] = {1: G1Point, 2: G2Point}
# Stored points have both coordinates, which spares a square root for each.
STORED_BYTES = {1: 2 * G1_BYTES, 2: 2 * G2_BYTES}
# Keeps the raw bytes in memory at any time to a few megabytes.
POINTS_PER_READ = 16_384

_FALSE = "the bundle's powers are not those of the signed public point"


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


def check_power_blocks(last_trusted: bytes, blocks: Sequence[Sequence[bytes]], public_point: bytes) -> None:
    """Check blocks of G1 and G2 points against the signed public point.

    They follow the power `last_trusted`, or start at the generator if that is empty.
    """
    if any(
        [len(part) for part in block] != [BLOCK_POWERS * size for size in STORED_BYTES.values()]
        for block in blocks
    ):
        raise Rejected(_FALSE)
    g1_bytes, g2_bytes = (b"".join(parts) for parts in zip(*blocks, strict=True))
    try:
        run = [
            G1Point.from_xy_bytes_le(point)
            for point in split(last_trusted + g1_bytes, STORED_BYTES[1], _FALSE)
        ]
        twins = [G2Point.from_xy_bytes_le(point) for point in split(g2_bytes, STORED_BYTES[2], _FALSE)]
    except ValueError:
        raise Rejected(_FALSE) from None
    g, h = G1Point(), G2Point()
    weights = [
        Scalar.from_le_bytes(secrets.randbits(WEIGHT_BITS).to_bytes(SCALAR_BYTES, "little")) for _ in run
    ]
    lower, upper = (G1Point.multiexp_unchecked(points, weights[1:]) for points in (run[:-1], run[1:]))
    in_g1 = G1Point.multiexp_unchecked(run[-len(twins) :], weights[: len(twins)])
    in_g2 = G2Point.multiexp_unchecked(twins, weights[: len(twins)])
    if not (
        (last_trusted or run[0] == g)
        and GT.pairing_check([lower, -upper], [G2Point.from_compressed_bytes(public_point), h])
        and GT.pairing_check([in_g1, -g], [h, in_g2])
    ):
        raise Rejected(_FALSE)

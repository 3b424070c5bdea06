"""Checking imported powers, in both groups, against the signed public point."""

import secrets
from collections.abc import Sequence

from py_arkworks_bls12381 import GT, G1Point, G2Point, Scalar

from authcrawl_protocol.accumulators.backends import WEIGHT_BITS
from authcrawl_protocol.encoding import SCALAR_BYTES, split
from authcrawl_protocol.errors import Rejected
from authcrawl_store.accumulators.powers import BLOCK_POWERS, POINT_BYTES

_FALSE = "the bundle's powers are not those of the signed public point"


def check_power_blocks(last_trusted: bytes, blocks: Sequence[Sequence[bytes]], public_point: bytes) -> None:
    """Each block is its G1 and its G2 points. They follow `last_trusted`, or start at the generator."""
    if any(
        [len(part) for part in block] != [BLOCK_POWERS * size for size in POINT_BYTES.values()]
        for block in blocks
    ):
        raise Rejected(_FALSE)
    g1_bytes, g2_bytes = (b"".join(parts) for parts in zip(*blocks, strict=True))
    try:
        run = [
            G1Point.from_xy_bytes_le(point)
            for point in split(last_trusted + g1_bytes, POINT_BYTES[1], _FALSE)
        ]
        twins = [G2Point.from_xy_bytes_le(point) for point in split(g2_bytes, POINT_BYTES[2], _FALSE)]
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

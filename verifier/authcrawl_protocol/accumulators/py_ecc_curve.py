"""The second curve back end: py_ecc, in pure Python. It is slow, and shares no code with arkworks."""

import sys
from collections.abc import Sequence

from authcrawl_protocol.accumulators.curve import Curve, Group, Pair, Point
from authcrawl_protocol.encoding import G1_BYTES

# Importing py_ecc lifts the recursion limit so far that deeply nested JSON from a server would
# overflow the C stack. The parts used here recurse once per bit of a scalar, so the old limit will do.
_recursion_limit = sys.getrecursionlimit()
try:
    from py_ecc.bls import point_compression
    from py_ecc.bls.typing import G1Compressed, G2Compressed
    from py_ecc.fields import optimized_bls12_381_FQ12
    from py_ecc.optimized_bls12_381 import optimized_curve as bls
    from py_ecc.optimized_bls12_381.optimized_pairing import final_exponentiate, pairing
finally:
    sys.setrecursionlimit(_recursion_limit)


class _PyEccGroup(Group):
    _identity: Point

    def negate(self, point: Point) -> Point:
        return bls.neg(point)

    def _in_subgroup(self, point: Point) -> bool:
        return bls.is_inf(bls.multiply(point, bls.curve_order))

    def _msm(self, points: Sequence[Point], scalars: Sequence[int]) -> Point:
        total = self._identity
        for point, scalar in zip(points, scalars, strict=True):
            total = bls.add(total, bls.multiply(point, scalar))
        return total


class _G1(_PyEccGroup):
    generator = bls.G1
    _identity = bls.Z1

    def encode(self, point: Point) -> bytes:
        return point_compression.compress_G1(point).to_bytes(G1_BYTES)

    def _decompress(self, data: bytes) -> Point:
        return point_compression.decompress_G1(G1Compressed(int.from_bytes(data)))


class _G2(_PyEccGroup):
    generator = bls.G2
    _identity = bls.Z2

    def encode(self, point: Point) -> bytes:
        return b"".join(half.to_bytes(G1_BYTES) for half in point_compression.compress_G2(point))

    def _decompress(self, data: bytes) -> Point:
        halves = int.from_bytes(data[:G1_BYTES]), int.from_bytes(data[G1_BYTES:])
        return point_compression.decompress_G2(G2Compressed(halves))


class PyEccCurve(Curve):
    name = "py_ecc"
    g1 = _G1()
    g2 = _G2()

    def _product_is_one(self, pairs: Sequence[Pair]) -> bool:
        product = one = optimized_bls12_381_FQ12.one()
        for first, second in pairs:
            product = product * pairing(second, first, final_exponentiate=False)
        return final_exponentiate(product) == one

"""The default curve back end: arkworks, in Rust."""

from collections.abc import Sequence

from py_arkworks_bls12381 import GT, G1Point, G2Point, Scalar

from authcrawl_protocol.accumulators.curve import Curve, Group, Pair, Point
from authcrawl_protocol.encoding import SCALAR_BYTES


def to_scalar(number: int) -> Scalar:
    # Many times faster than Scalar(number).
    return Scalar.from_le_bytes(number.to_bytes(SCALAR_BYTES, "little"))


class _ArkworksGroup(Group):
    def __init__(self, point_type: type[G1Point] | type[G2Point]) -> None:
        self._point_type = point_type
        self.generator = point_type()

    def encode(self, point: Point) -> bytes:
        return bytes(point.to_compressed_bytes())

    def negate(self, point: Point) -> Point:
        return -point

    def _decompress(self, data: bytes) -> Point:
        return self._point_type.from_compressed_bytes_unchecked(data)

    def _in_subgroup(self, point: Point) -> bool:
        return bool(point.is_in_subgroup())

    def _msm(self, points: Sequence[Point], scalars: Sequence[int]) -> Point:
        return self._point_type.multiexp_unchecked(list(points), [to_scalar(scalar) for scalar in scalars])


class ArkworksCurve(Curve):
    name = "arkworks"
    g1 = _ArkworksGroup(G1Point)
    g2 = _ArkworksGroup(G2Point)

    def _product_is_one(self, pairs: Sequence[Pair]) -> bool:
        return GT.pairing_check([first for first, _ in pairs], [second for _, second in pairs])

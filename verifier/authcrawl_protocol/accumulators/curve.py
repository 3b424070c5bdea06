"""BLS12-381 as the checks see it. The rules stand here once; a back end only does arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

from authcrawl_protocol.errors import Rejected

Point: TypeAlias = Any  # each back end's own type, opaque to its callers
Pair: TypeAlias = tuple[Point, Point]  # one point of G1, one of G2


class Group(ABC):
    """G1 or G2."""

    generator: Point

    def decode(self, data: bytes, what: str) -> Point:
        """Read a compressed point of the prime-order subgroup, in its one canonical spelling."""
        try:
            point = self._decompress(data)
        except ValueError:
            raise Rejected(f"{what} is not a point on the curve") from None
        if self.encode(point) != data:
            raise Rejected(f"{what} is not a canonically encoded point")
        if not self._in_subgroup(point):
            raise Rejected(f"{what} is outside the prime-order subgroup")
        return point

    def msm(self, points: Sequence[Point], scalars: Sequence[int]) -> Point:
        """The sum of each point times its scalar, for scalars in 0..p-1."""
        # arkworks would drop the surplus of the longer list, and leave it unchecked.
        if len(points) != len(scalars):
            raise Rejected(f"the proof needs {len(scalars)} points where there are {len(points)}")
        return self._msm(points, scalars)

    @abstractmethod
    def encode(self, point: Point) -> bytes:
        """The compressed form."""

    @abstractmethod
    def negate(self, point: Point) -> Point: ...

    @abstractmethod
    def _decompress(self, data: bytes) -> Point:
        """Any point of the curve, or ValueError."""

    @abstractmethod
    def _in_subgroup(self, point: Point) -> bool: ...

    @abstractmethod
    def _msm(self, points: Sequence[Point], scalars: Sequence[int]) -> Point: ...


class Curve(ABC):
    name: str  # of its back end
    g1: Group
    g2: Group

    def pairings_equal(self, left: Sequence[Pair], right: Pair) -> bool:
        """Whether the product of the pairings on the left is the pairing on the right."""
        return self._product_is_one([*left, (self.g1.negate(right[0]), right[1])])

    @abstractmethod
    def _product_is_one(self, pairs: Sequence[Pair]) -> bool: ...

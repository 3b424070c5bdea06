"""The powers g^(s^i), which come from the server and prove themselves against the signed h^s."""

import secrets
from collections.abc import Callable

from authcrawl_protocol.accumulators.backends import WEIGHT_BITS
from authcrawl_protocol.accumulators.curve import Curve, Point
from authcrawl_protocol.encoding import G1_BYTES, split
from authcrawl_protocol.errors import Rejected


class CheckedPowers:
    """An unbroken run of G1 powers from g itself, for one public point."""

    def __init__(self, curve: Curve, public_point: bytes) -> None:
        self.public_point = public_point
        self._curve = curve
        self._h_to_s = curve.g2.decode(public_point, "the digest's public point")
        self._points: list[Point] = []

    def __len__(self) -> int:
        return len(self._points)

    def first(self, count: int) -> list[Point]:
        return self._points[:count]

    def extend(self, compressed_g1_points: bytes) -> None:
        """Append the next powers, or raise Rejected and keep none of them."""
        g1 = self._curve.g1
        new = [
            g1.decode(data, "a power") for data in split(compressed_g1_points, G1_BYTES, "the list of powers")
        ]
        # W1: any multiple of the true powers has the right ratios, and the multiple s + x hides page x.
        if new and not self._points and g1.encode(new[0]) != g1.encode(g1.generator):
            raise Rejected("the powers do not start at the generator")
        self.check_ratios(self._points[-1:] + new)
        self._points += new

    def check_ratios(self, run: list[Point]) -> None:
        """W2: each point of `run` is s times the one before it."""
        curve = self._curve
        weights = [secrets.randbits(WEIGHT_BITS) for _ in run[1:]]
        lower, upper = curve.g1.msm(run[:-1], weights), curve.g1.msm(run[1:], weights)
        if not curve.pairings_equal([(lower, self._h_to_s)], (upper, curve.g2.generator)):
            raise Rejected("the powers are not those of the signed public point")


# Gives at least that many checked powers of a public point.
PowerSupply = Callable[[bytes, int], CheckedPowers]

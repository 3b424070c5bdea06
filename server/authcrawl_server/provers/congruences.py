"""The cofactors of both schemes, as division modulo a set's polynomial."""

from collections.abc import Sequence

from authcrawl_server.provers.halves import Half, Halves
from authcrawl_server.provers.polynomials import ONE, Polynomial


class Congruence:
    """`solution * factor - target = quotient * modulus`, where the modulus is the polynomial of `elements`.

    Halves keep one tree at a time, so solve each congruence before making the next.
    """

    def __init__(self, halves: Halves, elements: Sequence[int]) -> None:
        self._halves = halves
        self._left, self._right = halves.split(Half.plant, elements)
        self.modulus = self._left * self._right

    def solve(self, factor: Polynomial, target: Polynomial = ONE) -> Polynomial:
        # The factor may be far longer than the modulus, so it is divided once and its two parts used apart.
        self._factor_high, self._factor_low = divmod(factor, self.modulus)
        self._target_high, target_low = divmod(target, self.modulus)
        # The Chinese remainder theorem, over the two halves.
        left, right = self._halves.run(
            Half.invert,
            self.modulus.degree(),
            (self._factor_low, self._right),
            (self._factor_low, self._left),
        )
        self._solution = (left * self._right + right * self._left) * target_low % self.modulus
        return self._solution

    def quotient(self) -> Polynomial:
        """A step of its own, so that the solution's commitment can start first."""
        low = self._solution * self._factor_low // self.modulus
        return self._solution * self._factor_high + low - self._target_high

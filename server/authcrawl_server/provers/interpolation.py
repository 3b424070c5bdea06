"""Inverses modulo a polynomial whose roots are known, without Euclid's algorithm."""

from collections.abc import Sequence

from authcrawl_server.provers.polynomials import ONE, ZERO, Polynomial, X


class ProductTree:
    """The product of X + x over some elements, with the partial products that led to it."""

    def __init__(self, elements: Sequence[int]) -> None:
        self._children: tuple[ProductTree, ProductTree] | None = None
        if len(elements) <= 1:
            self.polynomial: Polynomial = X + elements[0] if elements else ONE
            return
        half = len(elements) // 2
        left, right = self._children = ProductTree(elements[:half]), ProductTree(elements[half:])
        self.polynomial = left.polynomial * right.polynomial

    def invert(self, value: Polynomial) -> Polynomial:
        """The polynomial that is 1 / `value` at each root, and 0 where `value` vanishes."""
        modulus = self.polynomial
        scaled = value % modulus * modulus.derivative() % modulus
        return self._interpolate(scaled.left_shift(modulus.degree()) // modulus)

    def _interpolate(self, fraction: Polynomial) -> Polynomial:
        if self._children is None:
            return ZERO if fraction.is_zero() else fraction.inverse_series_trunc(1)
        left, right = self._children
        degree = self.polynomial.degree()
        total = ZERO
        for child, sibling in ((left, right.polynomial), (right, left.polynomial)):
            total += (
                child._interpolate(fraction.mul_low(sibling, degree).right_shift(sibling.degree())) * sibling
            )
        return total

"""Polynomials over the scalar field, on FLINT."""

import functools
import operator
from collections.abc import Sequence
from typing import TypeAlias

from flint import fmpz_mod_poly, fmpz_mod_poly_ctx

from authcrawl_protocol.accumulators.transcript import weights
from authcrawl_protocol.encoding import ORDER

Polynomial: TypeAlias = fmpz_mod_poly

RING = fmpz_mod_poly_ctx(ORDER)
ZERO, ONE, X = RING.zero(), RING.one(), RING.gen()

# Up to this degree, Python's overhead for splitting a problem outweighs the arithmetic saved.
LEAF_SIZE = 8

# Whole trees over 200,000 elements would take 300 MB. So in a tree larger than this, subtrees up to this
# size are built a second time when their turn comes.
MAX_KEPT_SUBTREE = 16_384


def product(factors: Sequence[Polynomial]) -> Polynomial:
    if len(factors) <= 1:
        return factors[0] if factors else ONE
    half = len(factors) // 2
    return product(factors[:half]) * product(factors[half:])


def set_polynomial(elements: Sequence[int]) -> Polynomial:
    """The product of X + x over `elements`."""
    if len(elements) <= LEAF_SIZE:
        return functools.reduce(operator.mul, [X + element for element in elements] or [ONE])
    half = len(elements) // 2
    return set_polynomial(elements[:half]) * set_polynomial(elements[half:])


def weighted_sum(polynomials: Sequence[Polynomial], challenge: int) -> Polynomial:
    """The sum of `polynomials`, weighted by 1, challenge, challenge^2 and so on."""
    total = polynomials[0] if polynomials else ZERO
    for polynomial, weight in zip(polynomials[1:], weights(challenge, len(polynomials))[1:], strict=True):
        total += polynomial * weight
    return total


class Modulus:
    """Divides by one polynomial many times. FLINT would work out its reciprocal anew for each."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial = polynomial
        self._degree = polynomial.degree()
        self._reciprocal = polynomial.reverse().inverse_series_trunc(self._degree + 1)

    def quotient(self, dividend: Polynomial) -> Polynomial:
        length = dividend.length() - self._degree
        if not 0 < length <= self._degree + 1:
            return dividend // self.polynomial
        return dividend.reverse().mul_low(self._reciprocal, length).reverse(length - 1)

    def divide(self, dividend: Polynomial) -> tuple[Polynomial, Polynomial]:
        quotient = self.quotient(dividend)
        return quotient, dividend.truncate(self._degree) - quotient.mul_low(self.polynomial, self._degree)

    def remainder(self, dividend: Polynomial) -> Polynomial:
        return self.divide(dividend)[1]


class ProductTree:
    """The product P of X + x over distinct elements, with the partial products that led to it.

    It inverts modulo P in quasi-linear time, without Euclid. If P has the simple roots r, then 1/D mod P is
    P times the sum of 1 / (D(r) P'(r) (X - r)). The values D(r) P'(r) go down the tree, and that sum comes
    back up. What goes down is the fraction D P' / node, as a series in 1/X, so that a step is one
    multiplication and no division (Bernstein's scaled remainder tree).
    """

    def __init__(self, elements: Sequence[int], *, keep: bool = True) -> None:
        self._elements = elements
        children = self._children = self._split() if keep and len(elements) > LEAF_SIZE else None
        self.polynomial: Polynomial = (
            children[0].polynomial * children[1].polynomial if children else set_polynomial(elements)
        )

    def invert(self, value: Polynomial, modulus: Modulus) -> Polynomial:
        """1 / `value`, modulo this tree's polynomial, which `modulus` divides by."""
        if not self._elements:
            return ZERO
        weighted = modulus.remainder(value * self.polynomial.derivative())
        return self._sum_of_inverses(modulus.quotient(weighted.left_shift(len(self._elements))))

    def _split(self) -> tuple["ProductTree", "ProductTree"]:
        half = len(self._elements) // 2
        keep = len(self._elements) <= MAX_KEPT_SUBTREE or half > MAX_KEPT_SUBTREE
        return ProductTree(self._elements[:half], keep=keep), ProductTree(self._elements[half:], keep=keep)

    def _sum_of_inverses(self, fraction: Polynomial) -> Polynomial:
        """This node's polynomial N times the sum of 1 / (F(r) (X - r)) over its roots.

        `fraction` is the first deg N coefficients of F / N behind the point.
        """
        node, degree = self.polynomial, len(self._elements)
        if degree <= LEAF_SIZE:
            try:
                return (fraction * node).right_shift(degree).inverse_mod(node) * node.derivative() % node
            except ValueError:
                return ZERO  # F vanishes at a root, so the statement is false and its proof will fail.
        left, right = self._children or self._split()
        total = ZERO
        for child, sibling in ((left, right.polynomial), (right, left.polynomial)):
            share = fraction.mul_low(sibling, degree).right_shift(sibling.degree())
            total += child._sum_of_inverses(share) * sibling
        return total

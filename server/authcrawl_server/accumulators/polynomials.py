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

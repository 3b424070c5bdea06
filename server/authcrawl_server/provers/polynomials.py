"""Polynomials over the scalar field, on FLINT."""

from collections.abc import Sequence
from typing import TypeAlias

from flint import fmpz_mod_poly, fmpz_mod_poly_ctx

from authcrawl_verifier._protocol.encoding import ORDER
from authcrawl_verifier._protocol.transcript import weights

Polynomial: TypeAlias = fmpz_mod_poly

RING = fmpz_mod_poly_ctx(ORDER)
ZERO, ONE, X = RING.zero(), RING.one(), RING.gen()


def product(factors: Sequence[Polynomial]) -> Polynomial:
    if len(factors) <= 1:
        return factors[0] if factors else ONE
    half = len(factors) // 2
    return product(factors[:half]) * product(factors[half:])


def set_polynomial(elements: Sequence[int]) -> Polynomial:
    """The product of X + x over `elements`."""
    return product([X + element for element in elements])


def weighted_sum(polynomials: Sequence[Polynomial], challenge: int) -> Polynomial:
    """The sum of `polynomials`, weighted by 1, challenge, challenge^2 and so on."""
    total = polynomials[0] if polynomials else ZERO
    for polynomial, weight in zip(polynomials[1:], weights(challenge, len(polynomials))[1:], strict=True):
        total += polynomial * weight
    return total

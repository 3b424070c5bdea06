"""Term polynomials, kept within a memory bound. An accumulator names one for good, in any snapshot."""

from collections.abc import Callable

from cachetools import LRUCache

from authcrawl_server.accumulators.polynomials import Polynomial

# What FLINT holds for a coefficient that came from a product: a word, a GMP header and its limbs.
COEFFICIENT_BYTES = 112
# The key, the Python object and the dictionary's slot.
ENTRY_BYTES = 300


class PolynomialCache:
    def __init__(self, max_bytes: int) -> None:
        self._kept: LRUCache[bytes, Polynomial] = LRUCache(max_bytes, _size)

    def get(self, accumulator: bytes, build: Callable[[], Polynomial]) -> Polynomial:
        polynomial = self._kept.get(accumulator)
        if polynomial is None:
            polynomial = build()
            if _size(polynomial) <= self._kept.maxsize:
                self._kept[accumulator] = polynomial
        return polynomial


def _size(polynomial: Polynomial) -> int:
    return ENTRY_BYTES + COEFFICIENT_BYTES * polynomial.length()

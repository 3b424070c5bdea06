"""Term polynomials, kept within a memory bound. An accumulator names one for good, in any snapshot."""

from collections import OrderedDict
from collections.abc import Callable

from authcrawl_server.provers.polynomials import Polynomial

# What FLINT holds for a coefficient that came from a product: a word, a GMP header and its limbs.
COEFFICIENT_BYTES = 112
# The key, the Python object and the dictionary's slot.
ENTRY_BYTES = 300


class PolynomialCache:
    """Forgets the least recently used first."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0
        self._polynomials: OrderedDict[bytes, Polynomial] = OrderedDict()

    def get(self, accumulator: bytes, build: Callable[[], Polynomial]) -> Polynomial:
        if accumulator in self._polynomials:
            self._polynomials.move_to_end(accumulator)
            return self._polynomials[accumulator]
        polynomial = build()
        if _size(polynomial) <= self._max_bytes:
            self._polynomials[accumulator] = polynomial
            self._bytes += _size(polynomial)
            while self._bytes > self._max_bytes:
                self._bytes -= _size(self._polynomials.popitem(last=False)[1])
        return polynomial


def _size(polynomial: Polynomial) -> int:
    return ENTRY_BYTES + COEFFICIENT_BYTES * polynomial.length()

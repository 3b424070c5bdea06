"""One conjunction's term lists, as the polynomials that both provers start from, and a cache of those."""

from collections.abc import Callable, Mapping, Sequence

from cachetools import LRUCache

from authcrawl_protocol.accumulators.statement import Statement, TermLeaf
from authcrawl_server.accumulators.polynomials import Polynomial, product
from authcrawl_server.accumulators.solvers import SolverPair

# Building a term's polynomial on the result's pays once the result is about this share of the list.
REUSE_RESULT_ABOVE = 0.2

# What FLINT holds for a coefficient that came from a product: a word, a GMP header and its limbs.
COEFFICIENT_BYTES = 112
# The key, the Python object and the dictionary's slot.
ENTRY_BYTES = 300


class PolynomialCache:
    """Keeps polynomials within a memory bound, by accumulator, which means the same in every snapshot."""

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


class TermLists:
    def __init__(
        self,
        statement: Statement,
        elements: Mapping[str, Sequence[int]],
        cache: PolynomialCache,
        solvers: SolverPair,
    ) -> None:
        self.elements = elements
        self.solvers = solvers
        self._cache = cache
        self._result = frozenset(statement.result)
        first = statement.wanted[0]

        # The first term's pages outside the result: some lack a wanted term, the rest have an unwanted one.
        left_out = set(self.left_out(first))
        excluded = left_out.intersection(*(elements[leaf.term] for leaf in statement.wanted[1:]))
        self.lacking = list(left_out - excluded)
        self.excluded = list(excluded)

        is_whole_list = not left_out and len(self._result) == first.count
        self.result = (
            self.polynomial(first) if is_whole_list else self.solvers.set_polynomial(statement.result)
        )

    def polynomial(self, leaf: TermLeaf) -> Polynomial:
        """What the term's accumulator commits to."""
        return self._cache.get(
            leaf.accumulator, lambda: self.solvers.set_polynomial(self.elements[leaf.term])
        )

    def wanted_polynomial(self, leaf: TermLeaf, rest: Polynomial | None = None) -> Polynomial:
        """Like `polynomial`, but reuses the result's. `rest` is that of the term's other pages."""

        def build() -> Polynomial:
            if rest is not None or len(self._result) > REUSE_RESULT_ABOVE * leaf.count:
                factors = [
                    self.result,
                    self.solvers.set_polynomial(self.left_out(leaf)) if rest is None else rest,
                ]
                # A false result is no factor of the list, and must not find its way into the cache.
                if sum(factor.degree() for factor in factors) == leaf.count:
                    return product(factors)
            return self.solvers.set_polynomial(self.elements[leaf.term])

        return self._cache.get(leaf.accumulator, build)

    def left_out(self, leaf: TermLeaf) -> list[int]:
        return [element for element in self.elements[leaf.term] if element not in self._result]

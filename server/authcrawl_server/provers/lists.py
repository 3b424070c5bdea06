"""One conjunction's posting lists, as the polynomials that both provers start from."""

from collections.abc import Mapping, Sequence

from authcrawl_server.provers.cache import PolynomialCache
from authcrawl_server.provers.polynomials import Polynomial, set_polynomial
from authcrawl_verifier._protocol.statement import Statement, TermLeaf


class Lists:
    def __init__(
        self, statement: Statement, elements: Mapping[str, Sequence[int]], cache: PolynomialCache
    ) -> None:
        self._elements = elements
        self._result = frozenset(statement.result)
        self._cache = cache

    def left_out(self, leaf: TermLeaf) -> list[int]:
        """The term's pages that are not in the result."""
        return [element for element in self._elements[leaf.term] if element not in self._result]

    def whole(self, leaf: TermLeaf) -> Polynomial:
        """The polynomial that the term's accumulator commits to."""
        return self._cache.get(leaf.accumulator, lambda: set_polynomial(self._elements[leaf.term]))

"""Inverses modulo a polynomial whose roots are known, in quasi-linear time and without Euclid.

If P has the simple roots r, then 1/D mod P is P times the sum of 1 / (D(r) P'(r) (X - r)). The values
D(r) P'(r) go down the tree of P's partial products, and that sum comes back up the same tree. What
goes down is the fraction D P' / node, as a series in 1/X, so that a step is one multiplication and no
division (Bernstein's scaled remainder tree).
"""

from collections.abc import Sequence

from authcrawl_server.accumulators.polynomials import LEAF_SIZE, ZERO, Modulus, Polynomial, set_polynomial

# Whole trees over 200,000 elements would take 300 MB. So in a tree larger than this, subtrees up to this
# size are built a second time when their turn comes.
MAX_KEPT_SUBTREE = 16_384


class ProductTree:
    """The product of X + x over distinct elements, with the partial products that led to it."""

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

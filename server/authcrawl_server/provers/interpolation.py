"""Division modulo a polynomial whose roots are known, in quasi-linear time and without Euclid.

If P has the simple roots r, then 1/D mod P is P times the sum of 1 / (D(r) P'(r) (X - r)). The values
D(r) P'(r) go down the tree of P's partial products, and that sum comes back up the same tree. What
goes down is the fraction D P' / node, as a series in 1/X, so that a step is one multiplication and no
division (Bernstein's scaled remainder tree).
"""

from collections.abc import Sequence

from authcrawl_server.provers.polynomials import LEAF_SIZE, ONE, ZERO, Modulus, Polynomial, set_polynomial

# A whole tree over 200,000 elements would take 300 MB. So in a tree larger than this, subtrees up to this
# size are built a second time when their turn comes, which adds about a twentieth to a proof's time.
MAX_KEPT_SUBTREE = 16_384


class ProductTree:
    """The product of X + x over distinct elements, with the partial products that led to it."""

    def __init__(self, elements: Sequence[int], *, keep: bool = True) -> None:
        self._elements = elements
        self._halves = self._split() if keep and len(elements) > LEAF_SIZE else None
        self.polynomial: Polynomial = (
            self._halves[0].polynomial * self._halves[1].polynomial
            if self._halves
            else set_polynomial(elements)
        )

    def _split(self) -> tuple["ProductTree", "ProductTree"]:
        half = len(self._elements) // 2
        keep = len(self._elements) <= MAX_KEPT_SUBTREE or half > MAX_KEPT_SUBTREE
        return ProductTree(self._elements[:half], keep=keep), ProductTree(self._elements[half:], keep=keep)

    def sum_of_inverses(self, fraction: Polynomial) -> Polynomial:
        """This node's polynomial N times the sum of 1 / (F(r) (X - r)) over its roots.

        `fraction` is the first deg N coefficients of F / N behind the point.
        """
        node, degree = self.polynomial, len(self._elements)
        if degree <= LEAF_SIZE:
            try:
                return (fraction * node).right_shift(degree).inverse_mod(node) * node.derivative() % node
            except ValueError:
                return ZERO  # F vanishes at a root, so the statement is false and its proof will fail.
        left, right = self._halves or self._split()
        return left._share(fraction, right.polynomial, degree) + right._share(
            fraction, left.polynomial, degree
        )

    def _share(self, fraction: Polynomial, sibling: Polynomial, parent_degree: int) -> Polynomial:
        own = fraction.mul_low(sibling, parent_degree).right_shift(sibling.degree())
        return self.sum_of_inverses(own) * sibling


class Congruence:
    """Solves `solution * factor - target = quotient * P`, where P is the tree's polynomial."""

    def __init__(self, tree: ProductTree, factor: Polynomial, target: Polynomial = ONE) -> None:
        modulus = self._modulus = Modulus(tree.polynomial)
        # The factor may be far longer than P, so it is divided once and its two parts used apart.
        self._factor_high, self._factor_low = divmod(factor, tree.polynomial)
        self._target_high, target_low = divmod(target, tree.polynomial)
        self.solution = ZERO
        if not target_low.is_zero():
            weighted = modulus.remainder(self._factor_low * tree.polynomial.derivative())
            inverse = tree.sum_of_inverses(modulus.quotient(weighted.left_shift(tree.polynomial.degree())))
            self.solution = modulus.remainder(inverse * target_low)

    def quotient(self) -> Polynomial:
        """Left until asked for, so that the solution's commitment can start first."""
        low = self._modulus.quotient(self.solution * self._factor_low)
        return self.solution * self._factor_high + low - self._target_high

"""Solving for the cofactors of both schemes, by division modulo a set's polynomial, on two cores.

FLINT holds the interpreter's lock, so a thread would gain nothing. One half of each large job goes to
a partner process, which starts when first needed.
"""

import pickle
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any, TypeVar

from authcrawl_common.processes import Channel, ChildProcess
from authcrawl_server.accumulators.polynomials import (
    ONE,
    RING,
    Modulus,
    Polynomial,
    ProductTree,
    set_polynomial,
)

# For fewer elements, sending half of them away costs about as much as it saves.
MIN_SHARED_ELEMENTS = 512

Result = TypeVar("Result")


class Solver:
    """The polynomial work on one half of a set."""

    def product(self, elements: Sequence[int]) -> Polynomial:
        return set_polynomial(elements)

    def build_tree(self, elements: Sequence[int]) -> Polynomial:
        """Like `product`, and keeps the tree for the next `solve`."""
        self._tree = ProductTree(elements)
        return self._tree.polynomial

    def solve(self, problem: tuple[Polynomial, Polynomial, Polynomial]) -> tuple[Polynomial, Polynomial]:
        """Modulo this half's N: u = target / (factor * sibling), and the quotient of u * factor by N."""
        factor, sibling, target = problem
        tree = self._tree
        del self._tree
        modulus = Modulus(tree.polynomial)
        high, low = modulus.divide(factor)
        inverse = tree.invert(modulus.remainder(low * modulus.remainder(sibling)), modulus)
        solution = modulus.remainder(inverse * modulus.remainder(target))
        return solution, solution * high + modulus.quotient(solution * low)


class SolverPair:
    """Takes a step on both halves of a set: side by side if `parallel`, else one after the other."""

    def __init__(self, parallel: bool) -> None:
        self._parallel = parallel
        self._left, self._right = Solver(), Solver()
        self._partner: ChildProcess | None = None

    def run(
        self, step: Callable[[Solver, Any], Result], set_size: int, left: object, right: object
    ) -> tuple[Result, Result]:
        if not self._parallel or set_size < MIN_SHARED_ELEMENTS:
            return step(self._left, left), step(self._right, right)
        # The partner is kept only once it has replied, so that no later step reads the reply to a failed one.
        partner, self._partner = self._partner, None
        if partner is None or partner.process.poll() is not None:
            partner = ChildProcess(serve)
        try:
            partner.send(_dumps((step, right)))
            results = step(self._left, left), pickle.loads(partner.receive())
        except EOFError:
            raise RuntimeError("the prover's partner process ended in the middle of a proof") from None
        self._partner = partner
        return results

    def split(
        self, step: Callable[[Solver, Any], Polynomial], elements: Sequence[int]
    ) -> tuple[Polynomial, Polynomial]:
        middle = (len(elements) + 1) // 2
        return self.run(step, len(elements), elements[:middle], elements[middle:])

    def set_polynomial(self, elements: Sequence[int]) -> Polynomial:
        left, right = self.split(Solver.product, elements)
        return left * right


def _dumps(message: object) -> bytes:
    buffer = BytesIO()
    pickler = pickle.Pickler(buffer, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {Polynomial: lambda value: (_rebuild, (list(map(int, value.coeffs())),))}
    pickler.dump(message)
    return buffer.getvalue()


def _rebuild(coefficients: list[Any]) -> Polynomial:
    return RING(coefficients)


def serve(prover: Channel) -> None:
    solver = Solver()
    while True:
        step, argument = pickle.loads(prover.receive())
        prover.send(_dumps(step(solver, argument)))


class Congruence:
    """Division modulo the polynomial of `elements`, by the Chinese remainder theorem over its two halves.

    Each half keeps one tree at a time, so solve a congruence before making the next.
    """

    def __init__(self, solvers: SolverPair, elements: Sequence[int]) -> None:
        self._solvers = solvers
        self._left, self._right = solvers.split(Solver.build_tree, elements)
        self.modulus = self._left * self._right

    def solve(self, factor: Polynomial, target: Polynomial = ONE) -> tuple[Polynomial, Polynomial]:
        """The `solution` and `quotient` for which `solution * factor - target = quotient * modulus`."""
        # Either may be far longer than the modulus, so the halves get only the remainders.
        factor_high, factor_low = divmod(factor, self.modulus)
        target_high, target_low = divmod(target, self.modulus)
        (left, left_quotient), (right, right_quotient) = self._solvers.run(
            Solver.solve,
            self.modulus.degree(),
            (factor_low, self._right, target_low),
            (factor_low, self._left, target_low),
        )
        solution = left * self._right + right * self._left
        return solution, solution * factor_high + left_quotient + right_quotient - target_high

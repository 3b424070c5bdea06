"""The cofactors of both schemes, as division modulo a set's polynomial."""

from collections.abc import Sequence

from authcrawl_server.accumulators.parallel import Solver, SolverPair
from authcrawl_server.accumulators.polynomials import ONE, Polynomial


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

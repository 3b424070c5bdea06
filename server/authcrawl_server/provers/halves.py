"""Polynomial work on two cores.

FLINT holds the interpreter's lock, so a thread would gain nothing. One half of each large job goes to
a partner process, which runs this module. It starts when first needed and ends when its pipe closes,
so it cannot outlive a prover that is killed. (multiprocessing denies a daemonic worker any children.)
"""

import contextlib
import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Callable, Sequence
from typing import IO, Any, TypeVar, cast

from authcrawl_server.provers.polynomials import RING, Modulus, Polynomial, set_polynomial
from authcrawl_server.provers.trees import ProductTree

# For fewer elements, sending half of them away costs about as much as it saves.
MIN_SHARED_ELEMENTS = 512

Result = TypeVar("Result")


class Half:
    """The steps that can be taken on either side."""

    def product(self, elements: Sequence[int]) -> Polynomial:
        return set_polynomial(elements)

    def plant(self, elements: Sequence[int]) -> Polynomial:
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


class Halves:
    """Takes a step on both halves of a set: side by side if `parallel`, else one after the other."""

    def __init__(self, parallel: bool) -> None:
        self._parallel = parallel
        self._left, self._right = Half(), Half()
        self._partner: _Partner | None = None

    def run(
        self, step: Callable[[Half, Any], Result], set_size: int, left: object, right: object
    ) -> tuple[Result, Result]:
        if not self._parallel or set_size < MIN_SHARED_ELEMENTS:
            return step(self._left, left), step(self._right, right)
        # Held only here while a reply is owed: after any failure it is dropped, and the reply with it.
        partner, self._partner = self._partner, None
        if partner is None or partner.process.poll() is not None:
            partner = _Partner()
        try:
            _send(partner.requests, (step, right))
            results = step(self._left, left), pickle.load(partner.replies)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            raise RuntimeError("the prover's partner process ended in the middle of a proof") from None
        self._partner = partner
        return results

    def split(
        self, step: Callable[[Half, Any], Polynomial], elements: Sequence[int]
    ) -> tuple[Polynomial, Polynomial]:
        middle = (len(elements) + 1) // 2
        return self.run(step, len(elements), elements[:middle], elements[middle:])

    def set_polynomial(self, elements: Sequence[int]) -> Polynomial:
        left, right = self.split(Half.product, elements)
        return left * right


class _Partner:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the server, which then closes the pipe.
        )
        self.requests, self.replies = (
            cast(IO[bytes], self.process.stdin),
            cast(IO[bytes], self.process.stdout),
        )
        weakref.finalize(self, _stop, self.process)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(BrokenPipeError), process:
        process.kill()


def _send(pipe: IO[bytes], message: object) -> None:
    pickler = pickle.Pickler(pipe, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {Polynomial: lambda value: (_rebuild, (list(map(int, value.coeffs())),))}
    pickler.dump(message)
    pipe.flush()


def _rebuild(coefficients: list[Any]) -> Polynomial:
    return RING(coefficients)


def serve() -> None:
    """The partner's whole life."""
    half = Half()
    try:
        while True:
            step, argument = pickle.load(sys.stdin.buffer)
            _send(sys.stdout.buffer, step(half, argument))
    except (BrokenPipeError, EOFError, pickle.UnpicklingError):
        os._exit(0)  # The prover is gone. A normal exit would try the pipe again, and complain.

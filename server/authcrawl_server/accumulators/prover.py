"""The `compact` and `paper` provers. Their variables are named as in docs/specification/proofs.md."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from authcrawl_protocol.accumulators.arkworks_curve import to_scalar
from authcrawl_protocol.accumulators.statement import Scheme, Statement
from authcrawl_protocol.accumulators.transcript import Transcript, chunk_count, weights
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_server.accumulators.commitments import Committer
from authcrawl_server.accumulators.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    X,
    product,
    weighted_sum,
)
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.solvers import Congruence, SolverPair
from authcrawl_server.accumulators.term_lists import PolynomialCache, TermLists

# Room for the polynomials of some 600,000 entries of term lists.
DEFAULT_CACHE_BYTES = 64 * 2**20
# Polynomial work runs on two cores, and beyond this many threads it is most of a proof's time.
MAX_DEFAULT_THREADS = 8


def default_threads() -> int:
    return min(os.cpu_count() or 1, MAX_DEFAULT_THREADS)


class Prover:
    """Proves one conjunction at a time, for any snapshot under one key. `threads=1` keeps to one core."""

    def __init__(
        self, powers: Powers, cache_bytes: int = DEFAULT_CACHE_BYTES, threads: int | None = None
    ) -> None:
        self.powers = powers
        self._cache = PolynomialCache(cache_bytes)
        self._threads = threads or default_threads()
        self._solvers = SolverPair(parallel=self._threads > 1)

    def prove(self, scheme: Scheme, statement: Statement, elements: Mapping[str, Sequence[int]]) -> bytes:
        """`elements` has each term's whole list, in any order. A false statement gets a proof that fails."""
        lists = TermLists(statement, elements, self._cache, self._solvers)
        prove = {"compact": prove_compact, "paper": prove_paper}[scheme]
        with ThreadPoolExecutor(self._threads, thread_name_prefix="msm") as pool:
            return prove(statement, lists, Committer(self.powers, pool, self._threads))


def prove_compact(statement: Statement, lists: TermLists, committer: Committer) -> bytes:
    transcript = Transcript(statement)
    inverses, opened, quotient = _commit_to_inverses(statement, lists, committer, transcript)

    n = statement.power_count
    chunks = [quotient.right_shift(index * n).truncate(n) for index in range(chunk_count(statement))]
    quotients = b"".join(committer.start(chunk).encode() for chunk in chunks)
    opened += chunks

    z = transcript.challenge("z", quotients)
    values = b"".join(encode_scalar(int(polynomial(z))) for polynomial in opened)
    opening = weighted_sum(opened, transcript.challenge("nu", values)) // (X - z)
    return inverses + quotients + values + committer.start(opening).encode()


def _commit_to_inverses(
    statement: Statement, lists: TermLists, committer: Committer, transcript: Transcript
) -> tuple[bytes, list[Polynomial], Polynomial]:
    """The commitments to v and w; every A_j, B_i, v and w; and Q."""
    others = [lists.wanted_polynomial(leaf) for leaf in statement.wanted[1:]]
    unwanted = [lists.polynomial(leaf) for leaf in statement.unwanted]
    b = product(unwanted)
    w = _invert_unwanted(statement, lists, b)
    w_commitment = committer.start(w)

    # At an excluded page D and B both vanish, so any v will do: only the lacking pages constrain it.
    excluded = lists.solvers.set_polynomial(lists.excluded)
    lacking = Congruence(lists.solvers, lists.lacking)
    v, complete_row = lacking.solve(weighted_sum(others, transcript.challenge("alpha")), b)
    v_commitment = committer.start(v)

    complete_row //= excluded
    left_out = lacking.modulus * excluded
    first = lists.wanted_polynomial(statement.wanted[0], left_out)
    inverses = v_commitment.encode() + w_commitment.encode()
    gamma = transcript.challenge("gamma", inverses)

    # The rows over I are added up first, for one division in place of t + 1. A_1 / I is known already.
    over_result = weighted_sum([ZERO, w * b - 1 if unwanted else ZERO, ZERO, *others], gamma)
    quotient = weighted_sum([complete_row, ZERO, left_out], gamma) + over_result // lists.result
    return inverses, [first, *others, *unwanted, v, w], quotient


def _invert_unwanted(statement: Statement, lists: TermLists, b: Polynomial) -> Polynomial:
    """1 / B mod I, interpolated over whichever has fewer roots."""
    if not statement.unwanted:
        return ZERO
    if len(statement.result) <= b.degree():
        return Congruence(lists.solvers, statement.result).solve(b)[0]
    # If u I - 1 = q B_i, then -q is 1 / B_i mod I. One list at a time, as B may have repeated roots.
    w = ONE
    for leaf in statement.unwanted:
        _, q = Congruence(lists.solvers, lists.elements[leaf.term]).solve(lists.result)
        w = -q * w % lists.result
    return w


def prove_paper(statement: Statement, lists: TermLists, committer: Committer) -> bytes:
    if statement.unwanted:
        raise ValueError("the paper scheme cannot prove that pages lack a term")
    others = [lists.wanted_polynomial(leaf) // lists.result for leaf in statement.wanted[1:]]
    subsets = [committer.start(polynomial, group=2) for polynomial in others]
    first = Congruence(lists.solvers, lists.left_out(statement.wanted[0]))
    subsets.insert(0, committer.start(first.modulus, group=2))

    # Nearly any weighted sum of the others shares no root with the first. Hashed weights make it repeatable.
    mix = Transcript(statement).challenge("mix")
    v, quotient = first.solve(weighted_sum(others, mix))
    v_commitment, first_cofactor = committer.start(v), committer.start(-quotient)
    v_point = v_commitment.point()
    return b"".join(
        [
            *(encode_scalar(int(coefficient)) for coefficient in lists.result.coeffs()),
            *(subset.encode() for subset in subsets),
            first_cofactor.encode(),
            *((v_point * to_scalar(weight)).to_compressed_bytes() for weight in weights(mix, len(others))),
        ]
    )

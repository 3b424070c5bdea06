"""The `compact` prover. Its names are those of docs/proofs.md."""

from authcrawl_protocol.accumulators.statement import Statement
from authcrawl_protocol.accumulators.transcript import Transcript, chunk_count
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_server.accumulators.commitments import Committer
from authcrawl_server.accumulators.congruences import Congruence
from authcrawl_server.accumulators.lists import Lists
from authcrawl_server.accumulators.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    X,
    product,
    weighted_sum,
)


def prove_compact(statement: Statement, lists: Lists, committer: Committer) -> bytes:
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
    statement: Statement, lists: Lists, committer: Committer, transcript: Transcript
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


def _invert_unwanted(statement: Statement, lists: Lists, b: Polynomial) -> Polynomial:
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

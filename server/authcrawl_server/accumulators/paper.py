"""The `paper` prover. Its names are those of docs/proofs.md."""

from authcrawl_protocol.accumulators.arkworks_curve import to_scalar
from authcrawl_protocol.accumulators.statement import Statement
from authcrawl_protocol.accumulators.transcript import Transcript, weights
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_server.accumulators.commitments import Committer
from authcrawl_server.accumulators.congruences import Congruence
from authcrawl_server.accumulators.lists import Lists
from authcrawl_server.accumulators.polynomials import weighted_sum


def prove_paper(statement: Statement, lists: Lists, committer: Committer) -> bytes:
    if statement.unwanted:
        raise ValueError("the paper scheme cannot prove that pages lack a term")
    others = [lists.wanted_polynomial(leaf) // lists.result for leaf in statement.wanted[1:]]
    subsets = [committer.start(polynomial, group=2) for polynomial in others]
    first = Congruence(lists.solvers, lists.left_out(statement.wanted[0]))
    subsets.insert(0, committer.start(first.modulus, group=2))

    # Nearly any mix of the others shares no root with the first. A hashed one makes the proof repeatable.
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

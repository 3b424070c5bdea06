"""The `compact` prover. Its names are those of docs/proofs.md."""

from authcrawl_server.provers.commitments import Committer
from authcrawl_server.provers.interpolation import ProductTree
from authcrawl_server.provers.lists import Lists
from authcrawl_server.provers.polynomials import ZERO, X, product, weighted_sum
from authcrawl_verifier._protocol.encoding import encode_scalar
from authcrawl_verifier._protocol.statement import Statement
from authcrawl_verifier._protocol.transcript import Transcript, chunk_count


def prove_compact(statement: Statement, lists: Lists, committer: Committer) -> bytes:
    transcript = Transcript(statement)
    wanted = [lists.whole(leaf) for leaf in statement.wanted]
    unwanted = [lists.whole(leaf) for leaf in statement.unwanted]
    result = ProductTree(statement.result)
    left_out = ProductTree(lists.left_out(statement.wanted[0]))
    d = weighted_sum(wanted[1:], transcript.challenge("alpha"))
    b = product(unwanted)
    v = left_out.invert(d) * b % left_out.polynomial
    w = result.invert(b) if unwanted else ZERO
    inverses = committer.start(v).encode() + committer.start(w).encode()

    rows = [
        (v * d - b) // left_out.polynomial,
        (w * b - 1) // result.polynomial if unwanted else ZERO,
        *(polynomial // result.polynomial for polynomial in wanted),
    ]
    quotient = weighted_sum(rows, transcript.challenge("gamma", inverses))
    n = statement.power_count
    chunks = [quotient.right_shift(index * n).truncate(n) for index in range(chunk_count(statement))]
    quotients = b"".join(committer.start(chunk).encode() for chunk in chunks)

    z = transcript.challenge("z", quotients)
    opened = [*wanted, *unwanted, v, w, *chunks]
    values = b"".join(encode_scalar(int(polynomial(z))) for polynomial in opened)
    opening = weighted_sum(opened, transcript.challenge("nu", values)) // (X - z)
    return inverses + quotients + values + committer.start(opening).encode()

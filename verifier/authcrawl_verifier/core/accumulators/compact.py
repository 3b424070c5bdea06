"""The `compact` scheme: one polynomial identity at a random point, and one KZG opening.

docs/specification/proofs.md has the rows of the identity, the argument and the bytes.
"""

import math

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.accumulators.statement import Statement
from authcrawl_protocol.accumulators.transcript import (
    Transcript,
    chunk_count,
    evaluate,
    evaluate_set,
    weights,
)
from authcrawl_protocol.encoding import G1_BYTES, ORDER, SCALAR_BYTES, decode_scalars, split
from authcrawl_protocol.errors import Rejected


def check_compact(curve: Curve, statement: Statement, proof: bytes) -> None:
    """Raise Rejected unless `proof` shows that the statement's result is whole and exact."""
    leaves = statement.wanted + statement.unwanted
    chunks_start = 2 * G1_BYTES
    values_start = chunks_start + chunk_count(statement) * G1_BYTES
    opening_start = values_start + (len(leaves) + 2 + chunk_count(statement)) * SCALAR_BYTES
    if len(proof) != opening_start + G1_BYTES:  # C1
        raise Rejected(f"the proof has {len(proof)} bytes, not {opening_start + G1_BYTES}")

    transcript = Transcript(statement)
    alpha = transcript.challenge("alpha")
    gamma = transcript.challenge("gamma", proof[:chunks_start])
    z = transcript.challenge("z", proof[chunks_start:values_start])
    nu = transcript.challenge("nu", proof[values_start:opening_start])

    values = decode_scalars(proof[values_start:opening_start], "the proof")
    commitments = [leaf.accumulator for leaf in leaves] + split(proof[:values_start], G1_BYTES, "the proof")
    check_identity(statement, values, alpha, gamma, z)
    check_opening(curve, statement.public_point, commitments, values, proof[opening_start:], z, nu)


def check_identity(statement: Statement, values: list[int], alpha: int, gamma: int, z: int) -> None:
    """C2: the rows, weighted by powers of gamma, add up to Q at z. Both sides are times I(z) A_1(z)."""
    t, k = len(statement.wanted), len(statement.unwanted)
    wanted, unwanted, (v, w, *chunks) = values[:t], values[t : t + k], values[t + k :]
    first = wanted[0]
    result = evaluate_set(statement.result, z)
    d = evaluate(wanted[1:], alpha)
    b = math.prod(unwanted) % ORDER
    quotient = evaluate(chunks, pow(z, statement.power_count, ORDER))

    rows = [
        result * result * (v * d - b),
        first * (w * b - 1) if k else 0,
        *(first * value for value in wanted),
    ]
    if evaluate(rows, gamma) != quotient * result * first % ORDER:
        raise Rejected("the proof does not show that these are exactly the matching pages")


def check_opening(
    curve: Curve,
    public_point: bytes,
    commitments: list[bytes],
    values: list[int],
    opening: bytes,
    z: int,
    nu: int,
) -> None:
    """C3: each value is what its committed polynomial takes at z."""
    points = [curve.g1.decode(commitment, "a commitment in the proof") for commitment in commitments]
    witness = curve.g1.decode(opening, "the proof's opening")
    h_to_s = curve.g2.decode(public_point, "the digest's public point")
    # C - y g = (s - z) W, with z W moved to the left, since arithmetic in G2 is dearer.
    left = curve.g1.msm(
        [*points, curve.g1.generator, witness],
        [*weights(nu, len(values)), -evaluate(values, nu) % ORDER, z],
    )
    if not curve.pairings_equal([(left, curve.g2.generator)], (witness, h_to_s)):
        raise Rejected("the proof does not agree with the signed index")

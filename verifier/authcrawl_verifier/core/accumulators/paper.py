"""The `paper` scheme: parts A, C and D of the proof of Goodrich et al. Part B is the term tree's."""

import secrets

from authcrawl_protocol.accumulators.curve import Curve, Point
from authcrawl_protocol.accumulators.statement import Statement
from authcrawl_protocol.accumulators.transcript import evaluate, evaluate_set
from authcrawl_protocol.encoding import G1_BYTES, G2_BYTES, ORDER, SCALAR_BYTES, decode_scalars, split
from authcrawl_protocol.errors import Rejected
from authcrawl_verifier.core.accumulators.powers import CheckedPowers


def check_paper(curve: Curve, statement: Statement, proof: bytes, powers: CheckedPowers) -> None:
    """Raise Rejected unless `proof` shows that the statement's result is whole and exact.

    `powers` must hold at least one more power than there are results.
    """
    if statement.unwanted:  # G1
        raise Rejected("the paper scheme cannot prove that pages lack a term")
    if powers.public_point != statement.public_point:  # W3
        raise Rejected("the powers belong to another key")
    subsets_start = (len(statement.result) + 1) * SCALAR_BYTES
    cofactors_start = subsets_start + len(statement.wanted) * G2_BYTES
    size = cofactors_start + len(statement.wanted) * G1_BYTES
    if len(proof) != size:
        raise Rejected(f"the proof has {len(proof)} bytes, not {size}")

    coefficients = decode_scalars(proof[:subsets_start], "the proof")
    subsets = [
        curve.g2.decode(point, "a subset witness")
        for point in split(proof[subsets_start:cofactors_start], G2_BYTES, "the proof")
    ]
    cofactors = [
        curve.g1.decode(point, "a completeness witness")
        for point in split(proof[cofactors_start:size], G1_BYTES, "the proof")
    ]
    check_coefficients(statement.result, coefficients)
    check_subsets(curve, statement, curve.g1.msm(powers.first(len(coefficients)), coefficients), subsets)
    check_completeness(curve, cofactors, subsets)


def check_coefficients(result: tuple[int, ...], coefficients: list[int]) -> None:
    """G2, part A. A server that could foresee the point could fit another set's coefficients to it."""
    point = secrets.randbelow(ORDER)
    if evaluate(coefficients, point) != evaluate_set(result, point):
        raise Rejected("the proof's coefficients are not those of the result")


def check_subsets(curve: Curve, statement: Statement, result_point: Point, subsets: list[Point]) -> None:
    """G3, part C: the result's polynomial divides every term's."""
    for leaf, subset in zip(statement.wanted, subsets, strict=True):
        accumulator = curve.g1.decode(leaf.accumulator, "a term's accumulator")
        if not curve.pairings_equal([(result_point, subset)], (accumulator, curve.g2.generator)):
            raise Rejected(f"the proof does not show that every result has the term {leaf.term!r}")


def check_completeness(curve: Curve, cofactors: list[Point], subsets: list[Point]) -> None:
    """G4, part D: what is left of the lists has no page in common."""
    pairs = list(zip(cofactors, subsets, strict=True))
    if not curve.pairings_equal(pairs, (curve.g1.generator, curve.g2.generator)):
        raise Rejected("the proof does not show that no matching page was left out")

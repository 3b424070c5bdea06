"""Forgeries against the `paper` scheme. Each passes every check but the one that it is aimed at."""

import dataclasses
import secrets

import pytest

from authcrawl_protocol.encoding import ORDER, encode_scalar
from authcrawl_protocol.errors import Rejected
from authcrawl_verifier.core.accumulators.paper import check_paper
from authcrawl_verifier.core.accumulators.powers import CheckedPowers
from tests.support.accumulators import (
    CURVE,
    EXAMPLE,
    PUBLIC_POINT,
    SECRET,
    check,
    checked_powers,
    claim,
    exponent_of,
    g1,
    g2,
    prove,
)

TERMS = ["hard", "disk", "memory"]
TRUE = claim(TERMS)
PROOF = prove("paper", TRUE)
WITNESSES = PROOF[3 * 32 :]


def scalars(*numbers):
    return b"".join(encode_scalar(number % ORDER) for number in numbers)


def test_g4_an_omitted_page_has_subset_witnesses_but_no_completeness_witnesses():
    censored = claim(TERMS, result=[1])
    with pytest.raises(Rejected, match="left out"):
        check("paper", censored, prove("paper", censored))


@pytest.mark.parametrize(("page", "term"), [(4, "hard"), (5, "memory")])
def test_g3_an_added_page_has_completeness_witnesses_but_lacks_a_subset_witness(page, term):
    padded = claim(TERMS, result=[1, 7, page])
    pretended = {**EXAMPLE, term: [*EXAMPLE[term], page]}
    honest_looking = dataclasses.replace(
        padded,
        wanted=tuple(dataclasses.replace(leaf, count=len(pretended[leaf.term])) for leaf in padded.wanted),
    )
    with pytest.raises(Rejected, match=f"every result has the term '{term}'"):
        check("paper", padded, prove("paper", honest_looking, pretended))


def test_g2_the_true_proof_does_not_fit_another_result():
    with pytest.raises(Rejected, match="coefficients"):
        check("paper", claim(TERMS, result=[1, 4]), PROOF)


def test_g2_a_result_fitted_to_one_random_point_fails_at_the_next(monkeypatch):
    point = 1234
    # (point + 2)(point + fitted) = (point + 1)(point + 7)
    fitted = ((point + 1) * (point + 7) * pow(point + 2, -1, ORDER) - point) % ORDER
    false = claim(TERMS, result=[2, fitted])
    with monkeypatch.context() as patch:
        patch.setattr(secrets, "randbelow", lambda bound: point)
        check("paper", false, PROOF)
    with pytest.raises(Rejected, match="coefficients"):
        check("paper", false, PROOF)


def test_w1_shifted_powers_cannot_hide_a_page():
    # Under g^((s + 7) s^i), the coefficients of X + 1 commit to (X + 1)(X + 7), and the true witnesses fit.
    powers = CheckedPowers(CURVE, PUBLIC_POINT)
    with pytest.raises(Rejected, match="generator"):
        powers.extend(g1(SECRET + 7) + g1((SECRET + 7) * SECRET))
        check_paper(CURVE, claim(TERMS, result=[1]), scalars(1, 1) + WITNESSES, powers)


def test_w3_powers_that_were_checked_against_another_point_are_refused():
    # If s' + 1 = (s + 1)(s + 7), then honest powers of s' hide page 7.
    other = exponent_of([1, 7]) - 1
    powers = CheckedPowers(CURVE, g2(other))
    powers.extend(g1(1) + g1(other))
    with pytest.raises(Rejected, match="another key"):
        check_paper(CURVE, claim(TERMS, result=[1]), scalars(1, 1) + WITNESSES, powers)


def test_w3_too_few_powers_do_not_cut_the_coefficients_short():
    # Cut to its constant, X + 1 would pass for the empty result's polynomial.
    empty = claim(["computer", "mouse"])
    false = claim(["computer", "mouse"], result=[1])
    with pytest.raises(Rejected, match="needs 2 points"):
        check_paper(CURVE, false, scalars(1, 1) + prove("paper", empty)[32:], checked_powers(1))


def test_g1_unwanted_terms_are_refused_and_not_ignored():
    with pytest.raises(Rejected, match="cannot prove"):
        check("paper", claim(TERMS, ["ram"], result=[1, 7]), PROOF)


@pytest.mark.parametrize("result", [(1, 1, 7), tuple(range(1, 30))], ids=["repeated", "longer than n"])
def test_a_result_that_no_list_could_hold_is_refused(result):
    false = claim(TERMS, result=result)
    with pytest.raises(Rejected, match="every result"):
        check("paper", false, prove("paper", false))


@pytest.mark.parametrize("proof", [b"", PROOF[:-48], PROOF + b"\0", PROOF + g1(0)], ids=len)
def test_g1_only_the_exact_length_will_do(proof):
    with pytest.raises(Rejected, match="bytes, not"):
        check("paper", TRUE, proof)


def test_g1_an_unreduced_coefficient_is_refused():
    with pytest.raises(Rejected, match="outside the field"):
        check("paper", TRUE, encode_scalar(7 + ORDER) + PROOF[32:])


def test_a_change_to_any_part_is_refused():
    for position in range(0, len(PROOF), 16):
        changed = bytearray(PROOF)
        changed[position] ^= 0x20  # in a point's first byte, its sign
        with pytest.raises(Rejected):
            check("paper", TRUE, bytes(changed))

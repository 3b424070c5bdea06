"""The paper's example, hard AND disk AND memory, with py_ecc as the oracle."""

import pytest
from py_ecc import optimized_bls12_381 as bls
from py_ecc.bls.g2_primitives import G1_to_pubkey, G2_to_signature, pubkey_to_G1

from authcrawl_protocol.encoding import decode_scalars, split
from tests.support.accumulators import SECRET, check, claim, exponent_of, prove

STATEMENT = claim(["hard", "disk", "memory"])
# In the order of the statement: memory, disk, hard.
LEFT_OVER = [[4], [2, 4, 5, 6], [3, 5, 8, 9]]


@pytest.fixture(scope="module")
def parts():
    proof = prove("paper", STATEMENT)
    return decode_scalars(proof[:96], "A"), split(proof[96:384], 96, "C"), split(proof[384:], 48, "D")


def product_is_one(pairs):
    product = bls.FQ12.one()
    for first, second in pairs:
        product = product * bls.pairing(second, first, final_exponentiate=False)
    return bls.final_exponentiate(product) == bls.FQ12.one()


def witness(pages):
    return bls.multiply(bls.G2, exponent_of(pages))


@pytest.mark.parametrize("scheme", ["compact", "paper"])
def test_the_answer_is_pages_1_and_7(scheme):
    assert STATEMENT.result == (1, 7)
    check(scheme, STATEMENT, prove(scheme, STATEMENT))


def test_part_a_is_the_coefficients_7_8_1(parts):
    assert parts[0] == [7, 8, 1]


def test_part_b_accumulators():
    assert [leaf.term for leaf in STATEMENT.wanted] == ["memory", "disk", "hard"]
    for leaf, rest in zip(STATEMENT.wanted, LEFT_OVER, strict=True):
        assert leaf.accumulator == G1_to_pubkey(bls.multiply(bls.G1, exponent_of([1, 7, *rest])))


def test_part_c_subset_witnesses(parts):
    assert parts[1] == [G2_to_signature(witness(rest)) for rest in LEFT_OVER]
    result = bls.multiply(bls.G1, (7 + 8 * SECRET + SECRET**2) % bls.curve_order)
    for leaf, rest in zip(STATEMENT.wanted, LEFT_OVER, strict=True):
        assert product_is_one([(result, witness(rest)), (bls.neg(pubkey_to_G1(leaf.accumulator)), bls.G2)])


def test_part_d_completeness_witnesses(parts):
    pairs = [(pubkey_to_G1(point), witness(rest)) for point, rest in zip(parts[2], LEFT_OVER, strict=True)]
    assert product_is_one([*pairs, (bls.neg(bls.G1), bls.G2)])

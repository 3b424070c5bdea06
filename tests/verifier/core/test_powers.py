"""A server supplies the powers, so each must prove itself."""

import secrets

import pytest

from authcrawl_protocol.errors import Rejected
from authcrawl_verifier.core.accumulators.powers import CheckedPowers
from tests.support.accumulators import CURVE, PUBLIC_POINT, SECRET, checked_powers, compressed_powers, g1


def held(powers):
    return b"".join(map(CURVE.g1.encode, powers.first(len(powers))))


def test_true_powers_are_accepted_in_any_batches():
    powers = CheckedPowers(CURVE, PUBLIC_POINT)
    for start, stop in [(0, 0), (0, 1), (1, 1), (1, 2), (2, 9)]:
        powers.extend(compressed_powers(start, stop))
        assert held(powers) == compressed_powers(0, stop)


@pytest.mark.parametrize("position", range(6))
def test_w2_one_wrong_power_spoils_its_batch_and_nothing_before(position):
    powers = checked_powers(position // 2)
    batch = compressed_powers(len(powers), position) + g1(42) + compressed_powers(position + 1, 6)
    with pytest.raises(Rejected):
        powers.extend(batch)
    assert held(powers) == compressed_powers(0, position // 2)


@pytest.mark.parametrize("factor", [0, SECRET, SECRET + 7], ids=["identities", "skipped", "hiding page 7"])
@pytest.mark.parametrize("known", [0, 1, 3])
def test_w1_a_multiple_of_the_powers_is_refused_in_any_fetch(known, factor):
    with pytest.raises(Rejected):
        checked_powers(known).extend(b"".join(g1(factor * SECRET**i) for i in range(known, known + 3)))


def test_w2_the_powers_of_another_secret_are_refused():
    with pytest.raises(Rejected):
        checked_powers(0).extend(g1(1) + g1(5) + g1(25))


def test_w2_errors_made_to_cancel_under_one_draw_of_weights_fail_under_the_next(monkeypatch):
    first, second = 3, 5
    # Off by `second` in the first ratio and by -`first` in the next.
    middle = SECRET + second
    forged = g1(1) + g1(middle) + g1(middle * SECRET - first)
    with monkeypatch.context() as patch:
        draws = iter([first, second])
        patch.setattr(secrets, "randbits", lambda bits: next(draws))
        checked_powers(0).extend(forged)
    with pytest.raises(Rejected):
        checked_powers(0).extend(forged)


def test_a_cut_list_is_refused():
    with pytest.raises(Rejected, match="whole number"):
        checked_powers(0).extend(compressed_powers(0, 3)[:-1])

"""Both back ends read the same points, refuse the same bytes and reach the same verdicts."""

import itertools
import random
import subprocess
import sys

import pytest
from py_arkworks_bls12381 import G1Point, G2Point

from authcrawl_protocol.accumulators.backends import BACKENDS, load_curve
from authcrawl_protocol.encoding import ORDER
from authcrawl_protocol.errors import Rejected, UsageError
from tests.support.accumulators import check, claim, g1, g2, prove

FIELD_PRIME = int(
    "1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab", 16
)
GROUPS = {"g1": (g1, G1Point), "g2": (g2, G2Point)}

each_backend = pytest.mark.parametrize("backend", BACKENDS)
each_group = pytest.mark.parametrize("name", GROUPS)


def is_on_curve(name, data):
    try:
        GROUPS[name][1].from_compressed_bytes_unchecked(data)
    except ValueError:
        return False
    return True


def small_x(name, on_curve):
    """The first small x that is, or is not, on the curve. Hardly any such point is in the subgroup."""
    size = len(GROUPS[name][0](1))
    candidates = (b"\x80" + x.to_bytes(size - 1) for x in itertools.count(1))
    return next(data for data in candidates if is_on_curve(name, data) == on_curve)


def odd_encodings(name):
    encode, _ = GROUPS[name]
    point, identity = encode(5), encode(0)
    # The same point, with the field's prime added to its last coordinate.
    small = next(data for data in map(encode, itertools.count(1)) if data[-48] & 0x1F < 5)
    return {
        "identity with junk": identity[:-1] + b"\x01",
        "identity with a sign": b"\xe0" + identity[1:],
        "point flagged as the identity": bytes([point[0] | 0x40]) + point[1:],
        "not flagged as compressed": bytes([point[0] & 0x7F]) + point[1:],
        "unreduced coordinate": small[:-48] + (int.from_bytes(small[-48:]) + FIELD_PRIME).to_bytes(48),
        "off the curve": small_x(name, on_curve=False),
        "x of zero": b"\x80" + identity[1:],
        "zeros": bytes(len(point)),
        "empty": b"",
        "short": point[:-1],
        "long": point + b"\x00",
        "padded": b"\x00" + point,
    }


@each_backend
@each_group
def test_points_and_the_identity_survive_a_round_trip(backend, name):
    group, encode = getattr(load_curve(backend), name), GROUPS[name][0]
    assert group.encode(group.generator) == encode(1)
    for exponent in (0, 5, -5):
        assert group.encode(group.decode(encode(exponent), "it")) == encode(exponent)


@each_backend
@each_group
def test_odd_encodings_are_refused(backend, name):
    group = getattr(load_curve(backend), name)
    for kind, data in odd_encodings(name).items():
        with pytest.raises(Rejected, match=kind):
            group.decode(data, kind)


@each_backend
@each_group
def test_a_point_outside_the_subgroup_is_refused(backend, name):
    with pytest.raises(Rejected, match="subgroup"):
        getattr(load_curve(backend), name).decode(small_x(name, on_curve=True), "it")


@each_backend
def test_msm_is_the_weighted_sum(backend):
    group = load_curve(backend).g1
    exponents, scalars = [3, 0, 3, -3, 11], [ORDER - 1, 9, 0, 1, random.Random(0).randrange(ORDER)]
    points = [group.decode(g1(exponent), "it") for exponent in exponents]
    assert group.encode(group.msm(points, scalars)) == g1(-3 - 3 + 11 * scalars[-1])
    assert group.encode(group.msm([], [])) == g1(0)


@each_backend
@pytest.mark.parametrize(("points", "scalars"), [(2, 1), (1, 2), (0, 1)])
def test_msm_refuses_unequal_lengths(backend, points, scalars):
    group = load_curve(backend).g1
    with pytest.raises(Rejected):
        group.msm([group.generator] * points, [1] * scalars)


@pytest.mark.parametrize(("scheme", "unwanted"), [("compact", ["mouse"]), ("paper", [])])
def test_py_ecc_accepts_a_true_proof(scheme, unwanted):
    statement = claim(["ram", "disk"], unwanted)
    check(scheme, statement, prove(scheme, statement), load_curve("py_ecc"))


def test_py_ecc_rejects_a_false_opening():
    statement = claim(["ram", "disk"])
    with pytest.raises(Rejected, match="signed index"):
        check("compact", statement, prove("compact", statement)[:-48] + g1(1), load_curve("py_ecc"))


@pytest.mark.parametrize(("backend", "other"), [("arkworks", "py_ecc"), ("py_ecc", "py_arkworks_bls12381")])
def test_a_back_end_loads_without_the_other_and_leaves_the_recursion_limit(backend, other):
    program = f"""
import sys
from authcrawl_verifier.core.accumulators import compact
from authcrawl_verifier.core.accumulators import paper
from authcrawl_protocol.accumulators.backends import load_curve
limit = sys.getrecursionlimit()
g1 = load_curve({backend!r}).g1
g1.decode(g1.encode(g1.generator), "it")
print({other!r} in sys.modules, sys.getrecursionlimit() - limit)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False", "0"]


def test_an_unknown_back_end_is_a_usage_error():
    with pytest.raises(UsageError, match="arkworks or py_ecc"):
        load_curve("blst")

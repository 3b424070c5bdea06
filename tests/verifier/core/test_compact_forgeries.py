"""Forgeries against the `compact` scheme.

The forger here is also a second prover, written from the specification with Euclid's algorithm and its own
transcript. It uses the secret only to commit to polynomials, as the published powers let anyone do.
"""

import dataclasses
import hashlib
import math

import pytest

from authcrawl_protocol.accumulators.transcript import Transcript
from authcrawl_protocol.encoding import ORDER, encode_scalar, pack
from authcrawl_protocol.errors import Rejected
from authcrawl_server.accumulators.polynomials import ONE, ZERO, X
from authcrawl_verifier.core.accumulators.compact import check_identity, check_opening
from tests.support.accumulators import CURVE, EXAMPLE, SECRET, check, claim, g1, g2, prove

TERMS = ["hard", "disk", "memory"]
TRUE = claim(TERMS)
CENSORED = claim(TERMS, result=[])
PROOF = prove("compact", TRUE)


def polynomial_of(pages):
    return math.prod((X + page for page in pages), start=ONE)


def commit(*polynomials):
    return b"".join(g1(int(polynomial(SECRET))) for polynomial in polynomials)


def encode(values):
    return b"".join(encode_scalar(int(value)) for value in values)


def mix(items, challenge):
    return sum((item * pow(challenge, power, ORDER) for power, item in enumerate(items)), ZERO)


def inverse(value, modulus):
    """Where the two share a root there is no inverse; this one holds at the other roots."""
    modulus //= modulus.gcd(value)
    return value.xgcd(modulus)[1] if modulus.degree() > 0 else ZERO


class Forger:
    """Goes through the rounds honestly, dropping remainders. A test steps in between them."""

    def __init__(self, statement):
        def leaves(some):
            values = [(leaf.term.encode(), leaf.accumulator + leaf.count.to_bytes(8)) for leaf in some]
            return pack([len(some).to_bytes(8), *(field for pair in values for field in pair)])

        head = [
            b"authcrawl/1/statement",
            statement.digest,
            statement.public_point,
            statement.power_count.to_bytes(8),
        ]
        body = [leaves(statement.wanted), leaves(statement.unwanted), encode(statement.result)]
        self.state = hashlib.sha256(pack(head + body)).digest()
        self.n = statement.power_count
        self.a = [polynomial_of(EXAMPLE[leaf.term]) for leaf in statement.wanted]
        self.bs = [polynomial_of(EXAMPLE[leaf.term]) for leaf in statement.unwanted]
        self.i, self.b = polynomial_of(statement.result), math.prod(self.bs, start=ONE)
        self.d = mix(self.a[1:], self.draw(b"alpha", b""))
        self.v = self.b * inverse(self.d, self.a[0] // self.i)
        self.v %= self.a[0]
        self.w = inverse(self.b, self.i) if self.bs else ZERO

    def draw(self, name, message):
        self.state = hashlib.sha256(pack([b"authcrawl/1/transcript", self.state, name, message])).digest()
        wide = hashlib.sha512(pack([b"authcrawl/1/challenge", self.state])).digest()
        return int.from_bytes(wide) % (ORDER - 1) + 1

    def numerator(self):
        """The weighted rows, times I A_1."""
        first = self.a[0]
        no_unwanted = first * (self.w * self.b - 1) if self.bs else ZERO
        rows = [self.i**2 * (self.v * self.d - self.b), no_unwanted, *(first * a for a in self.a)]
        return mix(rows, self.gamma)

    def needed_quotient(self, z):
        return self.numerator()(z) / (self.i * self.a[0])(z)

    def send_inverses(self, message=None):
        self.gamma = self.draw(b"gamma", commit(self.v, self.w) if message is None else message)
        q = self.numerator() // (self.i * self.a[0])
        self.chunks = [q.right_shift(self.n * i).truncate(self.n) for i in range(max(1, len(self.bs)))]
        return self

    def polynomials(self):
        return [*self.a, *self.bs, self.v, self.w, *self.chunks]

    def send_chunks(self, message=None):
        self.z = self.draw(b"z", commit(*self.chunks) if message is None else message)
        self.values = [polynomial(self.z) for polynomial in self.polynomials()]
        return self

    def finish(self, nu=None):
        nu = nu or self.draw(b"nu", encode(self.values))
        opening = mix(self.polynomials(), nu) // (X - self.z)
        return commit(self.v, self.w, *self.chunks) + encode(self.values) + commit(opening)


def best_effort(statement):
    return Forger(statement).send_inverses().send_chunks().finish()


@pytest.mark.parametrize("statement", [TRUE, claim(["disk"]), claim(["disk", "hard"], ["mouse", "computer"])])
def test_the_documented_protocol_verifies(statement):
    check("compact", statement, best_effort(statement))


@pytest.mark.parametrize(
    ("wanted", "unwanted", "result"),
    [
        pytest.param(TERMS, [], [1], id="omitted"),
        pytest.param(TERMS, [], [], id="all omitted"),
        pytest.param(["disk"], [], [1, 2, 4, 5, 6], id="omitted from one term"),
        pytest.param(["disk"], ["hard"], [2, 4], id="omitted under NOT"),
        pytest.param(TERMS, [], [1, 4, 7], id="added, lacking the last term"),
        pytest.param(TERMS, [], [1, 5, 7], id="added, lacking the first term"),
        pytest.param(["disk"], ["hard"], [2, 4, 5, 6], id="added, with an unwanted term"),
        pytest.param(["disk"], ["mouse", "hard"], [1, 4, 6], id="added, with the last unwanted term"),
        pytest.param(["disk"], ["disk"], [1], id="wanted and unwanted"),
        pytest.param(TERMS, [], [1, 1, 7], id="repeated"),
        pytest.param(TERMS, [], range(1, 30), id="longer than n"),
    ],
)
def test_c2_true_values_do_not_satisfy_a_false_statement(wanted, unwanted, result):
    false = claim(wanted, unwanted, result)
    with pytest.raises(Rejected, match="exactly the matching pages"):
        check("compact", false, best_effort(false))


def test_c3_a_value_chosen_to_satisfy_the_identity_does_not_open():
    forger = Forger(CENSORED).send_inverses().send_chunks()
    forger.values[-1] = forger.needed_quotient(forger.z)
    with pytest.raises(Rejected, match="signed index"):
        check("compact", CENSORED, forger.finish())


def test_c3_a_proof_over_censored_lists_does_not_open():
    censored = {**EXAMPLE, "hard": [2, 3, 5, 6, 8, 9]}
    with pytest.raises(Rejected, match="signed index"):
        check("compact", CENSORED, prove("compact", CENSORED, censored))


def test_c1_an_extra_value_cannot_pose_as_a_chunk():
    # With no commitment to answer for it, the extra value is free to balance the identity.
    forger = Forger(CENSORED).send_inverses().send_chunks()
    z = forger.z
    forger.values.append((forger.needed_quotient(z) - forger.values[-1]) / pow(z, forger.n, ORDER))
    alpha = Transcript(CENSORED).challenge("alpha")
    check_identity(CENSORED, list(map(int, forger.values)), alpha, forger.gamma, z)
    with pytest.raises(Rejected, match="bytes, not"):
        check("compact", CENSORED, forger.finish())


def test_c3_the_opening_refuses_a_value_without_a_commitment():
    with pytest.raises(Rejected, match="points"):
        check_opening(CURVE, TRUE.public_point, [commit(X)], [5, 0], commit(ONE), z=5, nu=3)


def test_w_cannot_be_chosen_after_gamma():
    # Knowing gamma, w can cancel the remainder that an added page leaves in a later row.
    false = claim(["memory", "hard"], ["mouse"], result=[1, 4, 7])
    forger = Forger(false).send_inverses(message=b"")
    forger.w -= (
        forger.gamma**2 * forger.a[1](-4) / forger.b(-4) * ((X + 1) * (X + 7) / ((X + 1) * (X + 7))(-4))
    )
    quotient, remainder = divmod(forger.numerator(), forger.i * forger.a[0])
    assert remainder.is_zero()
    forger.chunks = [quotient]
    with pytest.raises(Rejected):
        check("compact", false, forger.send_chunks().finish())


def test_the_quotient_cannot_be_chosen_after_z():
    forger = Forger(CENSORED).send_inverses().send_chunks(message=b"")
    forger.values[-1] = forger.needed_quotient(forger.z)
    forger.chunks = [ONE * forger.values[-1]]
    with pytest.raises(Rejected):
        check("compact", CENSORED, forger.finish())


def test_the_values_cannot_be_chosen_after_nu():
    # Knowing nu, the value of w, which no row uses here, can make up for a false value of Q.
    forger = Forger(CENSORED).send_inverses().send_chunks()
    nu = forger.draw(b"nu", b"")
    error = forger.needed_quotient(forger.z) - forger.values[-1]
    forger.values[-1] += error
    forger.values[-2] -= error * nu
    with pytest.raises(Rejected):
        check("compact", CENSORED, forger.finish(nu))


def test_the_result_cannot_be_chosen_after_z():
    z = Forger(TRUE).send_inverses().send_chunks().z
    fitted = ((z + 1) * (z + 7) - z) % ORDER
    with pytest.raises(Rejected):
        check("compact", claim(TERMS, result=[fitted]), best_effort(TRUE))


def test_the_first_challenge_depends_on_the_whole_statement():
    statement = claim(["disk", "hard"], ["mouse"])
    (first, second), (unwanted,) = statement.wanted, statement.unwanted
    changes = [
        {},
        {"digest": b"another digest"},
        {"public_point": g2(2)},
        {"power_count": 11},
        {"result": (1,)},
        {"wanted": (second, first)},
        {"wanted": (first,), "unwanted": (second, unwanted)},
        {"unwanted": ()},
        *(
            {"unwanted": (dataclasses.replace(unwanted, **change),)}
            for change in ({"term": "rat"}, {"accumulator": g1(2)}, {"count": 3})
        ),
    ]
    drawn = {Transcript(dataclasses.replace(statement, **change)).challenge("alpha") for change in changes}
    assert len(drawn) == len(changes)


@pytest.mark.parametrize("proof", [b"", PROOF[:-1], PROOF + b"\0", g1(0) + PROOF], ids=len)
def test_c1_only_the_exact_length_will_do(proof):
    with pytest.raises(Rejected, match="bytes, not"):
        check("compact", TRUE, proof)


def test_c1_an_unreduced_value_is_refused():
    forger = Forger(TRUE).send_inverses().send_chunks()
    forger.values[-2] = ORDER
    with pytest.raises(Rejected, match="outside the field"):
        check("compact", TRUE, forger.finish())


def test_a_change_to_any_byte_is_refused():
    for position in range(len(PROOF)):
        changed = bytearray(PROOF)
        changed[position] ^= 0x20  # in a point's first byte, its sign
        with pytest.raises(Rejected):
            check("compact", TRUE, bytes(changed))

"""The Fiat-Shamir transcript, and the field arithmetic that prover and verifier must do alike."""

from collections.abc import Iterable

from authcrawl_protocol.accumulators.statement import Statement, TermLeaf, encode_term_value
from authcrawl_protocol.encoding import ORDER, SCALAR_BYTES, hash_to_scalar, pack, tagged_hash, u64


class Transcript:
    """A running hash of the statement and of every message since, from which challenges are drawn."""

    def __init__(self, statement: Statement) -> None:
        self._state = tagged_hash(
            "statement",
            statement.digest,
            statement.public_point,
            u64(statement.power_count),
            _encode_leaves(statement.wanted),
            _encode_leaves(statement.unwanted),
            b"".join([element.to_bytes(SCALAR_BYTES) for element in statement.result]),
        )

    def challenge(self, name: str, message: bytes = b"") -> int:
        """Take in what the prover sent since the last challenge, and draw the next."""
        self._state = tagged_hash("transcript", self._state, name.encode(), message)
        return hash_to_scalar("challenge", self._state)


def _encode_leaves(leaves: tuple[TermLeaf, ...]) -> bytes:
    fields = [u64(len(leaves))]
    for leaf in leaves:
        fields += leaf.term.encode(), encode_term_value(leaf.accumulator, leaf.count)
    return pack(fields)


def chunk_count(statement: Statement) -> int:
    """How many pieces of n coefficients hold the quotient: each unwanted list adds under n to its degree."""
    return max(1, len(statement.unwanted))


def weights(challenge: int, count: int) -> list[int]:
    """The first `count` powers of `challenge`, from 1."""
    return [pow(challenge, exponent, ORDER) for exponent in range(count)]


def evaluate(coefficients: list[int], point: int) -> int:
    """A polynomial's value, given its coefficients from the lowest."""
    value = 0
    for coefficient in reversed(coefficients):
        value = (value * point + coefficient) % ORDER
    return value


def evaluate_set(elements: Iterable[int], point: int) -> int:
    """The product of X + x over `elements`, at X = `point`."""
    value = 1
    for element in elements:
        value = value * (point + element) % ORDER
    return value

"""A small index under a known secret, from which tests make statements, proofs and forgeries."""

import functools
import math

from py_arkworks_bls12381 import G1Point, G2Point

from authcrawl_protocol.accumulators.arkworks_curve import to_scalar
from authcrawl_protocol.accumulators.backends import load_curve
from authcrawl_protocol.accumulators.statement import Statement, TermLeaf
from authcrawl_protocol.encoding import ORDER, hash_to_scalar
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.prover import Prover
from authcrawl_verifier.core.accumulators.compact import check_compact
from authcrawl_verifier.core.accumulators.paper import check_paper
from authcrawl_verifier.core.accumulators.powers import CheckedPowers

SECRET = hash_to_scalar("test-secret")
CURVE = load_curve("arkworks")

# The inverted index of the paper's worked example.
EXAMPLE = {
    "computer": [6, 8, 9],
    "disk": [1, 2, 4, 5, 6, 7],
    "hard": [1, 3, 5, 7, 8, 9],
    "memory": [1, 4, 7],
    "mouse": [2, 5],
    "port": [3, 5, 9],
    "ram": [5, 6, 7],
    "system": [1, 7],
}


def g1(exponent):
    return (G1Point() * to_scalar(exponent % ORDER)).to_compressed_bytes()


def g2(exponent):
    return (G2Point() * to_scalar(exponent % ORDER)).to_compressed_bytes()


PUBLIC_POINT = g2(SECRET)


def exponent_of(elements):
    return math.prod(SECRET + element for element in elements) % ORDER


@functools.cache
def power(group, index):
    return (G1Point() if group == 1 else G2Point()) * to_scalar(pow(SECRET, index, ORDER))


def load_powers(group, start, stop):
    return b"".join(power(group, index).to_xy_bytes_le() for index in range(start, stop))


def compressed_powers(start, stop):
    return b"".join(power(1, index).to_compressed_bytes() for index in range(start, stop))


def checked_powers(count, curve=CURVE):
    powers = CheckedPowers(curve, PUBLIC_POINT)
    powers.extend(compressed_powers(0, count))
    return powers


def matches(index, wanted, unwanted=()):
    pages = set.intersection(*(set(index[term]) for term in wanted))
    return pages.difference(*(index[term] for term in unwanted))


def claim(wanted, unwanted=(), result=None, index=EXAMPLE):
    """A statement, true unless `result` is given, with as few powers as a digest may publish."""

    def leaves(terms):
        found = [TermLeaf(term, g1(exponent_of(index[term])), len(index[term])) for term in terms]
        return tuple(sorted(found, key=lambda leaf: (leaf.count, leaf.term.encode())))

    return Statement(
        digest=b"a signed digest",
        public_point=PUBLIC_POINT,
        power_count=len(set().union(*index.values())) + 1,
        wanted=leaves(wanted),
        unwanted=leaves(unwanted),
        result=tuple(sorted(matches(index, wanted, unwanted) if result is None else result)),
    )


def prove(scheme, statement, index=EXAMPLE):
    def load_published(group, start, stop):
        return load_powers(group, start, min(stop, statement.power_count))

    return Prover(Powers(load_published)).prove(scheme, statement, index)


def check(scheme, statement, proof, curve=CURVE):
    if scheme == "compact":
        check_compact(curve, statement, proof)
    else:
        check_paper(curve, statement, proof, checked_powers(len(statement.result) + 1, curve))

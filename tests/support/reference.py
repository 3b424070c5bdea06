"""The trees and accumulators written straight from the specification, to hold the real ones against."""

import hashlib
from collections import defaultdict
from math import prod

from py_arkworks_bls12381 import G1Point, Scalar

from authcrawl_protocol.encoding import ORDER


def tagged_hash(tag, *fields):
    fields = (b"authcrawl/1/" + tag.encode(), *fields)
    return hashlib.sha256(b"".join(len(field).to_bytes(4, "big") + field for field in fields)).digest()


def tree_root(leaves, depth=0):
    if not leaves:
        return bytes(32)
    if len(leaves) == 1:
        ((key, value),) = leaves.items()
        return tagged_hash("tree-leaf", key, tagged_hash("tree-value", value))
    halves = ({}, {})
    for key, value in leaves.items():
        halves[int.from_bytes(key, "big") >> (255 - depth) & 1][key] = value
    return tagged_hash("tree-branch", *(tree_root(half, depth + 1) for half in halves))


def term_root(pages, trapdoor):
    sets = defaultdict(list)
    for page in pages:
        for term in page.terms:
            sets[term].append(page.record.element())

    def value(elements):
        exponent = prod(trapdoor + element for element in elements) % ORDER
        return (G1Point() * Scalar(exponent)).to_compressed_bytes() + len(elements).to_bytes(8, "big")

    return tree_root({tagged_hash("term-key", term.encode()): value(each) for term, each in sets.items()})

"""The log against RFC 6962's recursive definitions (section 2.1), which the code does not use."""

import hashlib
from functools import cache

import pytest

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log import merkle as log_module
from authcrawl_protocol.log.merkle import MerkleLog, check_consistency, check_inclusion, leaf_hash

ENTRIES = tuple(b"entry %d" % number for number in range(70))
LEAVES = [leaf_hash(entry) for entry in ENTRIES]
LOG = MerkleLog(LEAVES)
OTHER = bytes(32)
SMALL = 18


def split_point(entries):
    return max(2**power for power in range(8) if 2**power < len(entries))


@cache
def tree_hash(entries):
    if not entries:
        return hashlib.sha256(b"").digest()
    if len(entries) == 1:
        return hashlib.sha256(b"\0" + entries[0]).digest()
    k = split_point(entries)
    return hashlib.sha256(b"\1" + tree_hash(entries[:k]) + tree_hash(entries[k:])).digest()


def path(m, entries):
    if len(entries) == 1:
        return []
    k = split_point(entries)
    if m < k:
        return [*path(m, entries[:k]), tree_hash(entries[k:])]
    return [*path(m - k, entries[k:]), tree_hash(entries[:k])]


def subproof(m, entries, known):
    if m == len(entries):
        return [] if known else [tree_hash(entries)]
    k = split_point(entries)
    if m <= k:
        return [*subproof(m, entries[:k], known), tree_hash(entries[k:])]
    return [*subproof(m - k, entries[k:], False), tree_hash(entries[:k])]


def spoiled(proof):
    yield [*proof, OTHER]
    for place, node in enumerate(proof):
        for replacement in ([], [OTHER], [node, node]):
            yield proof[:place] + replacement + proof[place + 1 :]


def test_roots_follow_the_definition_while_the_log_grows():
    growing = MerkleLog([])
    for size, leaf in enumerate(LEAVES):
        assert len(growing) == size
        assert growing.root(size) == LOG.root(size) == tree_hash(ENTRIES[:size])
        growing.append(leaf)


def test_inclusion_proofs_follow_the_definition_and_verify():
    for size in range(len(ENTRIES) + 1):
        for index in range(size):
            proof = path(index, ENTRIES[:size])
            assert LOG.inclusion(index, size) == proof
            check_inclusion(LEAVES[index], index, size, proof, tree_hash(ENTRIES[:size]))


def test_consistency_proofs_follow_the_definition_and_verify():
    for size in range(len(ENTRIES) + 1):
        for old in range(size + 1):
            proof = subproof(old, ENTRIES[:size], True) if old else []
            assert LOG.consistency(old, size) == proof
            check_consistency(old, tree_hash(ENTRIES[:old]), size, tree_hash(ENTRIES[:size]), proof)


def test_l1_an_inclusion_proof_holds_for_nothing_else():
    for size in range(SMALL):
        for index in range(size):
            leaf, proof, root = LEAVES[index], LOG.inclusion(index, size), LOG.root(size)
            for claim in (
                (OTHER, index, size, proof, root),
                (leaf, index, size, proof, OTHER),
                *((leaf, other, size, proof, root) for other in range(-1, size + 2) if other != index),
                *((leaf, index, size, bad, root) for bad in spoiled(proof)),
            ):
                with pytest.raises(Rejected):
                    check_inclusion(*claim)


def test_l2_a_consistency_proof_holds_for_nothing_else():
    for size in range(SMALL):
        for old in range(1, size + 1):
            old_root, root, proof = LOG.root(old), LOG.root(size), LOG.consistency(old, size)
            for claim in (
                (old, OTHER, size, root, proof),
                (old, old_root, size, OTHER, proof),
                *((other, old_root, size, root, proof) for other in range(-1, size + 2) if other != old),
                *((old, old_root, size, root, bad) for bad in spoiled(proof)),
            ):
                with pytest.raises(Rejected):
                    check_consistency(*claim)


def test_l2_a_fork_has_no_consistency_proof():
    for changed in range(SMALL):
        fork = MerkleLog([*LEAVES[:changed], OTHER, *LEAVES[changed + 1 : SMALL]])
        for old in range(changed + 1, SMALL + 1):
            for prover in (LOG, fork):
                with pytest.raises(Rejected):
                    proof = prover.consistency(old, SMALL)
                    check_consistency(old, LOG.root(old), SMALL, fork.root(SMALL), proof)


def test_l2_a_shorter_log_extends_no_longer_one():
    with pytest.raises(Rejected, match="cannot extend"):
        check_consistency(4, LOG.root(4), 2, LOG.root(4), [])


def test_the_empty_log_has_one_root():
    for claim in ((0, OTHER, 3, LOG.root(3), []), (0, LOG.root(0), 0, OTHER, []), (0, OTHER, 0, OTHER, [])):
        with pytest.raises(Rejected):
            check_consistency(*claim)


def test_bytes_cannot_move_between_neighbouring_hashes():
    first, second, third = LOG.consistency(3, 4)
    with pytest.raises(Rejected, match="hashes of 32 bytes"):
        check_consistency(3, LOG.root(3), 4, LOG.root(4), [first[:-1], first[-1:] + second, third])
    with pytest.raises(Rejected, match="hashes of 32 bytes"):
        check_inclusion(LEAVES[0][:-1], 0, 2, [LEAVES[0][-1:] + LEAVES[1]], LOG.root(2))


def test_the_log_proves_nothing_beyond_its_end():
    for method, arguments in (
        (LOG.root, [71]),
        (LOG.root, [-1]),
        (LOG.inclusion, [3, 3]),
        (LOG.inclusion, [0, 71]),
        (LOG.consistency, [4, 3]),
        (LOG.consistency, [1, 71]),
    ):
        with pytest.raises(ValueError, match="a log of 70 leaves"):
            method(*arguments)


def test_a_proof_in_a_large_log_takes_logarithmically_many_hashes(monkeypatch):
    size = 2**15 - 1
    large = MerkleLog(leaf_hash(b"%d" % number) for number in range(size))
    root, old_root = large.root(size), large.root(12_345)
    hashed = []
    node_hash = log_module._node_hash
    monkeypatch.setattr(log_module, "_node_hash", lambda *pair: hashed.append(pair) or node_hash(*pair))
    inclusion, consistency = large.inclusion(7, size), large.consistency(12_345, size)
    assert 0 < len(hashed) <= 2 * 15
    check_inclusion(leaf_hash(b"7"), 7, size, inclusion, root)
    check_consistency(12_345, old_root, size, root, consistency)

"""The stored trees agree with the definition, and their proofs with the verifier."""

from hypothesis import given, settings
from hypothesis import strategies as st

from authcrawl_store.database import Store
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_verifier.core.trees import differences, look_up, open_paths
from tests.support.reference import tree_root

# Few distinct bytes at both ends, so that keys share long prefixes and paths cross many rows.
keys = st.builds(
    lambda head, tail: bytes(head) + bytes(29) + bytes([tail]),
    st.lists(st.sampled_from([0x00, 0x01, 0x10, 0x80, 0xFF]), min_size=2, max_size=2),
    st.sampled_from([0, 1, 0x80]),
)
batches = st.dictionaries(keys, st.none() | st.binary(min_size=1, max_size=3), max_size=12)
histories = st.lists(st.lists(batches, max_size=3), min_size=1, max_size=4)


def test_roots_proofs_and_differences(db, tmp_path):
    @settings(max_examples=15 if db else 80)
    @given(histories, st.lists(keys, max_size=4), st.sampled_from(["", "0", "01", "ff0"]))
    def check(history, probes, prefix):
        with store.engine.connect() as connection:
            states = [{}]
            for number, snapshot in enumerate(history, 1):
                Tree(connection, TreeName.TERMS, number - 1).carry_into(number)
                state = dict(states[-1])
                for batch in snapshot:
                    Tree(connection, TreeName.TERMS, number).update(batch)
                    state = {key: value for key, value in (state | batch).items() if value}
                states.append(state)

            trees = [Tree(connection, TreeName.TERMS, number, audited=True) for number in range(len(states))]
            for tree, state in zip(trees, states, strict=True):
                assert tree.root_hash == tree_root(state)
                assert list(tree.items()) == sorted(state.items())
                proof = open_paths(tree.prove(probes), tree.root_hash, 20)
                assert [look_up(proof, key) for key in probes] == [state.get(key) for key in probes]

            (old, was), (new, now) = (
                (trees[len(trees) // 2], states[len(trees) // 2]),
                (trees[-1], states[-1]),
            )
            expected = [
                (key, was.get(key), now.get(key))
                for key in sorted(was | now)
                if was.get(key) != now.get(key) and key.hex().startswith(prefix)
            ]
            assert list(new.changes_since(old, prefix)) == expected
            opened = [key for key, _, _ in expected] + [bytes.fromhex(prefix.ljust(64, "0"))]
            proofs = (open_paths(tree.prove(opened), tree.root_hash, 20) for tree in (old, new))
            assert list(differences(*proofs, prefix)) == [(before, after) for _, before, after in expected]

    with Store.open(tmp_path, db, writable=True) as store:
        check()

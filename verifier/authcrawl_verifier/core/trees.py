"""Reading a tree proof under a signed root: presence, absence, and complete differences."""

from collections.abc import Iterator

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.tree import KEY_BITS, Branch, Empty, Leaf, Node, Pruned, key_bit, parse_proof

# A whole tree has about three nodes a leaf. The rest is room for keys that share long prefixes.
_NODES_PER_LEAF = 16
_NODES_PER_PATH = 2 * KEY_BITS + 1


def open_paths(proof: bytes, root: bytes, key_count: int) -> Node:
    """Parse a proof about that many keys, and tie it to the digest's `root`."""
    return _open(proof, root, _NODES_PER_PATH * max(1, key_count))


def open_listing(proof: bytes, root: bytes, leaf_count: int) -> Node:
    """The same for a proof that may open all of a tree with that many leaves."""
    return _open(proof, root, 2 * _NODES_PER_PATH + _NODES_PER_LEAF * leaf_count)


def _open(proof: bytes, root: bytes, max_nodes: int) -> Node:
    tree = parse_proof(proof, max_nodes)
    if tree.hash != root:  # T2
        raise Rejected("a tree proof does not lead to the root that the crawler signed")
    return tree


def look_up(tree: Node, key: bytes) -> bytes | None:
    """T3: the key's value, or None if the key is proved absent."""
    depth = 0
    while isinstance(tree, Branch | Pruned):
        tree = _child(tree, key_bit(key, depth), depth)
        depth += 1
    return _value(tree) if isinstance(tree, Leaf) and tree.key == key else None


def differences(old: Node, new: Node, prefix: str) -> Iterator[tuple[bytes | None, bytes | None]]:
    """The old and new value of every key that differs and starts with the hex digits `prefix`."""
    start = bytes.fromhex(prefix.ljust(KEY_BITS // 4, "0"))
    for depth in range(4 * len(prefix)):
        if old.hash == new.hash:
            break
        bit = key_bit(start, depth)
        old, new = _child(old, bit, depth), _child(new, bit, depth)
    return _compare(old, new, 4 * len(prefix))


def _compare(old: Node, new: Node, depth: int) -> Iterator[tuple[bytes | None, bytes | None]]:
    if old.hash == new.hash:
        return
    if isinstance(old, Leaf) and isinstance(new, Leaf) and old.key == new.key:
        yield _value(old), _value(new)
    elif isinstance(old, Leaf) and isinstance(new, Empty):
        yield _value(old), None
    elif isinstance(old, Empty) and isinstance(new, Leaf):
        yield None, _value(new)
    else:
        for bit in (0, 1):
            yield from _compare(_child(old, bit, depth), _child(new, bit, depth), depth + 1)


def _child(node: Node, bit: int, depth: int) -> Node:
    """One half of a subtree. A lone leaf belongs to the half that its key names."""
    if isinstance(node, Pruned):
        raise Rejected("a tree proof leaves out a part that the question needs")
    if isinstance(node, Branch):
        return node.right if bit else node.left
    return node if isinstance(node, Leaf) and key_bit(node.key, depth) == bit else Empty()


def _value(leaf: Leaf) -> bytes | None:
    if leaf.value is None:
        raise Rejected("a tree proof withholds a leaf that the question needs")
    return leaf.value

"""Copy-on-write Merkle trees in the `nodes` table. A path is a key's leading hex digits."""

import zlib
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, MutableMapping
from enum import Enum
from functools import lru_cache
from typing import Self

from sqlalchemy import Connection

from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.tree import BRANCH, CLOSED_LEAF, EMPTY, OPEN_LEAF, PRUNED, hash_value
from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore
from authcrawl_store.nodes import (
    TOP_BIT,
    Child,
    Leaf,
    Node,
    Slot,
    decode_node,
    encode_node,
    hash_node,
    hash_subtree,
    is_sound,
    slot_of,
)
from authcrawl_store.sql import insert_rows, select_data

Difference = tuple[bytes, bytes | None, bytes | None]
_Slots = tuple[tuple[int, Slot], ...]

_HEX = "0123456789abcdef"


class TreeName(Enum):
    TERMS = b"t"
    PAGES = b"p"
    CAPTURES = b"c"
    ASSETS = b"a"

    def root_in(self, digest: Digest) -> bytes | None:
        """None for the captures or assets of a snapshot that was signed without them."""
        roots = (digest.term_root, digest.page_root, digest.capture_root, digest.asset_root)
        return dict(zip(TreeName, roots, strict=True))[self]

    def row_id(self, snapshot: int, path: str) -> bytes:
        return first_node_id(snapshot) + self.value + path.encode()

    def encode(self, node: Node) -> bytes:
        """The capture tree is compressed, since each crawl rewrites it if every page has a nonce."""
        data = encode_node(node)
        return zlib.compress(data, 1) if self is TreeName.CAPTURES else data

    def decode(self, row: bytes) -> Node:
        try:
            return decode_node(zlib.decompress(row) if self is TreeName.CAPTURES else row)
        except zlib.error:
            raise DamagedStore("a tree node cannot be read") from None


def first_node_id(snapshot: int) -> bytes:
    """Node ids sort by snapshot."""
    return snapshot.to_bytes(4)


def tree_exists(connection: Connection, name: TreeName, snapshot: int) -> bool:
    return bool(select_data(connection, schema.nodes, [name.row_id(snapshot, "")]))


def lacks_tree(connection: Connection, name: TreeName, digest: Digest | None) -> bool:
    """Whether the digest signs a tree that the store lacks, as after importing an older format."""
    return bool(digest and name.root_in(digest) and not tree_exists(connection, name, digest.number))


def signed_tree(connection: Connection, name: TreeName, digest: Digest | None) -> "Tree":
    """The digest's tree, checked against its root as it is read. Empty if the digest names none."""
    if digest is None or (root := name.root_in(digest)) is None:
        return Tree(connection, name, 0)
    return Tree(connection, name, digest.number).expect(root)


class Tree:
    """One tree as of one snapshot, for the length of one transaction. Snapshot 0 is empty."""

    def __init__(
        self,
        connection: Connection,
        name: TreeName,
        snapshot: int,
        audited: bool = False,
        cache: MutableMapping[bytes, Node] | None = None,
    ) -> None:
        """An `audited` tree recomputes the hash of each node that it reads. Sealed ones may share a cache."""
        self._cache = cache
        self._connection = connection
        self._name = name
        self._snapshot = snapshot
        self._audited = audited
        self._root = self._read([self._name.row_id(snapshot, "")])[0] if snapshot else {}
        self._on_paths: dict[str, Node] = {}

    @property
    def root_hash(self) -> bytes:
        return hash_node(self._root)

    def expect(self, root: bytes) -> Self:
        """Check the root now, and from here on each node that is read."""
        if not is_sound(self._root, 0, root):
            raise DamagedStore(f"{self._describe('')} is not the signed one")
        self._audited = True
        return self

    def carry_into(self, snapshot: int) -> None:
        """Start `snapshot` with this tree's contents."""
        row = (self._name.row_id(snapshot, ""), self._name.encode(self._root))
        insert_rows(self._connection, schema.nodes, [row], "replace")

    def get_many(self, keys: Collection[bytes]) -> dict[bytes, bytes]:
        """The value of each key that is present."""
        self._load_paths(keys)
        wanted = set(keys)
        return {
            slot.key: slot.value
            for node in (self._root, *self._on_paths.values())
            for slot in node.values()
            if isinstance(slot, Leaf) and slot.key in wanted
        }

    def update(self, changes: Mapping[bytes, bytes | None]) -> None:
        """Set each key, or delete it where its value is None, rewriting only the paths to them."""
        self._load_paths(changes)
        rows: list[tuple[object, ...]] = []

        def rewrite(old: Node, path: str, keys: list[bytes]) -> Node:
            node = dict(old)
            for number, group in _by_slot(keys, len(path)).items():
                slot = node.pop(number, None)
                if len(group) == 1 and (slot is None or (isinstance(slot, Leaf) and slot.key == group[0])):
                    if (value := changes[group[0]]) is not None:
                        node[number] = Leaf(group[0], value)
                    continue
                below = f"{path}{number:x}"
                child = self._on_paths[below] if isinstance(slot, Child) else _pushed_down(slot, len(below))
                child = rewrite(child, below, group)
                if len(child) > 1 or any(isinstance(only, Child) for only in child.values()):
                    rows.append((self._name.row_id(self._snapshot, below), self._name.encode(child)))
                    node[number] = Child(self._snapshot, hash_node(child))
                elif child:
                    (node[number],) = child.values()
            return node

        self._root = rewrite(self._root, "", list(changes))
        rows.append((self._name.row_id(self._snapshot, ""), self._name.encode(self._root)))
        insert_rows(self._connection, schema.nodes, sorted(rows), "replace")
        self._on_paths.clear()

    def items(self, prefix: str = "") -> Iterator[tuple[bytes, bytes]]:
        """Every key that starts with `prefix`, in order, with its value."""
        for key, _, value in self._compare(self, {}, self._root, "", prefix):
            assert value is not None
            yield key, value

    def changes_since(self, old: "Tree", prefix: str = "") -> Iterator[Difference]:
        """Each key that differs, in order, with its old and its new value."""
        return self._compare(old, old._root, self._root, "", prefix)

    def prove(self, keys: Collection[bytes]) -> bytes:
        """A proof of each key's value or absence."""
        self._load_paths(keys)
        parts: list[bytes] = []

        def reveal(slots: _Slots, bit: int, path: str, asked: list[str]) -> None:
            """The slots agree above `bit`. Both they and the keys, in hex, are sorted."""
            if not slots:
                parts.append(EMPTY)
            elif not asked:
                parts.append(PRUNED + _hash_pruned(slots, bit))
            elif len(slots) == 1 and isinstance(leaf := slots[0][1], Leaf):
                if leaf.key.hex() in asked:
                    parts.append(OPEN_LEAF + leaf.key + len(leaf.value).to_bytes(4) + leaf.value)
                else:
                    parts.append(CLOSED_LEAF + leaf.key + hash_value(leaf.value))
            elif not bit:
                below = path + _HEX[slots[0][0]]
                reveal(tuple(self._on_paths[below].items()), TOP_BIT, below, asked)
            else:
                parts.append(BRANCH)
                middle = slots[0][0] & -bit | bit
                slots_cut, keys_cut = bisect_left(slots, (middle,)), bisect_left(asked, path + _HEX[middle])
                reveal(slots[:slots_cut], bit >> 1, path, asked[:keys_cut])
                reveal(slots[slots_cut:], bit >> 1, path, asked[keys_cut:])

        reveal(tuple(sorted(self._root.items())), TOP_BIT, "", sorted(key.hex() for key in keys))
        return b"".join(parts)

    def _compare(self, old: "Tree", was: Node, now: Node, path: str, prefix: str) -> Iterator[Difference]:
        # No hash covers which snapshot's row a child names, so a child that names another row is followed.
        numbers = [
            number
            for number in sorted(was.keys() | now.keys())
            if was.get(number) != now.get(number) and prefix[len(path) : len(path) + 1] in ("", f"{number:x}")
        ]
        was_below, now_below = old._children(was, path, numbers), self._children(now, path, numbers)
        for number in numbers:
            below = f"{path}{number:x}"
            before, after = was.get(number), now.get(number)
            if isinstance(before, Child) or isinstance(after, Child):
                yield from self._compare(
                    old,
                    was_below.get(below) or _pushed_down(before, len(below)),
                    now_below.get(below) or _pushed_down(after, len(below)),
                    below,
                    prefix,
                )
                continue
            old_values, new_values = dict([before] if before else []), dict([after] if after else [])
            for key in sorted(old_values.keys() | new_values.keys()):
                if key.hex().startswith(prefix):
                    yield key, old_values.get(key), new_values.get(key)

    def _children(self, node: Node, path: str, numbers: Iterable[int]) -> dict[str, Node]:
        slots = ((f"{path}{number:x}", node.get(number)) for number in numbers)
        return self._load({below: slot for below, slot in slots if isinstance(slot, Child)})

    def _load_paths(self, keys: Iterable[bytes]) -> None:
        """Read every node above `keys`, with one query per level."""
        level = [("", self._root, list(keys))]
        while level:
            children: dict[str, Child] = {}
            groups: dict[str, list[bytes]] = {}
            for path, node, under in level:
                for number, group in _by_slot(under, len(path)).items():
                    if isinstance(slot := node.get(number), Child):
                        below = f"{path}{number:x}"
                        groups[below] = group
                        if below not in self._on_paths:
                            children[below] = slot
            if children:
                self._on_paths.update(self._load(children))
            level = [(path, self._on_paths[path], group) for path, group in groups.items()]

    def _load(self, children: Mapping[str, Child]) -> dict[str, Node]:
        ids = [self._name.row_id(child.snapshot, path) for path, child in children.items()]
        loaded = dict(zip(children, self._read(ids), strict=True))
        if self._audited:
            for path, node in loaded.items():
                if not is_sound(node, len(path), children[path].hash):
                    raise DamagedStore(f"{self._describe(path)} has another hash")
        return loaded

    def _read(self, ids: list[bytes]) -> list[Node]:
        cache = {} if self._cache is None else self._cache
        nodes = {node_id: cache[node_id] for node_id in ids if node_id in cache}
        if missing := [node_id for node_id in ids if node_id not in nodes]:
            rows = select_data(self._connection, schema.nodes, missing)
            if len(rows) != len(missing):
                raise DamagedStore(f"a node of the {self._name.name.lower()} tree is missing from the store")
            for node_id, row in rows.items():
                nodes[node_id] = cache[node_id] = self._name.decode(row)
        return [nodes[node_id] for node_id in ids]

    def _describe(self, path: str) -> str:
        return f"{f'node {path}' if path else 'the root'} of the {self._name.name.lower()} tree"


# The subtrees beside a path's first steps recur in nearly every proof.
@lru_cache(maxsize=4096)
def _hash_pruned(slots: _Slots, bit: int) -> bytes:
    return hash_subtree(list(slots), bit)


def _by_slot(keys: list[bytes], depth: int) -> dict[int, list[bytes]]:
    groups: dict[int, list[bytes]] = {}
    for key in keys:
        groups.setdefault(slot_of(key, depth), []).append(key)
    return groups


def _pushed_down(slot: Slot | None, depth: int) -> Node:
    """The node that an empty slot or a leaf would be, one level down."""
    return {slot_of(slot.key, depth): slot} if isinstance(slot, Leaf) else {}

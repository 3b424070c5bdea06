"""Copy-on-write Merkle trees in the `nodes` table. A path is a key's leading hex digits."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from enum import Enum

from sqlalchemy import Connection

from authcrawl.store import schema
from authcrawl.store.errors import DamagedStore
from authcrawl.store.nodes import (
    TOP_BIT,
    Child,
    Leaf,
    Node,
    Slot,
    Span,
    decode_node,
    encode_node,
    halves,
    hash_node,
    hash_span,
)
from authcrawl.store.sql import insert_rows, select_data
from authcrawl_verifier._protocol.tree import BRANCH, CLOSED_LEAF, EMPTY, OPEN_LEAF, PRUNED, hash_value

Difference = tuple[bytes, bytes | None, bytes | None]


class TreeName(Enum):
    TERMS = b"t"
    PAGES = b"p"


def first_node_id(snapshot: int) -> bytes:
    """Node ids sort by snapshot."""
    return snapshot.to_bytes(4)


class Tree:
    """One tree as of one snapshot, for the length of one transaction. Snapshot 0 is empty."""

    def __init__(self, connection: Connection, name: TreeName, snapshot: int, audited: bool = False) -> None:
        """An `audited` tree recomputes the hash of every node that it reads."""
        self._connection = connection
        self._name = name
        self._snapshot = snapshot
        self._audited = audited
        self._root = self._read([self._id(snapshot, "")])[0] if snapshot else {}
        self._on_paths: dict[str, Node] = {}

    @property
    def root_hash(self) -> bytes:
        return hash_node(self._root)

    def carry_into(self, snapshot: int, emptied: bool = False) -> None:
        """Start `snapshot` with this tree's contents, or with none."""
        row = (self._id(snapshot, ""), encode_node({} if emptied else self._root))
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
                child = self._on_paths[below] if isinstance(slot, Child) else _lone(slot, len(below))
                child = rewrite(child, below, group)
                if len(child) > 1 or any(isinstance(only, Child) for only in child.values()):
                    rows.append((self._id(self._snapshot, below), encode_node(child)))
                    node[number] = Child(self._snapshot, hash_node(child))
                elif child:
                    (node[number],) = child.values()
            return node

        self._root = rewrite(self._root, "", list(changes))
        rows.append((self._id(self._snapshot, ""), encode_node(self._root)))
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

        def reveal(span: Span, bit: int, path: str, asked: list[bytes]) -> None:
            if not span:
                parts.append(EMPTY)
            elif not asked:
                parts.append(PRUNED + hash_span(span, bit))
            elif len(span) == 1 and isinstance(leaf := span[0][1], Leaf):
                if leaf.key in asked:
                    parts.append(OPEN_LEAF + leaf.key + len(leaf.value).to_bytes(4) + leaf.value)
                else:
                    parts.append(CLOSED_LEAF + leaf.key + hash_value(leaf.value))
            elif not bit:
                below = f"{path}{span[0][0]:x}"
                reveal(list(self._on_paths[below].items()), TOP_BIT, below, asked)
            else:
                parts.append(BRANCH)
                for half, side in zip(halves(span, bit), (0, bit), strict=True):
                    reveal(
                        half, bit >> 1, path, [key for key in asked if _digit(key, len(path)) & bit == side]
                    )

        reveal(list(self._root.items()), TOP_BIT, "", list(keys))
        return b"".join(parts)

    def _compare(self, old: "Tree", was: Node, now: Node, path: str, prefix: str) -> Iterator[Difference]:
        numbers = [
            number
            for number in sorted(was.keys() | now.keys())
            if not _same(was.get(number), now.get(number))
            and prefix[len(path) : len(path) + 1] in ("", f"{number:x}")
        ]
        was_below, now_below = old._children(was, path, numbers), self._children(now, path, numbers)
        for number in numbers:
            below = f"{path}{number:x}"
            before, after = was.get(number), now.get(number)
            if isinstance(before, Child) or isinstance(after, Child):
                yield from self._compare(
                    old,
                    was_below.get(below) or _lone(before, len(below)),
                    now_below.get(below) or _lone(after, len(below)),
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
            self._on_paths.update(self._load(children))
            level = [(path, self._on_paths[path], group) for path, group in groups.items()]

    def _load(self, children: Mapping[str, Child]) -> dict[str, Node]:
        ids = [self._id(child.snapshot, path) for path, child in children.items()]
        loaded = dict(zip(children, self._read(ids), strict=True))
        if self._audited:
            for path, node in loaded.items():
                if hash_node(node) != children[path].hash:
                    raise DamagedStore(f"node {path} of the {self._name.name.lower()} tree has another hash")
        return loaded

    def _read(self, ids: list[bytes]) -> list[Node]:
        rows = select_data(self._connection, schema.nodes, ids)
        if len(rows) != len(ids):
            raise DamagedStore(f"a node of the {self._name.name.lower()} tree is missing from the store")
        return [decode_node(rows[node_id]) for node_id in ids]

    def _id(self, snapshot: int, path: str) -> bytes:
        return first_node_id(snapshot) + self._name.value + path.encode()


def _digit(key: bytes, depth: int) -> int:
    return key[depth >> 1] & 15 if depth & 1 else key[depth >> 1] >> 4


def _by_slot(keys: list[bytes], depth: int) -> dict[int, list[bytes]]:
    groups: dict[int, list[bytes]] = {}
    for key in keys:
        groups.setdefault(_digit(key, depth), []).append(key)
    return groups


def _lone(slot: Slot | None, depth: int) -> Node:
    """The node that an empty slot or a leaf would be, one level down."""
    return {_digit(slot.key, depth): slot} if isinstance(slot, Leaf) else {}


def _same(before: Slot | None, after: Slot | None) -> bool:
    if isinstance(before, Child) and isinstance(after, Child):
        return before.hash == after.hash
    return before == after

"""Mending a tree from its signed root down. A guess at a node counts only if it has its parent's hash."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache

from sqlalchemy import Connection, select

from authcrawl.index.states import UrlState
from authcrawl_protocol.entries import Outcome, PageEntry, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_store import schema
from authcrawl_store.accumulators.term_lists import read_versions
from authcrawl_store.contents import read_records
from authcrawl_store.errors import DamagedStore
from authcrawl_store.merkle import TreeName, signed_tree
from authcrawl_store.nodes import Child, Leaf, Node, hash_node, is_sound, slot_of
from authcrawl_store.sql import insert_rows, select_data, select_rows

# Trying each bit of a longer row would take minutes.
_MAX_BYTES_TO_TRY = 2**14


class TreeMender:
    def __init__(
        self, connection: Connection, backups: Sequence[Connection], name: TreeName, digests: Sequence[Digest]
    ) -> None:
        self._connection = connection
        self._backups = backups
        self._name = name
        self._digests = digests
        self._seen: defaultdict[tuple[str, bytes], list[int]] = defaultdict(list)  # by path and hash
        self._plain_entries = cache(self._derive_entries)
        self.mended: set[int] = set()  # the numbers of snapshots
        self.lost: set[int] = set()

    def mend(self) -> None:
        for digest in self._digests:
            if (root := self._name.root_in(digest)) is not None:
                self._visit(digest.number, "", root)

    def _visit(self, number: int, path: str, expected: bytes) -> None:
        """A row that snapshot `number` wrote, and the others below it that no earlier snapshot has."""
        self._seen[path, expected].append(number)
        row_id = self._name.row_id(number, path)
        row = select_data(self._connection, schema.nodes, [row_id]).get(row_id)
        guesses = self._guesses(number, path, row)
        if (found := next((each for each in guesses if is_sound(each, len(path), expected)), None)) is None:
            self.lost.add(number)
            return
        node = dict(found)
        for digit, slot in found.items():
            if isinstance(slot, Child):
                earlier = self._seen[below := f"{path}{digit:x}", slot.hash]
                if slot.snapshot == number or not earlier:
                    self._visit(number, below, slot.hash)
                if slot.snapshot not in earlier:
                    node[digit] = Child(earlier[-1], slot.hash)
        if row is None or [node] != list(self._decode([row])):
            insert_rows(self._connection, schema.nodes, [(row_id, self._name.encode(node))], "replace")
            self.mended.add(number)

    def _guesses(self, number: int, path: str, row: bytes | None) -> Iterator[Node]:
        """The cheapest first."""
        yield from self._decode([] if row is None else [row])
        ids = [self._name.row_id(digest.number, path) for digest in self._digests]
        ids += _one_bit_away(self._name.row_id(number, path))
        for source in (self._connection, *self._backups):
            with suppress(DamagedStore):
                yield from self._decode(select_data(source, schema.nodes, ids).values())
        with suppress(DamagedStore):
            yield _node_of(self._likely_leaves(number, path), len(path))
        if row and len(row) <= _MAX_BYTES_TO_TRY:
            yield from self._decode(_one_bit_away(row))

    def _likely_leaves(self, number: int, path: str) -> dict[bytes, bytes]:
        """Those of the snapshot before, then the pages that are new since, then those of the rows below."""
        previous = self._digests[number - 2] if number > 1 else None
        leaves = dict(signed_tree(self._connection, self._name, previous).items(path))
        if self._name is TreeName.PAGES:
            leaves |= {
                key: value for key, value in self._plain_entries(number).items() if key.hex().startswith(path)
            }
        row_id, ids = self._name.row_id(number, path), schema.nodes.c.id
        below = select(schema.nodes.c.data).where(ids > row_id, ids < row_id + b"g")
        for node in self._decode([data for (data,) in select_rows(self._connection, below)]):
            leaves.update(slot for slot in node.values() if isinstance(slot, Leaf))
        return leaves

    def _derive_entries(self, number: int) -> dict[bytes, bytes]:
        """The entry of each new version, if it was read whole from the bytes of its capture."""
        born = [
            version.element for version in read_versions(self._connection, number) if version.born == number
        ]
        records = {page_key(record.url): record for record in read_records(self._connection, born)}
        captures = signed_tree(self._connection, TreeName.CAPTURES, self._digests[number - 1])
        return {
            key: PageEntry(
                records[key].url,
                Outcome.INDEXED,
                served.source,
                element=records[key].element(),
                body_hash=served.body_hash,
                content_type=served.content_type,
            ).encode()
            for key, value in captures.get_many(records).items()
            if (served := UrlState.decode(None, value).served)
        }

    def _decode(self, rows: Iterable[bytes]) -> Iterator[Node]:
        for row in rows:
            with suppress(DamagedStore):
                yield self._name.decode(row)


def _one_bit_away(data: bytes) -> Iterator[bytes]:
    for index, byte in enumerate(data):
        for bit in range(8):
            yield data[:index] + bytes([byte ^ 1 << bit]) + data[index + 1 :]


def _node_of(leaves: dict[bytes, bytes], depth: int) -> Node:
    """Its children name snapshot 0, which has no rows, so the walk finds where each really is."""
    groups: defaultdict[int, dict[bytes, bytes]] = defaultdict(dict)
    for key, value in leaves.items():
        groups[slot_of(key, depth)][key] = value
    return {
        digit: Child(0, hash_node(_node_of(group, depth + 1))) if len(group) > 1 else Leaf(*group.popitem())
        for digit, group in groups.items()
    }

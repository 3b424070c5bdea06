"""Term lists: for each term, the page versions that have it.

Only an erasure takes anything out of a list. A snapshot's roster, the versions that are alive in it,
says which entries count.
"""

import hashlib
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, or_, select, update

from authcrawl_protocol.encoding import encode_scalar
from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import insert_rows, select_rows

_versions = schema.versions.c
_blocks = schema.term_lists.c

# A frequency is stored in one byte. Higher ones would hardly change a BM25 score.
MAX_FREQUENCY = 255


class Version(NamedTuple):
    element: int
    token_count: int


class VersionRow(NamedTuple):
    id: int
    element: int
    token_count: int
    born: int
    died: int | None

    @property
    def is_transient(self) -> bool:
        """A run recorded it and took it back, so no snapshot has it."""
        return self.born == self.died


class IndexBatch:
    """Versions that enter and leave the index in one transaction."""

    def __init__(self, connection: Connection, snapshot: int) -> None:
        self._connection = connection
        self._snapshot = snapshot
        self._next_id = last_version(connection) + 1
        self._born: list[tuple[object, ...]] = []
        self._died: list[dict[str, bytes]] = []
        self._frequencies: defaultdict[str, bytearray] = defaultdict(bytearray)
        self.version_ids: defaultdict[str, list[int]] = defaultdict(list)

    def add(self, element: int, token_count: int, terms: Iterable[tuple[str, int]]) -> int:
        version_id = self._next_id
        self._next_id += 1
        self._born.append((version_id, encode_scalar(element), token_count, self._snapshot, None))
        version_ids, frequencies = self.version_ids, self._frequencies
        for term, frequency in terms:
            version_ids[term].append(version_id)
            frequencies[term].append(frequency if frequency < MAX_FREQUENCY else MAX_FREQUENCY)
        return version_id

    def retire(self, element: int) -> None:
        self._died.append({"retired": encode_scalar(element)})

    def write(self) -> None:
        if self._died:
            alive = (_versions.element == bindparam("retired")) & _versions.died.is_(None)
            retiring = update(schema.versions).where(alive).values(died=self._snapshot)
            if self._connection.execute(retiring, self._died).rowcount != len(self._died):
                raise DamagedStore("the list of page versions lacks one that the page tree has")
        insert_rows(self._connection, schema.versions, self._born)
        blocks = [
            (_bucket(name := term.encode()), ids[0], name, _pack_block(ids, self._frequencies[term]))
            for term, ids in self.version_ids.items()
        ]
        insert_rows(self._connection, schema.term_lists, sorted(blocks))


def retire_all(connection: Connection, snapshot: int) -> None:
    connection.execute(update(schema.versions).where(_versions.died.is_(None)).values(died=snapshot))


def last_version(connection: Connection) -> int:
    return connection.scalar(select(func.max(_versions.id))) or 0


def read_roster(connection: Connection, snapshot: int) -> dict[int, Version]:
    """The versions that make up a snapshot, by id."""
    rows = connection.execute(
        select(_versions.id, _versions.element, _versions.token_count).where(
            _versions.born <= snapshot, or_(_versions.died.is_(None), _versions.died > snapshot)
        )
    )
    return {version_id: Version(int.from_bytes(element), tokens) for version_id, element, tokens in rows}


def read_versions(connection: Connection, snapshot: int) -> list[VersionRow]:
    """Every version up to a snapshot, living or not."""
    rows = select_rows(connection, select(schema.versions).order_by(_versions.id))
    versions = (VersionRow(number, int.from_bytes(element), *rest) for number, element, *rest in rows)
    return [version for version in versions if version.born <= snapshot]


def read_term_list(connection: Connection, term: str, roster: Mapping[int, Version]) -> dict[int, int]:
    """How often the term occurs in each version of the roster that has it."""
    name = term.encode()
    blocks = connection.scalars(
        select(_blocks.data).where(_blocks.bucket == _bucket(name), _blocks.term == name)
    )
    return {
        version: count for block in blocks for version, count in _unpack_block(block) if version in roster
    }


def all_term_lists(connection: Connection) -> Iterator[tuple[bytes, Iterator[tuple[int, int]]]]:
    """Every block, with its term."""
    query = select(schema.term_lists).execution_options(yield_per=1000)
    for bucket, first_version, name, block in select_rows(connection, query):
        if (bucket, first_version) != (_bucket(name), int.from_bytes(block[:4], "little")):
            raise DamagedStore(f"the list of the term {name.decode(errors='replace')!r} is filed wrongly")
        yield name, _unpack_block(block)


def drop_from_lists(connection: Connection, version_ids: Set[int]) -> None:
    """A term that only these versions had leaves the table."""
    query = select(schema.term_lists).where(_blocks.first_version <= max(version_ids, default=0))
    old, new = [], []
    for bucket, first, name, block in select_rows(connection, query.execution_options(yield_per=1000)):
        if version_ids.isdisjoint(struct.unpack_from(f"<{len(block) // 5}I", block)):
            continue
        old.append({"its_bucket": bucket, "its_first": first, "its_term": name})
        if kept := {version: count for version, count in _unpack_block(block) if version not in version_ids}:
            new.append((bucket, next(iter(kept)), name, _pack_block(list(kept), bytearray(kept.values()))))
    if old:
        is_it = _blocks.bucket == bindparam("its_bucket"), _blocks.first_version == bindparam("its_first")
        connection.execute(
            delete(schema.term_lists).where(*is_it, _blocks.term == bindparam("its_term")), old
        )
    insert_rows(connection, schema.term_lists, new)


def _bucket(name: bytes) -> int:
    return int.from_bytes(hashlib.sha256(name).digest()[:6])


def _pack_block(version_ids: list[int], frequencies: bytearray) -> bytes:
    return struct.pack(f"<{len(version_ids)}I", *version_ids) + frequencies


def _unpack_block(block: bytes) -> Iterator[tuple[int, int]]:
    count = len(block) // 5
    return zip(struct.unpack_from(f"<{count}I", block), block[4 * count :], strict=False)

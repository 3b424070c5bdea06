"""The `segments` table. A snapshot has a row for its manifest, and the segment that it wrote, if any.

A segment is one long string of bytes, like a file, cut into compressed rows.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import Connection, inspect

from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import insert_rows, select_data
from authcrawl_store.zstandard import zstd

# A search reads a few dozen scattered places. Larger rows would compress a little better, and slow it down.
ROW_BYTES = 2**14
_ROWS_PER_INSERT = 256
# Much of a segment is hashes, on which higher levels gain nothing.
_COMPRESSION: dict[int, int] = {
    zstd.CompressionParameter.compression_level: 1,
    zstd.CompressionParameter.checksum_flag: 1,
}

# Takes a row's id and its contents, not yet compressed.
RowSink = Callable[[bytes, bytes], None]


class Place(NamedTuple):
    """Some bytes of a segment."""

    start: int
    stop: int


PLACE = struct.Struct("<QQ")


def manifest_id(snapshot: int) -> bytes:
    return snapshot.to_bytes(4)


def _row_id(snapshot: int, index: int) -> bytes:
    return manifest_id(snapshot) + index.to_bytes(4)


def has_table(connection: Connection) -> bool:
    """A store of release 1 lacks the table until it is next written to."""
    return inspect(connection).has_table(schema.segments.name)


def compress_row(data: bytes) -> bytes:
    return zstd.compress(data, options=_COMPRESSION)


@contextmanager
def storing_rows(connection: Connection) -> Iterator[RowSink]:
    rows: list[tuple[bytes, bytes]] = []

    def store(name: bytes, row: bytes) -> None:
        rows.append((name, compress_row(row)))
        if len(rows) == _ROWS_PER_INSERT:
            insert_rows(connection, schema.segments, rows, "replace")
            rows.clear()

    yield store
    insert_rows(connection, schema.segments, rows, "replace")


def read_rows(connection: Connection, ids: list[bytes]) -> dict[bytes, bytes]:
    """The rows with these ids that exist, decompressed."""
    try:
        return {
            name: zstd.decompress(data)
            for name, data in select_data(connection, schema.segments, ids).items()
        }
    except zstd.ZstdError:
        raise DamagedStore("a row of the postings cannot be read") from None


class SegmentWriter:
    def __init__(self, snapshot: int, sink: RowSink) -> None:
        self._snapshot = snapshot
        self._sink = sink
        self._waiting = bytearray()
        self._rows = 0
        self.size = 0

    def append(self, data: bytes) -> Place:
        start = self.size
        self.size += len(data)
        self._waiting += data
        while len(self._waiting) >= ROW_BYTES:
            self.flush()
        return Place(start, self.size)

    def flush(self) -> None:
        """Write a row. Only the last may be short."""
        if self._waiting:
            self._sink(_row_id(self._snapshot, self._rows), bytes(self._waiting[:ROW_BYTES]))
            del self._waiting[:ROW_BYTES]
            self._rows += 1


class SegmentBytes:
    """The segment that one snapshot wrote. Its rows, and so the `cache`, hold until an erasure."""

    def __init__(self, connection: Connection, snapshot: int, cache: MutableMapping[bytes, bytes]) -> None:
        self._connection = connection
        self._snapshot = snapshot
        self._cache = cache
        self._rows: dict[int, bytes] = {}  # those read through this object, which are quicker to find

    def read(self, start: int, stop: int) -> bytes:
        first, offset = divmod(start, ROW_BYTES)
        indexes = range(first, (stop - 1) // ROW_BYTES + 1)
        self._load(indexes)
        data = b"".join([self._rows[index] for index in indexes])[offset : offset + stop - start]
        if len(data) != stop - start:
            raise DamagedStore(f"the segment of snapshot {self._snapshot} is cut short in the store")
        return data

    def read_items(self, indexes: Iterable[int], size: int) -> list[bytes]:
        """Scattered items of an array at the segment's start. Their size divides that of a row."""
        places = [divmod(index * size, ROW_BYTES) for index in indexes]
        self._load({row for row, _ in places})
        return [self._rows[row][offset : offset + size] for row, offset in places]

    def _load(self, indexes: Iterable[int]) -> None:
        missing = {}
        for index in indexes:
            if index not in self._rows:
                if (name := _row_id(self._snapshot, index)) in self._cache:
                    self._rows[index] = self._cache[name]
                else:
                    missing[name] = index
        if not missing:
            return
        loaded = read_rows(self._connection, list(missing))
        if len(loaded) < len(missing):
            raise DamagedStore(
                f"a part of the segment of snapshot {self._snapshot} is missing from the store"
            )
        for name, row in loaded.items():
            self._rows[missing[name]] = self._cache[name] = row

"""The crawler's account of its unsealed work, one row for each commit. It is not signed or exported."""

import zlib
from collections.abc import Iterator

from sqlalchemy import Connection, delete, func, select

from authcrawl_protocol.encoding import tagged_hash, u64
from authcrawl_store import schema
from authcrawl_store.contents import compress
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import insert_rows, select_rows

_table = schema.journal.c
# This row counts the blobs that the unsealed work has added. Commits are numbered from 1.
_BLOB_COUNT = 0


def append_to_journal(connection: Connection, data: bytes) -> None:
    number = 1 + max(_BLOB_COUNT, connection.scalar(select(func.max(_table.id))) or 0)
    insert_rows(connection, schema.journal, [(number, compress(data) + _checksum(number, data))])


def read_journal(connection: Connection) -> Iterator[bytes]:
    """Release 2 wrote no checksums, and nothing of its journal is given."""
    query = select(_table.id, _table.data).where(_table.id != _BLOB_COUNT).order_by(_table.id)
    for expected, (number, row) in enumerate(list(select_rows(connection, query)), 1):
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(row)
        except zlib.error:
            data = b""
        if number == 1 and inflater.eof and not inflater.unused_data:
            return
        if number != expected or inflater.unused_data != _checksum(number, data):
            raise DamagedStore("the journal of the unfinished run cannot be read")
        yield data


def count_new_blobs(connection: Connection, count: int) -> None:
    if count:
        insert_rows(
            connection, schema.journal, [(_BLOB_COUNT, u64(new_blobs(connection) + count))], "replace"
        )


def new_blobs(connection: Connection) -> int:
    count = connection.scalar(select(_table.data).where(_table.id == _BLOB_COUNT))
    return int.from_bytes(count[-4:]) if isinstance(count, bytes) else 0


def clear_journal(connection: Connection) -> None:
    connection.execute(delete(schema.journal))


def _checksum(number: int, data: bytes) -> bytes:
    return tagged_hash("journal", u64(number), data)

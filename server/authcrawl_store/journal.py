"""The crawler's account of its unsealed work, one row for each commit. It is not signed or exported."""

import zlib
from collections.abc import Iterator

from sqlalchemy import Connection, delete, func, select

from authcrawl_store import schema
from authcrawl_store.contents import compress
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import insert_rows

_table = schema.journal.c


def append_to_journal(connection: Connection, data: bytes) -> None:
    last = connection.scalar(select(func.max(_table.id))) or 0
    insert_rows(connection, schema.journal, [(last + 1, compress(data))])


def read_journal(connection: Connection) -> Iterator[bytes]:
    try:
        yield from map(zlib.decompress, connection.scalars(select(_table.data).order_by(_table.id)).all())
    except zlib.error:
        raise DamagedStore("the unsealed work is damaged in the store; crawl without resuming") from None


def clear_journal(connection: Connection) -> None:
    connection.execute(delete(schema.journal))

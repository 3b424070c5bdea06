"""The published powers g^(s^i) and h^(s^i), uncompressed so that they load quickly."""

from sqlalchemy import Connection, select

from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import insert_rows

# Powers are published, stored and exported this many at a time.
BLOCK_POWERS = 64
POINT_BYTES = {1: 96, 2: 192}


def write_block(connection: Connection, block: int, g1: bytes, g2: bytes) -> None:
    insert_rows(connection, schema.powers, [(block, g1, g2)])


def read_powers(connection: Connection, group: int, start: int, stop: int) -> bytes:
    """Powers `start` up to `stop` in G1 or G2, as joined little-endian coordinates."""
    table = schema.powers.c
    first, last = start // BLOCK_POWERS, (stop - 1) // BLOCK_POWERS
    query = select(table[f"g{group}"]).where(table.block.between(first, last)).order_by(table.block)
    size = POINT_BYTES[group]
    offset = (start - first * BLOCK_POWERS) * size
    points = b"".join(connection.scalars(query))[offset : offset + (stop - start) * size]
    if len(points) != (stop - start) * size:
        raise DamagedStore("some of the published powers are missing from the store")
    return points

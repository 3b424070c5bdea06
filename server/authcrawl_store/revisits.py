"""The crawler's notes on fetching each URL again. They are not signed, versioned or exported."""

from collections.abc import Iterable, Mapping

from sqlalchemy import Connection, select

from authcrawl_store import schema
from authcrawl_store.sql import insert_rows, select_data


def read_revisits(connection: Connection, page_keys: Iterable[bytes]) -> dict[bytes, bytes]:
    return select_data(connection, schema.revisits, page_keys)


def all_revisits(connection: Connection) -> dict[bytes, bytes]:
    return {key: data for key, data in connection.execute(select(schema.revisits))}  # noqa: C416


def write_revisits(connection: Connection, revisits: Mapping[bytes, bytes]) -> None:
    insert_rows(connection, schema.revisits, list(revisits.items()), "replace")

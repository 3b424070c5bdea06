"""The crawler's hints on how to fetch each URL again. They are not signed, versioned or exported."""

from collections.abc import Iterable, Mapping

from sqlalchemy import Connection, select

from authcrawl_store import schema
from authcrawl_store.sql import insert_rows, select_data, select_rows


def read_hints(connection: Connection, page_keys: Iterable[bytes]) -> dict[bytes, bytes]:
    return select_data(connection, schema.hints, page_keys)


def all_hints(connection: Connection) -> dict[bytes, bytes]:
    return {key: data for key, data in select_rows(connection, select(schema.hints))}  # noqa: C416


def write_hints(connection: Connection, hints: Mapping[bytes, bytes]) -> None:
    insert_rows(connection, schema.hints, list(hints.items()), "replace")

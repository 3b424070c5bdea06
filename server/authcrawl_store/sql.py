"""Bulk statements that read the same on SQLite and PostgreSQL."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal, TypeVar

from sqlalchemy import Connection, Select, Table

from authcrawl_store.errors import DamagedStore, database_failure

_T = TypeVar("_T")

# Well under either database's limit on the parameters of one statement.
_KEYS_PER_QUERY = 500


def chunks(items: Iterable[_T], size: int) -> Iterator[list[_T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def insert_rows(
    connection: Connection,
    table: Table,
    rows: Sequence[tuple[object, ...]],
    existing: Literal["fail", "keep", "replace"] = "fail",
) -> None:
    """Insert tuples in column order. Going straight to the driver is several times faster."""
    if not rows:
        return
    statement = f"INSERT INTO {table.name} VALUES ({_marks(connection, len(table.columns))})"
    if existing == "keep":
        statement += " ON CONFLICT DO NOTHING"
    elif existing == "replace":
        statement += f" ON CONFLICT ({table.columns[0].name}) DO UPDATE SET data = excluded.data"
    connection.exec_driver_sql(statement, list(rows))


def select_data(connection: Connection, table: Table, keys: Iterable[bytes]) -> dict[bytes, bytes]:
    """The `data` of each row whose first column is one of `keys`."""
    key = table.columns[0].name
    found: dict[Any, Any] = {}
    for chunk in chunks(keys, _KEYS_PER_QUERY):
        query = f"SELECT {key}, data FROM {table.name} WHERE {key} IN ({_marks(connection, len(chunk))})"
        found.update(fetch_rows(connection, query, tuple(chunk)))
    if not all(isinstance(data, bytes) for data in found.values()):
        raise _wrong_type(table)
    return found


def select_rows(connection: Connection, query: "Select[*tuple[Any, ...]]") -> Iterator[Any]:
    """Whole columns of one table. SQLite lets a damaged row hold any type in any column."""
    columns: list[Any] = list(query.selected_columns)
    types = [
        column.type.python_type | None if column.nullable else column.type.python_type for column in columns
    ]
    for row in connection.execute(query):
        if not all(map(isinstance, row, types)):
            raise _wrong_type(columns[0].table)
        yield row


def fetch_rows(connection: Connection, query: str, parameters: tuple[bytes, ...] = ()) -> Iterable[Any]:
    """SQLite finds a row in a tenth of the time that SQLAlchemy takes to ask for it."""
    driver = connection.connection.driver_connection
    if not isinstance(driver, sqlite3.Connection):
        return connection.exec_driver_sql(query, parameters).all()
    try:
        return driver.execute(query, parameters).fetchall()
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise database_failure(error) from None


def _wrong_type(table: Table) -> DamagedStore:
    return DamagedStore(f"a row of the table {table.name} holds a value of the wrong type")


def _marks(connection: Connection, count: int) -> str:
    return ", ".join(["?" if connection.dialect.paramstyle == "qmark" else "%s"] * count)

"""Damage below the tables: SQLite's own file, and the number of the schema."""

import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Table, inspect, text

from authcrawl_store import migrations, staging
from authcrawl_store.database import Store, locked, schema_revision
from authcrawl_store.engines import SQLITE_FILE, locate
from authcrawl_store.errors import DamagedStore, StoreError, database_failure

_TABLES = staging.runs.metadata.tables  # all the tables, with those that `staging` declares
_SQLITE_TYPES = {bytes: "blob", int: "integer", str: "text"}


def database_faults(connection: Connection) -> Iterator[str]:
    """PostgreSQL keeps its columns' types, and has its own checksums."""
    if connection.dialect.name != "sqlite":
        return
    for (report,) in connection.exec_driver_sql("PRAGMA integrity_check(1)").all():
        if report != "ok":
            yield f"SQLite reports: {report.splitlines()[-1]}"
    is_current = migrations.current_revision(connection) == migrations.known_revisions()[-1]
    for name, table in _TABLES.items():
        if is_current or inspect(connection).has_table(name):
            wrong = " OR ".join(
                f"typeof({column}) NOT IN ('{kind}', '{'null' if table.c[column].nullable else kind}')"
                for column, kind in _sqlite_types(table).items()
            )
            if connection.exec_driver_sql(f"SELECT 1 FROM {name} WHERE {wrong} LIMIT 1").all():
                yield f"a row of the table {name} holds a value of the wrong type"


def mend_database(directory: Path, db: str | None, has_backup: bool) -> Iterator[str]:
    """Make the store one that can be opened and read. Yields what was done."""
    try:
        with (
            Store.open(directory, db, writable=True, as_it_is=True) as store,
            store.transaction() as connection,
        ):
            if _mend_revision(connection):
                yield "the number of the store's schema"
            if schema_revision(connection) is None:
                raise DamagedStore("it is empty")
            if fault := next(database_faults(connection), None):
                raise DamagedStore(fault)
    except DamagedStore:
        if locate(directory, db):
            raise
        with locked(directory):
            kept = _salvage(directory, has_backup)
        yield f"{SQLITE_FILE}, from the rows that could be read. The damaged file is kept as {kept.name}"


def _mend_revision(connection: Connection) -> bool:
    """Only where the tables are this release's, and the number is no number or one bit away from ours."""
    revision, known = migrations.current_revision(connection), migrations.known_revisions()
    if revision in known:
        return False
    flipped = int.from_bytes(str(revision).encode()) ^ int.from_bytes(known[-1].encode())
    if str(revision).isdigit() and flipped.bit_count() != 1:
        return False
    inspector = inspect(connection)
    found = {
        name: {each["name"] for each in inspector.get_columns(name)} for name in inspector.get_table_names()
    }
    if found != {name: set(table.c.keys()) for name, table in _TABLES.items()} | {
        "alembic_version": {"version_num"}
    }:
        return False
    connection.execute(text("DELETE FROM alembic_version"))
    connection.execute(text("INSERT INTO alembic_version VALUES (:revision)"), {"revision": known[-1]})
    return True


def _salvage(directory: Path, has_backup: bool) -> Path:
    """Put a new file with every row that can be read in the old one's place. Returns where the old one is."""
    path = directory / SQLITE_FILE
    kept = path.with_name(f"{SQLITE_FILE}.damaged-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}")
    with TemporaryDirectory(dir=directory, prefix=SQLITE_FILE) as folder:
        Store.open(Path(folder), writable=True).close()
        try:
            with (
                closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as old,
                closing(sqlite3.connect(Path(folder, SQLITE_FILE))) as new,
                new,
            ):
                for table in _TABLES.values():
                    _copy_rows(old, new, table)
                has_trees = new.execute("SELECT 1 FROM nodes LIMIT 1").fetchall()
        except sqlite3.Error as error:
            raise database_failure(error, directory) from None
        if not has_trees and not has_backup:
            raise NothingToSalvage(f"all of {SQLITE_FILE}, which SQLite cannot read")
        for suffix in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
        Path(folder, SQLITE_FILE).rename(path)
    return kept


class NothingToSalvage(StoreError):
    """The file stays as it is, since an empty store in its place would start the log again."""


def _copy_rows(old: sqlite3.Connection, new: sqlite3.Connection, table: Table) -> None:
    """From both ends, each up to the damage. A cursor would lose the row that it had read ahead."""
    types, failures = _sqlite_types(table), []
    insert = f"INSERT OR IGNORE INTO {table.name} VALUES ({', '.join('?' * len(types))})"

    def keep(*row: object) -> None:
        try:
            new.execute(insert, row)
        except sqlite3.Error as error:
            failures.append(error)
            raise

    old.create_function("keep", -1, keep)
    values = ", ".join(f"CAST({column} AS {kind})" for column, kind in types.items())
    key = "rowid" if table.dialect_options["sqlite"]["with_rowid"] else table.columns[0].name
    for direction in ("ASC", "DESC"):
        try:
            old.execute("PRAGMA writable_schema = ON")  # which passes over a table that cannot be parsed
            deque(
                old.execute(f"SELECT keep({values}) FROM {table.name} ORDER BY {key} {direction}"), maxlen=0
            )
            return
        except (sqlite3.Error, UnicodeDecodeError):
            if failures:
                raise failures[0] from None


def _sqlite_types(table: Table) -> dict[str, str]:
    return {column.name: _SQLITE_TYPES[column.type.python_type] for column in table.columns}

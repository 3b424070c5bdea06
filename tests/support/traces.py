"""Looking for words in everything that a folder, a database or a bundle holds, however it is packed."""

import re
import sqlite3
import zlib
from contextlib import closing, suppress
from pathlib import Path

from authcrawl_store.bodies import Delta, read_body
from authcrawl_store.database import Store
from authcrawl_store.zstandard import zstd

_ZLIB_START, _ZSTD_START = re.compile(rb"(?=\x78[\x01\x5e\x9c\xda])"), re.compile(rb"(?=\x28\xb5\x2f\xfd)")
# A stream in a free page may be cut short, so each is read in steps, as far as it goes.
_STEP, _MOST = 256, 2**22


def unpacked(data):
    """The bytes, and every compressed stream that starts anywhere in them."""
    yield data
    for start, reader in ((_ZLIB_START, zlib.decompressobj), (_ZSTD_START, zstd.ZstdDecompressor)):
        for found in start.finditer(data):
            stream, parts = reader(), []
            with suppress(zlib.error, zstd.ZstdError):
                for at in range(found.start(), min(len(data), found.start() + _MOST), _STEP):
                    parts.append(stream.decompress(data[at : at + _STEP]))
                    if stream.eof:
                        break
            yield b"".join(parts)


def _rows(directory, db):
    with Store.open(directory, db) as store, store.engine.connect() as connection:
        sqlite_tables = "SELECT name FROM sqlite_master WHERE type = 'table'"
        listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'" if db else sqlite_tables
        for (table,) in connection.exec_driver_sql(listing).all():
            for row in connection.exec_driver_sql(f"SELECT * FROM {table}").all():
                yield from ((table, each if isinstance(each, bytes) else str(each).encode()) for each in row)
                if table == "blobs" and Delta.decode(row.data):
                    yield "a delta", read_body(connection, row.hash)


def _postgres_files(db):
    """Those of the database, with its catalogues. The cluster's write-ahead log is not among them."""
    import psycopg

    with psycopg.connect(db, autocommit=True) as connection:
        connection.execute("CHECKPOINT")
        own = "SELECT current_setting('data_directory'), oid FROM pg_database "
        own += "WHERE datname = current_database()"
        cluster, number = connection.execute(own).fetchone()
        # The other catalogues are large, and hold nothing of any table's rows.
        filled = "SELECT relfilenode FROM pg_class WHERE relname LIKE '%2619%' OR relname = 'pg_statistic'"
        statistics = {str(node) for (node,) in connection.execute(filled)}
    files = Path(cluster, "base", str(number)).glob("[0-9]*")
    return [path for path in files if path.name in statistics or int(re.match(r"\d+", path.name)[0]) >= 16384]


def traces(words, path, db=None):
    """Where each word still is, in a bundle or in a folder with its store."""
    files = [path] if path.is_file() else [each for each in path.rglob("*") if each.is_file()]
    files = [each for each in files if each.name != "check.html"] + (_postgres_files(db) if db else [])
    pieces = [(each.name, each.read_bytes()) for each in files]
    pieces += [] if path.is_file() else _rows(path, db)
    wanted = [word if isinstance(word, bytes) else word.encode() for word in words]
    return {
        (word[:20], place)
        for place, data in pieces
        for piece in unpacked(data)
        for word in wanted
        if word in piece
    }


def leave_in_free_pages(directory, words):
    """As a SQLite that is built without secure deletion would, in any earlier run."""
    with closing(sqlite3.connect(directory / "store.sqlite", isolation_level=None)) as connection:
        connection.execute("PRAGMA secure_delete = OFF")
        connection.execute("INSERT INTO journal VALUES (99, ?)", [" ".join(words).encode() * 9000])
        connection.execute("DELETE FROM journal")

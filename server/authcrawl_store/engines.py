"""Finding a folder's database, and connecting to it."""

import os
import sqlite3
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, DBAPIError

from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.errors import UsageError
from authcrawl_store.errors import StoreError, database_failure

SQLITE_FILE = "store.sqlite"
_LOCATION_FILE = "database.url"
_SECRET_PARAMETERS = ("password", "sslpassword")

_CONNECT_SECONDS = 10
_SQLITE_BUSY_SECONDS = 30
# Enough to keep the indexes that a batch inserts into out of the disk's way.
_SQLITE_WRITER_CACHE_KIB = 128 * 1024


def parse_database_url(text: str) -> URL:
    # The text may hold a password, so no message repeats it.
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        raise UsageError("--db is not a URL such as postgresql://user@host/database") from None
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise UsageError("--db takes a postgresql:// URL; leave it out for SQLite")
    if "@" in (url.host or "") + (url.database or ""):
        raise UsageError("--db has a stray '@'; in a password, write '@' as %40 and '/' as %2F")
    return url.set(drivername="postgresql+psycopg")


def locate(directory: Path, db: str | None) -> URL | None:
    """The PostgreSQL database that was given or is remembered; None means SQLite."""
    location = directory / _LOCATION_FILE
    if db is None and location.exists():
        db = read_user_text(location, "the database location")
    return None if db is None else parse_database_url(db)


def remember(directory: Path, url: URL) -> None:
    public = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    line = public.difference_update_query(_SECRET_PARAMETERS).render_as_string()
    write_atomically(directory / _LOCATION_FILE, f"{line}\n".encode())


def postgres_engine(url: URL, writable: bool) -> Engine:
    try:
        engine = create_engine(
            url,
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args={"connect_timeout": _CONNECT_SECONDS},
            execution_options={"postgresql_readonly": not writable},
        )
    except ImportError:
        raise UsageError("PostgreSQL needs psycopg; install this package with its [postgres] extra") from None
    event.listen(engine, "handle_error", _as_store_error)
    return engine


def sqlite_engine(path: Path, writable: bool) -> Engine:
    def open_as(mode: str) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{path.absolute().as_uri()}?{mode}",
            uri=True,
            timeout=_SQLITE_BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )

    def connect_writer() -> sqlite3.Connection:
        connection = open_as("mode=rwc")
        connection.execute("PRAGMA journal_mode = WAL")
        # A seal that a power cut undid after it was published would lead to a fork.
        connection.execute("PRAGMA synchronous = FULL")
        # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this changes nothing.
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute(f"PRAGMA cache_size = -{_SQLITE_WRITER_CACHE_KIB}")
        return connection

    def connect_reader() -> sqlite3.Connection:
        connection = open_as(_reading_mode(path))
        try:
            connection.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            connection.close()
            if not error.sqlite_errorname.startswith("SQLITE_IOERR_SHM"):
                raise
            # The disk has no room for the WAL's index. This keeps it in memory, and still heeds writers.
            return open_as("mode=ro&readonly_shm=1")
        return connection

    def begin(connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    frozen = not writable and _reading_mode(path) != "mode=ro"
    pooling = {"poolclass": NullPool} if frozen else {"max_overflow": -1}
    connect = connect_writer if writable else connect_reader
    engine = create_engine(f"sqlite:///{SQLITE_FILE}", creator=connect, hide_parameters=True, **pooling)
    event.listen(engine, "begin", begin)
    event.listen(engine, "handle_error", partial(_as_store_error, folder=path.parent))
    return engine


def require_durable_commit(connection: Connection) -> None:
    """PostgreSQL can be set to acknowledge a commit before it is on disk. Stricter settings stay."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(
            "SELECT set_config('synchronous_commit', 'on', true) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )


def _reading_mode(path: Path) -> str:
    """A reader needs the WAL files or the right to make them, unless no writer is at work."""
    if os.access(path.parent, os.W_OK) or path.with_name(f"{path.name}-wal").exists():
        return "mode=ro"
    return "mode=ro&immutable=1"


def _as_store_error(context: ExceptionContext, folder: Path | None = None) -> StoreError | None:
    error = context.original_exception
    is_drivers = isinstance(context.sqlalchemy_exception, DBAPIError) or isinstance(error, UnicodeDecodeError)
    return database_failure(error, folder) if is_drivers and not context.is_pre_ping else None

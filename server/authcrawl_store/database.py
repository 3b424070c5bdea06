"""Opening a store: any number of readers, one writer."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from sqlalchemy import Connection, Engine, delete, func, inspect, select

from authcrawl_protocol.errors import UsageError
from authcrawl_store import engines, migrations, schema
from authcrawl_store.errors import DamagedStore, StoreError
from authcrawl_store.scrubbing import rewrite_files
from authcrawl_store.view import SnapshotView

PUBLIC_KEY_FILE = "public.key"

# Any number will do, as long as every writer takes the same one.
_ADVISORY_LOCK = int.from_bytes(b"authcrwl")


class Store:
    def __init__(
        self, directory: Path, engine: Engine, writer: Connection | None, cleanup: ExitStack
    ) -> None:
        self._directory = directory
        self.engine = engine
        self._writer = writer
        self._cleanup = cleanup

    @classmethod
    def open(
        cls, directory: Path, db: str | None = None, writable: bool = False, as_it_is: bool = False
    ) -> Self:
        """A writable store is locked, and made or migrated as needed. A reader takes an older schema too.

        A repair opens the store `as_it_is`, whatever schema it names.
        """
        url = engines.locate(directory, db)
        sqlite_file = directory / engines.SQLITE_FILE
        if not writable:
            require_store(directory, db)
        with ExitStack() as cleanup:
            if writable:
                cleanup.enter_context(locked(directory))
            engine = (
                engines.postgres_engine(url, writable)
                if url
                else engines.sqlite_engine(sqlite_file, writable)
            )
            cleanup.callback(engine.dispose)
            if not writable:
                with engine.connect() as connection:
                    if not as_it_is and schema_revision(connection) is None:
                        raise UsageError("the database holds no store; crawl or import into it first")
                return cls(directory, engine, None, cleanup.pop_all())
            writer = cleanup.enter_context(engine.connect())
            with writer.begin():
                if url and not writer.scalar(select(func.pg_try_advisory_lock(_ADVISORY_LOCK))):
                    raise StoreError("another authcrawl process is writing to this database")
                if not as_it_is and schema_revision(writer) != migrations.known_revisions()[-1]:
                    migrations.upgrade(writer)
            return cls(directory, engine, writer, cleanup.pop_all())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def size(self) -> int:
        """In bytes."""
        if self.engine.dialect.name == "sqlite":
            beside = self._directory.glob(f"{engines.SQLITE_FILE}-*")
            return sum(path.stat().st_size for path in (self._directory / engines.SQLITE_FILE, *beside))
        with self.engine.connect() as connection:
            return int(connection.scalar(select(func.pg_database_size(func.current_database()))) or 0)

    def remember_location(self) -> None:
        """Note a PostgreSQL store's URL in the folder, so that later commands need no --db."""
        if self.engine.dialect.name == "postgresql":
            engines.remember(self._directory, self.engine.url)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Write on the connection that holds the lock, so that nothing is written once the lock is lost."""
        if self._writer is None or self._writer.invalidated:
            raise StoreError("the store is not open for writing, or its connection was lost")
        with self._writer.begin():
            yield self._writer

    def scrub(self) -> list[str]:
        """Finish any erasure, also one that was interrupted. Returns a warning if that must wait."""
        with self.transaction() as connection:
            if not connection.execute(select(schema.scrubs)).all():
                return []
        try:
            rewrite_files(connection.connection.driver_connection)
            with self.transaction() as connection:
                connection.execute(delete(schema.scrubs))
        except StoreError as error:
            return [
                f"erased pages are no longer served, but traces of them may be left in the database's files: "
                f"{error}. The next command that writes to the store tries again, such as the same one"
            ]
        return []

    @contextmanager
    def unchanging(self) -> Iterator[Connection]:
        """For reading all tables as of one moment, whatever a writer commits meanwhile."""
        with self.engine.connect() as connection:
            if connection.dialect.name == "postgresql":
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def snapshot(self, number: int | None = None, checked: bool = True) -> Iterator[SnapshotView]:
        """Read a sealed snapshot, by default the newest."""
        with self.engine.connect() as connection:
            yield SnapshotView(connection, number, checked)


def require_store(directory: Path, db: str | None) -> None:
    if engines.locate(directory, db) is None and not (directory / engines.SQLITE_FILE).exists():
        raise UsageError(f"{directory} holds no store; crawl or import into it first, or give --db")


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot make the folder {directory}: {error.strerror}") from None
    lock = FileLock(directory / "lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise StoreError(f"another authcrawl process is using {directory}; wait for it to end") from None
    try:
        yield
    finally:
        lock.release()


def schema_revision(connection: Connection) -> str | None:
    """None for an empty database."""
    revision = migrations.current_revision(connection)
    if revision in migrations.known_revisions():
        return revision
    if isinstance(revision, str) and revision.isdigit() and revision > migrations.known_revisions()[-1]:
        raise StoreError(
            f"the store has schema {revision}, which is newer than this release; upgrade authcrawl. "
            "If no newer release has used the store, it is damaged: run `authcrawl fsck --repair`"
        )
    if revision is not None or inspect(connection).has_table(schema.snapshots.name):
        raise DamagedStore("it does not say which schema it has")
    return None

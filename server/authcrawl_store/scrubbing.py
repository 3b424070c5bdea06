"""Rewriting a database's files, since deleted rows linger in free pages and in its log."""

import sqlite3
from time import monotonic, sleep
from typing import Any

from authcrawl_store.errors import StoreError, database_failure

_TABLES = "blobs, segments, postings, hints, journal, staged_runs, staged_replies"
_WAIT_SECONDS = 30
_STILL_READ = "another program is still reading the store as it was before"
# Transactions that began before the deletion was committed, for whose sake PostgreSQL keeps the old rows.
_OLDER_READERS = (
    "SELECT 1 FROM pg_stat_activity, scrubs WHERE datname = current_database() AND pid <> pg_backend_pid() "
    "AND backend_type = 'client backend' AND age(backend_xmin) >= age(scrubs.xmin)"
)


def rewrite_files(driver: Any) -> None:
    """`driver` is the writer's own connection, outside a transaction."""
    if isinstance(driver, sqlite3.Connection):
        _rewrite_sqlite(driver)
    else:
        _rewrite_postgres(driver)


def _rewrite_sqlite(driver: sqlite3.Connection) -> None:
    try:
        driver.execute("VACUUM")
        is_busy, *_ = driver.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    except sqlite3.Error as error:
        raise database_failure(error) from None
    if is_busy:
        raise StoreError(_STILL_READ)


def _rewrite_postgres(driver: Any) -> None:
    from psycopg import Error

    deadline = monotonic() + _WAIT_SECONDS
    try:
        driver.autocommit = True
        try:
            while driver.execute(_OLDER_READERS).fetchall():
                if monotonic() > deadline:
                    raise StoreError(_STILL_READ)
                sleep(0.1)
            driver.execute(f"SET lock_timeout = '{_WAIT_SECONDS}s'")
            # The planner's statistics hold samples of the terms.
            driver.execute(f"VACUUM (FULL, ANALYZE) {_TABLES}")
            driver.execute("VACUUM FULL pg_statistic")
        finally:
            driver.execute("RESET lock_timeout")
            driver.autocommit = False
    except Error as error:
        raise database_failure(error) from None

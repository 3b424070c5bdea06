"""How the store fails."""

import os
import sqlite3
from errno import ENOSPC
from pathlib import Path
from tempfile import TemporaryFile

from authcrawl_common.files import is_from_full_disk

# SQLite's primary result codes, and PostgreSQL's SQLSTATEs.
_DAMAGE = {
    *(sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_TOOBIG),
    *(sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_MISMATCH, "XX001", "XX002", "23505"),
}
_FULL = {sqlite3.SQLITE_FULL, "53100"}
# SQLite gives these for a quota, and where the files beside the store find no room.
_PERHAPS_FULL = {sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN}
# More than SQLite adds to a file at once.
_PROBE_BYTES = 2**16


class StoreError(Exception):
    """The store cannot be opened, read or written. The message is one line that names the cause."""


class FullDisk(StoreError):
    """The database found no room to write. What it had committed is whole."""

    errno = ENOSPC


class DamagedStore(StoreError):
    """The store lacks something that it should hold, or holds something else. `args[0]` is the bare cause."""

    def __str__(self) -> str:
        return f"the store is damaged: {self.args[0]}. Run `authcrawl fsck --repair` on its folder"


class MissingContent(DamagedStore):
    """No record, text or body has that hash. It is damage only if a tree led there."""


class FalseAmendment(DamagedStore):
    """An erasure signs other postings than the texts that remain give."""


class NoSuchSnapshot(StoreError):
    """No sealed snapshot has that number."""


def database_failure(error: BaseException, folder: Path | None = None) -> StoreError:
    """What the driver's exception means. `folder` holds the store, if that is SQLite's."""
    cause = str(error).partition("\n")[0]
    if isinstance(error, sqlite3.Error):
        code: object = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
    else:
        code = getattr(error, "sqlstate", None)
    if folder and code in _FULL | _PERHAPS_FULL and _is_full(folder):
        return FullDisk(f"the disk is full, so the store in {folder} cannot be used; free some space")
    if code in _FULL:
        return FullDisk("the disk is full where the database keeps data or temporary files; free some space")
    # The driver cannot decode a message that quotes a damaged schema.
    if code in _DAMAGE or isinstance(error, UnicodeDecodeError):
        return DamagedStore(cause)
    return StoreError(f"the database failed: {cause}")


def _is_full(folder: Path) -> bool:
    try:
        with TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        return is_from_full_disk(error)
    return False

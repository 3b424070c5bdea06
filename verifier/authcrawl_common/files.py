"""Reading the text files that users write, and replacing files without a torn state."""

import codecs
import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from authcrawl_protocol.errors import UsageError

# Keys, policies and settings are tiny; anything larger is the wrong file.
MAX_USER_FILE_BYTES = 4 * 2**20

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# The disk, the user's quota, or the limit on a file's size.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_from_full_disk(error: BaseException | None) -> bool:
    """Whether this error, or one that it was raised in place of, is a write that found no room."""
    while error and getattr(error, "errno", None) not in _NO_ROOM:
        error = error.__context__
    return error is not None


def read_user_bytes(
    path: Path,
    what: str,
    limit: int = MAX_USER_FILE_BYTES,
    check_start: Callable[[bytes], None] = lambda _: None,
) -> bytes:
    """`check_start` sees the first MiB, and may refuse the file before the rest is read."""
    try:
        with path.open("rb") as file:
            # In pieces, since one read would reserve the whole limit.
            check_start(start := file.read(2**20))
            data, size = bytearray(start), os.fstat(file.fileno()).st_size
            while max(size, len(data)) <= limit and (piece := file.read(2**20)):
                data += piece
    except OSError as error:
        raise UsageError(f"cannot read {what} {path}: {error.strerror}") from None
    if max(size, len(data)) > limit:
        raise UsageError(f"{what} {path} is larger than the limit of {limit:,} bytes")
    return bytes(data)


def read_user_text(path: Path, what: str) -> str:
    return decode_user_text(read_user_bytes(path, what), f"{what} {path}")


def decode_user_text(data: bytes, what: str) -> str:
    """Decode UTF-8, or what a byte-order mark declares, and make every line end a line feed."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{what} is not UTF-8 text (line {line}); save it as UTF-8") from None
    if "\0" in text:
        raise UsageError(
            f"{what} holds NUL bytes, as UTF-16 without a byte-order mark does; save it as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(path: Path, mode: int = 0o666, exclusive: bool = False) -> Iterator[BinaryIO]:
    """Yield a file that takes `path`'s place, durably, only if the block completes.

    With `exclusive`, a file that is already there stays, and `FileExistsError` is raised.
    """
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            _sync(file.fileno())
        if exclusive:
            _claim(draft, path, mode)
        else:
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder_of(path)


def move_durably(source: Path, target: Path) -> None:
    source.replace(target)
    _sync_folder_of(target)


def _sync_folder_of(path: Path) -> None:
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            _sync(folder)
        finally:
            os.close(folder)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache. Network file systems lack this call.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _claim(draft: Path, path: Path, mode: int) -> None:
    try:
        # Unlike a rename, a link never takes another file's place.
        os.link(draft, path)
    except OSError:
        # Some file systems have no links. Claiming the name fails too if it is taken.
        path.touch(mode, exist_ok=False)
        draft.replace(path)


def write_atomically(path: Path, data: bytes, mode: int = 0o666, exclusive: bool = False) -> None:
    with replacing(path, mode, exclusive) as file:
        file.write(data)

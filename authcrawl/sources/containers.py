"""The records of a WARC or WACZ file, and whether the file is whole."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from warcio.bufferedreaders import BufferedReader
from warcio.exceptions import ArchiveLoadFailed
from warcio.recordloader import ArcWarcRecordLoader

_SUFFIXES = (".warc", ".warc.gz", ".wacz")
_GZIP, _ZIP, _WARC = b"\x1f\x8b", b"PK\x03\x04", b"WARC/1."
# warcio would gather a line of any length. Real headers take a few kilobytes.
MAX_HEADER_BYTES = 2**20
_BLOCK_BYTES = 2**16
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)
# How zipfile reports a wild offset, a garbled name, and a packing or encryption that it lacks.
_BAD_PACKAGE = (OSError, ValueError, RuntimeError)


def is_archive(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name.lower().endswith(_SUFFIXES):
        return True
    with path.open("rb") as file:
        return _Source(file).read(len(_WARC)) == _WARC


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_damaged = False  # known once `records` has ended

    def records(self) -> Iterator[Any]:
        """warcio's records, with their blocks unparsed, up to any damage."""
        with self.path.open("rb") as file:
            if not file.peek().startswith(_ZIP):
                yield from self._records_in(file)
                return
            try:
                with zipfile.ZipFile(file) as package:
                    for name in sorted(package.namelist()):
                        if name.lower().endswith((".warc", ".warc.gz")):
                            with package.open(name) as member:
                                yield from self._records_in(member)
            except (*_DAMAGE, *_BAD_PACKAGE):
                self.is_damaged = True

    def _records_in(self, file: IO[bytes]) -> Iterator[Any]:
        source = _Source(file)
        reader, loader = BufferedReader(source), ArcWarcRecordLoader(arc2warc=False)
        while line := self._first_line(source, reader):
            try:
                record = loader.parse_record_stream(reader, line, "warc", no_record_parse=True)
            except ArchiveLoadFailed:
                self.is_damaged = True
                break
            if not (record.rec_headers.get_header("Content-Length") or "").isdecimal():
                self.is_damaged = True
                break
            source.allowance = record.length + MAX_HEADER_BYTES
            yield record
            while record.raw_stream.read(_BLOCK_BYTES):
                pass
            self.is_damaged |= record.raw_stream.tell() < record.length
        self.is_damaged |= source.has_failed

    def _first_line(self, source: "_Source", reader: Any) -> bytes:
        """Of the next record. Writers put any number of line ends after a record, and some put none."""
        source.allowance = MAX_HEADER_BYTES
        line: bytes = reader.readline()
        if line.strip() and not line.startswith(b"WARC/"):
            # The last record's length fell a little short. Later ones are still whole.
            self.is_damaged = True
            line = reader.readline()
        while line and not line.strip():
            line = reader.readline()
        return line


class _Source:
    """A WARC's bytes, unpacked. warcio alone would take a cut-off gzip stream for a finished one."""

    def __init__(self, file: Any) -> None:
        self._file = gzip.GzipFile(fileobj=file) if file.peek(len(_GZIP)).startswith(_GZIP) else file
        self.allowance = MAX_HEADER_BYTES
        self.has_failed = False

    def read(self, size: int) -> bytes:
        self.has_failed |= self.allowance < 0
        try:
            data: bytes = b"" if self.has_failed else self._file.read1(size)
        except _DAMAGE:
            self.has_failed = True
            return b""
        self.allowance -= len(data)
        return data

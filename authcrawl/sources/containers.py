"""The records of a WARC, ARC or WACZ file, and what kept any part of the file from being read."""

import errno
import gzip
import io
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from warcio.bufferedreaders import BufferedReader
from warcio.exceptions import ArchiveLoadFailed
from warcio.limitreader import LimitReader
from warcio.recordloader import ArcWarcRecord, ArcWarcRecordLoader
from warcio.statusandheaders import StatusAndHeaders

from authcrawl.filters.content import one_line
from authcrawl.filters.limits import MAX_BODY_BYTES, MIB

DAMAGED = "the archive is cut short or damaged, so pages may be missing"
# Starts the address of a record that stands for a text in a WACZ's list of pages.
LISTED_TEXT = "urn:listed:"
# warcio would gather a line of any length. Real headers take a few kilobytes.
MAX_HEADER_BYTES = 2**20
# Real ones are two deep.
MAX_DEPTH = 4
# Inner WACZs are copied to the disk. Their records are compressed already, so real ones hardly expand.
MAX_EXPANSION, FREE_EXPANSION_BYTES = 20, 256 * MIB

_SUFFIXES = (".warc", ".warc.gz", ".wacz")
# Other formats use these too, so a file's first line decides.
_ARC_SUFFIXES = (".arc", ".arc.gz")
_GZIP, _ZIP, _ZIP_ENTRY, _ARC = b"\x1f\x8b", b"PK\x03\x04", b"PK\x01\x02", b"filedesc://"
_WARC = re.compile(rb"WARC/[01]\.")
# A URL, an IP address, a date and a media type; five more fields in version 2; the length.
_ARC_RECORD = re.compile(rb"(\w+:.{0,9000}?) \S* (\d{8})(\d{4,6})\d{0,3} (?:.{0,9000} )?(\d{1,18})\s*")
_PAGE_LIST = re.compile(r"(^|/)pages/[^/]+\.jsonl$")
_MANIFEST = "datapackage.json"
_BLOCK_BYTES = 2**16
_NAME_CHARACTERS = 80
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)
# How zipfile reports a wild offset, a garbled name, and a packing or encryption that it lacks.
_BAD_PACKAGE = (OSError, ValueError, RuntimeError)

# Which archive, which file in each of the WACZs around the record, and which record.
Place = tuple[int, ...]
Records = Iterator[tuple[Place, Any]]


class _Refusal(Exception):
    """Why a file, or the rest of it, is not read. The message is published."""


def is_archive(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name.lower().endswith(_SUFFIXES):
        return True
    with suppress(*_DAMAGE, *_BAD_PACKAGE), path.open("rb") as file:
        if file.peek().startswith(_ZIP):  # browsers add ".zip" to a download's name
            with zipfile.ZipFile(file) as package:
                return _MANIFEST in package.namelist() and any(map(_names_archive, package.namelist()))
        head = _Source(file).read(_BLOCK_BYTES)
        is_arc = path.name.lower().endswith(_ARC_SUFFIXES) and _ARC_RECORD.fullmatch(head.partition(b"\n")[0])
        return bool(is_arc or _WARC.match(head) or head.startswith(_ARC))
    return False


def package_of(place: Place) -> Place:
    """The innermost WACZ around a record. All other records count as one package."""
    return place[:-2]


class Archive:
    def __init__(self, path: Path, index: int) -> None:
        self.path = path
        self.faults: list[str] = []  # known once `records` has ended
        self._index = index
        self._bytes_left = 0

    def records(self) -> Records:
        """warcio's records, with their blocks unparsed. A fault ends only the file that has it."""
        with self._noting_faults(""), self.path.open("rb") as file:
            self._bytes_left = MAX_EXPANSION * self.path.stat().st_size + FREE_EXPANSION_BYTES
            read = self._package if file.peek().startswith(_ZIP) else self._plain
            yield from read(file, (self._index,), "")

    def _package(self, file: IO[bytes], place: Place, label: str) -> Records:
        """`label` starts each fault's sentence, and names the files around it."""
        with zipfile.ZipFile(file) as package:
            members = sorted(package.infolist(), key=lambda member: member.filename)
            # Where the file's end is cut off, zipfile may take an inner WACZ's list of members for its own.
            if all(member.header_offset for member in members):
                self._note(label + DAMAGED)
            for number, member in enumerate(members):
                inner_label = _label(label, member.filename)
                with self._noting_faults(inner_label):
                    yield from self._member(package, member, (*place, number), inner_label)
            for name in _missing_archives(package):
                self._note(f"{_label(label, name)}the WACZ lists this file, but does not hold it")

    def _member(self, package: zipfile.ZipFile, member: zipfile.ZipInfo, place: Place, label: str) -> Records:
        if _ZIP_ENTRY in member.extra + member.comment:  # a wrong length has swallowed the next entries
            self._note(label + DAMAGED)
        is_list = _PAGE_LIST.search(member.filename) and not _is_clutter(member.filename)
        if not is_list and not _names_archive(member.filename):
            with suppress(RuntimeError):  # what keeps such a file from being unpacked loses no page
                package.open(member).close()  # fails if damage has changed an archive's name
            return
        if member.flag_bits & 1:
            raise _Refusal("the file is protected by a password")
        if not member.file_size and not member.filename.lower().endswith(".wacz"):
            return  # crawlers leave such files, and the WACZ vouches that they are whole
        with package.open(member) as file:
            if is_list:
                yield from self._listed_texts(file, place, label)
            elif not _starts_with(file, _ZIP):
                yield from self._plain(file, place, label)
            elif len(place) > MAX_DEPTH:
                raise _Refusal(f"WACZ files are nested more than {MAX_DEPTH} deep")
            elif member.file_size > self._bytes_left:
                raise _Refusal(f"the inner WACZ files unpack to over {MAX_EXPANSION} times the whole's size")
            else:
                self._bytes_left -= member.file_size
                # zipfile seeks in a member by reading it again from its start.
                with tempfile.TemporaryFile() as copy:
                    shutil.copyfileobj(file, copy)
                    yield from self._package(copy, place, label)

    def _plain(self, file: IO[bytes], place: Place, label: str) -> Records:
        source = _Source(file)
        reader = BufferedReader(source)
        line = _next_line(source, reader)
        if not line:
            raise _Refusal(DAMAGED if source.has_failed else "the file is empty")
        parse = _arc_record if _ARC_RECORD.fullmatch(line) else _warc_record
        number = 0
        while line:
            if parse is _arc_record and line.startswith(_ARC):
                line = _after_arc_preamble(source, reader)
                continue
            if (record := parse(line, reader)) is None and not line.startswith(b"WARC/"):
                # The last record's length fell a little short. Later ones are still whole.
                if record := parse(_next_line(source, reader), reader):
                    self._note(label + DAMAGED)
                elif not number and not source.has_failed:
                    raise _Refusal("the file is not a WARC, WACZ or ARC file")
            if record is None:
                raise _Refusal(DAMAGED)
            source.allowance = record.length + MAX_HEADER_BYTES
            yield (*place, number), record
            while record.raw_stream.read(_BLOCK_BYTES):
                pass
            if record.raw_stream.tell() < record.length:
                raise _Refusal(DAMAGED)
            line, number = _next_line(source, reader), number + 1
        if source.has_failed:
            raise _Refusal(DAMAGED)

    def _listed_texts(self, file: IO[bytes], place: Place, label: str) -> Records:
        for number, line in enumerate(iter(partial(file.readline, MAX_BODY_BYTES), b"")):
            try:
                page = json.loads(line.decode("utf-8-sig", "replace").strip() or "{}", strict=False)
                url, text = page.get("url"), page.get("text")
                date = page.get("ts") or page.get("timestamp") or ""
            except (ValueError, AttributeError, RecursionError):
                self._note(f"{label}a line is damaged or too long, so a page's text may be missing")
                continue
            if isinstance(url, str) and isinstance(text, str) and text:
                body = text.encode(errors="replace")
                record = _record("resource", LISTED_TEXT + url, str(date), io.BytesIO(body), len(body))
                yield (*place, number), record

    @contextmanager
    def _noting_faults(self, label: str) -> Iterator[None]:
        try:
            yield
        except _Refusal as refusal:
            self._note(f"{label}{refusal}")
        except NotImplementedError:
            self._note(f"{label}the file is compressed in a way that is not read")
        except (*_DAMAGE, *_BAD_PACKAGE) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                self._note(f"{label}the file cannot be read or unpacked: {error.strerror}")
            else:
                self._note(label + DAMAGED)

    def _note(self, fault: str) -> None:
        if fault not in self.faults[-1:]:
            self.faults.append(fault)


def _label(outer: str, name: str) -> str:
    return f"{outer}{one_line(name)[-_NAME_CHARACTERS:]}: "


def _is_clutter(name: str) -> bool:
    """A folder's own entry, or what a Mac's file manager puts beside each file."""
    return name.endswith("/") or name.rpartition("/")[2].startswith(("._", ".DS_Store"))


def _names_archive(name: str) -> bool:
    is_named = name.lower().endswith(_SUFFIXES + _ARC_SUFFIXES) or name.startswith("archive/")
    return is_named and not _is_clutter(name)


def _missing_archives(package: zipfile.ZipFile) -> list[str]:
    """A manifest may name files that lie elsewhere. The pages need no manifest, so a bad one is no fault."""
    held = {name.rpartition("/")[2] for name in package.namelist()}
    with suppress(*_DAMAGE, *_BAD_PACKAGE, LookupError, TypeError, AttributeError):
        with package.open(_MANIFEST) as file:
            resources = json.loads(file.read(MAX_BODY_BYTES))["resources"]
        # A link's query may hold a token, which must not be published.
        paths = (
            str(each.get("path")).partition("?")[0] for each in resources if each.get("name") not in held
        )
        return sorted({path.rpartition("/")[2] for path in paths if _names_archive(path)} - held)
    return []


def _next_line(source: "_Source", reader: Any) -> bytes:
    """The first of a record. Writers put any number of line ends after a record, and some put none."""
    source.allowance = MAX_HEADER_BYTES
    line: bytes = reader.readline()
    while line and not line.strip():
        line = reader.readline()
    return line


def _after_arc_preamble(source: "_Source", reader: Any) -> bytes:
    """The next record's first line. Writers disagree on how to count the preamble's length."""
    source.allowance = MAX_HEADER_BYTES
    line: bytes = reader.readline()
    while line and not _ARC_RECORD.fullmatch(line):
        # Its lines are a version, the fields' names and any XML, so this is a record that cannot be read.
        if line.startswith((b"http:", b"https:", b"HTTP/")):
            break
        line = reader.readline()
    return line


def _warc_record(line: bytes, reader: Any) -> Any:
    with suppress(ArchiveLoadFailed, EOFError):
        record = ArcWarcRecordLoader().parse_record_stream(reader, line, "warc", no_record_parse=True)
        if (record.rec_headers.get_header("Content-Length") or "").isdecimal():
            return record
    return None


def _arc_record(line: bytes, reader: Any) -> Any:
    """warcio's own reader of ARC files misreads version 2, and a media type that has a space."""
    if not (fields := _ARC_RECORD.fullmatch(line)):
        return None
    url, day, time, length = (each.decode(errors="replace") for each in fields.groups())
    return _record("response", url, f"{day}T{time}", reader, int(length))


def _record(kind: str, url: str, date: str, stream: Any, length: int) -> Any:
    headers = StatusAndHeaders("", [("WARC-Target-URI", url), ("WARC-Date", date)])
    return ArcWarcRecord("warc", kind, headers, LimitReader(stream, length), None, "", length)


def _starts_with(file: Any, start: bytes) -> bool:
    return bool(file.peek(len(start)).startswith(start))


class _Source:
    """A WARC's bytes, unpacked. warcio alone would take a cut-off gzip stream for a finished one."""

    def __init__(self, file: Any) -> None:
        self._file = gzip.GzipFile(fileobj=file) if _starts_with(file, _GZIP) else file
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

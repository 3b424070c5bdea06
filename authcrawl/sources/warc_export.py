"""A snapshot as a WARC file."""

import io
import re
from collections.abc import Iterable
from http.client import responses
from pathlib import Path
from typing import Any, BinaryIO

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from authcrawl.filters import media
from authcrawl.filters.content import one_line
from authcrawl.sources.warc_records import FLAW_FIELD, OUTCOME_FIELD, REASON_FIELD, TARGET_FIELD
from authcrawl_common.version import VERSION
from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.entries import Outcome, PageEntry
from authcrawl_protocol.errors import UsageError
from authcrawl_store.view import SnapshotView

SOURCE_FIELD = "Authcrawl-Source"
BYTES_FIELD = "Authcrawl-Bytes"
NOT_CAPTURED = "those from which the page's version was made; its markup may have changed since"
LAST_CAPTURE = "the last that were captured, before the page turned stale"

# For a page that was stored before there were captures.
_ASSUMED_STATUS = {Outcome.REDIRECT: 302, Outcome.GONE: 404}
# Beside the suffixes of documents. WAT and WET files are WARCs that hold no responses.
_OTHER_FORMATS = re.compile(r"wacz|arc|har|wbn|zim|wat|wet|cdxj?|tar|tgz|7z|rar|bz2|xz|zstd?|br|lz4|lzma|gz")


def is_to_be_gzipped(output: Path) -> bool:
    """Refuses a name that promises another format, since the tools that go by names could not open it."""
    name = output.name.lower()
    _, has_suffix, suffix = name.removesuffix(".gz").rpartition(".")
    # A WARC is text in the main, so it may be called that.
    if has_suffix and (
        _OTHER_FORMATS.fullmatch(suffix) or media.type_by_name(suffix) not in ("", media.TEXT)
    ):
        raise UsageError(
            f"export-warc writes a WARC file, and cannot write a .{suffix} file; "
            f"in place of {output.name}, give a name that ends in .warc or .warc.gz"
        )
    return name.endswith((".gz", ".gzip"))


def write_warc(snapshot: SnapshotView, file: BinaryIO, compress: bool) -> tuple[int, int]:
    """Write each capture and each outcome but removals.

    Returns the number of documents, and how many of them had no capture.
    """
    digest = snapshot.digest
    export = _Export(snapshot, WARCWriter(file, gzip=compress))
    export.describe(
        {
            "software": f"authcrawl {VERSION}",
            "format": "WARC File Format 1.0",
            "isPartOf": f"{digest.origin} snapshot {digest.number}",
            "description": "Bodies are decoded. Only some HTTP headers were kept. Dates are the snapshot's.",
        }
    )
    captures = snapshot.captures()
    documents = uncaptured = 0
    for entry in sorted(snapshot.entries(), key=lambda entry: entry.url):
        capture = captures.get(entry.url, Capture(entry.url))
        if entry.body_hash:
            export.document(entry, capture.served)
            documents += 1
            uncaptured += capture.served is None
        if entry.outcome is Outcome.STALE or not (entry.body_hash or entry.outcome is Outcome.REMOVED):
            export.outcome(entry, capture.served)
        if capture.wall:
            export.part("wall", entry, capture.wall.body_hash, capture.wall.content_type)
    return documents, uncaptured


class _Export:
    def __init__(self, snapshot: SnapshotView, writer: Any) -> None:
        self._snapshot = snapshot
        self._writer = writer
        self._date = f"{snapshot.digest.sealed:%Y-%m-%dT%H:%M:%SZ}"

    def describe(self, fields: dict[str, str]) -> None:
        self._writer.write_record(self._writer.create_warcinfo_record("", fields))

    def document(self, entry: PageEntry, served: Served | None) -> None:
        fields = {FLAW_FIELD: entry.flaw}
        if served is None:
            fields[BYTES_FIELD] = NOT_CAPTURED
            served = Served(entry.source, content_type=entry.content_type, body_hash=entry.body_hash)
        elif entry.outcome is Outcome.STALE:
            fields[BYTES_FIELD] = LAST_CAPTURE
        if served.content_type.endswith(media.TRUNCATED):
            fields["WARC-Truncated"] = "unspecified"
        if _is_http(entry):
            # A range's own header is not kept, and the field above says if it was only a part.
            self._response(entry, served, 200 if served.status in (0, 206) else served.status, fields)
        else:
            body = self._snapshot.body(served.body_hash)
            self._write(entry, "resource", body, fields, warc_content_type=_type(served) or media.BINARY)
        self.part("rendering", entry, served.rendering_hash, "application/json")
        self.part("view", entry, served.screenshot_hash, "image/jpeg")

    def outcome(self, entry: PageEntry, served: Served | None) -> None:
        fields = {REASON_FIELD: entry.reason, TARGET_FIELD: entry.target}
        if _is_http(entry) and entry.outcome in _ASSUMED_STATUS:
            location = (("location", entry.target),) if entry.target else ()
            served = served or Served(entry.source, _ASSUMED_STATUS[entry.outcome], headers=location)
            self._response(entry, served, served.status, fields)
        else:
            note = f"outcome: {entry.outcome}\r\nreason: {one_line(entry.reason)}\r\n".encode()
            self._write(entry, "metadata", note, fields)

    def part(self, kind: str, entry: PageEntry, part_hash: bytes, content_type: str) -> None:
        """Under a name of its own, so that no tool replays it as the page."""
        if part_hash:
            body, uri = self._snapshot.body(part_hash), f"urn:{kind}:{entry.url}"
            self._write(entry, "resource", body, {}, uri, warc_content_type=content_type or media.BINARY)

    def _response(self, entry: PageEntry, served: Served, status: int, fields: dict[str, str]) -> None:
        body = self._snapshot.body(served.body_hash) if served.body_hash else b""
        headers = [("content-type", _type(served)), *served.headers, ("content-length", str(len(body)))]
        lines = [(name.title(), value) for name, value in _filled(headers)]
        http = StatusAndHeaders(f"{status} {responses.get(status, 'Unknown')}", lines, protocol="HTTP/1.1")
        self._write(entry, "response", body, fields, http_headers=http)

    def _write(
        self, entry: PageEntry, kind: str, body: bytes, fields: dict[str, str], uri: str = "", **options: Any
    ) -> None:
        common = {"WARC-Date": self._date, OUTCOME_FIELD: str(entry.outcome), SOURCE_FIELD: str(entry.source)}
        given = dict(_filled((common | fields).items()))
        record = self._writer.create_warc_record(
            uri or entry.url, kind, io.BytesIO(body), len(body), warc_headers_dict=given, **options
        )
        self._writer.write_record(record)


def _filled(fields: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(name, one_line(value)) for name, value in fields if value]


def _type(served: Served) -> str:
    return one_line(served.content_type.removesuffix(media.TRUNCATED))


def _is_http(entry: PageEntry) -> bool:
    return entry.url.startswith("http")

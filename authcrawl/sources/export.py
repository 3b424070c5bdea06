"""A snapshot as a WARC file."""

import io
from importlib.metadata import version
from typing import Any, BinaryIO

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from authcrawl.filters import media
from authcrawl.filters.content import one_line
from authcrawl.sources.captures import OUTCOME_FIELD, REASON_FIELD, TARGET_FIELD
from authcrawl.store.view import SnapshotView
from authcrawl_verifier._protocol.entries import Outcome, PageEntry


def write_warc(snapshot: SnapshotView, file: BinaryIO, compress: bool) -> int:
    """Write each stored body and each outcome but removals. Returns the number of bodies."""
    digest = snapshot.digest
    export = _Export(WARCWriter(file, gzip=compress), f"{digest.sealed:%Y-%m-%dT%H:%M:%SZ}")
    export.describe(
        {
            "software": f"authcrawl {version('authcrawl')}",
            "format": "WARC File Format 1.0",
            "isPartOf": f"{digest.origin} snapshot {digest.number}",
            "description": "Bodies are as stored. HTTP headers are rebuilt, and dates are the snapshot's.",
        }
    )
    bodies = 0
    for entry in sorted(snapshot.entries(), key=lambda entry: entry.url):
        if entry.body_hash:
            export.document(entry, snapshot.body(entry.body_hash))
            bodies += 1
        if entry.outcome is Outcome.STALE or not (entry.body_hash or entry.outcome is Outcome.REMOVED):
            export.outcome(entry)
    return bodies


class _Export:
    def __init__(self, writer: Any, date: str) -> None:
        self._writer = writer
        self._date = date

    def describe(self, fields: dict[str, str]) -> None:
        self._writer.write_record(self._writer.create_warcinfo_record("", fields))

    def document(self, entry: PageEntry, body: bytes) -> None:
        content_type = one_line(entry.content_type.removesuffix(media.TRUNCATED))
        fields = {"WARC-Truncated": "unspecified"} if entry.content_type.endswith(media.TRUNCATED) else {}
        if _is_http(entry):
            self._response(entry, "200 OK", {"Content-Type": content_type}, body, fields)
        else:
            self._write(entry, "resource", body, fields, warc_content_type=content_type or media.BINARY)

    def outcome(self, entry: PageEntry) -> None:
        if _is_http(entry) and entry.outcome is Outcome.REDIRECT and entry.target:
            self._response(entry, "302 Found", {"Location": entry.target}, b"", {})
        elif _is_http(entry) and entry.outcome is Outcome.GONE:
            self._response(entry, "404 Not Found", {}, b"", {})
        else:
            reason = one_line(entry.reason)
            note = f"outcome: {entry.outcome}\r\nreason: {reason}\r\n".encode()
            self._write(entry, "metadata", note, {REASON_FIELD: reason, TARGET_FIELD: entry.target})

    def _response(
        self, entry: PageEntry, status: str, headers: dict[str, str], body: bytes, fields: dict[str, str]
    ) -> None:
        lines = [(name, value) for name, value in headers.items() if value]
        http = StatusAndHeaders(status, [*lines, ("Content-Length", str(len(body)))], protocol="HTTP/1.1")
        self._write(entry, "response", body, fields, http_headers=http)

    def _write(
        self, entry: PageEntry, kind: str, body: bytes, fields: dict[str, str], **options: Any
    ) -> None:
        fields = {"WARC-Date": self._date, OUTCOME_FIELD: str(entry.outcome), **fields}
        given = {name: value for name, value in fields.items() if value}
        self._writer.write_record(
            self._writer.create_warc_record(
                entry.url, kind, io.BytesIO(body), len(body), warc_headers_dict=given, **options
            )
        )


def _is_http(entry: PageEntry) -> bool:
    return entry.url.startswith("http")

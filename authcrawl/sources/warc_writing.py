"""Writing WARC records so that each body is written once, and a revisit record stands for each repeat."""

import errno
import io
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import datetime
from http.client import responses
from typing import Any

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter

from authcrawl.filters import media
from authcrawl.filters.content import one_line
from authcrawl_protocol.captures import Served

Fields = Mapping[str, str]


@contextmanager
def scratch_tables() -> Iterator[sqlite3.Connection]:
    """A temporary database, for what grows with each snapshot of an export and so must not stay in memory."""
    with closing(sqlite3.connect("")) as tables:
        try:
            yield tables
        except sqlite3.OperationalError as error:
            raise OSError(errno.EIO, f"a temporary file failed: {error}") from None


class Warc:
    def __init__(self, file: Any, compress: bool, tables: sqlite3.Connection) -> None:
        self._writer = WARCWriter(file, gzip=compress)
        self._tables = tables
        tables.execute(
            "CREATE TABLE bodies (hash, family, id, url, date, digest, size, UNIQUE (hash, family))"
        )

    def describe(self, fields: Fields) -> None:
        self._writer.write_record(self._writer.create_warcinfo_record("", _given(fields)))

    def answer(self, url: str, served: Served, read: Callable[[bytes], bytes], fields: Fields) -> None:
        """A response for an address on the web, and a resource for any other. `read` gives a hash's body."""
        content_type = one_line(served.content_type.removesuffix(media.TRUNCATED))
        is_cut, is_http = served.content_type.endswith(media.TRUNCATED), url.startswith("http")
        # Readers take from the first record whatever a revisit cannot say itself, such as a file's type.
        says_all = is_http and content_type and not is_cut
        key = served.body_hash, "" if says_all else f"{_scheme(url)} {served.content_type}"
        query = "SELECT id, url, date, digest, size FROM bodies WHERE hash = ? AND family = ?"
        if first := self._tables.execute(query, key).fetchone():
            first_id, first_url, date, digest, size = first
            fields = {**fields, "WARC-Refers-To": first_id, "WARC-Truncated": "length"}
            http = _http(served, content_type, size) if is_http else None
            self._write(
                self._writer.create_revisit_record(url, digest, first_url, date, http, _given(fields))
            )
            return
        body = read(served.body_hash) if served.body_hash else b""
        fields = {**fields, "WARC-Truncated": "unspecified" if is_cut else ""}
        if is_http:
            record = self._new(
                url, "response", body, fields, http_headers=_http(served, content_type, len(body))
            )
        else:
            record = self._new(url, "resource", body, fields, warc_content_type=content_type or media.BINARY)
        self._write(record)
        if body:
            names = ("WARC-Record-ID", "WARC-Target-URI", "WARC-Date", "WARC-Payload-Digest")
            row = (*key, *map(record.rec_headers.get_header, names), len(body))
            self._tables.execute("INSERT INTO bodies VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def note(self, url: str, lines: Fields, fields: Fields, is_replayed: bool = False) -> None:
        """A metadata record. Replayers pass over one whose type says that it holds fields."""
        text = "".join(f"{name}: {one_line(value)}\r\n" for name, value in lines.items())
        content_type = "text/plain; charset=utf-8" if is_replayed else ""
        self._write(self._new(url, "metadata", text.encode(), fields, warc_content_type=content_type))

    def list_page(self, url: str, date: datetime, title: Callable[[], str]) -> None:
        """A WARC has no list of pages."""

    def _new(self, url: str, kind: str, body: bytes, fields: Fields, **options: Any) -> Any:
        return self._writer.create_warc_record(
            url, kind, io.BytesIO(body), len(body), warc_headers_dict=_given(fields), **options
        )

    def _write(self, record: Any) -> None:
        self._writer.write_record(record)


def warc_date(date: datetime) -> str:
    return f"{date:%Y-%m-%dT%H:%M:%SZ}"


def _http(served: Served, content_type: str, size: int) -> Any:
    # A range's own header is not kept, and `WARC-Truncated` says if it was only a part.
    status = 200 if served.status in (0, 206) else served.status
    headers = [("content-type", content_type), *served.headers, ("content-length", str(size))]
    lines = [(name.title(), value) for name, value in _filled(headers)]
    return StatusAndHeaders(f"{status} {responses.get(status, 'Unknown')}", lines, protocol="HTTP/1.1")


def _scheme(url: str) -> str:
    """With a URN's kind, such as `urn:view`."""
    return ":".join(url.split(":", 2)[: 2 if url.startswith("urn:") else 1])


def _given(fields: Fields) -> dict[str, str]:
    return dict(_filled(fields.items()))


def _filled(fields: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(name, one_line(value)) for name, value in fields if value]

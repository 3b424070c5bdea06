"""A WACZ 1.1.1: a WARC in a ZIP file, with a CDXJ index, a list of pages and a manifest."""

import hashlib
import json
import re
import sqlite3
import string
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import IO, Any
from urllib.parse import quote, unquote_to_bytes

from authcrawl.sources.warc_writing import Fields, Warc, warc_date
from authcrawl_protocol.text.urls import split_url

_WARC_NAME = "data.warc.gz"
_PAGES_HEAD = {"format": "json-pages-1.0", "id": "pages", "title": "All Pages"}
_UNESCAPED = string.punctuation.replace("#", "").replace("%", "")
_SESSION = re.compile(r"(?:jsessionid|phpsessid|sid)=[0-9a-z]{32}(?:&|$)")
_MOST_ESCAPINGS = 8


@contextmanager
def writing_wacz(file: IO[bytes], tables: sqlite3.Connection) -> Iterator[Warc]:
    resources: list[dict[str, object]] = []

    @contextmanager
    def member(path: str) -> Iterator[_Measured]:
        info = zipfile.ZipInfo(path, now.timetuple()[:6])
        # Replayers read single records from the middle of the WARC, so the ZIP must not compress it.
        info.compress_type = zipfile.ZIP_STORED if path.endswith(".gz") else zipfile.ZIP_DEFLATED
        info.external_attr = 0o644 << 16
        with package.open(info, "w", force_zip64=not path.endswith(".json")) as stream:
            yield (measured := _Measured(stream))
        fixity = {"hash": f"sha256:{measured.sha256.hexdigest()}", "bytes": measured.size}
        resources.append({"name": path.rpartition("/")[2], "path": path, **fixity})

    now = datetime.now(UTC)
    with zipfile.ZipFile(file, "w") as package:
        with member(f"archive/{_WARC_NAME}") as stream:
            yield (warc := _IndexedWarc(stream, tables))
        with member("indexes/index.cdx") as stream:
            for (line,) in tables.execute("SELECT line FROM records ORDER BY line"):
                stream.write(line)
        with member("pages/pages.jsonl") as stream:
            stream.write(_json_line(_PAGES_HEAD))
            for (line,) in tables.execute("SELECT line FROM pages ORDER BY rowid"):
                stream.write(line)
        with member("datapackage.json") as stream:
            manifest = {"profile": "data-package", "wacz_version": "1.1.1", "created": warc_date(now)}
            stream.write(_json_line({**manifest, **warc.about, "resources": resources}))
        with member("datapackage-digest.json") as stream:
            stream.write(_json_line({key: resources[-1][key] for key in ("path", "hash")}))


def searchable_url(url: str) -> str:
    """The index's key. pywb looks for fewer spellings than the CDXJ specification alone would leave."""
    if not url.startswith("http"):
        return url.lower()
    _, host, port, path, query = split_url(url)
    labels = re.sub(r"^www\d*\.", "", host).strip("[].").split(".")
    path = "/" + "/".join(filter(None, _respelled(path).split("/")))
    query = "&".join(
        sorted(_SESSION.sub("", _respelled(query or "")).split("&"), key=lambda q: q.split("=", 1))
    )
    return f"{','.join(reversed(labels))}{f':{port}' if port else ''}){path}{query and '?'}{query}"


def _respelled(text: str) -> str:
    data = text.encode()
    for _ in range(_MOST_ESCAPINGS):
        data = unquote_to_bytes(data)
    return quote(data, _UNESCAPED).lower()


class _Measured:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.sha256 = hashlib.sha256()
        self.size = 0

    def write(self, data: bytes) -> None:
        self._stream.write(data)
        self.sha256.update(data)
        self.size += len(data)

    def flush(self) -> None:
        """warcio calls this after each record."""


class _IndexedWarc(Warc):
    def __init__(self, stream: _Measured, tables: sqlite3.Connection) -> None:
        super().__init__(stream, True, tables)
        self._stream = stream
        self.about: Fields = {}
        tables.executescript("CREATE TABLE records (line); CREATE TABLE pages (line)")

    def describe(self, fields: Fields) -> None:
        super().describe(fields)
        self.about = {
            "title": fields["isPartOf"],
            **{key: fields[key] for key in ("description", "software")},
        }

    def list_page(self, url: str, date: datetime, title: Callable[[], str]) -> None:
        # No `text`: whoever imports the file would take it for what a browser showed.
        page = {
            "id": f"{date:%Y%m%d%H%M%S}/{url}",
            "url": url,
            "ts": warc_date(date),
            "title": title() or url,
        }
        self._tables.execute("INSERT INTO pages VALUES (?)", [_json_line(page)])

    def _write(self, record: Any) -> None:
        offset = self._stream.size
        super()._write(record)
        if record.rec_type == "metadata" and record.content_type == "application/warc-fields":
            return
        warc, http = record.rec_headers, record.http_headers
        content_type = (http["Content-Type"] or "unk") if http else record.content_type
        place = {
            "url": warc["WARC-Target-URI"],
            "mime": "warc/revisit"
            if record.rec_type == "revisit"
            else content_type.partition(";")[0].strip(),
            "status": http.get_statuscode() if http else "-",
            "digest": warc["WARC-Payload-Digest"].partition(":")[2],
            "length": str(self._stream.size - offset),
            "offset": str(offset),
            "filename": _WARC_NAME,
        }
        key = f"{searchable_url(place['url'])} {re.sub('[^0-9]', '', warc['WARC-Date'])} "
        self._tables.execute("INSERT INTO records VALUES (?)", [key.encode() + _json_line(place)])


def _json_line(value: object) -> bytes:
    return json.dumps(value).encode() + b"\n"

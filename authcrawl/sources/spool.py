"""A temporary copy of records, from which each is read directly. An archive must be read from its start."""

import io
import json
from typing import IO, Any

from warcio.limitreader import LimitReader
from warcio.recordloader import ArcWarcRecord
from warcio.statusandheaders import StatusAndHeaders

from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl.sources.containers import MAX_HEADER_BYTES, Place
from authcrawl_store.zstandard import zstd

# Enough to show that a body is too large.
_KEPT_BYTES = MAX_HEADER_BYTES + MAX_BODY_BYTES + 1


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._extents: dict[Place, tuple[int, int]] = {}

    def keep(self, place: Place, record: Any) -> Any:
        """This uses the record up, so it returns a copy."""
        head = record.rec_type, record.rec_headers.headers, record.content_type, record.length
        kept = json.dumps(head).encode() + b"\n" + record.raw_stream.read(_KEPT_BYTES)
        self._extents[place] = self._file.seek(0, io.SEEK_END), self._file.write(zstd.compress(kept, 1))
        return _record(kept)

    def read(self, place: Place) -> Any:
        offset, size = self._extents[place]
        self._file.seek(offset)
        return _record(zstd.decompress(self._file.read(size)))


def _record(kept: bytes) -> Any:
    stream = io.BytesIO(kept)
    kind, fields, content_type, length = json.loads(stream.readline())
    headers = StatusAndHeaders("", fields)
    return ArcWarcRecord("warc", kind, headers, LimitReader(stream, length), None, content_type, length)

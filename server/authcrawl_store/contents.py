"""Records, texts and links, each stored once under its hash."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl_protocol.encoding import decode_text, encode_scalar, pack, unpack
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.terms import page_terms
from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore, MissingContent
from authcrawl_store.sql import insert_rows, select_data

# Higher levels save a tenth of the space and take twice the time.
_COMPRESSION_LEVEL = 3
# Starts a body that is stored as a delta. No zlib stream starts with this byte.
DELTA_MARK = b"D"


class Content(NamedTuple):
    """All that an element stands for."""

    record: Record
    text: str
    links: tuple[str, ...]

    def terms(self) -> dict[str, int]:
        record = self.record
        return page_terms(record.url, record.title, record.media_type, self.text, self.links)[0]

    def blobs(self) -> dict[bytes, bytes]:
        """Its parts, compressed, for `write_blobs`."""
        record = self.record
        return {
            encode_scalar(record.element()): compress(pack(record.fields())),
            record.text_hash: compress(self.text.encode()),
            record.links_hash: compress(pack(link.encode() for link in self.links)),
        }


def compress(data: bytes) -> bytes:
    return zlib.compress(data, _COMPRESSION_LEVEL)


def write_blobs(connection: Connection, snapshot: int, compressed: dict[bytes, bytes]) -> None:
    insert_rows(
        connection, schema.blobs, [(name, snapshot, data) for name, data in compressed.items()], "keep"
    )


def read_compressed(connection: Connection, hashes: Sequence[bytes], what: str) -> list[bytes]:
    found = select_data(connection, schema.blobs, hashes)
    if not found.keys() >= set(hashes):
        raise MissingContent(f"a page's {what} is not in the store")
    return [found[name] for name in hashes]


def read_blobs(connection: Connection, hashes: Sequence[bytes], what: str) -> list[bytes]:
    stored = read_compressed(connection, hashes, what)
    if any(data.startswith(DELTA_MARK) for data in stored):
        raise MissingContent(f"that hash is of a body, and not of a {what}")
    try:
        return list(map(zlib.decompress, stored))
    except zlib.error:
        raise DamagedStore(f"a page's {what} is damaged in the store") from None


def decode_record(packed: bytes) -> Record:
    return Record.from_fields(unpack(packed, "a stored record", 6))


def decode_links(packed: bytes) -> tuple[str, ...]:
    what = "a stored list of links"
    return tuple(decode_text(link, what) for link in unpack(packed, what))


def read_records(connection: Connection, elements: Sequence[int]) -> list[Record]:
    packed = read_blobs(connection, [encode_scalar(element) for element in elements], "record")
    return list(map(decode_record, packed))


def read_text(connection: Connection, record: Record) -> str:
    return decode_text(read_blobs(connection, [record.text_hash], "text")[0], "a stored text")


def read_links(connection: Connection, record: Record) -> tuple[str, ...]:
    return decode_links(read_blobs(connection, [record.links_hash], "list of links")[0])


def read_content(connection: Connection, element: int) -> Content:
    (record,) = read_records(connection, [element])
    return Content(record, read_text(connection, record), read_links(connection, record))

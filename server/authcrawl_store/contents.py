"""Records, texts and links, each stored once under its hash."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from authcrawl_protocol.encoding import decode_text, encode_scalar, pack, tagged_hash, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.records import Record, hash_body
from authcrawl_protocol.text.terms import page_terms
from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore, MissingContent
from authcrawl_store.sql import chunks, insert_rows, select_data

# Higher levels save a tenth of the space and take twice the time.
_COMPRESSION_LEVEL = 3
# Starts a body that is stored as a delta. No zlib stream starts with this byte.
DELTA_MARK = b"D"
_RECORDS_PER_READ = 500
# Texts are held this many at a time, and one can have tens of megabytes.
_TEXTS_PER_READ = 8

# How the bytes of each kind of blob give the hash that it is stored under.
NAMERS: Mapping[str, Callable[[bytes], bytes]] = {
    "record": lambda data: encode_scalar(decode_record(data).element()),
    "text": lambda data: tagged_hash("text", data),
    "list of links": lambda data: tagged_hash("links", *unpack(data, "a stored list of links")),
    "body": hash_body,
    "list of assets": hash_body,
}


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


def name_of(what: str, data: bytes) -> bytes:
    """The hash that these bytes have as that kind of blob, or nothing if they cannot be one."""
    try:
        return NAMERS[what](data)
    except Rejected:
        return b""


def write_blobs(connection: Connection, snapshot: int, compressed: Mapping[bytes, bytes]) -> int:
    """Returns how many are new. The others are written again, since their stored copy may be damaged."""
    stored = select_data(connection, schema.blobs, compressed)
    rows = [(name, snapshot, data) for name, data in compressed.items() if stored.get(name) != data]
    insert_rows(connection, schema.blobs, rows, "replace")
    return len(compressed) - len(stored)


def has_blob(connection: Connection, name: bytes) -> bool:
    return connection.scalar(select(schema.blobs.c.born).where(schema.blobs.c.hash == name)) is not None


def read_compressed(connection: Connection, hashes: Sequence[bytes], what: str) -> list[bytes]:
    found = select_data(connection, schema.blobs, hashes)
    if not found.keys() >= set(hashes):
        raise MissingContent(f"a page's {what} is not in the store")
    return [found[name] for name in hashes]


def read_blobs(
    connection: Connection, hashes: Sequence[bytes], what: str, checked: bool = True
) -> list[bytes]:
    """A server need not have them `checked` against their hashes, since its verifiers do that."""
    stored = read_compressed(connection, hashes, what)
    if any(data.startswith(DELTA_MARK) for data in stored):
        raise MissingContent(f"that hash is of a body, and not of a {what}")
    try:
        blobs = list(map(zlib.decompress, stored))
    except zlib.error:
        raise DamagedStore(f"a page's {what} cannot be read") from None
    if checked and [name_of(what, blob) for blob in blobs] != list(hashes):
        raise DamagedStore(f"a page's {what} does not have the signed hash")
    return blobs


def decode_record(packed: bytes) -> Record:
    return Record.from_fields(unpack(packed, "a stored record", 6))


def decode_links(packed: bytes) -> tuple[str, ...]:
    what = "a stored list of links"
    return tuple(decode_text(link, what) for link in unpack(packed, what))


def read_records(connection: Connection, elements: Sequence[int], checked: bool = True) -> list[Record]:
    packed = read_blobs(connection, [encode_scalar(element) for element in elements], "record", checked)
    return list(map(decode_record, packed))


def read_text(connection: Connection, record: Record, checked: bool = True) -> str:
    return decode_text(read_blobs(connection, [record.text_hash], "text", checked)[0], "a stored text")


def read_links(connection: Connection, record: Record, checked: bool = True) -> tuple[str, ...]:
    return decode_links(read_blobs(connection, [record.links_hash], "list of links", checked)[0])


def read_content(connection: Connection, element: int) -> Content:
    return next(read_contents(connection, read_records(connection, [element])))


def each_record(connection: Connection, elements: Sequence[int]) -> Iterator[Record]:
    for chunk in chunks(elements, _RECORDS_PER_READ):
        yield from read_records(connection, chunk)


def read_contents(connection: Connection, records: Iterable[Record]) -> Iterator[Content]:
    for some in chunks(records, _TEXTS_PER_READ):
        texts = read_blobs(connection, [record.text_hash for record in some], "text")
        links = read_blobs(connection, [record.links_hash for record in some], "list of links")
        for record, text, packed_links in zip(some, texts, links, strict=True):
            yield Content(record, decode_text(text, "a stored text"), decode_links(packed_links))

"""From one snapshot's segments to the next one's, for the seal, the importer and fsck."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from authcrawl_protocol.encoding import SCALAR_BYTES, decode_text, encode_scalar, split
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.numbers import to_bitmap
from authcrawl_protocol.text import analyzer
from authcrawl_protocol.wire import MAX_SEGMENT_PAGES
from authcrawl_store import schema
from authcrawl_store.contents import Content, decode_links, decode_record, read_blobs
from authcrawl_store.errors import DamagedStore, StoreError
from authcrawl_store.page_changes import page_changes
from authcrawl_store.segments.arrays import live_pages
from authcrawl_store.segments.builder import build_segment
from authcrawl_store.segments.manifests import Manifest, StoredSegment, has_segments, read_manifests
from authcrawl_store.segments.rows import RowSink, SegmentBytes, compress_row, manifest_id, read_rows
from authcrawl_store.snapshots import read_signed
from authcrawl_store.sql import chunks, insert_rows

_ROWS_PER_INSERT = 256
_RECORDS_PER_READ = 500
# Texts are held this many at a time, and one can have tens of megabytes.
_TEXTS_PER_READ = 8

# Keeps three or four segments, and writes each changed page about five times.
_MERGE_FACTOR = 2


def write_postings(connection: Connection, number: int) -> bytes:
    """Store the postings of a snapshot whose page tree and contents are written. Gives their root."""
    # A release 1 importer stores no postings, so first derive the earlier ones that these build on.
    first = number
    while _continues(connection, first) and not has_segments(connection, first - 1):
        first -= 1
    rows: list[tuple[bytes, bytes]] = []

    def flush() -> None:
        insert_rows(connection, schema.segments, rows)
        rows.clear()

    def store(name: bytes, row: bytes) -> None:
        rows.append((name, compress_row(row)))
        if len(rows) == _ROWS_PER_INSERT:
            flush()

    for each in range(first, number + 1):
        root = _derive(connection, each, store)
        flush()
    return root


def check_postings(connection: Connection, digest: Digest) -> None:
    """Build a snapshot's postings again from its texts, and compare them with the store and the digest."""
    number = digest.number
    if digest.analyzer != analyzer.ANALYZER:
        return
    compared = 0

    def compare(name: bytes, row: bytes) -> None:
        nonlocal compared
        compared += 1
        if read_rows(connection, [name]).get(name) != row:
            raise DamagedStore(f"the postings of snapshot {number} are not those of its pages")

    if _derive(connection, number, compare) != digest.postings_root:
        raise DamagedStore(f"the postings of snapshot {number} do not lead to the signed root")
    ids = schema.segments.c.id
    if (
        connection.scalar(
            select(func.count()).where(ids >= manifest_id(number), ids < manifest_id(number + 1))
        )
        != compared
    ):
        raise DamagedStore(f"the postings of snapshot {number} have rows that belong to nothing")


def _continues(connection: Connection, number: int) -> bool:
    """Whether a snapshot's postings start from those of the one before."""
    if number == 1:
        return False
    previous = Digest.decode(read_signed(connection, number - 1).digest)
    return bool(previous.postings_root) and previous.analyzer == analyzer.ANALYZER


def _derive(connection: Connection, number: int, sink: RowSink) -> bytes:
    dead: dict[StoredSegment, int] = {}
    if continues := _continues(connection, number):
        if not (previous := read_manifests(connection, [number - 1]).get(number - 1)):
            raise DamagedStore(f"the postings of snapshot {number - 1} are missing from the store")
        dead = previous.dead
    new: list[bytes] = []
    retired: set[bytes] = set()
    for change in page_changes(connection, number, afresh=not continues):
        new += [encode_scalar(change.born)] if change.born else []
        retired |= {encode_scalar(change.retired)} if change.retired else set()
    for stored in dead if retired else ():
        pages = (page for page, element in enumerate(_elements(connection, stored)) if element in retired)
        dead[stored] |= to_bitmap(pages, stored.segment.pages)
    segments = list(dead)
    sizes = [Size(each.segment.pages, each.segment.pages - dead[each].bit_count()) for each in segments]
    for index in segments_to_merge(sizes, len(new)):
        elements = _elements(connection, segments[index])
        new += [elements[page] for page in live_pages(dead.pop(segments[index]), len(elements)).tolist()]
    if len(new) > MAX_SEGMENT_PAGES:
        raise StoreError(
            f"a segment of the postings holds at most {MAX_SEGMENT_PAGES:,} pages; split the crawl"
        )
    if new:
        ordered = _in_url_order(connection, new)
        dead[build_segment(number, ordered, _contents(connection, ordered), sink)] = 0
    manifest = Manifest.of(dead)
    sink(manifest_id(number), manifest.encode())
    return manifest.root


def _elements(connection: Connection, stored: StoredSegment) -> list[bytes]:
    joined = SegmentBytes(connection, stored.written_in, {}).read(0, stored.segment.pages * SCALAR_BYTES)
    return split(joined, SCALAR_BYTES, "a stored page table")


def _in_url_order(connection: Connection, elements: Sequence[bytes]) -> list[bytes]:
    packed = (
        each
        for chunk in chunks(elements, _RECORDS_PER_READ)
        for each in read_blobs(connection, chunk, "record")
    )
    urls = (decode_record(each).url for each in packed)
    return [element for _, element in sorted(zip(urls, elements, strict=True))]


def _contents(connection: Connection, elements: Sequence[bytes]) -> Iterator[Content]:
    for chunk in chunks(elements, _RECORDS_PER_READ):
        for records in chunks(map(decode_record, read_blobs(connection, chunk, "record")), _TEXTS_PER_READ):
            texts = read_blobs(connection, [record.text_hash for record in records], "text")
            links = read_blobs(connection, [record.links_hash for record in records], "list of links")
            for record, text, packed_links in zip(records, texts, links, strict=True):
                yield Content(record, decode_text(text, "a stored text"), decode_links(packed_links))


class Size(NamedTuple):
    pages: int
    live: int


def segments_to_merge(segments: Sequence[Size], born: int) -> list[int]:
    """The indexes of the segments that a seal merges into its new one, as the specification defines them.

    Each segment that stays has over twice the pages of the next, so a manifest stays short.
    """
    kept = [index for index, (pages, live) in enumerate(segments) if 2 * live > pages]
    merged = [index for index in range(len(segments)) if index not in kept]
    new = born + sum(segments[index].live for index in merged)
    while kept and segments[kept[-1]].live <= _MERGE_FACTOR * new:
        merged.append(kept.pop())
        new += segments[merged[-1]].live
    return merged

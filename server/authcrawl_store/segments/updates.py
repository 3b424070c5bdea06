"""From one snapshot's segments to the next one's, for the seal, the importer and fsck."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from authcrawl_protocol.encoding import HASH_BYTES, SCALAR_BYTES, encode_scalar, split
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.numbers import to_bitmap
from authcrawl_protocol.postings.page_table import proof_places, table_root
from authcrawl_protocol.text import analyzer
from authcrawl_protocol.wire import MAX_SEGMENT_PAGES
from authcrawl_store import schema
from authcrawl_store.contents import each_record, read_contents
from authcrawl_store.errors import DamagedStore, StoreError
from authcrawl_store.page_changes import page_changes
from authcrawl_store.segments.arrays import live_pages
from authcrawl_store.segments.builder import build_segment
from authcrawl_store.segments.manifests import Manifest, StoredSegment, has_segments, read_manifests
from authcrawl_store.segments.rows import RowSink, SegmentBytes, compress_row, manifest_id, read_rows
from authcrawl_store.snapshots import read_digest
from authcrawl_store.sql import insert_rows

_ROWS_PER_INSERT = 256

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
        if each < number and root != read_digest(connection, each).postings_root:
            raise DamagedStore(f"the postings of snapshot {each} do not lead to the signed root")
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
    previous = read_digest(connection, number - 1)
    return bool(previous.postings_root) and previous.analyzer == analyzer.ANALYZER


def _derive(connection: Connection, number: int, sink: RowSink) -> bytes:
    dead: dict[StoredSegment, int] = {}
    if continues := _continues(connection, number):
        dead = _signed_manifest(connection, number - 1).dead
    new: list[bytes] = []
    retired: set[bytes] = set()
    for change in page_changes(connection, number, afresh=not continues):
        new += [encode_scalar(change.born)] if change.born else []
        retired |= {encode_scalar(change.retired)} if change.retired else set()
    if retired:
        _retire(connection, dead, retired)
    segments = list(dead)
    sizes = [Size(each.segment.pages, each.segment.pages - dead[each].bit_count()) for each in segments]
    for index in segments_to_merge(sizes, len(new)):
        elements = _elements(connection, segments[index])
        live = live_pages(dead.pop(segments[index]), len(elements)).tolist()
        _check_table(connection, segments[index], dict(enumerate(elements)))
        new += [elements[page] for page in live]
    if len(new) > MAX_SEGMENT_PAGES:
        raise StoreError(
            f"a segment of the postings holds at most {MAX_SEGMENT_PAGES:,} pages; split the crawl"
        )
    if new:
        urls = (record.url for record in each_record(connection, list(map(int.from_bytes, new))))
        ordered = [element for _, element in sorted(zip(urls, new, strict=True))]
        contents = read_contents(connection, each_record(connection, list(map(int.from_bytes, ordered))))
        dead[build_segment(number, ordered, contents, sink)] = 0
    manifest = Manifest.of(dead)
    sink(manifest_id(number), manifest.encode())
    return manifest.root


def _signed_manifest(connection: Connection, number: int) -> Manifest:
    if not (stored := read_manifests(connection, [number]).get(number)):
        raise DamagedStore(f"the postings of snapshot {number} are missing from the store")
    if Manifest.of(stored.dead).root != read_digest(connection, number).postings_root:
        raise DamagedStore(f"the manifest of snapshot {number} is not the signed one")
    return stored


def _retire(connection: Connection, dead: dict[StoredSegment, int], retired: set[bytes]) -> None:
    """Mark the pages with these elements as dead. Each must be proved to be a live page of one segment."""
    marked = 0
    for stored, before in dead.items():
        found = {page: each for page, each in enumerate(_elements(connection, stored)) if each in retired}
        _check_table(connection, stored, found)
        dead[stored] |= to_bitmap(found, stored.segment.pages)
        marked += (dead[stored] ^ before).bit_count()
    if marked != len(retired):
        raise DamagedStore("the postings lack a page that the page tree has")


def _check_table(connection: Connection, stored: StoredSegment, elements: dict[int, bytes]) -> None:
    """That the segment's signed page table has these elements, which are by page, ascending."""
    size, data = stored.segment.pages, SegmentBytes(connection, stored.written_in, {})
    proof = b"".join(data.read_items(proof_places(list(elements), size), HASH_BYTES))
    if elements and table_root(elements, size, proof) != stored.segment.table_root:
        raise DamagedStore(f"the page table of snapshot {stored.written_in} is not the signed one")


def _elements(connection: Connection, stored: StoredSegment) -> list[bytes]:
    joined = SegmentBytes(connection, stored.written_in, {}).read(0, stored.segment.pages * SCALAR_BYTES)
    return split(joined, SCALAR_BYTES, "a stored page table")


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

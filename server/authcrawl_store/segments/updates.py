"""From one snapshot's segments to the next one's, for the seal, the importer and fsck."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from authcrawl_protocol.encoding import HASH_BYTES, SCALAR_BYTES, encode_scalar, split
from authcrawl_protocol.erasures import NO_ERASURES, Erasures
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.numbers import to_bitmap
from authcrawl_protocol.postings.page_table import proof_places, table_root
from authcrawl_protocol.text import analyzer
from authcrawl_protocol.wire import MAX_SEGMENT_PAGES
from authcrawl_store import schema
from authcrawl_store.contents import each_record, read_contents
from authcrawl_store.errors import DamagedStore, FalseAmendment, StoreError
from authcrawl_store.page_changes import page_changes
from authcrawl_store.segments.arrays import live_pages
from authcrawl_store.segments.builder import build_segment
from authcrawl_store.segments.manifests import Manifest, StoredSegment, has_segments, read_manifests
from authcrawl_store.segments.rows import RowSink, SegmentBytes, manifest_id, read_rows, storing_rows
from authcrawl_store.snapshots import read_digest

# Keeps three or four segments, and writes each changed page about five times.
_MERGE_FACTOR = 2


def write_postings(connection: Connection, number: int, erasures: Erasures = NO_ERASURES) -> bytes:
    """Store the postings of a snapshot whose page tree and contents are written. Gives their root."""
    # A release 1 importer stores no postings, so first derive the earlier ones that these build on.
    first = number
    while _continues(connection, first) and not has_segments(connection, first - 1):
        first -= 1
    for each in range(first, number + 1):
        with storing_rows(connection) as store:
            root = _derive(connection, each, erasures, store)
        if each < number and root != read_digest(connection, each).postings_root:
            raise DamagedStore(f"the postings of snapshot {each} do not lead to the signed root")
    return root


def check_postings(connection: Connection, digest: Digest, erasures: Erasures = NO_ERASURES) -> None:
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

    if _derive(connection, number, erasures, compare) != digest.postings_root:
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


def _derive(connection: Connection, number: int, erasures: Erasures, sink: RowSink) -> bytes:
    dead: dict[StoredSegment, int] = {}
    if continues := _continues(connection, number):
        own = Erasures([each for each in erasures.all if each.number == number])
        dead = {
            stored._replace(segment=own.amend(number - 1, stored.segment)[0]): pages
            for stored, pages in _signed_manifest(connection, number - 1).dead.items()
        }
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
        elements = read_elements(connection, segments[index], checked=True)
        live = live_pages(dead.pop(segments[index]), len(elements)).tolist()
        new += [elements[page] for page in live]
    if len(new) > MAX_SEGMENT_PAGES:
        raise StoreError(
            f"a segment of the postings holds at most {MAX_SEGMENT_PAGES:,} pages; split the crawl"
        )
    if new:
        urls = {page.element: page.url for _, page in erasures.pages_in([number])}
        kept = [element for element in map(int.from_bytes, new) if element not in urls]
        urls |= zip(kept, (record.url for record in each_record(connection, kept)), strict=True)
        new.sort(key=lambda element: urls[int.from_bytes(element)])
        built = build_without(connection, number, new, erasures.elements, sink)
        dead[built._replace(segment=as_first_signed(built, new, erasures))] = 0
    manifest = Manifest.of(dead)
    sink(manifest_id(number), manifest.encode())
    return manifest.root


def build_without(
    connection: Connection, number: int, elements: Sequence[bytes], erased: Collection[int], sink: RowSink
) -> StoredSegment:
    numbers = list(map(int.from_bytes, elements))
    contents = read_contents(
        connection, each_record(connection, [each for each in numbers if each not in erased])
    )
    return build_segment(
        number, elements, (None if each in erased else next(contents) for each in numbers), sink
    )


def as_first_signed(built: StoredSegment, elements: Sequence[bytes], erasures: Erasures) -> Segment:
    """A segment with erased pages cannot be built as it was. Its first amendment says what it was."""
    number, segment = built.written_in, built.segment
    amendments = (each for erasure in erasures.all for each in erasure.amendments if each.first == number)
    original = next((each.old for each in amendments), segment)
    erased = (page for page, each in enumerate(elements) if int.from_bytes(each) in erasures.elements)
    if erasures.all and erasures.amend(number, original) != (segment, to_bitmap(erased, segment.pages)):
        raise FalseAmendment(f"the texts that remain do not give the amended postings of snapshot {number}")
    return original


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
        found = {page: each for page, each in enumerate(read_elements(connection, stored)) if each in retired}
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


def read_elements(connection: Connection, stored: StoredSegment, checked: bool = False) -> list[bytes]:
    joined = SegmentBytes(connection, stored.written_in, {}).read(0, stored.segment.pages * SCALAR_BYTES)
    elements = split(joined, SCALAR_BYTES, "a stored page table")
    if checked:
        _check_table(connection, stored, dict(enumerate(elements)))
    return elements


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

"""Rebuilding the segments that hold erased pages. Each keeps its place in the store, and its page table."""

from collections.abc import Collection, Iterator
from functools import partial

from sqlalchemy import Connection, delete

from authcrawl_protocol.erasures import Amendment, Erasure, Erasures
from authcrawl_store import schema
from authcrawl_store.segments.manifests import StoredSegment, read_manifests
from authcrawl_store.segments.rows import manifest_id, storing_rows
from authcrawl_store.segments.updates import build_without, read_elements
from authcrawl_store.snapshots import newest_number
from authcrawl_store.sql import chunks

_MANIFESTS_PER_READ = 200


def plan_amendments(
    connection: Connection, earlier: Erasures, erasure: Erasure
) -> dict[Amendment, StoredSegment]:
    """What the erasure's pages call for, each with its segment as first signed. `new` is still the `old`."""
    spans: dict[int, tuple[StoredSegment, int]] = {}  # by the snapshot that wrote it, which first names it
    for numbers in _batches(min(erasure.number - 1, newest_number(connection))):
        for number, manifest in read_manifests(connection, numbers).items():
            for stored in manifest.dead:
                spans[stored.written_in] = spans.get(stored.written_in, (stored,))[0], number
    erased, planned = Erasures([erasure]).elements, {}
    for first, (stored, last) in sorted(spans.items()):
        elements = map(int.from_bytes, read_elements(connection, stored, checked=True))
        if pages := tuple(page for page, element in enumerate(elements) if element in erased):
            old, _ = earlier.amend(first, stored.segment)
            planned[Amendment(first, last, old, old, pages)] = stored
    return planned


def rebuild(
    connection: Connection, stored: StoredSegment, last: int, erased: Collection[int]
) -> StoredSegment:
    """Write a segment again without the `erased` elements. The manifests up to snapshot `last` name it."""
    first, ids = stored.written_in, schema.segments.c.id
    elements = read_elements(connection, stored, checked=True)
    connection.execute(delete(schema.segments).where(ids > manifest_id(first), ids < manifest_id(first + 1)))
    with storing_rows(connection) as store:
        rebuilt = build_without(connection, first, elements, erased, store)
        moved = partial(StoredSegment._replace, dictionary_root=rebuilt.dictionary_root)
        for numbers in _batches(last, first):
            for number, manifest in read_manifests(connection, numbers).items():
                dead = {
                    moved(each) if each.written_in == first else each: n for each, n in manifest.dead.items()
                }
                store(manifest_id(number), manifest._replace(dead=dead).encode())
    return rebuilt


def _batches(last: int, first: int = 1) -> Iterator[list[int]]:
    return chunks(range(first, last + 1), _MANIFESTS_PER_READ)

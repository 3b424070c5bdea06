"""Stored documents, to be read again without a download."""

from collections.abc import Iterable, Iterator

from sqlalchemy import Connection

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document
from authcrawl.index.observations import Reread
from authcrawl.index.states import UrlState
from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry, Source
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.bodies import read_body


def stored_document(connection: Connection, entry: PageEntry, capture: Capture | None) -> Document:
    """From the capture if there is one, and else from the body that the entry's version was made from."""
    if capture is None or (served := capture.served) is None:
        return Document(entry.url, read_body(connection, entry.body_hash), entry.content_type)
    hashes = (served.body_hash, served.rendering_hash, served.ocr_hash)
    body, rendering, ocr = (read_body(connection, name) if name else b"" for name in hashes)
    return Document(entry.url, body, served.content_type, rendering=rendering, ocr=ocr)


def reread(
    connection: Connection,
    pool: FilterPool,
    previous: Digest,
    states: Iterable[UrlState],
) -> Iterator[Reread]:
    """Each of these states of `previous` that has a document, under the pool's filter."""
    was_narrowed = not previous.filter.keys().isdisjoint(("include", "exclude", "custom", "ignore_text"))
    stored = {entry.url: (entry, capture) for entry, capture, _ in states if entry and entry.body_hash}
    documents = (stored_document(connection, entry, capture) for entry, capture in stored.values())
    for document, reading in pool.read_all(documents):
        entry, capture = stored[document.url]
        is_captured = bool(capture and capture.served)
        may_have_changed = entry.source is Source.CRAWL or (entry.source is Source.FILE and was_narrowed)
        yield Reread(document, reading, entry.source, may_be_outdated=may_have_changed and not is_captured)

"""A document from a file or an archive, on its way through the filter."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from authcrawl.filters import media
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl.index.observations import Fetched, Missed
from authcrawl.sources.warc_records import ArchivedPage
from authcrawl_protocol.entries import Outcome, Source


class Found(NamedTuple):
    document: Document
    record: ArchivedPage | None = None  # None for a file

    @property
    def url(self) -> str:
        return self.document.url


def read_found(pool: FilterPool, items: Iterable[Found]) -> Iterator[tuple[Found, Page | Unreadable]]:
    being_read: deque[Found] = deque()

    def documents() -> Iterator[Document]:
        for found in items:
            being_read.append(found)
            yield found.document

    return ((being_read.popleft(), reading) for _, reading in pool.read_all(documents()))


def observation_of(found: Found, reading: Page | Unreadable) -> Fetched | Missed:
    document, record = found
    source = Source.ARCHIVE if record else Source.FILE
    if reading == Unreadable(media.SECRET_KEY):
        return Missed(document.url, Outcome.UNSEARCHABLE, media.SECRET_KEY, source=source)
    if record is None:
        return Fetched(document, reading, source, status=0)
    flaw = record.flaw if isinstance(reading, Page) and not reading.flaw else ""
    return Fetched(document, reading, source, status=record.status, headers=record.headers, flaw=flaw)

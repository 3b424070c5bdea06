"""What goes into a filter, and what comes out."""

from dataclasses import dataclass

from authcrawl_verifier._protocol.records import Record


@dataclass(frozen=True, slots=True)
class Document:
    """A response or a file. Reading it depends on these fields alone, so that it can be repeated."""

    url: str  # canonical
    body: bytes  # without transfer or content encoding
    content_type: str  # as served, charset included; empty if there was none


@dataclass(frozen=True, slots=True)
class Page:
    """A document, read and analyzed."""

    record: Record
    text: str
    links: tuple[str, ...]  # absolute, spelled as linked, without fragments, distinct, sorted
    terms: dict[str, int]  # every term, with its number of occurrences
    flaw: str = ""  # what could not be read; it makes the outcome "partial"


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A document that gave no text to index."""

    reason: str

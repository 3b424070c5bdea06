"""What goes into a filter, and what comes out."""

from dataclasses import dataclass

from authcrawl_protocol.records import Record


@dataclass(frozen=True, slots=True)
class Document:
    """A response or a file. Reading it depends on these fields alone, so that it can be repeated."""

    url: str  # canonical
    body: bytes  # without transfer or content encoding
    content_type: str  # as served, charset included; empty if there was none
    rendering: bytes = b""  # what a browser made of it, as stored
    ocr: bytes = b""  # an earlier OCR reading, as stored


@dataclass(frozen=True, slots=True)
class Page:
    """A document, read and analyzed."""

    record: Record
    text: str
    links: tuple[str, ...]  # as signed: absolute, without fragments or stripped parameters, distinct, sorted
    terms: dict[str, int]  # every term, with its number of occurrences
    flaw: str = ""  # what could not be read; it makes the outcome "partial"
    fetch_links: tuple[str, ...] = ()  # the links with all their parameters, as they are to be fetched
    frames: tuple[str, ...] = ()  # those of `fetch_links` that are shown as part of the page
    guessed_links: tuple[str, ...] = ()  # addresses in click handlers and the like; they are not signed
    nofollow_links: tuple[str, ...] = ()  # those of `fetch_links` that are only ever marked nofollow
    is_nofollow: bool = False  # its robots tag asks that none of its links be followed
    is_shell: bool = False  # scripts supply its text, and it was not rendered
    ocr: bytes = b""  # what OCR read, to be stored


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A document that gave no text to index."""

    reason: str

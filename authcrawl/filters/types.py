"""What goes into a filter, and what comes out."""

from dataclasses import dataclass
from typing import NamedTuple

from authcrawl_protocol.records import Record


@dataclass(frozen=True, slots=True)
class Document:
    """A response or a file. Reading it depends on these fields alone, so that it can be repeated."""

    url: str  # canonical
    body: bytes  # without transfer or content encoding
    content_type: str  # as served, charset included; empty if there was none
    rendering: bytes = b""  # what a browser made of it, as stored
    ocr: bytes = b""  # an earlier OCR reading, as stored
    selectors: tuple[str, ...] = ()  # of its style sheets' rules, to be tried on it
    is_trial: bool = False  # only `unused_selectors` is wanted of its reading


class Reference(NamedTuple):
    """An asset that a page or a style sheet names."""

    url: str  # canonical, or for a picture that the page holds, "data:" and the hash of its bytes
    kind: str
    counts: bool = False  # as one of the page's pictures, unless it turns out to be a tracking pixel
    is_stretched: bool = False  # its element gives it a size, so even one pixel would be seen
    selector: str = ""  # of a rule that must apply to the page, or the picture does not count
    link: str = ""  # the address as it is spelled, if that differs


# Stands for pictures that cannot be named, as in a style that cannot be read.
UNNAMED = Reference("", "picture", True)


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
    inline_pictures: tuple[tuple[str, str, bytes], ...] = ()  # the URL in `assets`, the media type, the bytes
    unused_selectors: tuple[str, ...] = ()  # those of the document's that match nothing which is indexed
    assets: tuple[Reference, ...] | None = None  # None unless it is HTML


class AssetFile(NamedTuple):
    url: str
    body: bytes
    content_type: str


class AssetReading(NamedTuple):
    kind: str  # empty if it is no picture, style sheet or font
    is_pixel: bool = False
    words: str | None = ""  # of a picture, under OCR; None if that failed
    references: tuple[Reference, ...] = ()  # of a style sheet


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A document that gave no text to index."""

    reason: str

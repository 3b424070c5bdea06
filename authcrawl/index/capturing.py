"""What is kept of a response or a file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from authcrawl.filters.content import one_line
from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, Missed
from authcrawl_protocol.captures import Headers, Served
from authcrawl_protocol.records import hash_body

# Only headers that are named here are kept, so no cookie or credential can be.
_DESCRIBING_HEADERS = {"content-disposition", "content-language", "x-robots-tag"}
# Many sites change these with each request or deployment, so a change in them alone keeps the old capture.
_UNSTEADY_HEADERS = {"etag", "last-modified", "server"}
# A site must not be able to swell the capture tree. Real headers stay within both limits.
_MAX_HEADERS = 12
_MAX_HEADER_CHARACTERS = 1_000


class Captured(NamedTuple):
    served: Served
    parts: tuple[bytes, ...]  # the bytes of each of `served.hashes`


def capture_document(fetched: Fetched) -> Captured:
    document, reading = fetched.document, fetched.reading
    ocr = (reading.ocr or document.ocr) if isinstance(reading, Page) else b""
    extras = (document.rendering, fetched.screenshot, ocr)
    served = Served(
        fetched.source,
        fetched.status,
        document.content_type,
        kept_headers(fetched.headers),
        hash_body(document.body),
        *(hash_body(part) if part else b"" for part in extras),
    )
    return Captured(served, (document.body, *extras))


def capture_miss(missed: Missed) -> Captured | None:
    """None if nothing was served."""
    if not missed.status:
        return None
    content_types = (_bounded(value) for name, value in missed.headers if name.lower() == "content-type")
    # A Location header may hold a password or a session's token, which the canonical target does not.
    location = (("location", missed.target),) if missed.target else ()
    served = Served(
        missed.source,
        missed.status,
        next(content_types, ""),
        tuple(sorted(kept_headers(missed.headers) + location)),
        b"" if missed.body is None else hash_body(missed.body),
    )
    return Captured(served, (missed.body or b"", b"", b"", b""))


def kept_headers(headers: Iterable[tuple[str, str]]) -> Headers:
    kept = _DESCRIBING_HEADERS | _UNSTEADY_HEADERS
    pairs = {(name.lower(), _bounded(value)) for name, value in headers if name.lower() in kept}
    return tuple(sorted(pairs)[:_MAX_HEADERS])


def is_same_answer(old: Served | None, new: Served) -> bool:
    return old is not None and (old == new or _steady(old) == _steady(new))


def _steady(served: Served) -> Served:
    return replace(served, headers=tuple(pair for pair in served.headers if pair[0] not in _UNSTEADY_HEADERS))


def _bounded(value: str) -> str:
    return one_line(value[:_MAX_HEADER_CHARACTERS])

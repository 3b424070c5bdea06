"""The page tree's leaves: what became of each URL that the crawler knows."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from authcrawl_protocol.encoding import decode_text, encode_scalar, pack, tagged_hash, u64, unpack
from authcrawl_protocol.errors import Rejected


class Outcome(StrEnum):
    INDEXED = "indexed"
    PARTIAL = "partial"  # searchable, but some of it could not be read
    STALE = "stale"  # not fetched this time, so its last version stays searchable
    REDIRECT = "redirect"
    GONE = "gone"
    ROBOTS = "robots"
    FAILED = "failed"
    SKIPPED = "skipped"
    UNSEARCHABLE = "unsearchable"
    REMOVED = "removed"  # by the crawler's operator


# A URL with one of these outcomes may have said what no search finds.
UNREAD = (
    Outcome.PARTIAL,
    Outcome.STALE,
    Outcome.ROBOTS,
    Outcome.FAILED,
    Outcome.SKIPPED,
    Outcome.UNSEARCHABLE,
    Outcome.REMOVED,
)

# The reasons of a `removed` entry that an erasure made.
ERASED_URL = "erased, with all its earlier versions"
ERASED_VERSION = "this version was erased"

Mark = Literal["stale", "imported", "unread"]


class Source(StrEnum):
    """How the crawler came by a page."""

    CRAWL = "crawl"
    FILE = "file"
    ARCHIVE = "archive"


@dataclass(frozen=True, slots=True)
class PageEntry:
    url: str
    outcome: Outcome
    source: Source = Source.CRAWL
    reason: str = ""
    target: str = ""  # of a redirect
    stale_since: int = 0  # the first snapshot that could not fetch it
    element: int = 0  # 0 where no version is searchable
    body_hash: bytes = b""
    content_type: str = ""  # as served with that body
    flaw: str = ""  # what could not be read in that body

    @property
    def stays_out(self) -> bool:
        """Whether crawls leave the URL alone. If only a version was erased, the next may be indexed."""
        return self.outcome is Outcome.REMOVED and self.reason != ERASED_VERSION

    def encode(self) -> bytes:
        return pack(
            (
                self.url.encode(),
                self.outcome.encode(),
                self.source.encode(),
                self.reason.encode(),
                self.target.encode(),
                u64(self.stale_since),
                encode_scalar(self.element) if self.element else b"",
                self.body_hash,
                self.content_type.encode(),
                self.flaw.encode(),
            )
        )

    @classmethod
    def decode(cls, value: bytes) -> "PageEntry":
        what = "a page entry"
        *named, stale_since, element, body_hash, content_type, flaw = unpack(value, what, 10)
        url, outcome, source, reason, target = (decode_text(field, what) for field in named)
        try:
            return cls(
                url,
                Outcome(outcome),
                Source(source),
                reason,
                target,
                int.from_bytes(stale_since),
                int.from_bytes(element),
                body_hash,
                decode_text(content_type, what),
                decode_text(flaw, what),
            )
        except ValueError:
            raise Rejected(f"{what} has an unknown outcome or source") from None


def mark_of(entry: PageEntry | None) -> Mark | None:
    """H5: why an entry may not be all that the site said on that day."""
    if entry is None:
        return None
    if entry.outcome is Outcome.STALE:
        return "stale"
    if entry.source is Source.ARCHIVE:
        return "imported"
    return "unread" if entry.outcome in UNREAD else None


def page_key(url: str) -> bytes:
    """Where a canonical URL sits in the page tree."""
    return tagged_hash("page-key", url.encode())

"""What a crawl or an import tells the index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl_protocol.assets import Asset
from authcrawl_protocol.entries import Outcome, Source


@dataclass(frozen=True, slots=True)
class Hints:
    """How to fetch a URL again. Hints are never signed or exported."""

    fetch_url: str = ""  # as it was linked
    depth: int = 0
    etag: str = ""
    last_modified: str = ""
    notes: str = ""  # JSON about the page's links; a visit with no document and no notes keeps the old ones


@dataclass(frozen=True, slots=True)
class Fetched:
    document: Document
    reading: Page | Unreadable
    source: Source = Source.CRAWL
    hints: Hints | None = None
    element: int = 0  # in Z_p, if the pipeline has hashed the page
    status: int = 200
    headers: Sequence[tuple[str, str]] = field(default=(), repr=False)  # the index chooses what to keep
    screenshot: bytes = b""
    flaw: str = ""  # the crawl's own doubt, such as a frame that is out of scope; it makes the page "partial"

    @property
    def url(self) -> str:
        return self.document.url


@dataclass(frozen=True, slots=True)
class Reread(Fetched):
    """A stored document under a new filter or analyzer."""

    # An entry keeps its body while it reads the same, so what the old filter left out may be outdated.
    may_be_outdated: bool = False


@dataclass(frozen=True, slots=True)
class Unchanged:
    """The site repeated the URL's capture, or sent a 304 to the validators that the index gave."""

    url: str
    hints: Hints | None = None  # its validators are ignored
    flaw: str | None = None  # in place of the crawl's earlier doubt; None keeps that


@dataclass(frozen=True, slots=True)
class Missed:
    """A URL that gave no document.

    An inconclusive outcome leaves the page's version in the snapshot, as stale, and what was served is
    kept as its wall. Any other takes the version out, and what was served becomes the URL's capture.
    """

    url: str
    outcome: Outcome
    reason: str = ""
    target: str = ""
    source: Source = Source.CRAWL
    hints: Hints | None = None
    status: int = 0  # 0 if nothing was served
    headers: Sequence[tuple[str, str]] = field(default=(), repr=False)
    body: bytes | None = None  # None if it was not read

    @property
    def is_inconclusive(self) -> bool:
        """These say nothing about the page itself, so they are no reason to drop its words."""
        return self.outcome in (Outcome.FAILED, Outcome.ROBOTS, Outcome.SKIPPED)


@dataclass(frozen=True, slots=True)
class LateWall:
    """What this run recorded for the URL was a wall. Its last sealed version returns, as stale."""

    url: str
    reason: str


@dataclass(frozen=True, slots=True)
class LateFlaw:
    """The crawl's doubt about a page that it has recorded, in place of any earlier one."""

    url: str
    flaw: str


@dataclass(frozen=True, slots=True)
class Listed:
    """The assets of the document that the URL now has. Their bodies go to `Update.keep_asset`."""

    url: str
    assets: tuple[Asset, ...]
    follows: bytes = b""  # the hash of the page's list in the last snapshot


Seen = Fetched | Unchanged | Missed
Observation = Seen | LateWall | LateFlaw | Listed


@dataclass(frozen=True, slots=True)
class CrawlReport:
    """A crawl's own account of itself, for the digest's coverage. It must hold no credential."""

    seeds: tuple[str, ...]
    scope: Mapping[str, object]  # JSON values, without floats
    limits: Mapping[str, object]
    ended: str  # "finished", or what cut the run short, such as "page limit" or "interrupted"
    whole_site: bool  # every URL in scope was tried
    errors: Mapping[str, int] = field(default_factory=dict)
    lifetime: timedelta | None = None  # from the seal to the digest's expiry

"""What a crawl or an import tells the index."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta

from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl_verifier._protocol.entries import Outcome, Source


@dataclass(frozen=True, slots=True)
class Hint:
    """How to fetch a URL again. Hints are never signed or exported."""

    fetch_url: str = ""  # as it was linked
    depth: int = 0
    etag: str = ""
    last_modified: str = ""


@dataclass(frozen=True, slots=True)
class Fetched:
    document: Document
    reading: Page | Unreadable
    source: Source = Source.CRAWL
    hint: Hint | None = None

    @property
    def url(self) -> str:
        return self.document.url


@dataclass(frozen=True, slots=True)
class Unchanged:
    """The site confirmed the stored version, by a 304 to the validators that the index gave."""

    url: str


@dataclass(frozen=True, slots=True)
class Missed:
    """A URL that gave no document.

    An inconclusive outcome leaves the page's version in the snapshot, as stale. Any other takes it out.
    """

    url: str
    outcome: Outcome
    reason: str = ""
    target: str = ""
    source: Source = Source.CRAWL
    hint: Hint | None = None

    @property
    def is_inconclusive(self) -> bool:
        """These say nothing about the page itself, so they are no reason to drop its words."""
        return self.outcome in (Outcome.FAILED, Outcome.ROBOTS, Outcome.SKIPPED)


Observation = Fetched | Unchanged | Missed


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

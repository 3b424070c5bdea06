"""Verified answers. Every string in them may come from a crawled page: escape it for display."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from authcrawl_verifier._protocol.coverage_text import describe_coverage
from authcrawl_verifier._protocol.digest import Coverage, Digest


@dataclass(frozen=True)
class Attestation:
    """Someone other than the crawler vouches for a snapshot's checkpoint at a time."""

    by: str
    time: datetime


@dataclass(frozen=True)
class Snapshot:
    _digest: Digest = field(repr=False)
    cosignatures: tuple[Attestation, ...] = ()  # one for each cosigner that was required
    stamp: Attestation | None = None  # if a time-stamp root was given

    @property
    def number(self) -> int:
        return self._digest.number

    @property
    def started(self) -> datetime:
        return self._digest.started

    @property
    def sealed(self) -> datetime:
        """By the crawler's own clock. Only `stamp` is attested by another party."""
        return self._digest.sealed

    @property
    def expires(self) -> datetime | None:
        return self._digest.expires

    @property
    def pages(self) -> int:
        """How many pages are searchable."""
        return self._digest.pages

    @property
    def filter(self) -> Mapping[str, object]:
        return self._digest.filter

    @property
    def coverage(self) -> Coverage:
        return self._digest.coverage

    def describe_coverage(self) -> list[str]:
        """The coverage as "Label: text" lines, for people."""
        return describe_coverage(self._digest)


@dataclass(frozen=True, kw_only=True)
class Answer:
    key: str  # the public key under which it verified
    snapshot: Snapshot
    log_size: int  # the number of snapshots in the checkpoint that came with it
    latest: bool  # whether it was checked to be of the newest snapshot; never so for evidence
    at: datetime | None = None  # the date that chose the snapshot
    _evidence: Callable[[], bytes] = field(repr=False, compare=False)

    def evidence(self) -> bytes:
        """A self-contained file for `check_evidence`. Making it may ask the server for more."""
        return self._evidence()


@dataclass(frozen=True)
class Hit:
    url: str
    title: str
    media_type: str
    version: str  # equal for equal URL, title, text and links
    stale_since: int | None  # set if this is an earlier version, of a page that could not be fetched
    source: str  # "crawl", "file" or "archive"
    snippet: tuple[tuple[str, bool], ...] = ()  # pieces of the text, and whether each is a match


@dataclass(frozen=True, kw_only=True)
class SearchAnswer(Answer):
    query: str
    understood: str
    scheme: str
    count: int  # of all results, of which `results` may be one page
    offset: int
    results: tuple[Hit, ...]  # in the server's order, which is not proved
    proof_bytes: int


@dataclass(frozen=True)
class PageStatus:
    """A URL's entry in one snapshot."""

    url: str
    outcome: str
    source: str  # "crawl", "file" or "archive"
    reason: str  # why it is not plainly indexed
    target: str  # of a redirect
    stale_since: int | None
    version: str | None  # as in `Hit`; None if not searchable
    title: str | None  # None if it has no version, and in a coverage listing
    content_type: str
    has_original: bool


@dataclass(frozen=True, kw_only=True)
class PageAnswer(Answer):
    url: str
    status: PageStatus | None  # None: the crawler did not know this URL
    text: str | None
    links: tuple[str, ...]
    original: bytes | None  # only if asked for


@dataclass(frozen=True)
class Period:
    """Consecutive snapshots in which a URL had one status."""

    first: Snapshot
    last: Snapshot
    status: PageStatus | None


@dataclass(frozen=True, kw_only=True)
class HistoryAnswer(Answer):
    url: str
    periods: tuple[Period, ...]  # every snapshot of the log is in one


@dataclass(frozen=True)
class Change:
    url: str
    # "status": the searchable version is the same, or there is none on either side.
    kind: Literal["added", "changed", "removed", "status"]
    before: PageStatus | None
    after: PageStatus | None
    old_text: str | None = None  # of a changed page, if texts were asked for
    new_text: str | None = None

    def text_diff(self) -> list[str]:
        """Lines that start with "-", "+" or " ", in runs that each open with an "@@" line."""
        from authcrawl_verifier._present.text_diff import unified_lines

        return list(unified_lines(self.old_text or "", self.new_text or ""))


@dataclass(frozen=True, kw_only=True)
class DiffAnswer(Answer):
    old_snapshot: Snapshot
    changes: tuple[Change, ...]  # by URL


@dataclass(frozen=True, kw_only=True)
class CoverageAnswer(Answer):
    pages: tuple[PageStatus, ...]  # every URL that is not plainly indexed, by outcome and URL

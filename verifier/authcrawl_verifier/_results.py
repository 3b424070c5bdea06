"""Verified answers. Every string in them may come from a crawled page: escape it for display."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from authcrawl_protocol.log.digest import Coverage, Digest
from authcrawl_verifier._checks.stamps import Attestation as Attestation
from authcrawl_verifier._text_diff import unified_lines
from authcrawl_verifier.vocabulary.coverage import describe_coverage

StretchKind = Literal["stale", "unread", "imported", "add", "remove"]
ChangeKind = Literal["added", "changed", "removed", "status", "bytes"]


@dataclass(frozen=True)
class ChangeCounts:
    """How many pages differ from the snapshot before, as in a `DiffAnswer`."""

    added: int
    changed: int
    removed: int
    reread: int


@dataclass(frozen=True)
class Snapshot:
    _digest: Digest = field(repr=False)
    cosignatures: tuple[Attestation, ...] = ()  # one for each cosigner that was required
    stamp: Attestation | None = None  # if a time-stamp root was given
    witnesses: tuple[Attestation, ...] = ()  # the required quorum, on this checkpoint or a later one
    changes: ChangeCounts | None = None  # from `Verifier.snapshots(counts=True)`, where they are proved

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
    def made_by(self) -> str:
        """A "crawl", or an "add" or a "remove", which look at no other page."""
        return self._digest.coverage.run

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
    warnings: tuple[str, ...] = field(default=(), compare=False)  # show them wherever the answer is shown
    _evidence: Callable[[bool], bytes] = field(repr=False, compare=False)

    def evidence(self, *, passages: bool = False) -> bytes:
        """A self-contained file for `check_evidence`. Making it may ask the server for more.

        With `passages`, it also holds the texts of a search's first results, which then have snippets.
        """
        return self._evidence(passages)


@dataclass(frozen=True)
class Hit:
    url: str
    title: str
    media_type: str
    version: str  # equal for equal URL, title, text and links
    stale_since: int | None  # set if this is an earlier version, of a page that could not be fetched
    source: str  # "crawl", "file" or "archive"
    # Pieces of the text, and whether each is a match.
    snippet: tuple[tuple[str, bool], ...] = field(default=(), compare=False)
    score: int | None = None  # where the order is proved


@dataclass(frozen=True, kw_only=True)
class SearchAnswer(Answer):
    query: str
    understood: str
    scheme: str  # the one that was used
    count: int  # of all results, of which `results` may be one page
    offset: int
    results: tuple[Hit, ...]
    proof_bytes: int
    top: int | None = None  # how many of the best were asked for
    complete: bool = True  # whether `count` is of all the matches; with `top` there may be more
    order_proved: bool = False  # else the order is the server's word
    # For words of the query that no page has: the words next to them in the dictionary.
    neighbours: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)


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


@dataclass(frozen=True)
class Response:
    """A response as the crawler got it."""

    status: int
    headers: tuple[tuple[str, str], ...]
    source: str  # "crawl", "file" or "archive"
    has_screenshot: bool


@dataclass(frozen=True, kw_only=True)
class PageAnswer(Answer):
    url: str
    status: PageStatus | None  # None: the crawler did not know this URL
    text: str | None
    links: tuple[str, ...]
    original: bytes | None  # only if asked for, as are the next two
    screenshot: bytes | None = None
    wall: bytes | None = None
    served: Response | None = None  # the page's last real response, if the snapshot signs it
    served_wall: Response | None = None  # what was served in its place


@dataclass(frozen=True)
class Stretch:
    """Consecutive snapshots that say less than they seem to.

    In them the page was "stale", "unread" (wholly or in part) or "imported" from an archive, or they
    were made by "add" or "remove".
    """

    kind: StretchKind
    first: Snapshot
    last: Snapshot


@dataclass(frozen=True)
class Period:
    """Consecutive snapshots in which a URL had one status."""

    first: Snapshot
    last: Snapshot
    status: PageStatus | None
    reread: bool = False  # it began because another filter read the same bytes
    stretches: tuple[Stretch, ...] = ()  # made by "add" or "remove"


@dataclass(frozen=True, kw_only=True)
class HistoryAnswer(Answer):
    url: str
    periods: tuple[Period, ...]  # every snapshot of the log is in one


@dataclass(frozen=True)
class Change:
    url: str
    # "status": the searchable version is the same, or there is none on either side.
    kind: ChangeKind
    before: PageStatus | None
    after: PageStatus | None
    old_text: str | None = None  # of a changed page, if texts were asked for
    new_text: str | None = None
    old_links: tuple[str, ...] | None = None  # likewise, where its links differ
    new_links: tuple[str, ...] | None = None

    def text_diff(self) -> list[str]:
        """Lines that start with "-", "+" or " ", in runs that each open with an "@@" line."""
        return list(unified_lines(self.old_text or "", self.new_text or ""))


@dataclass(frozen=True, kw_only=True)
class DiffAnswer(Answer):
    old_snapshot: Snapshot
    changes: tuple[Change, ...]  # by URL, as are the next two
    reread: tuple[Change, ...] = ()  # no change to the site: another filter read the same bytes
    bytes_only: tuple[Change, ...] = ()  # other bytes, whose text is the same or unreadable


@dataclass(frozen=True, kw_only=True)
class CoverageAnswer(Answer):
    pages: tuple[PageStatus, ...]  # every URL that is not plainly indexed, by outcome and URL


@dataclass(frozen=True)
class Edge:
    """The snapshot just before or after a period, in which the page did not match."""

    snapshot: Snapshot
    status: PageStatus | None  # of the page there
    reread: bool  # the bytes are the same on both sides of this edge, and the filter is not


@dataclass(frozen=True)
class MatchPeriod:
    """A longest run of snapshots in which a URL matched."""

    first: Snapshot
    last: Snapshot
    before: Edge | None  # None at an end of the range that was asked about
    after: Edge | None


@dataclass(frozen=True)
class MatchingPage:
    url: str
    title: str  # of the last version that matched
    periods: tuple[MatchPeriod, ...]
    stretches: tuple[Stretch, ...]  # "stale", "unread" or "imported", within its periods or outside them


@dataclass(frozen=True, kw_only=True)
class WhenAnswer(Answer):
    query: str
    understood: str
    snapshots: tuple[Snapshot, ...]  # the whole range; `snapshot` is its last
    pages: tuple[MatchingPage, ...]  # by their first match, then by URL
    stretches: tuple[Stretch, ...]  # made by "add" or "remove"
    proof_bytes: int = field(compare=False)

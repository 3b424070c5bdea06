"""The verdicts, which only the core can make. Their strings may come from crawled pages: escape them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from authcrawl_protocol.assets import Asset, Kind
from authcrawl_protocol.captures import Served
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import NoAnswer, VerifierError
from authcrawl_protocol.log.digest import Coverage, Digest, Observed
from authcrawl_verifier.core.issuer import Issuer
from authcrawl_verifier.core.stamps import Attestation as Attestation
from authcrawl_verifier.quoting.text_diff import unified_lines
from authcrawl_verifier.vocabulary import CodedWarning
from authcrawl_verifier.vocabulary.coverage import describe_coverage

StretchKind = Literal["stale", "unread", "imported", "erased", "add", "remove", "new_key"]
Purpose = Literal["crawl", "history", "add", "remove", "new_key"]
ChangeKind = Literal["added", "changed", "removed", "status", "bytes"]
Part = Literal["body", "rendering", "screenshot"]


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What a procedure returns. Its parts, such as a `Hit`, count only as found in one."""

    _issuer: Issuer = field(repr=False)

    def __post_init__(self) -> None:
        if self._issuer is not Issuer.CORE:
            raise TypeError("only the verifier's core makes verdicts")


@dataclass(frozen=True)
class ChangeCounts:
    """How many pages differ from the snapshot before, as in a `DiffAnswer`."""

    added: int
    changed: int
    removed: int
    reread: int
    pictures: int | None = None  # pages whose pictures changed; None where that was not counted


@dataclass(frozen=True)
class Snapshot(Verdict):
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
    def observed(self) -> Observed | None:
        """For a period of imported history, its captures' dates. They are the archive's claim alone."""
        return self._digest.observed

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
    def _purpose(self) -> Purpose:
        """A digest calls a hand-over and a period of history "add", for the sake of older verifiers."""
        if self.made_by == "crawl":
            return "crawl"
        if self.observed or self._digest.is_handover:
            return "history" if self.observed else "new_key"
        return "add" if self.made_by == "add" else "remove"

    @property
    def _has_looked(self) -> bool:
        """Y4: whether it shows the site afresh, by a crawl or by an archive's dated captures."""
        return self._purpose in ("crawl", "history")

    @property
    def filter(self) -> Mapping[str, object]:
        return self._digest.filter

    @property
    def coverage(self) -> Coverage:
        return self._digest.coverage

    def describe_coverage(self) -> list[str]:
        """The coverage as "Label: text" lines, for people."""
        return describe_coverage(self._digest)

    @property
    def _gaps(self) -> int:
        """How many known URLs may have said something that a search would miss."""
        settled = (Outcome.INDEXED, Outcome.REDIRECT, Outcome.GONE)
        return sum(count for outcome, count in self.coverage.outcomes.items() if outcome not in settled)

    @property
    def _has_read_pictures(self) -> bool:
        """A8: whether the words in its pages' pictures can be searched for."""
        return bool(self.filter.get("ocr") and self._digest.asset_root)

    def _differs_in_scope(self, other: "Snapshot") -> bool:
        """Before its first crawl, a collection has no scope."""
        first, second = self.coverage, other.coverage
        is_same = set(first.seeds) == set(second.seeds) and first.scope == second.scope
        return bool(first.ended and second.ended) and not is_same

    def _is_expired(self, moment: datetime) -> bool:
        return self.expires is not None and self.expires < moment


@dataclass(frozen=True)
class Suggestion:
    """Another question, which the asker may have meant."""

    kind: Literal["query", "url"]
    value: str  # the whole query or address to ask about instead
    reason: str  # in words


@dataclass(frozen=True)
class Erased:
    """X6: all that a URL had in the snapshots `first` to `last` has been deleted, and is not searched."""

    url: str
    erased: datetime  # by the crawler's own clock
    reason: str  # as its operator gave it
    snapshot: int  # the one that erased it
    first: int
    last: int
    version: str | None  # as in `Hit`; None if it had no searchable one


class Listing(NamedTuple):
    """Which of an answer's pages to list, and whether with their passages."""

    offset: int = 0
    limit: int | None = None
    snippets: bool = False


@dataclass(frozen=True, kw_only=True)
class Answer(Verdict):
    key: str  # the public key under which it verified
    snapshot: Snapshot
    log_size: int  # the number of snapshots in the checkpoint that came with it
    latest: bool  # whether it was checked to be of the newest snapshot; never so for evidence
    at: datetime | None = None  # the date that chose the snapshot
    warnings: tuple[str, ...] = field(default=(), compare=False)  # show them wherever the answer is shown
    warning_codes: tuple[str, ...] = field(default=(), compare=False)  # one for each warning
    suggestions: tuple[Suggestion, ...] = field(default=(), compare=False)
    erased: tuple[Erased, ...] = ()  # in the answer's snapshots, and of its URL if it has one
    _amended_by: tuple[int, ...] = field(
        default=(), repr=False
    )  # the erasures that rebuilt what was searched
    _evidence: Callable[[Listing], bytes] = field(repr=False, compare=False)

    @property
    def _rests_on(self) -> list[int]:
        """X6: the erasing snapshots, rising."""
        return sorted({*(each.snapshot for each in self.erased), *self._amended_by})

    @property
    def _warnings(self) -> tuple[CodedWarning, ...]:
        return tuple(map(CodedWarning, self.warning_codes, self.warnings))

    @property
    def _next_is_proved(self) -> bool:
        """S4: whether a later snapshot proves that this one is the last by the date that was asked for."""
        return self.at is not None and self.snapshot.number < self.log_size

    @property
    def _is_absence(self) -> bool:
        """Whether the answer is that there is nothing, which holds only within the snapshot's coverage."""
        match self:
            case (
                SearchAnswer(count=0)
                | WhenAnswer(pages=())
                | CoverageAnswer(pages=())
                | PageAnswer(status=None)
            ):
                return True
            case DiffAnswer(
                changes=(), reread=(), bytes_only=(), pictures=(), other_assets=(), screenshots=()
            ):
                return True
            case HistoryAnswer(periods=periods):
                return not any(each.status and each.status.version for each in periods)
        return False

    @property
    def _searched_in_vain(self) -> tuple[Snapshot, ...]:
        """A8: the snapshots of a search or a `when` that finds nothing."""
        match self:
            case SearchAnswer(count=0):
                return (self.snapshot,)
            case WhenAnswer(pages=(), snapshots=snapshots):
                return snapshots
        return ()

    @property
    def _may_be_in_pictures(self) -> bool:
        return not all(each._has_read_pictures for each in self._searched_in_vain)

    @property
    def _dated(self) -> list[Snapshot]:
        """Every snapshot whose date the answer gives, oldest first."""
        found: list[Snapshot | None] = []
        match self:
            case DiffAnswer(old_snapshot=old):
                found = [old]
            case HistoryAnswer(periods=periods):
                spans: list[Period | Revision] = [*periods, *(r for each in periods for r in each.revisions)]
                found = [end for span in spans for end in (span.first, span.last)]
            case WhenAnswer(snapshots=snapshots, pages=pages):
                found = [snapshots[0]]
                for each in (period for page in pages for period in page.periods):
                    edges = (edge.snapshot for edge in (each.before, each.after) if edge)
                    found += [each.first, each.last, each.last_seen, *edges]
                    found += [end for passage in each.passages for end in (passage.first, passage.last)]
        by_number = {each.number: each for each in (*found, self.snapshot) if each}
        return [by_number[number] for number in sorted(by_number)]

    def evidence(self, *, passages: bool = False) -> bytes:
        """A self-contained file for `check_evidence`. Making it may ask the server for more.

        With `passages`, it also holds the texts of the first matching pages, which then have snippets.
        """
        return self._evidence(Listing(snippets=passages))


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
    # Why the page may not have plainly said this, such as "struck". None if its text was not examined.
    doubts: tuple[str, ...] | None = field(default=None, compare=False)
    partly_read: bool = False  # marked where the query excludes words, which the unread part may have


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
    # Other results of the same proof.
    _relisted: Callable[[Listing], "SearchAnswer"] = field(repr=False, compare=False)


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
    erased_on: datetime | None = None  # the outcome is then "erased", and the reason is the erasure's


def is_old_copy(page: Hit | PageStatus) -> bool:
    """A stale or archived copy is no sign that the site still says this."""
    return bool(page.stale_since) or page.source == "archive"


def is_truncated(content_type: str) -> bool:
    return content_type.endswith("authcrawl-truncated=yes")


@dataclass(frozen=True)
class Response:
    """A response as the crawler got it."""

    status: int
    headers: tuple[tuple[str, str], ...]
    source: str  # "crawl", "file" or "archive"
    has_screenshot: bool


@dataclass(frozen=True)
class Look:
    """A2: all that is needed to draw a page. None of it is safe to give to a browser as it is."""

    url: str
    document: bytes
    content_type: str  # of the page's body
    is_rendering: bool  # else the document is that body
    assets: tuple[Asset, ...] | None  # None where the snapshot has no list for the page
    bodies: Mapping[bytes, bytes]  # of its pictures, style sheets and fonts, by their hashes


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
    assets: tuple[Asset, ...] | None = None  # None where the page has no list, or none was provided
    look: Look | None = None  # only if asked for, and only of an HTML page
    _parts: Served | None = field(default=None, repr=False)  # `served`, with its hashes
    _holds_html: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class AssetChange:
    """A3: a pair of entries. An asset that was added has no `before`, and one that was removed no `after`."""

    before: Asset | None
    after: Asset | None
    counts: bool  # among the page's pictures

    @property
    def url(self) -> str:
        return self._sides[-1].url

    @property
    def kind(self) -> Kind:
        return self._sides[-1].kind

    @property
    def changes_pictures(self) -> bool:
        """A picture that could not be had may or may not have changed."""
        return self.counts and all(each.body_hash for each in self._sides)

    @property
    def hashes(self) -> tuple[bytes | None, bytes | None]:
        """Equal for the same change on other pages. A hash is empty if the asset could not be had."""
        return self.before.body_hash if self.before else None, self.after.body_hash if self.after else None

    @property
    def _sides(self) -> list[Asset]:
        return [each for each in (self.before, self.after) if each]


@dataclass(frozen=True)
class PageAssets:
    url: str  # of the page
    assets: tuple[AssetChange, ...]


@dataclass(frozen=True)
class Revision:
    """A5: what changed beside a page's text, in each of the snapshots `first` to `last`.

    Only changes without assets are joined, as those of a page that has another nonce each time.
    """

    first: Snapshot
    last: Snapshot
    parts: tuple[Part, ...] = ()  # of its capture; given only where its version is the same
    pictures: tuple[AssetChange, ...] = ()
    other_assets: tuple[AssetChange, ...] = ()


@dataclass(frozen=True)
class Stretch:
    """Consecutive snapshots that say less than they seem to.

    In them the page was "stale", "unread" (wholly or in part), "imported" from an archive or "erased", or
    they were made by "add" or "remove", or only for a "new_key".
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
    stretches: tuple[Stretch, ...] = ()  # made without a look at the site
    revisions: tuple[Revision, ...] = ()

    @property
    def may_have_existed(self) -> bool:
        """Whether the URL is unknown in snapshots of which none visited the whole site."""
        return self.status is None and self.last.coverage.last_full < self.first.number


@dataclass(frozen=True, kw_only=True)
class HistoryAnswer(Answer):
    url: str
    periods: tuple[Period, ...]  # every snapshot of the log is in one
    # The numbers of the snapshots that hold the page, and not its capture or its list of assets.
    bytes_not_compared: tuple[int, ...] = ()
    pictures_not_compared: tuple[int, ...] = ()
    picture_bytes: Mapping[bytes, bytes] = field(
        default_factory=dict, repr=False, compare=False
    )  # as in a diff

    @property
    def _version_count(self) -> int:
        """A new filter's reading of the same bytes is no new version of the page."""
        return len({each.status.version for each in self.periods if each.status and not each.reread} - {None})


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
    pictures: tuple[PageAssets, ...] = ()  # the pages whose pictures changed, by URL as are the next two
    other_assets: tuple[PageAssets, ...] = ()
    screenshots: tuple[str, ...] = ()  # the pages in which nothing else was found to differ
    pictures_compared: bool = False  # else `pictures` and `other_assets` say nothing
    # Of the first changed pictures, by their hashes, if texts were asked for.
    picture_bytes: Mapping[bytes, bytes] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class CoverageAnswer(Answer):
    pages: tuple[PageStatus, ...]  # every URL that is not plainly indexed, by outcome and URL


@dataclass(frozen=True)
class Edge:
    """The snapshot just before or after a period, in which the page did not match."""

    snapshot: Snapshot
    status: PageStatus | None  # of the page there
    reread: bool  # the bytes are the same on both sides of this edge, and the filter is not

    @property
    def proves_absence(self) -> bool:
        """Whether a crawl saw that the page did not match, and did not merely fail to find that it did."""
        if self.reread or self.snapshot.made_by != "crawl" or self.status is None:
            return False
        was_read = self.status.outcome in (Outcome.INDEXED, Outcome.GONE, Outcome.REDIRECT)
        return was_read and self.status.source != "archive"


@dataclass(frozen=True)
class Passage:
    """What a page said in the snapshots `first` to `last`. `snippet` and `doubts` are as in a `Hit`."""

    first: Snapshot
    last: Snapshot
    snippet: tuple[tuple[str, bool], ...]
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class MatchPeriod:
    """A longest run of snapshots in which a URL matched."""

    first: Snapshot
    last: Snapshot
    before: Edge | None  # None at an end of the range that was asked about
    after: Edge | None
    seen_in_first: bool  # else the first snapshot has only a stale or an archived copy
    last_seen: Snapshot | None  # the last that saw the page itself, and did not just keep a copy
    passages: tuple[Passage, ...] = field(default=(), compare=False)  # none if no text was examined


@dataclass(frozen=True)
class MatchingPage:
    url: str
    title: str  # of the last version that matched
    periods: tuple[MatchPeriod, ...]
    stretches: tuple[Stretch, ...]  # "stale", "unread", "imported" or "erased", in its periods or not


@dataclass(frozen=True, kw_only=True)
class WhenAnswer(Answer):
    query: str
    understood: str
    snapshots: tuple[Snapshot, ...]  # the whole range; `snapshot` is its last
    pages: tuple[MatchingPage, ...]  # by their first match, then by URL
    stretches: tuple[Stretch, ...]  # made without a look at the site
    proof_bytes: int = field(compare=False)


@dataclass(frozen=True)
class LogVerdict(Verdict):
    snapshots: tuple[Snapshot, ...]  # oldest first
    warnings: tuple[CodedWarning, ...]


@dataclass(frozen=True)
class Comparison(Verdict):
    """One URL in two snapshots."""

    before: PageAnswer
    after: PageAnswer
    reread: bool  # no change to the site: another filter read the same bytes
    revision: Revision  # what differs beside the text
    # Whether the page is in both snapshots, and either lacks its capture, or its list of assets.
    bytes_not_compared: bool
    pictures_not_compared: bool


class NotKept(NoAnswer):
    """A snapshot never held what a rule needs, so it would be no use to check it again."""


@dataclass(frozen=True)
class Breach:
    """One fault against a rule of a policy, which stood in consecutive snapshots."""

    fault: str
    first: int
    last: int
    titles: Mapping[str, str]  # of the pages at fault, by URL
    versions: tuple[str, ...]  # of those pages, where an edit is the fault
    evidence: tuple[str, ...] = ()  # the files that show it
    # For the first few of those pages, by URL: the match or the edit, as of snapshot `first`.
    quoted: Mapping[str, Hit | Comparison] = field(default_factory=dict, compare=False)
    lacks_texts: bool = False  # they could not be fetched
    pictures: tuple[PageAssets, ...] = ()  # where those are the fault

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for the same fault in other snapshots."""
        return self.fault, tuple(self.titles), self.versions


@dataclass(frozen=True)
class Finding:
    """How one rule of a policy fared."""

    name: str
    breaches: tuple[Breach, ...]  # oldest first
    failures: tuple[VerifierError, ...]  # why it could not be checked everywhere
    warnings: tuple[CodedWarning, ...] = ()
    doubts: tuple[CodedWarning, ...] = ()  # those of the warnings which say that it may guard nothing
    pictures: tuple[PageAssets, ...] = ()  # that changed on its pages, whether or not that is a breach

    @property
    def holds(self) -> bool:
        return not (self.breaches or self.failures)


@dataclass(frozen=True)
class WatchVerdict(Verdict):
    newest: CoverageAnswer
    baseline: int  # the snapshots after this one were checked
    findings: tuple[Finding, ...]
    outdated: VerifierError | None  # why the newest snapshot does not count as current
    warnings: tuple[CodedWarning, ...]

    @property
    def is_complete(self) -> bool:
        """Whether every rule was checked wherever it can be, so that the next look may start after them."""
        return all(isinstance(each, NotKept) for finding in self.findings for each in finding.failures)

    @property
    def failures(self) -> list[VerifierError]:
        failures = [failure for finding in self.findings for failure in finding.failures]
        return [*failures, self.outdated] if self.outdated else failures

    @property
    def broken_rules(self) -> int:
        return sum(bool(finding.breaches) for finding in self.findings)

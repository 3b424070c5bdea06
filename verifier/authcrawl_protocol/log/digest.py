"""The digest: all that the crawler signs about one snapshot."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import NamedTuple

from authcrawl_protocol.encoding import G2_BYTES, HASH_BYTES, encode_base64
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields, encode_json
from authcrawl_protocol.log.handovers import Handover, are_snapshots_up_to, decode_handovers
from authcrawl_protocol.times import decode_time, encode_time

DIGEST_FORMAT = 1
# X8: the name of a count among a coverage's `errors`.
ERASED_LEFT_OUT = "pages left out because their version was erased"
_PICTURE_COUNTS = ("pages_with_pictures", "pages_with_unseen_pictures")
# Each is written only where it has something to say.
_LATER_KEYS = (
    *("capture_root", "postings_root", "ranking", "same_marks", "asset_root", *_PICTURE_COUNTS),
    *("erasure", "erasures", "handovers", "observed", "observed_until"),
)


class Observed(NamedTuple):
    """The dates of the first and the last capture of an imported period, as their archives claim them."""

    first: datetime
    last: datetime

    def to_json(self) -> dict[str, str]:
        return {"from": encode_time(self.first), "to": encode_time(self.last)}


@dataclass(frozen=True, slots=True)
class Coverage:
    """What the crawler set out to see, and how far it got. Absence holds only within it."""

    run: str  # what made the snapshot: "crawl", "add" or "remove"
    seeds: tuple[str, ...]  # this and the next four describe the last crawl
    scope: Mapping[str, object]
    limits: Mapping[str, object]
    ended: str
    errors: Mapping[str, int]
    outcomes: Mapping[str, int]  # page-tree leaves, by outcome
    imported: Mapping[str, int]  # page-tree leaves that came from a "file" or an "archive"
    crawled: datetime | None  # the seal time of the last crawl, which `add` and `remove` do not renew
    last_full: int  # the last snapshot in which the whole site was visited; 0 if none

    def to_json(self) -> dict[str, object]:
        return {
            **asdict(self),
            "seeds": list(self.seeds),
            "crawled": self.crawled and encode_time(self.crawled),
        }


@dataclass(frozen=True, slots=True)
class Digest:
    origin: str
    number: int
    started: datetime
    sealed: datetime
    expires: datetime | None
    term_root: bytes
    page_root: bytes
    pages: int  # searchable ones
    terms: int
    tokens: int
    public_point: bytes  # h^s
    powers: int
    analyzer: str
    filter: Mapping[str, object]
    coverage: Coverage
    # Older digests have none of these keys.
    capture_root: bytes | None = None
    postings_root: bytes = b""
    ranking: str = ""  # the name of the formula that orders the postings' results
    same_marks: bool = False  # whether every URL has the mark that it had in the snapshot before
    asset_root: bytes | None = None
    pages_with_pictures: int = 0
    pages_with_unseen_pictures: int = 0
    erasure: bytes = b""  # the hash of the list of what this snapshot erased
    erasures: tuple[int, ...] = ()  # the snapshots that have such a list, up to this one
    handovers: tuple[Handover, ...] = ()
    observed: Observed | None = None
    observed_until: datetime | None = None  # the end of the last such span, up to this snapshot

    @property
    def date(self) -> datetime:
        """Y3: by which a question's date chooses a snapshot."""
        return self.observed.last if self.observed else self.sealed

    @property
    def last_seen(self) -> datetime | None:
        """Y3: when a crawl last saw the site, or an imported archive claims to have."""
        return max(filter(None, (self.coverage.crawled, self.observed_until)), default=None)

    @property
    def era(self) -> int:
        """Counts the log's secrets from 0."""
        return len(self.handovers)

    def follows(self, previous: "Digest") -> bool:
        """S8, Y2: whether it may be the next digest of that log."""
        return self.continues(previous) and not (self.observed and self.date < previous.date)

    @property
    def is_handover(self) -> bool:
        return any(each.snapshot == self.number for each in self.handovers)

    def continues(self, earlier: "Digest") -> bool:
        """S8: whether it has just the erasures and hand-overs of an earlier digest, up to that one."""
        erasures = tuple(each for each in self.erasures if each <= earlier.number)
        handovers = tuple(each for each in self.handovers if each.snapshot <= earlier.number)
        has_dates = bool(self.observed_until or not earlier.observed_until)
        return has_dates and (earlier.erasures, earlier.handovers) == (erasures, handovers)

    @property
    def urls(self) -> int:
        """The number of leaves in the page tree."""
        return sum(self.coverage.outcomes.values())

    def encode(self) -> bytes:
        fields = {
            **asdict(self),
            "format": DIGEST_FORMAT,
            "started": encode_time(self.started),
            "sealed": encode_time(self.sealed),
            "expires": self.expires and encode_time(self.expires),
            "term_root": encode_base64(self.term_root),
            "page_root": encode_base64(self.page_root),
            "public_point": encode_base64(self.public_point),
            "coverage": self.coverage.to_json(),
            "capture_root": self.capture_root and encode_base64(self.capture_root),
            "postings_root": encode_base64(self.postings_root),
            "asset_root": self.asset_root and encode_base64(self.asset_root),
            "erasure": encode_base64(self.erasure),
            "handovers": [each.to_json() for each in self.handovers],
            "observed": self.observed and self.observed.to_json(),
            "observed_until": self.observed_until and encode_time(self.observed_until),
        }
        for key in _LATER_KEYS:
            if not fields[key]:
                del fields[key]
        return encode_json(fields) + b"\n"

    @classmethod
    def decode(cls, data: bytes) -> "Digest":
        what = "the digest"
        fields = Fields.parse(data, what)
        if (version := fields.number("format")) != DIGEST_FORMAT:
            raise Rejected(f"{what} has format {version}, which this release cannot read; upgrade authcrawl")
        coverage = fields.nested("coverage")
        origin, number = fields.text("origin"), fields.number("number")
        span = fields.nested("observed") if fields.has("observed") else None
        digest = cls(
            origin=origin,
            number=number,
            started=decode_time(fields.text("started"), what),
            sealed=decode_time(fields.text("sealed"), what),
            expires=decode_time(fields.text("expires"), what) if fields.has("expires") else None,
            term_root=fields.binary("term_root", HASH_BYTES),
            page_root=fields.binary("page_root", HASH_BYTES),
            pages=fields.number("pages"),
            terms=fields.number("terms"),
            tokens=fields.number("tokens"),
            public_point=fields.binary("public_point", G2_BYTES),
            powers=fields.number("powers"),
            analyzer=fields.text("analyzer"),
            filter=fields.nested("filter").raw,
            coverage=Coverage(
                run=coverage.text("run"),
                seeds=tuple(coverage.texts("seeds")),
                scope=coverage.nested("scope").raw,
                limits=coverage.nested("limits").raw,
                ended=coverage.text("ended"),
                errors=coverage.counts("errors"),
                outcomes=coverage.counts("outcomes"),
                imported=coverage.counts("imported"),
                crawled=decode_time(coverage.text("crawled"), what) if coverage.has("crawled") else None,
                last_full=coverage.number("last_full"),
            ),
            capture_root=fields.binary("capture_root", HASH_BYTES) if fields.has("capture_root") else None,
            postings_root=fields.binary("postings_root", HASH_BYTES) if fields.has("postings_root") else b"",
            ranking=fields.text("ranking") if fields.has("ranking") else "",
            same_marks=fields.has("same_marks") and fields.flag("same_marks"),
            asset_root=fields.binary("asset_root", HASH_BYTES) if fields.has("asset_root") else None,
            **{key: fields.number(key) for key in _PICTURE_COUNTS if fields.has(key)},
            erasure=fields.binary("erasure", HASH_BYTES) if fields.has("erasure") else b"",
            erasures=tuple(fields.numbers("erasures")) if fields.has("erasures") else (),
            handovers=decode_handovers(fields.objects("handovers"), origin, number)
            if fields.has("handovers")
            else (),
            observed=Observed(*(decode_time(span.text(end), what) for end in ("from", "to")))
            if span
            else None,
            observed_until=decode_time(fields.text("observed_until"), what)
            if fields.has("observed_until")
            else None,
        )
        _check_erasures(digest)
        _check_observed(digest)
        return digest


def _check_erasures(digest: Digest) -> None:
    """S8."""
    numbers = digest.erasures
    if not are_snapshots_up_to(numbers, digest.number) or bool(digest.erasure) != (digest.number in numbers):
        raise Rejected("the digest's list of erasing snapshots is malformed")


def _check_observed(digest: Digest) -> None:
    """Y1."""
    span, until = digest.observed, digest.observed_until
    if until and until > digest.sealed:
        raise Rejected("the digest has an archive's date that is later than its own seal")
    if span and (
        span.first > span.last
        or (until, digest.last_seen) != (span.last,) * 2
        or digest.coverage.run != "add"
    ):
        raise Rejected("the digest has an archive's dates that are malformed, or are not of an import")

"""One URL to fetch, and what came of it. Both are plain values, so that they can cross machines."""

from dataclasses import dataclass, field
from enum import StrEnum

from scrapy.exceptions import IgnoreRequest

from authcrawl_verifier._protocol.entries import Outcome


class Role(StrEnum):
    PAGE = "page"
    ROBOTS = "robots"  # read for the sitemaps that it names
    SITEMAP = "sitemap"
    GUESS = "guess"  # where a sitemap might be


@dataclass(frozen=True, slots=True)
class Visit:
    url: str  # canonical
    fetch_url: str
    depth: int = 0
    role: Role = Role.PAGE
    hops: int = 0  # the redirects that led here
    etag: str = ""
    last_modified: str = ""
    number: int = 0  # distinct within a run


@dataclass(frozen=True, slots=True)
class Reply:
    outcome: Outcome  # INDEXED where there is a document, or the stored one is confirmed
    reason: str = ""
    target: str = ""  # of a redirect or a Refresh header, as it was spelled
    is_answer: bool = True  # the site said something, if only an error
    is_unchanged: bool = False
    content_type: str = ""
    etag: str = ""
    last_modified: str = ""
    body: bytes = field(default=b"", repr=False)


class NotFetched(IgnoreRequest):
    """Ends a request with an outcome. The reason gets signed, so it never quotes a library's message."""

    def __init__(self, outcome: Outcome, reason: str, is_answer: bool = True) -> None:
        super().__init__(reason)
        self.reply = Reply(outcome, reason, is_answer=is_answer)


class Disrupted(NotFetched):
    """A failure that another attempt may not meet."""

    def __init__(self, reason: str, is_answer: bool = False) -> None:
        super().__init__(Outcome.FAILED, reason, is_answer)

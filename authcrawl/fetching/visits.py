"""How a run fetches, one URL to fetch, and what came of it. Plain values, so that they can cross machines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from scrapy.exceptions import IgnoreRequest

from authcrawl.fetching.cookies import Cookie
from authcrawl_protocol.entries import Outcome

# Redirects in a row, as in browsers.
MAX_HOPS = 20


@dataclass(frozen=True)
class FetchSettings:
    """It holds no secret, since it is sent to workers."""

    user_agent: str
    rate: float | None
    robots: bool
    check_certificates: bool
    addresses: dict[str, list[str]]  # by origin that the user named, its zones
    login: dict[str, list[str]]  # by origin, the names of the headers that it must get
    exclude: Sequence[str] = ()  # patterns of URLs that neither a detour nor the browser may ask for
    reads_pictures: bool = False
    render: str = ""  # which HTML pages go through the browser: "all", "shells" or none
    keeps_assets: bool = False
    # Where all seeds are private, the only public origins that may be asked for an asset.
    asset_origins: Sequence[str] | None = None

    def excludes(self, url: str) -> bool:
        return any(re.search(pattern, url) for pattern in self.exclude)


class Role(StrEnum):
    PAGE = "page"
    ROBOTS = "robots"  # read for the sitemaps that it names
    SITEMAP = "sitemap"
    GUESS = "guess"  # where a sitemap might be
    HOP = "hop"  # on a detour: only its cookies and its redirect count
    RESOURCE = "resource"  # what the browser asks for while it renders a page
    ASSET = "asset"  # a picture, style sheet or font of a page that is not rendered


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
    detours: bool = False  # whether a redirect is followed out of the scope, in case it comes back
    pause: float = 0  # the least seconds after the host's previous request
    cookies: tuple[Cookie, ...] = field(default=(), repr=False)  # of the redirects that led here
    entrances: tuple[str, ...] = ()  # links that give cookies, for a page that is not served without
    routes: str = ""  # fragments such as #/about that sitemaps give for the page, parted by spaces


class Loaded(NamedTuple):
    """What the address of an asset gave."""

    url: str
    kind: str
    status: int = 0
    content_type: str = ""
    target: str = ""  # of a redirect
    reason: str = ""  # why it got no body
    etag: str = ""
    last_modified: str = ""
    body: bytes = b""


@dataclass(frozen=True, slots=True)
class Reply:
    outcome: Outcome  # INDEXED where there is a document, or the stored one is confirmed
    reason: str = ""
    target: str = ""  # of a redirect or a Refresh header, as it was spelled
    is_answer: bool = True  # the site responded, if only with an error
    is_unchanged: bool = False
    content_type: str = ""
    etag: str = ""
    last_modified: str = ""
    body: bytes = field(default=b"", repr=False)  # of a document, or of an error page
    status: int = 0  # 0 where no response came
    headers: tuple[tuple[str, str], ...] = ()  # all but Set-Cookie, with names in lower case
    cookies_set: tuple[str, ...] = ()  # the name and path of each
    cookies: tuple[Cookie, ...] = field(default=(), repr=False)  # for the target of a redirect
    also_withheld: str = ""  # an earlier URL that gave what this one did until it was sent a cookie
    flaw: str = ""  # why this may not be the page as a reader sees it now
    rendering: bytes = field(default=b"", repr=False)
    screenshot: bytes = field(default=b"", repr=False)
    loaded: tuple[Loaded, ...] = field(default=(), repr=False)


class NotFetched(IgnoreRequest):
    """Ends a request with an outcome. The reason gets signed, so it never quotes a library's message."""

    def __init__(self, outcome: Outcome, reason: str, is_answer: bool = True) -> None:
        super().__init__(reason)
        self.reply = Reply(outcome, reason, is_answer=is_answer)


class Disrupted(NotFetched):
    """A failure that is worth a retry."""

    def __init__(self, reason: str, is_answer: bool = False) -> None:
        super().__init__(Outcome.FAILED, reason, is_answer)

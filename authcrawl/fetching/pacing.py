"""When a request may leave: only for a permitted address, and no sooner than its host wants."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from time import monotonic

from scrapy import Request
from scrapy.crawler import Crawler
from scrapy.http import Headers, Response

from authcrawl.fetching.replies import header, header_date
from authcrawl.fetching.spider import Middleware
from authcrawl.fetching.visits import Disrupted, NotFetched, Role, Visit
from authcrawl.urls import origin_of
from authcrawl_protocol.entries import Outcome

# Requests per second to one host: less than a browser sends for one page.
DEFAULT_RATE = 4
# A host that slows down gets fewer requests, so that about this many are open at a time.
_OPEN_REQUESTS = 2
# A longer Retry-After fails the host's URLs until it has passed. A longer Crawl-delay is cut to this.
MAX_WAIT_SECONDS = 300
# For a host that refuses without saying for how long. They double while it goes on refusing.
_FIRST_WAIT_SECONDS = 5
_FIRST_LOOPBACK_WAIT_SECONDS = 0.05
_OVERLOADED = (429, 503)
# After a wait, one request goes ahead, whatever the rate: its refusal then holds back the others.
_REFUSED_INTERVAL = 0.1
# After so many refusals in a row, or so long a wait, a host may be refusing everything.
# Many sites count requests by the minute.
_MOST_REFUSALS = 6
_MOST_WAITED_SECONDS = 60
# For a host that still serves the page that it served before, as a cache may, and nothing else.
# A 429 is about the crawler, while a 503 may be about one broken section.
_MOST_FRUITLESS_SECONDS = {429: 120, 503: 900}

GIVEN_UP = "the site kept answering that it was busy (HTTP 429 or 503), so this run asked no further"
COME_BACK_LATER = "the site asked the crawler to come back much later"
UNASKED = (GIVEN_UP, COME_BACK_LATER)


@dataclass
class _Refusals:
    """Those since the host last gave another answer. Requests that were under way together count once."""

    count: int = 0
    waited: float = 0
    waited_before: float = 0  # before the host last showed that it still serves some page

    @property
    def are_too_many(self) -> bool:
        return self.count >= _MOST_REFUSALS or self.waited >= _MOST_WAITED_SECONDS


@dataclass
class _Host:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    last_start: float = float("-inf")
    last_refusal: float = float("-inf")
    paused_until: float = float("-inf")
    latency: float = 0.0
    refusals: _Refusals = field(default_factory=_Refusals)
    served: Visit | None = None  # the last page that it served
    is_given_up: bool = False


class PacingMiddleware(Middleware):
    def __init__(self, crawler: Crawler) -> None:
        super().__init__(crawler)
        self._hosts: defaultdict[str, _Host] = defaultdict(_Host)

    async def process_request(self, request: Request) -> None:
        origin = origin_of(request.url)
        try:
            is_loopback = await self._spider.addresses.is_loopback(origin)
        except Disrupted:
            if not request.meta.get("proxy"):
                raise
            is_loopback = False  # a proxy may know names that this machine does not
        request.meta["is_loopback"] = is_loopback
        host = self._hosts[origin]
        if "tests_host" in request.meta:
            return  # it takes the turn of the request that holds the lock
        async with host.lock:
            await self._wait_for_turn(host, request)
            if host.refusals.are_too_many and host.served:
                await self._test(host, host.served)
                await self._wait_for_turn(host, request)
            request.meta["paced_at"] = host.last_start = monotonic()

    def process_response(self, request: Request, response: Response) -> Response:
        if (latency := request.meta.get("download_latency")) is None or "tests_host" in request.meta:
            return response
        host = self._hosts[origin_of(request.url)]
        host.latency = (host.latency + latency) / 2
        if response.status in _OVERLOADED:
            _note_refusal(host, request, response)
        else:
            host.refusals = _Refusals()
            if request.meta["visit"].role is Role.PAGE and response.status < 400:
                host.served = request.meta["visit"]
        return response

    async def _wait_for_turn(self, host: _Host, request: Request) -> None:
        while not host.is_given_up and (wait := self._next_start(host, request) - monotonic()) > 0:
            if wait > MAX_WAIT_SECONDS:
                raise NotFetched(Outcome.FAILED, COME_BACK_LATER)
            async with self._spider.limited(request):
                await asyncio.sleep(wait)
        if host.is_given_up:
            raise NotFetched(Outcome.FAILED, GIVEN_UP)

    async def _test(self, host: _Host, served: Visit) -> None:
        """Ask again for a page that was served, lest one broken section cost the rest of the site."""
        request = self._spider.request_for(Visit(served.url, served.fetch_url, role=Role.HOP))
        request.meta.update(tests_host=True, dont_retry=True)
        host.last_start = monotonic()
        host.is_given_up |= (await self._spider.fetch(request)).status in _OVERLOADED
        host.refusals = _Refusals(waited_before=host.refusals.waited_before + host.refusals.waited)

    def _next_start(self, host: _Host, request: Request) -> float:
        rate, is_loopback = self._spider.fetch_settings.rate, request.meta["is_loopback"]
        if is_loopback:
            interval = 1 / rate if rate else 0
        else:
            interval = 1 / rate if rate else max(1 / DEFAULT_RATE, host.latency / _OPEN_REQUESTS)
            interval = max(interval, request.meta.get("crawl_delay", 0))
        if host.refusals.count and not host.refusals.waited_before:
            interval = max(interval, _REFUSED_INTERVAL)
        interval = max(interval, request.meta["visit"].pause)
        return max(host.last_start + min(interval, MAX_WAIT_SECONDS), host.paused_until)


def describe_unasked(counts: Mapping[str, int]) -> list[str]:
    """Warnings, from how many URLs of each host failed for a reason in `UNASKED`."""
    return [
        f"{host} said that it was busy (HTTP 429 or 503), so this run gave up on {count:,} of its URLs, "
        "which are stale or failed; crawl again later, or more slowly with `authcrawl crawl --rate`"
        for host, count in counts.items()
    ]


def _note_refusal(host: _Host, request: Request, response: Response) -> None:
    asked_for = _retry_after(response.headers)
    refusals, wait = host.refusals, asked_for or 0
    if request.meta["paced_at"] >= host.last_refusal:
        if asked_for is None or refusals.count:
            first = _FIRST_LOOPBACK_WAIT_SECONDS if request.meta["is_loopback"] else _FIRST_WAIT_SECONDS
            wait = max(wait, first if refusals.waited_before else first * 2**refusals.count)
        refusals.count += 1
        host.last_refusal = monotonic()
        # The retries of a broken section come one after another, and say nothing new.
        is_news = response.status == 429 or "retry_times" not in request.meta
        is_fruitless = is_news and refusals.waited_before >= _MOST_FRUITLESS_SECONDS[response.status]
        host.is_given_up |= is_fruitless or (refusals.are_too_many and not host.served)
        refusals.waited += max(0, min(wait, MAX_WAIT_SECONDS))
    host.paused_until = max(host.paused_until, monotonic() + wait)


def _retry_after(headers: Headers) -> float | None:
    if re.fullmatch(r"\d{1,12}", seconds := header(headers, "Retry-After")):
        return int(seconds)
    if moment := header_date(headers, "Retry-After"):
        return (moment - (header_date(headers, "Date") or datetime.now(UTC))).total_seconds()
    return None

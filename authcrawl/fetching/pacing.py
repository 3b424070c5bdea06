"""When a request may leave: only for a permitted address, and no sooner than its host wants."""

import asyncio
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime
from time import monotonic

from scrapy import Request
from scrapy.crawler import Crawler
from scrapy.http import Headers, Response

from authcrawl.fetching.replies import header, header_date
from authcrawl.fetching.spider import Middleware
from authcrawl.fetching.visits import Disrupted, NotFetched
from authcrawl.urls import origin_of
from authcrawl_protocol.entries import Outcome

# Requests per second to one host: less than a browser sends for one page.
DEFAULT_RATE = 4
# A host that slows down gets fewer requests, so that about this many are open at a time.
_OPEN_REQUESTS = 2
# A longer Retry-After fails the host's URLs until it has passed. A longer Crawl-delay is cut to this.
MAX_WAIT_SECONDS = 300
# For a host that says it is overloaded without saying for how long.
_DEFAULT_WAIT_SECONDS = 5
_OVERLOADED = (429, 503)


@dataclass
class _Host:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    last_start: float = float("-inf")
    paused_until: float = float("-inf")
    latency: float = 0.0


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
        async with host.lock:
            while (wait := self._next_start(host, request) - monotonic()) > 0:
                if wait > MAX_WAIT_SECONDS:
                    raise NotFetched(Outcome.FAILED, "the site asked the crawler to come back much later")
                async with self._spider.limited(request):
                    await asyncio.sleep(wait)
            host.last_start = monotonic()

    def process_response(self, request: Request, response: Response) -> Response:
        if (latency := request.meta.get("download_latency")) is not None:
            host = self._hosts[origin_of(request.url)]
            host.latency = (host.latency + latency) / 2
            if response.status in _OVERLOADED:
                wait = _retry_after(response.headers)
                if wait is None:
                    wait = 0 if request.meta["is_loopback"] else _DEFAULT_WAIT_SECONDS
                host.paused_until = max(host.paused_until, monotonic() + wait)
        return response

    def _next_start(self, host: _Host, request: Request) -> float:
        rate, is_loopback = self._spider.fetch_settings.rate, request.meta["is_loopback"]
        if is_loopback:
            interval = 1 / rate if rate else 0
        else:
            interval = 1 / rate if rate else max(1 / DEFAULT_RATE, host.latency / _OPEN_REQUESTS)
            interval = max(interval, request.meta.get("crawl_delay", 0))
        interval = max(interval, request.meta["visit"].pause)
        return max(host.last_start + min(interval, MAX_WAIT_SECONDS), host.paused_until)


def _retry_after(headers: Headers) -> float | None:
    if re.fullmatch(r"\d{1,12}", seconds := header(headers, "Retry-After")):
        return int(seconds)
    if moment := header_date(headers, "Retry-After"):
        return (moment - (header_date(headers, "Date") or datetime.now(UTC))).total_seconds()
    return None

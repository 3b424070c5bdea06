"""The spider that turns visits into replies. Subclasses say which visits, and take the replies."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any, Self

from scrapy import Request, Spider, signals
from scrapy.http import Response
from scrapy.settings import BaseSettings

from authcrawl.fetching.addresses import Addresses
from authcrawl.fetching.login import Login
from authcrawl.fetching.policy import Policy
from authcrawl.fetching.replies import reply_to_error, reply_to_response
from authcrawl.fetching.visits import Disrupted, Reply, Visit

if TYPE_CHECKING:
    from scrapy.crawler import Crawler
    from twisted.python.failure import Failure

# Above the command line's.
FORCED = 100
NO_CONSOLES = {"TELNETCONSOLE_ENABLED": False, "REMOTE_CONTROL_ENABLED": False}
TICK_SECONDS = 0.1

_HANDLER = "authcrawl.fetching.handler.HttpHandler"
# Left out of Scrapy's: all that drop a request or a body without a word, or follow redirects unseen.
_COMPONENTS = {
    "DOWNLOAD_HANDLERS_BASE": {"http": _HANDLER, "https": _HANDLER},
    "DOWNLOADER_MIDDLEWARES_BASE": {
        "authcrawl.fetching.robots.RobotsMiddleware": 100,
        "scrapy.downloadermiddlewares.downloadtimeout.DownloadTimeoutMiddleware": 350,
        "scrapy.downloadermiddlewares.defaultheaders.DefaultHeadersMiddleware": 400,
        "scrapy.downloadermiddlewares.useragent.UserAgentMiddleware": 500,
        "scrapy.downloadermiddlewares.retry.RetryMiddleware": 550,
        "authcrawl.fetching.bodies.BodyMiddleware": 590,
        "scrapy.downloadermiddlewares.httpproxy.HttpProxyMiddleware": 750,
        "authcrawl.fetching.pacing.PacingMiddleware": 800,
        "scrapy.downloadermiddlewares.stats.DownloaderStats": 850,
    },
    "SPIDER_MIDDLEWARES_BASE": {},
    "EXTENSIONS_BASE": {
        "scrapy.extensions.corestats.CoreStats": 0,
        "scrapy.extensions.closespider.CloseSpider": 0,
        "scrapy.extensions.logstats.LogStats": 0,
        "scrapy.extensions.memusage.MemoryUsage": 0,
        "scrapy.extensions.throttle.AutoThrottle": 0,
    },
}
_DEFAULTS = {
    "TWISTED_REACTOR_ENABLED": False,
    # For the whole body, so that one that drips ends too. The largest needs half a MiB a second.
    "DOWNLOAD_TIMEOUT": 120,
    # Small servers queue only five connections, and make further ones wait a second.
    "CONCURRENT_REQUESTS_PER_DOMAIN": 4,
    "RETRY_EXCEPTIONS": [Disrupted],
    "RETRY_GIVE_UP_LOG_LEVEL": "INFO",
    # Enough waiting responses to keep the filter busy.
    "SCRAPER_SLOT_MAX_ACTIVE_SIZE": 16 * 2**20,
    "SCHEDULER_PRIORITY_QUEUE": "scrapy.pqueues.ScrapyPriorityQueue",
    "SCHEDULER_MEMORY_QUEUE": "scrapy.squeues.FifoMemoryQueue",
    # A response gives one item, and Scrapy starts this many tasks for each.
    "CONCURRENT_ITEMS": 1,
    "WARN_ON_GENERATOR_RETURN_VALUE": False,
}


class FetchingSpider(Spider):
    """Not an `ABC`: the feed exporter reads every attribute, and zope leaves a broken one on those."""

    def __init__(self, policy: Policy, login: Login) -> None:
        super().__init__()
        self.policy = policy
        self.login = login
        self.addresses = Addresses(policy.addresses)
        self._limits: set[asyncio.Timeout] = set()
        self._is_halted = False

    @classmethod
    def update_settings(cls, settings: BaseSettings) -> None:
        settings.setdict({**_COMPONENTS, **_DEFAULTS}, "spider")
        settings.setdict(NO_CONSOLES, FORCED)
        if settings.getdict("FEEDS"):
            settings["EXTENSIONS_BASE"]["scrapy.extensions.feedexport.FeedExporter"] = 0
        super().update_settings(settings)

    @classmethod
    def from_crawler(cls, crawler: "Crawler", *arguments: Any, **keywords: Any) -> Self:
        spider = super().from_crawler(crawler, *arguments, **keywords)
        policy = spider.policy
        told = {"USER_AGENT": policy.user_agent, "DOWNLOAD_VERIFY_CERTIFICATES": policy.check_certificates}
        crawler.settings.setdict(told, FORCED)
        crawler.signals.connect(spider._start_ticking, signals.engine_started)
        return spider

    def request_for(self, visit: Visit) -> Request:
        meta = {"visit": visit, "verbatim_url": True}
        return Request(
            visit.fetch_url, self._on_response, errback=self._on_error, dont_filter=True, meta=meta
        )

    async def take(self, visit: Visit, reply: Reply) -> object:
        """Deal with a reply. Returns an item, or None."""
        raise NotImplementedError

    def tick(self) -> str:
        """Called now and then. Returns why the crawl should stop, or ""."""
        raise NotImplementedError

    @asynccontextmanager
    async def limited(self, seconds: float | None) -> AsyncIterator[None]:
        """Raise `TimeoutError` after `seconds`, or as soon as the crawl is being stopped."""
        async with asyncio.timeout(0 if self._is_halted else seconds) as limit:
            self._limits.add(limit)
            try:
                yield
            finally:
                self._limits.discard(limit)

    def _start_ticking(self) -> None:
        self._ticker = asyncio.create_task(self._tick_until_stopped())

    async def _tick_until_stopped(self) -> None:
        reason = ""
        while self.crawler.crawling and not reason:
            await asyncio.sleep(TICK_SECONDS)
            reason = self.tick()
        self._is_halted = True
        for limit in self._limits:
            if not limit.expired():
                limit.reschedule(0)
        if self.crawler.crawling and self.crawler.engine.spider:
            await self.crawler.engine.close_spider_async(reason=reason)

    async def _on_response(self, response: Response) -> object:
        visit = response.meta["visit"]
        was_conditional = bool(visit.etag or visit.last_modified)
        return await self.take(visit, reply_to_response(response, visit.url, was_conditional))

    async def _on_error(self, failure: "Failure") -> object:
        if self._is_halted:
            return None  # the site is not to blame, so the URL counts as not visited
        assert failure.value
        return await self.take(failure.request.meta["visit"], reply_to_error(failure.value))  # type: ignore[attr-defined]

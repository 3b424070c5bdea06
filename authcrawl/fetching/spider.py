"""The spider that turns visits into replies. Subclasses say which visits, and take the replies."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, Self, cast

from scrapy import Request, Spider, signals, version_info
from scrapy.crawler import Crawler
from scrapy.http import Response
from scrapy.settings import BaseSettings
from twisted.python.failure import Failure

from authcrawl.fetching.addresses import Addresses
from authcrawl.fetching.first_visits import PageJar, Visitor
from authcrawl.fetching.login import Login
from authcrawl.fetching.replies import reply_to_error, reply_to_response
from authcrawl.fetching.visits import Disrupted, FetchSettings, Loaded, Reply, Visit

# Scrapy 2.20 renamed this setting, and warns of the old name.
_WAITING_SIZE = "RESPONSE_MAX_ACTIVE_SIZE" if version_info >= (2, 20) else "SCRAPER_SLOT_MAX_ACTIVE_SIZE"

# A settings priority above that of the command line.
FORCED = 100
NO_CONSOLES = {"TELNETCONSOLE_ENABLED": False, "REMOTE_CONTROL_ENABLED": False}
TICK_SECONDS = 0.1

_HANDLER = "authcrawl.fetching.handler.HttpHandler"
# Scrapy's own components, less those that silently drop a request or a body, or follow redirects.
_COMPONENTS = {
    "DOWNLOAD_HANDLERS_BASE": {"http": _HANDLER, "https": _HANDLER},
    "DOWNLOADER_MIDDLEWARES_BASE": {
        "authcrawl.fetching.private_sites.PrivateSitesMiddleware": 90,
        "authcrawl.fetching.robots.RobotsMiddleware": 100,
        "scrapy.downloadermiddlewares.downloadtimeout.DownloadTimeoutMiddleware": 350,
        "scrapy.downloadermiddlewares.defaultheaders.DefaultHeadersMiddleware": 400,
        "scrapy.downloadermiddlewares.useragent.UserAgentMiddleware": 500,
        "scrapy.downloadermiddlewares.retry.RetryMiddleware": 550,
        "authcrawl.fetching.caches.BodyMiddleware": 590,
        "authcrawl.fetching.caches.CacheMiddleware": 600,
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
    # Covers the whole body, so a server that drips bytes is cut off. The largest body needs 0.5 MiB/s.
    "DOWNLOAD_TIMEOUT": 120,
    # Small servers queue only five connections, and make further ones wait a second.
    "CONCURRENT_REQUESTS_PER_DOMAIN": 4,
    "RETRY_EXCEPTIONS": [Disrupted],
    "RETRY_GIVE_UP_LOG_LEVEL": "INFO",
    # Enough waiting responses to keep the filter busy.
    _WAITING_SIZE: 16 * 2**20,
    "SCHEDULER_PRIORITY_QUEUE": "scrapy.pqueues.ScrapyPriorityQueue",
    "SCHEDULER_MEMORY_QUEUE": "scrapy.squeues.FifoMemoryQueue",
    # A response gives one item, and Scrapy starts this many tasks for each.
    "CONCURRENT_ITEMS": 1,
    "WARN_ON_GENERATOR_RETURN_VALUE": False,
}


class Cancellation:
    """Ends a group of waits at once. Scrapy cannot cancel a request that it has been given."""

    def __init__(self) -> None:
        self.is_set = False
        self._limits: set[asyncio.Timeout] = set()

    def set(self) -> None:
        self.is_set = True
        for limit in self._limits:
            if not limit.expired():
                limit.reschedule(0)

    @asynccontextmanager
    async def limited(self, seconds: float | None = None) -> AsyncIterator[None]:
        """Raise `TimeoutError` after `seconds`, or as soon as `set` is called."""
        if self.is_set:
            raise TimeoutError
        async with asyncio.timeout(seconds) as limit:
            self._limits.add(limit)
            try:
                yield
            finally:
                self._limits.discard(limit)


class FetchingSpider(Spider):
    """Not an `ABC`: the feed exporter reads every attribute, and zope leaves a broken one on those."""

    def __init__(self, fetch_settings: FetchSettings, login: Login) -> None:
        super().__init__()
        self.fetch_settings = fetch_settings
        self.login = login
        self.addresses = Addresses(fetch_settings.addresses)
        self.visitor = Visitor(fetch_settings, login, self._fetch_with)
        self.cancellation = Cancellation()  # set when the crawl is being stopped

    @classmethod
    def update_settings(cls, settings: BaseSettings) -> None:
        settings.setdict({**_COMPONENTS, **_DEFAULTS}, "spider")
        settings.setdict(NO_CONSOLES, FORCED)
        if settings.getdict("FEEDS"):
            settings["EXTENSIONS_BASE"]["scrapy.extensions.feedexport.FeedExporter"] = 0
        super().update_settings(settings)

    @classmethod
    def from_crawler(cls, crawler: Crawler, *arguments: Any, **keywords: Any) -> Self:
        spider = super().from_crawler(crawler, *arguments, **keywords)
        crawler.settings.set("USER_AGENT", spider.fetch_settings.user_agent, FORCED)
        crawler.settings.set("DOWNLOAD_VERIFY_CERTIFICATES", spider.fetch_settings.check_certificates, FORCED)
        spider.visitor.takes_cookies = crawler.settings.getbool("COOKIES_ENABLED")
        crawler.signals.connect(spider._start_ticking, signals.engine_started)
        return spider

    def request_for(self, visit: Visit, jar: PageJar | None = None) -> Request:
        """With `jar`, the request shares the cookies of a page."""
        meta = {"visit": visit, "verbatim_url": True, "given_jar": jar}
        return Request(
            visit.fetch_url, self._on_response, errback=self._on_error, dont_filter=True, meta=meta
        )

    async def fetch(self, request: Request) -> Reply:
        """Past the queue, but through every check."""
        try:
            return self.reply_to(await self.crawler.engine.download_async(request))
        except Exception as error:
            return reply_to_error(error)

    def reply_to(self, response: Response) -> Reply:
        visit = response.meta["visit"]
        return reply_to_response(response, visit.url, was_conditional=bool(visit.etag or visit.last_modified))

    async def take(self, visit: Visit, reply: Reply) -> object:
        """Deal with a reply. Returns an item, or None."""
        raise NotImplementedError

    def stored_asset(self, url: str) -> Loaded | None:
        """What an earlier run kept from that address, if it came with validators."""
        return None

    def tick(self) -> str:
        """Called now and then. Returns why the crawl should stop, or ""."""
        raise NotImplementedError

    def limited(self, request: Request, seconds: float | None = None) -> AbstractAsyncContextManager[None]:
        """Raise `TimeoutError` after `seconds`, or as soon as the request is no longer wanted."""
        cancellation: Cancellation = request.meta.get("cancellation", self.cancellation)
        return cancellation.limited(seconds)

    def _start_ticking(self) -> None:
        self._ticker = asyncio.create_task(self._tick_until_stopped())

    async def _tick_until_stopped(self) -> None:
        reason = ""
        while self.crawler.crawling and not reason:
            await asyncio.sleep(TICK_SECONDS)
            reason = self.tick()
        self.cancellation.set()
        if self.crawler.crawling and self.crawler.engine.spider:
            await self.crawler.engine.close_spider_async(reason=reason)

    async def _fetch_with(self, visit: Visit, jar: PageJar) -> Reply:
        return await self.fetch(self.request_for(visit, jar))

    async def _on_response(self, response: Response) -> object:
        reply = await self.visitor.complete(response.meta, self.reply_to(response))
        if self.cancellation.is_set and response.meta.get("was_asked_again"):
            return None  # that may have been cut short
        return await self.take(response.meta["visit"], reply)

    async def _on_error(self, failure: Failure) -> object:
        if self.cancellation.is_set:
            return None  # the site is not to blame, so the URL counts as not visited
        assert failure.value
        return await self.take(failure.request.meta["visit"], reply_to_error(failure.value))  # type: ignore[attr-defined]


class Middleware:
    """A downloader middleware that works with the spider."""

    def __init__(self, crawler: Crawler) -> None:
        self._spider = cast(FetchingSpider, crawler.spider)

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> Self:
        return cls(crawler)

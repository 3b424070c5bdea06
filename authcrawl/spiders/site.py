"""The spider of `authcrawl crawl` and `scrapy crawl site`."""

from typing import Any, Self

from scrapy import signals
from scrapy.crawler import Crawler
from scrapy.exceptions import DontCloseSpider

from authcrawl.fetching.engine import StopCheck
from authcrawl.fetching.visits import Loaded, Reply, Visit
from authcrawl.pipelines.stages import STAGES, PageItem
from authcrawl.rendering.spider import RenderingSpider
from authcrawl.spiders.crawl import Crawl


class SiteSpider(RenderingSpider):
    name = "site"
    custom_settings = {"ITEM_PIPELINES_BASE": dict.fromkeys(STAGES, 0)}  # noqa: RUF012

    def __init__(self, crawl: Crawl, stop_reason: StopCheck = str) -> None:
        super().__init__(crawl.config.fetch_settings, crawl.config.login)
        self.indexer = crawl.indexer
        self._crawl = crawl
        self._stop_reason = stop_reason
        self._items: dict[int, PageItem] = {}  # in the pipeline, by visit number

    @classmethod
    def from_crawler(cls, crawler: Crawler, *arguments: Any, **keywords: Any) -> Self:
        spider = super().from_crawler(crawler, *arguments, **keywords)
        crawler.signals.connect(spider._start_round, signals.spider_idle)
        crawler.signals.connect(spider._count_error, signals.spider_error)
        crawler.signals.connect(spider._count_error, signals.item_error)
        for signal in (signals.item_scraped, signals.item_dropped, signals.item_error):
            crawler.signals.connect(spider._follow, signal)
        return spider

    async def take(self, visit: Visit, reply: Reply) -> PageItem | None:
        if item := await self._crawl.item_for(visit, reply):
            self._items[visit.number] = item
        return item

    def stored_asset(self, url: str) -> Loaded | None:
        return self._crawl.assets.stored(url) if self._crawl.assets else None

    def tick(self) -> str:
        return "failed" if self.indexer.failure else self._stop_reason()

    async def closed(self, reason: str) -> None:
        await self._crawl.close(reason)

    def _follow(self, response: Any) -> None:
        """A user's pipeline may have replaced the item, so it is found by its request."""
        item = self._items.pop(response.request.meta["visit"].number, None)
        if item and "result" in item:
            self._crawl.follow(item)

    def _start_round(self) -> None:
        if visits := self._crawl.next_round():
            for visit in visits:
                self.crawler.engine.crawl(self.request_for(visit))
            raise DontCloseSpider

    def _count_error(self) -> None:
        self._crawl.errors["spider and pipeline errors"] += 1

"""The item pipeline of our own spider."""

from typing import TYPE_CHECKING, Any, Self, cast

from scrapy import Field, Item, Spider, signals

from authcrawl.index.observations import Fetched, Missed, Observation

if TYPE_CHECKING:
    from scrapy.crawler import Crawler

    from authcrawl.spiders.site import SiteSpider


class Observed(Item):
    """Logs and feeds show the two fields, and never the page."""

    url = Field()
    result = Field()

    def __init__(self, observation: Observation) -> None:
        result = "fetched" if isinstance(observation, Fetched) else "unchanged"
        super().__init__(
            url=observation.url, result=observation.outcome if isinstance(observation, Missed) else result
        )
        self._observation = observation

    @property
    def observation(self) -> Observation:
        return self._observation


class IndexPipeline:
    def __init__(self, crawler: "Crawler") -> None:
        self._survey = cast("SiteSpider", crawler.spider).survey
        # `close_spider` is not told how the crawl ended.
        crawler.signals.connect(self._conclude, signals.spider_closed)

    @classmethod
    def from_crawler(cls, crawler: "Crawler") -> Self:
        return cls(crawler)

    async def process_item(self, item: Any) -> Any:
        if isinstance(item, Observed):
            await self._survey.record(item.observation)
        return item

    async def _conclude(self, spider: Spider, reason: str) -> None:
        await self._survey.conclude(reason)

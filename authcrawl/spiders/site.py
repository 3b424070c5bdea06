"""The spider of `authcrawl crawl` and `scrapy crawl site`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

from scrapy import signals
from scrapy.exceptions import DontCloseSpider

from authcrawl.fetching.spider import FetchingSpider
from authcrawl.fetching.visits import Reply, Visit
from authcrawl.pipelines.index import Observed
from authcrawl.spiders.survey import Survey

if TYPE_CHECKING:
    from scrapy.crawler import Crawler


class SiteSpider(FetchingSpider):
    name = "site"
    custom_settings = {"ITEM_PIPELINES_BASE": {"authcrawl.pipelines.index.IndexPipeline": 0}}  # noqa: RUF012

    def __init__(self, survey: Survey, watch: Callable[[], str] = str) -> None:
        """`watch` is called now and then, and returns why the crawl should stop, if it should."""
        super().__init__(survey.plan.policy, survey.plan.login)
        self.survey = survey
        self._watch = watch

    @classmethod
    def from_crawler(cls, crawler: "Crawler", *arguments: Any, **keywords: Any) -> Self:
        spider = super().from_crawler(crawler, *arguments, **keywords)
        crawler.signals.connect(spider._start_round, signals.spider_idle)
        crawler.signals.connect(spider._count_error, signals.spider_error)
        crawler.signals.connect(spider._count_error, signals.item_error)
        return spider

    async def take(self, visit: Visit, reply: Reply) -> Observed | None:
        observation = await self.survey.observe(visit, reply)
        return Observed(observation) if observation else None

    def tick(self) -> str:
        return "failed" if self.survey.indexer.failure else self._watch()

    def _start_round(self) -> None:
        if visits := self.survey.next_round():
            for visit in visits:
                self.crawler.engine.crawl(self.request_for(visit))
            raise DontCloseSpider

    def _count_error(self) -> None:
        self.survey.errors["spider and pipeline errors"] += 1

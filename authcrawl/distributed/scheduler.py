"""scrapy-redis's scheduler, over a queue of visits."""

from typing import TYPE_CHECKING, Any, Self, cast

from scrapy import Request
from scrapy.crawler import Crawler
from scrapy.dupefilters import BaseDupeFilter
from scrapy_redis.queue import FifoQueue
from scrapy_redis.scheduler import Scheduler

from authcrawl.distributed.shared import decode_visit, encode_visit

if TYPE_CHECKING:
    from authcrawl.distributed.worker import WorkerSpider


class VisitQueue(FifoQueue):  # type: ignore[misc]
    """Carries the visit alone: no header, cookie or callback, and no pickle."""

    spider: "WorkerSpider"

    def _encode_request(self, request: Request) -> str:
        visit = request.meta["visit"]
        self.spider.in_hand.discard(visit.number)
        return encode_visit(visit, request.meta.get("retry_times", 0))

    def _decode_request(self, entry: bytes) -> Request:
        visit, retries = decode_visit(entry)
        self.spider.in_hand.add(visit.number)
        request = self.spider.request_for(visit)
        request.meta["retry_times"] = retries
        return request


class VisitScheduler(Scheduler):  # type: ignore[misc]
    """Duplicates are the coordinator's concern. The base's `open` and stats would make deprecated calls."""

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> Self:
        queue = cast("WorkerSpider", crawler.spider).queue
        return cls(queue.server, persist=True, queue_key=queue.queue_key, dupefilter=BaseDupeFilter())

    def open(self, spider: "WorkerSpider") -> None:
        self.spider = spider
        self.queue = VisitQueue(self.server, spider, self.queue_key)

    def enqueue_request(self, request: Request) -> Any:
        with self.spider.ending_on_error():
            return super().enqueue_request(request)
        return False

    def next_request(self) -> Any:
        with self.spider.ending_on_error():
            return super().next_request()
        return None

    def has_pending_requests(self) -> bool:
        """More may come until the coordinator closes the run."""
        return True

"""The item pipeline: each page is filtered, hashed into Z_p, checked for walls and handed to the index."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

from scrapy import Field, Item
from scrapy.crawler import Crawler

from authcrawl.fetching.visits import Reply, Visit
from authcrawl.filters.media import SECRET_KEY
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl.index.observations import Fetched, Hints, Missed, Seen, Unchanged
from authcrawl.pipelines.assets import CrawlAssets
from authcrawl.pipelines.indexer import Indexer, completion
from authcrawl.pipelines.links import notes_on
from authcrawl_protocol.entries import Outcome, Source


class PageItem(Item):
    """What a spider yields for a page. Logs and feeds show the two fields.

    The page itself travels in plain attributes.
    """

    url = Field()
    result = Field()
    observation: Seen  # set by the filter stage

    __setattr__ = object.__setattr__  # type: ignore[assignment]

    def __init__(
        self, visit: Visit, reply: Reply, is_guess: bool = False, assets: CrawlAssets | None = None
    ) -> None:
        """A guess is an address that no link names. If there is no such page, it leaves no entry."""
        super().__init__(url=visit.url)
        self.visit, self.reply, self.is_guess, self.assets = visit, reply, is_guess, assets
        self.is_set_aside = False  # a second look, where the first one counts

    @property
    def is_wrong_guess(self) -> bool:
        return self.is_guess and self["result"] == Outcome.GONE


def missed_for(visit: Visit, reply: Reply, target: str = "") -> Missed:
    """`target` is the canonical URL that a redirect leads to."""
    served = (reply.status, reply.headers, reply.body or None)
    hints = Hints(visit.fetch_url, visit.depth)
    return Missed(visit.url, reply.outcome, reply.reason, target, Source.CRAWL, hints, *served)


class Stage:
    def __init__(self, indexer: Indexer) -> None:
        self.indexer = indexer

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> Self:
        return cls(vars(crawler.spider)["indexer"])

    async def process_item(self, item: Any) -> Any:
        if isinstance(item, PageItem) and not self.indexer.failure:
            with self.indexer.failing_on_error():
                await self.process_page(item)
        return item

    async def process_page(self, item: PageItem) -> None:
        raise NotImplementedError


class FilterPipeline(Stage):
    """Reads the body into text, title and links, in a worker process."""

    async def process_page(self, item: PageItem) -> None:
        item.observation = await self._read(item.visit, item.reply)

    async def _read(self, visit: Visit, reply: Reply) -> Seen:
        if reply.outcome is not Outcome.INDEXED:
            return missed_for(visit, reply, self.indexer.options.address_of(reply.target))
        hints = Hints(visit.fetch_url, visit.depth, reply.etag, reply.last_modified)
        if reply.is_unchanged or self._is_stored(visit.url, reply):
            return Unchanged(visit.url, hints, reply.flaw)
        ocr = self.indexer.update.stored_ocr(visit.url)
        document = Document(visit.url, reply.body, reply.content_type, reply.rendering, ocr)
        reading = await completion(self.indexer.pool.submit(document))
        if reading == Unreadable(SECRET_KEY):  # a capture would publish it
            return Missed(visit.url, Outcome.UNSEARCHABLE, SECRET_KEY, hints=hints)
        return Fetched(
            document,
            reading,
            hints=replace(hints, notes=notes_on(reading)) if isinstance(reading, Page) else hints,
            status=reply.status,
            headers=reply.headers,
            screenshot=reply.screenshot,
            flaw=reply.flaw,
        )

    def _is_stored(self, url: str, reply: Reply) -> bool:
        """The same bytes would read the same, so a site without validators is spared the filter."""
        known, update = self.indexer.known.get(url), self.indexer.update
        if not known or not known.entry.element or not known.hints.notes or reply.rendering:
            return False
        # The notes of a stale page may be those of the wall that came in its place.
        if known.entry.stale_since or url in self.indexer.outdated or url in self.indexer.fetched:
            return False
        has_same_validators = (known.hints.etag, known.hints.last_modified) == (
            reply.etag,
            reply.last_modified,
        )
        return has_same_validators and update.repeats(
            url, reply.status, reply.content_type, reply.headers, reply.body
        )


class HashPipeline(Stage):
    """Maps the page's record to the element of Z_p that the accumulators take."""

    async def process_page(self, item: PageItem) -> None:
        if isinstance(fetched := item.observation, Fetched) and isinstance(fetched.reading, Page):
            item.observation = replace(fetched, element=fetched.reading.record.element())


class WallPipeline(Stage):
    """Turns down a challenge, an empty page or a "not found" with status 200, and watches for convergence."""

    async def process_page(self, item: PageItem) -> None:
        if self.indexer.walls.keeps_first(item.observation):
            item.is_set_aside, item["result"] = True, "unchanged"
            return
        item.observation = observation = self.indexer.walls.see(item.observation)
        result = "fetched" if isinstance(observation, Fetched) else "unchanged"
        item["result"] = observation.outcome if isinstance(observation, Missed) else result


class IndexPipeline(Stage):
    """Hands the page to the index. A failure counts only if no attempt in this run gave a document."""

    async def process_page(self, item: PageItem) -> None:
        if item.is_set_aside:
            return
        observation, reply = item.observation, item.reply
        if not isinstance(observation, Missed):
            self.indexer.fetched.add(observation.url)
        elif item.is_wrong_guess or (observation.is_inconclusive and observation.url in self.indexer.fetched):
            return
        size = len(reply.body) + len(reply.rendering) + len(reply.screenshot)
        await self.indexer.put(partial(self.indexer.update.record, observation), size)
        if item.assets:
            await item.assets.take_page(item.visit, reply)
            await item.assets.take_parts(observation, reply)


STAGES = (FilterPipeline, HashPipeline, WallPipeline, IndexPipeline)


async def run_stages(item: PageItem, indexer: Indexer) -> None:
    """For items that must not pass through a Scrapy project's own pipelines and feeds."""
    for stage in STAGES:
        await stage(indexer).process_item(item)

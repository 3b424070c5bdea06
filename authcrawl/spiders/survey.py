"""From replies to the index: the part of a run that is the same wherever the fetching is done."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

from authcrawl.errors import CrawlerError
from authcrawl.fetching.challenges import CHALLENGE, is_challenge
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters.limits import TOO_LARGE
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page
from authcrawl.index.observations import CrawlReport, Fetched, Missed, Observation, Unchanged
from authcrawl.index.update import Update
from authcrawl.pipelines.endings import FINISHED, describe_ending
from authcrawl.pipelines.indexer import Indexer
from authcrawl.spiders.frontier import DEPTH_LIMIT, PAGE_LIMIT, Frontier, hint_for, skipped_for
from authcrawl.spiders.plan import Plan
from authcrawl.spiders.seeds import explain
from authcrawl_verifier._protocol.entries import Outcome
from authcrawl_verifier._protocol.records import hash_body

_LIMITS = {PAGE_LIMIT: "page limit", DEPTH_LIMIT: "depth limit"}


class Survey:
    def __init__(
        self,
        plan: Plan,
        update: Update,
        pool: FilterPool,
        frontier: Frontier,
        finish: Callable[[CrawlReport], object],
    ) -> None:
        """`finish` runs on the index's thread, and only if all that was observed has been recorded."""
        self.plan = plan
        self.frontier = frontier
        self.indexer = Indexer()
        self.errors: Counter[str] = Counter()
        self.start_misses: list[Missed] = []
        self._update = update
        self._pool = pool
        self._finish = finish
        self._unrecorded = 0
        self._was_answered = False

    def next_round(self) -> list[Visit]:
        try:
            return [] if self.indexer.failure else self.frontier.next_round()
        except Exception as error:
            self.indexer.fail(error)
            return []

    async def observe(self, visit: Visit, reply: Reply) -> Observation | None:
        """Read a reply and note its links. What it returns must be passed to `record`."""
        self._was_answered |= reply.is_answer and visit.role is Role.PAGE
        try:
            if visit.role is not Role.PAGE:
                self.frontier.settle_sitemap(visit, reply)
            elif reply.outcome is Outcome.REDIRECT:
                self.frontier.settle_redirect(visit, reply)
            else:
                observation = await self._read(visit, reply)
                self._settle(visit, reply, observation)
                return observation
        except Exception as error:
            self.indexer.fail(error)
        return None

    async def record(self, observation: Observation) -> None:
        self._unrecorded -= 1
        size = len(observation.document.body) if isinstance(observation, Fetched) else 0
        await self.indexer.put(partial(self._update.record, observation), size)

    async def conclude(self, reason: str) -> None:
        await self.indexer.put(partial(self._conclude, describe_ending(reason)))
        await self.indexer.drain()

    async def _read(self, visit: Visit, reply: Reply) -> Observation:
        if reply.outcome is not Outcome.INDEXED:
            return Missed(visit.url, reply.outcome, reply.reason, hint=hint_for(visit))
        if reply.is_unchanged or self._is_stored(visit, reply):
            return Unchanged(visit.url)
        document = Document(visit.url, reply.body, reply.content_type)
        reading = await asyncio.wrap_future(self._pool.submit(document))
        if isinstance(reading, Page) and is_challenge(document, reading):
            return Missed(visit.url, Outcome.FAILED, CHALLENGE, hint=hint_for(visit))
        return Fetched(document, reading, hint=hint_for(visit, reply))

    def _is_stored(self, visit: Visit, reply: Reply) -> bool:
        """The same bytes would read the same, so a site without validators is spared the filter."""
        if (known := self.frontier.known.get(visit.url)) is None or not known.entry.element:
            return False
        entry, hint = known
        is_alike = (hint, entry.content_type) == (hint_for(visit, reply), reply.content_type)
        return is_alike and entry.body_hash == hash_body(reply.body)

    def _settle(self, visit: Visit, reply: Reply, observation: Observation) -> None:
        missed = observation if isinstance(observation, Missed) else None
        links: Iterable[str] = ()
        if isinstance(observation, Fetched):
            links = observation.reading.links if isinstance(observation.reading, Page) else ()
        elif (not missed or missed.is_inconclusive) and (known := self.frontier.known.get(visit.url)):
            links = self._update.links(known.entry)
        self.frontier.settle_page(visit, [*links, reply.target] if reply.target else links, missed)
        self._unrecorded += 1
        if missed and visit.url in self.plan.starts:
            self.start_misses.append(missed)
        if missed and missed.reason in (CHALLENGE, TOO_LARGE):
            self.errors["bot challenges" if missed.reason == CHALLENGE else "bodies over the size limit"] += 1

    def _conclude(self, ended: str) -> None:
        if self._unrecorded:
            raise CrawlerError("a pipeline or middleware kept pages from the index, so nothing was signed")
        if not self._was_answered:
            # A new snapshot would only make old pages look fresh.
            if missed := next(iter(self.start_misses), None):
                raise CrawlerError(f"cannot fetch {missed.url}: {explain(missed)}; nothing was signed")
            raise CrawlerError(
                f"no page had been fetched when the run ended ({ended}), so nothing was signed"
            )
        frontier = self.frontier
        for missed in frontier.close():
            self._update.record(missed)
        if ended == FINISHED:
            ended = next((name for why, name in _LIMITS.items() if skipped_for(why) in frontier.gaps), ended)
        self._finish(
            CrawlReport(
                seeds=tuple(self.plan.starts),
                scope=self.plan.describe_scope(frontier.scope),
                limits=self.plan.describe_limits(),
                ended=ended,
                whole_site=ended == FINISHED and bool(self.plan.starts) and not frontier.gaps,
                errors=dict(frontier.gaps + self.errors),
            )
        )

"""The one thread that touches an update, so that a batch never holds up the downloads."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from scrapy.utils.asyncio import is_asyncio_available
from twisted.internet.defer import Deferred

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, Missed, Seen
from authcrawl.index.update import Update
from authcrawl.options import Options
from authcrawl.pipelines.links import Links
from authcrawl.walls.detection import Walls
from authcrawl_protocol.entries import Outcome

# Of bodies that may wait while a batch is applied. Their text and terms take a few times as much.
MAX_BACKLOG_BYTES = 48 * 2**20
_BYTES_PER_TASK = 2_000
_FRESH = (Outcome.INDEXED, Outcome.PARTIAL)
_Result = TypeVar("_Result")


class Indexer:
    """After one task has failed, none runs: a snapshot without that work would be false."""

    def __init__(
        self, update: Update, pool: FilterPool, options: Options, accept_walls: bool = False
    ) -> None:
        self.update = update
        self.pool = pool
        self.options = options
        self.known = update.known()
        entries = {url: known.entry for url, known in self.known.items()}
        self.walls = Walls(update, entries, accept_walls)
        # The URLs that gave a document in this run, or in an earlier half of it.
        self.fetched = {url for url in update.observed if url in entries and entries[url].outcome in _FRESH}
        self.outdated: set[str] = set()  # URLs that must be downloaded and read, even if they are unchanged
        self.failure: BaseException | None = None
        self._thread = ThreadPoolExecutor(1, "index")
        self._backlog: deque[tuple[Future[None], int]] = deque()
        self._backlog_bytes = 0

    async def put(self, task: Callable[[], object], size: int = 0) -> None:
        """Queue a task that holds `size` bytes, and wait only while too much is queued."""
        self._backlog.append((self._thread.submit(self._run, task), size + _BYTES_PER_TASK))
        self._backlog_bytes += size + _BYTES_PER_TASK
        await self._shrink_to(MAX_BACKLOG_BYTES)

    async def finish(self, last_task: Callable[[], object]) -> None:
        await self.put(last_task)
        await self._shrink_to(0)

    def links_of(self, observation: Seen) -> Links:
        """From the filter's one parse, or from the store for a page that is unchanged or could not be had."""
        if isinstance(observation, Fetched):
            return Links.of(page) if isinstance(page := observation.reading, Page) else Links()
        known = self.known.get(observation.url)
        if not known or (isinstance(observation, Missed) and not observation.is_inconclusive):
            return Links()
        return Links.stored(self.update.links(known.entry), known.hints.notes if known.entry.element else "")

    @contextmanager
    def failing_on_error(self) -> Iterator[None]:
        """Scrapy would log the error and carry on."""
        try:
            yield
        except Exception as error:
            self.failure = self.failure or error

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _run(self, task: Callable[[], object]) -> None:
        if self.failure is None:
            with self.failing_on_error():
                task()

    async def _shrink_to(self, size: int) -> None:
        while self._backlog:
            oldest, weight = self._backlog[0]
            if oldest.done():
                self._backlog.popleft()
                self._backlog_bytes -= weight
            elif self._backlog_bytes > size:
                await completion(oldest)
            else:
                return


async def completion(future: Future[_Result]) -> _Result:
    if is_asyncio_available():
        return await asyncio.shield(asyncio.wrap_future(future))
    # Someone's project may run on one of Twisted's own reactors.
    from twisted.internet import reactor

    done: Deferred[None] = Deferred()
    future.add_done_callback(lambda _: reactor.callFromThread(done.callback, None))
    await done
    return future.result()

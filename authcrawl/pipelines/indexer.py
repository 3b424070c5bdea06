"""The one thread that touches an update, so that a batch never holds up the downloads."""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from scrapy.utils.asyncio import is_asyncio_available
from twisted.internet.defer import Deferred

# Of bodies that may wait while a batch is applied. Their text and terms take a few times as much.
MAX_BACKLOG_BYTES = 48 * 2**20
_BYTES_PER_TASK = 2_000


class Indexer:
    """After one task has failed, none runs: a snapshot without that work would be false."""

    def __init__(self) -> None:
        self.failure: BaseException | None = None
        self._thread = ThreadPoolExecutor(1, "index")
        self._backlog: deque[tuple[Future[None], int]] = deque()
        self._backlog_bytes = 0

    async def put(self, task: Callable[[], object], size: int = 0) -> None:
        """Queue a task that holds `size` bytes, and wait only while too much is queued."""
        self._backlog.append((self._thread.submit(self._run, task), size + _BYTES_PER_TASK))
        self._backlog_bytes += size + _BYTES_PER_TASK
        await self._shrink_to(MAX_BACKLOG_BYTES)

    async def drain(self) -> None:
        await self._shrink_to(0)

    def fail(self, error: BaseException) -> None:
        self.failure = self.failure or error

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _run(self, task: Callable[[], object]) -> None:
        if self.failure is None:
            try:
                task()
            except BaseException as error:
                self.fail(error)

    async def _shrink_to(self, size: int) -> None:
        while self._backlog:
            oldest, weight = self._backlog[0]
            if oldest.done():
                self._backlog.popleft()
                self._backlog_bytes -= weight
            elif self._backlog_bytes > size:
                await _completion(oldest)
            else:
                return


async def _completion(future: Future[Any]) -> None:
    if is_asyncio_available():
        await asyncio.shield(asyncio.wrap_future(future))
        return
    # Someone's project may run on one of Twisted's own reactors.
    from twisted.internet import reactor

    done: Deferred[None] = Deferred()
    future.add_done_callback(lambda _: reactor.callFromThread(done.callback, None))
    await done

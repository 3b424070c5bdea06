"""Finished answers, within a memory bound. Equal requests that overlap share one proof."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from operator import itemgetter

from cachetools import LRUCache

from authcrawl_server.jobs import Job


class AnswerCache:
    def __init__(
        self,
        compute: Callable[[Job], Awaitable[bytes]],
        max_bytes: int,
        last_erasure: Callable[[], Awaitable[int]],
    ) -> None:
        self._last_erasure = last_erasure
        self._kept_since = 0
        self._compute = compute
        self._answers: LRUCache[Job, tuple[bytes, int]] = LRUCache(max_bytes, itemgetter(1))
        self._running: dict[Job, asyncio.Future[bytes]] = {}
        self.hits = 0

    async def get(self, job: Job) -> bytes:
        if (erasure := await self._last_erasure()) != self._kept_since:
            self._kept_since, self._running = erasure, {}
            self._answers.clear()
        if job in self._answers:
            self.hits += 1
            return self._answers[job][0]
        if job not in self._running:
            self._running[job] = asyncio.ensure_future(self._compute(job))
            self._running[job].add_done_callback(partial(self._keep, job))
        # A client that disconnects must not cancel a proof that others wait for, or free its busy worker.
        return await asyncio.shield(self._running[job])

    def _keep(self, job: Job, done: "asyncio.Future[bytes]") -> None:
        if self._running.get(job) is not done:  # it began before an erasure
            return
        del self._running[job]
        if done.cancelled() or done.exception():
            return
        # A long query with a short answer is mostly its key, which takes about forty times its text.
        size = len(done.result()) + 40 * len(repr(job))
        if size <= self._answers.maxsize:
            self._answers[job] = done.result(), size

    @property
    def bytes(self) -> float:
        return self._answers.currsize

"""Finished answers, within a memory bound. Equal requests that overlap share one proof."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from functools import partial

from authcrawl_server.jobs import Job


class AnswerCache:
    def __init__(self, compute: Callable[[Job], Awaitable[bytes]], max_bytes: int) -> None:
        self._compute = compute
        self._max_bytes = max_bytes
        self._answers: OrderedDict[Job, bytes] = OrderedDict()
        self._running: dict[Job, asyncio.Future[bytes]] = {}
        self.bytes = 0
        self.hits = 0

    async def get(self, job: Job) -> bytes:
        if job in self._answers:
            self.hits += 1
            self._answers.move_to_end(job)
            return self._answers[job]
        if job not in self._running:
            self._running[job] = asyncio.ensure_future(self._compute(job))
            self._running[job].add_done_callback(partial(self._keep, job))
        # A client that leaves must not take the proof, or its busy worker, from the others.
        return await asyncio.shield(self._running[job])

    def _keep(self, job: Job, done: "asyncio.Future[bytes]") -> None:
        del self._running[job]
        if done.cancelled() or done.exception():
            return
        self._answers[job] = done.result()
        self.bytes += _size(job, done.result())
        while self.bytes > self._max_bytes:
            self.bytes -= _size(*self._answers.popitem(last=False))


def _size(job: Job, answer: bytes) -> int:
    """A long query with a short answer is mostly its key, which takes about four times its repr."""
    return len(answer) + 4 * len(repr(job))

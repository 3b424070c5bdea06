"""The key holder's side: it decides what to visit, and reads and indexes what the workers stage."""

import asyncio
import secrets
from collections import Counter, deque
from contextlib import suppress
from time import monotonic

from sqlalchemy import Engine

from authcrawl.distributed.shared import (
    SharedQueue,
    connect_redis,
    decode_reply,
    encode_settings,
    redis_errors,
)
from authcrawl.fetching.engine import FINISHED, StopCheck
from authcrawl.fetching.spider import TICK_SECONDS
from authcrawl.fetching.visits import Reply, Visit
from authcrawl.pipelines.stages import run_stages
from authcrawl.reporting import warn
from authcrawl.run import Run
from authcrawl.spiders.crawl import Crawl
from authcrawl_store import staging

NO_WORKERS = "no workers"

# Bounds what can pile up in the database while the index is busy.
_MOST_OUT = 1_000
_MOST_ROWS = 200
_MOST_BYTES = 16 * 2**20
_POLL_SECONDS = 0.02
# A visit counts as lost if two searches this far apart find it nowhere.
_SEARCH_SECONDS = 1
# A URL that has outlived this many workers may be what kills them.
_MOST_LOSSES = 3
# Time to notice and start one. After that the run is sealed as it stands.
WAIT_FOR_WORKERS_SECONDS = 600
_WARN_AFTER_SECONDS = 10


def fetch_by_workers(redis_url: str, run: Run, crawl: Crawl, stop_reason: StopCheck) -> None:
    engine, name = run.collection.store.engine, secrets.token_hex(8)
    with redis_errors(), connect_redis(redis_url) as server:
        queue = SharedQueue(server, name)
        queue.keep_open()
        with engine.begin() as connection:
            if killed := staging.current_run(connection):
                SharedQueue(server, killed[0]).close()  # so that its workers come over at once
            staging.open_run(connection, name, encode_settings(crawl.config.fetch_settings))
        asyncio.run(_Coordinator(crawl, engine, queue, stop_reason).run())


class _Coordinator:
    def __init__(self, crawl: Crawl, engine: Engine, queue: SharedQueue, stop_reason: StopCheck) -> None:
        self._crawl = crawl
        self._engine = engine
        self._queue = queue
        self._stop_reason = stop_reason
        self._out: dict[int, Visit] = {}
        self._missing: set[int] = set()
        self._losses: Counter[int] = Counter()
        self._searched = self._saw_worker = monotonic()
        self._has_warned = False

    async def run(self) -> None:
        ticker = asyncio.create_task(self._tick())
        reason = ""
        while not reason and (visits := self._crawl.next_round()):
            reason = await self._fetch(deque(visits))
        ticker.cancel()
        # Before the seal: after it, no failure here may pass for a failed run.
        self._queue.close()
        with self._engine.begin() as connection:
            staging.clear(connection)
        await self._crawl.close(reason or FINISHED)

    async def _tick(self) -> None:
        """Keeps the run open while `_fetch` waits for the filter or the index."""
        while True:
            self._stop_reason()
            with suppress(Exception):  # `_fetch` meets the same error, and ends the run
                self._queue.keep_open()
            await asyncio.sleep(TICK_SECONDS)

    async def _fetch(self, waiting: deque[Visit]) -> str:
        """Returns why the round was cut short, or ""."""
        while waiting or self._out:
            visits = [waiting.popleft() for _ in range(min(len(waiting), _MOST_OUT - len(self._out)))]
            self._out.update((visit.number, visit) for visit in visits)
            self._queue.push(visits)
            with self._engine.begin() as connection:
                rows = staging.take(connection, self._queue.run, _MOST_ROWS, _MOST_BYTES)
            replies = [
                (self._out.pop(row.visit), decode_reply(row)) for row in rows if row.visit in self._out
            ]
            await asyncio.gather(*(self._take(*each) for each in replies))
            if not rows:
                await asyncio.sleep(_POLL_SECONDS)
            if self._crawl.indexer.failure:
                return "failed"
            if reason := self._stop_reason() or ("" if rows else self._search()):
                return reason
            if rows:
                self._saw_worker = monotonic()
        return ""

    async def _take(self, visit: Visit, reply: Reply) -> None:
        if item := await self._crawl.item_for(visit, reply):
            await run_stages(item, self._crawl.indexer)
            self._crawl.follow(item)

    def _search(self) -> str:
        """Queue again what a dead worker had taken. Returns why to stop, if no worker is left."""
        now = monotonic()
        if now - self._searched < _SEARCH_SECONDS:
            return ""
        self._searched = now
        workers, accounted = self._queue.accounted_for()
        missing = self._out.keys() - accounted
        lost, self._missing = missing & self._missing, missing - self._missing
        self._losses.update(lost)
        for number in sorted(lost):
            if self._losses[number] < _MOST_LOSSES:
                self._queue.push([self._out[number]])
            else:
                del self._out[number]  # the frontier counts it as not visited
        if workers:
            self._saw_worker, self._has_warned = now, False
        elif now - self._saw_worker > _WARN_AFTER_SECONDS and not self._has_warned:
            self._has_warned = True
            warn("waiting for a worker; start `authcrawl worker` with the same --db and --redis")
        return NO_WORKERS if now - self._saw_worker > WAIT_FOR_WORKERS_SECONDS else ""

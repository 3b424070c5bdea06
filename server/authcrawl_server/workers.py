"""Worker processes behind a bounded queue. A job past its deadline costs its worker's life."""

import asyncio
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

from authcrawl.store.database import Store
from authcrawl_server.jobs import Job, SearchJob, work
from authcrawl_server.limits import LARGE_PROVING_COST, Refusal
from authcrawl_server.planning import plan_search


@dataclass(frozen=True)
class Settings:
    directory: Path
    db: str | None
    workers: int
    queue: int
    deadline: float
    cache_bytes: int  # for finished answers, and again for the workers' polynomials together


class _Worker:
    """Started on first use, so that an idle server holds one prover and not one per core."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._running: tuple[BaseProcess, Connection[Job, bytes | Exception]] | None = None

    def start(self) -> "Connection[Job, bytes | Exception]":
        if self._running and not self._running[0].is_alive():
            self.stop()
        if self._running is None:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            settings = self._settings
            arguments = (theirs, settings.directory, settings.db, settings.cache_bytes // settings.workers)
            process = context.Process(target=work, args=arguments, daemon=True)
            process.start()
            theirs.close()
            self._running = process, ours
        return self._running[1]

    def stop(self) -> None:
        if running := self._running:
            self._running = None
            running[0].kill()
            running[0].join()
            running[1].close()

    def run(self, job: Job, seconds: float, is_large: bool) -> bytes:
        try:
            pipe = self.start()
            pipe.send(job)
            reply = pipe.recv() if pipe.poll(seconds) else None
        except (EOFError, OSError):
            self.stop()
            raise Refusal(503, "a prover stopped; try again") from None
        # FLINT never gives memory back, and a new worker costs little next to a large proof.
        if reply is None or is_large:
            self.stop()
        if reply is None:
            raise Refusal(503, "the proof was not ready by the server's deadline")
        if isinstance(reply, Exception):
            raise reply
        return reply


class WorkerPool:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        # A large proof uses two cores by itself. More at once would take memory and shut small ones out.
        self._large_turns = asyncio.Semaphore(max(1, settings.workers // 2))
        self._workers = [_Worker(settings) for _ in range(settings.workers)]
        # Last in, first out: the worker with the warmest caches goes next.
        self._idle: asyncio.LifoQueue[_Worker] = asyncio.LifoQueue()
        for worker in self._workers:
            self._idle.put_nowait(worker)
        self._threads = ThreadPoolExecutor(settings.workers, thread_name_prefix="await-worker")
        self.admitted = 0

    def warm_up(self) -> None:
        self._workers[-1].start()

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown()

    async def run(self, job: Job) -> bytes:
        settings = self._settings
        if self.admitted >= settings.workers + settings.queue:
            raise Refusal(503, "the server is busy")
        loop = asyncio.get_running_loop()
        deadline = loop.time() + settings.deadline
        async with AsyncExitStack() as held:
            self.admitted += 1
            held.callback(self._release)
            is_large = await asyncio.to_thread(self._cost, job) > LARGE_PROVING_COST
            try:
                # A job that would start with little time left would only waste a worker.
                async with asyncio.timeout(settings.deadline / 2):
                    if is_large:
                        await held.enter_async_context(self._large_turns)
                    worker = await self._idle.get()
            except TimeoutError:
                raise Refusal(503, "the server is busy") from None
            held.callback(self._idle.put_nowait, worker)
            return await loop.run_in_executor(
                self._threads, worker.run, job, deadline - loop.time(), is_large
            )

    def _release(self) -> None:
        self.admitted -= 1

    def _cost(self, job: Job) -> int:
        if not isinstance(job, SearchJob):
            return 0
        with self._store.snapshot(job.number) as snapshot:
            return plan_search(snapshot, job.query).cost

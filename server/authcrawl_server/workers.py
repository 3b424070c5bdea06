"""Worker processes behind a bounded queue. A job past its deadline costs its worker's life."""

import asyncio
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

from authcrawl_server.jobs import Job, work
from authcrawl_server.limits import Refusal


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

    def run(self, job: Job, seconds: float) -> bytes:
        try:
            pipe = self.start()
            pipe.send(job)
            reply = pipe.recv() if pipe.poll(seconds) else None
        except (EOFError, OSError):
            self.stop()
            raise Refusal(503, "a prover stopped; try again") from None
        if reply is None:
            self.stop()
            raise Refusal(503, "the proof was not ready by the server's deadline")
        if isinstance(reply, Exception):
            raise reply
        return reply


class WorkerPool:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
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
        self.admitted += 1
        try:
            try:
                # A job that would start with little time left would only waste a worker.
                async with asyncio.timeout(settings.deadline / 2):
                    worker = await self._idle.get()
            except TimeoutError:
                raise Refusal(503, "the server is busy") from None
            try:
                return await loop.run_in_executor(self._threads, worker.run, job, deadline - loop.time())
            finally:
                self._idle.put_nowait(worker)
        finally:
            self.admitted -= 1

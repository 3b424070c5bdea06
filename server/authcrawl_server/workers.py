"""Worker processes behind a bounded queue. A worker is killed if its job passes the deadline."""

import asyncio
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from authcrawl_common.processes import ChildProcess
from authcrawl_server.accumulators.planning import plan_search
from authcrawl_server.jobs import Job, JobRunner, QuickJob, SearchJob, work
from authcrawl_server.limits import (
    LARGE_PROVING_COST,
    MAX_POSTINGS_WORK,
    MAX_QUICK_JOBS,
    QUICK_POSTINGS_WORK,
    OverBudget,
    Refusal,
)
from authcrawl_server.plain_replies import is_remote
from authcrawl_store.database import Store


@dataclass(frozen=True)
class Settings:
    directory: Path
    db: str | None
    workers: int  # with 0, every proof is made in a thread of the server, and has no deadline
    queue: int
    deadline: float
    cache_bytes: int  # for finished answers, and again for the workers' caches together


class _Worker:
    """Started on first use, so that an idle server holds one prover and not one per core."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._child: ChildProcess | None = None

    def start(self) -> ChildProcess:
        if self._child is None or self._child.process.poll() is not None:
            settings = self._settings
            self._child = ChildProcess(work)
            cache_bytes = settings.cache_bytes // settings.workers
            self._child.send(pickle.dumps((settings.directory, settings.db, cache_bytes)))
        return self._child

    def stop(self) -> None:
        if self._child:
            self._child.close()

    def run(self, job: Job, deadline: float, is_large: bool) -> bytes:
        child = self.start()
        timer = threading.Timer(deadline - monotonic(), child.process.kill)
        timer.start()
        try:
            child.send(pickle.dumps(job))
            reply: bytes | Exception = pickle.loads(child.receive())
        except EOFError:
            self.stop()
            if monotonic() >= deadline:
                raise Refusal(503, "the proof was not ready by the server's deadline") from None
            raise Refusal(503, "a prover stopped; try again") from None
        finally:
            timer.cancel()
        # FLINT never gives memory back, and a new worker costs little next to a large proof.
        if is_large:
            self.stop()
        if isinstance(reply, Exception):
            raise reply
        return reply


class _OwnProver:
    """Proves in the server's own process, one job at a time, where a worker would only add delay."""

    def __init__(self, runner: JobRunner, may_block: bool) -> None:
        """A thread adds half to the cost of a quick proof, so only jobs that `may_block` get one."""
        self._runner = runner
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="prove") if may_block else None
        self._turn = asyncio.Lock()
        self.admitted = 0

    async def run(self, job: Job) -> bytes:
        if self.admitted >= MAX_QUICK_JOBS:
            raise Refusal(503, "the server is busy")
        self.admitted += 1
        try:
            if self._thread:
                return await asyncio.get_running_loop().run_in_executor(self._thread, self._runner, job)
            async with self._turn:
                await asyncio.sleep(0)  # other requests are served between any two proofs
                return self._runner(job)
        finally:
            self.admitted -= 1

    def close(self) -> None:
        if self._thread:
            self._thread.shutdown(cancel_futures=True)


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
        self._threads = ThreadPoolExecutor(max(1, settings.workers), thread_name_prefix="await-worker")
        own_work = QUICK_POSTINGS_WORK if settings.workers else MAX_POSTINGS_WORK
        may_block = is_remote(store) or not settings.workers
        self._own = _OwnProver(JobRunner(store, settings.cache_bytes, own_work), may_block)
        self._admitted = 0

    @property
    def admitted(self) -> int:
        """The proofs that are running or waiting."""
        return self._admitted + self._own.admitted

    def warm_up(self) -> None:
        for worker in self._workers[-1:]:
            worker.start()

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown()
        self._own.close()

    async def run(self, job: Job) -> bytes:
        if not self._workers:
            return await self._own.run(job)
        if isinstance(job, QuickJob):
            with suppress(OverBudget):
                return await self._own.run(job)
        return await self._run_in_worker(job)

    async def _run_in_worker(self, job: Job) -> bytes:
        settings = self._settings
        if self._admitted >= settings.workers + settings.queue:
            raise Refusal(503, "the server is busy")
        loop = asyncio.get_running_loop()
        deadline = monotonic() + settings.deadline
        async with AsyncExitStack() as held:
            self._admitted += 1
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
            return await loop.run_in_executor(self._threads, worker.run, job, deadline, is_large)

    def _release(self) -> None:
        self._admitted -= 1

    def _cost(self, job: Job) -> int:
        if not isinstance(job, SearchJob):
            return 0
        with self._store.snapshot(job.number, checked=False) as snapshot:
            return plan_search(snapshot, job.query).cost

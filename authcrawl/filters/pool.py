"""Reading documents in other processes, so that none can hang, exhaust or crash the crawler."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Self

from authcrawl.errors import CrawlerError
from authcrawl.filters.limits import BASE_SECONDS, MAX_BODY_BYTES, MAX_MEMORY_BYTES
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import AssetFile, AssetReading, Document, Page, Unreadable
from authcrawl.filters.worker import FilterWorker
from authcrawl_common.processes import usable_cores

# One indexing thread cannot keep up with more.
MAX_WORKERS = 4
# Enough to keep a worker busy while the parent's threads wait their turn to run.
_SENT_AHEAD = 16
_READ_AHEAD_DOCUMENTS = 256
_READ_AHEAD_BYTES = MAX_BODY_BYTES


@dataclass(slots=True)
class _Job:
    document: Document | AssetFile
    future: Future[Any] = field(default_factory=Future)
    has_crashed: bool = False


class FilterPool:
    """Workers start at once, and load while the caller does. Any thread may submit.

    A future fails, with `CrawlerError`, only if no worker can start or the pool is closed first.
    """

    def __init__(
        self, spec: FilterSpec, *, base_seconds: float = BASE_SECONDS, memory_bytes: int = MAX_MEMORY_BYTES
    ) -> None:
        spec.describe()  # a bad selector or class is the user's error, not each document's
        self.spec = spec
        self._settings = (spec, base_seconds, memory_bytes)
        self._changed = threading.Condition()
        self._waiting: deque[_Job] = deque()
        self._sent: dict[FilterWorker, deque[_Job]] = {}
        self._failure = ""  # why nothing more will be read
        self._threads = [
            threading.Thread(target=self._run, args=(self._start_worker(),), name="filter", daemon=True)
            for _ in range(_worker_count())
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._fail("the filter was stopped")
        for thread in self._threads:
            thread.join()

    def submit(self, document: Document) -> Future[Page | Unreadable]:
        return self._submit(_Job(document))

    def submit_asset(self, file: AssetFile) -> Future[AssetReading | Unreadable]:
        return self._submit(_Job(file))

    def _submit(self, job: _Job) -> Future[Any]:
        job.future.set_running_or_notify_cancel()
        with self._changed:
            if self._failure:
                job.future.set_exception(CrawlerError(self._failure))
            else:
                self._waiting.append(job)
                self._changed.notify_all()
        return job.future

    def read_all(self, documents: Iterable[Document]) -> Iterator[tuple[Document, Page | Unreadable]]:
        """Each document with its reading, in order, holding only a bounded number at a time."""
        ahead: deque[tuple[Document, Future[Page | Unreadable]]] = deque()
        held_bytes = 0
        for document in documents:
            ahead.append((document, self.submit(document)))
            held_bytes += len(document.body)
            while len(ahead) > _READ_AHEAD_DOCUMENTS or held_bytes > _READ_AHEAD_BYTES:
                oldest, future = ahead.popleft()
                held_bytes -= len(oldest.body)
                yield oldest, future.result()
        for document, future in ahead:
            yield document, future.result()

    def _start_worker(self) -> FilterWorker:
        with self._changed:
            if self._failure:
                raise CrawlerError(self._failure)
            worker = FilterWorker(*self._settings)
            self._sent[worker] = deque()
            return worker

    def _run(self, worker: FilterWorker) -> None:
        """Keep one worker going, replacing it whenever it dies."""
        try:
            while True:
                try:
                    self._collect(worker)
                finally:
                    self._retire(worker)
                worker = self._start_worker()
        except Exception as error:
            self._fail(str(error) or type(error).__name__)

    def _collect(self, worker: FilterWorker) -> None:
        worker.wait_until_ready()
        sent = self._sent[worker]
        threading.Thread(target=self._feed, args=(worker, sent), name="filter-feed", daemon=True).start()
        while (reading := worker.receive_reading()) is not None:
            with self._changed:
                job = sent.popleft()
                self._changed.notify_all()
            job.future.set_result(reading)

    def _feed(self, worker: FilterWorker, sent: deque[_Job]) -> None:
        def has_turn() -> bool:
            return bool(self._waiting) and len(sent) < _SENT_AHEAD

        while True:
            with self._changed:
                self._changed.wait_for(lambda: worker not in self._sent or has_turn())
                if worker not in self._sent:
                    return
                job = self._waiting.popleft()
                sent.append(job)
            worker.send_document(job.document)

    def _retire(self, worker: FilterWorker) -> None:
        """Report the document that killed a worker as unreadable, and queue its other documents again."""
        worker.close()
        culprit = None
        with self._changed:
            sent = self._sent.pop(worker)
            if sent and not self._failure:
                # Something else may have killed the worker, so only a second crash is the document's.
                if worker.ran_out_of_time or sent[0].has_crashed:
                    culprit = sent.popleft()
                else:
                    sent[0].has_crashed = True
            self._waiting.extendleft(reversed(sent))
            self._changed.notify_all()
        if culprit:
            cause = "takes longer than the limit" if worker.ran_out_of_time else "crashes the filter"
            culprit.future.set_result(Unreadable(f"reading it {cause}"))

    def _fail(self, reason: str) -> None:
        with self._changed:
            self._failure = self._failure or reason
            abandoned = list(self._waiting)
            self._waiting.clear()
            for worker in self._sent:
                worker.process.kill()
        for job in abandoned:
            job.future.set_exception(CrawlerError(self._failure))


def _worker_count() -> int:
    """Downloading and indexing need cores too."""
    return max(1, min(MAX_WORKERS, usable_cores() // 2))

"""A pool of threads that, unlike a `ThreadPoolExecutor`, lets the program end while a call is stuck."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

_T = TypeVar("_T")

_IDLE_SECONDS = 2


class DaemonThreads:
    """No call waits for another. Threads are used again, since to start one costs as much as a request."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._idle = threading.Semaphore(0)

    def submit(self, call: Callable[[], _T]) -> Future[_T]:
        outcome: Future[_T] = Future()
        self._calls.put((call, outcome))
        if not self._idle.acquire(blocking=False):
            threading.Thread(target=self._work, daemon=True).start()
        return outcome

    def _work(self) -> None:
        while True:
            try:
                self._run(*self._calls.get(timeout=_IDLE_SECONDS))
            except Empty:
                if self._idle.acquire(blocking=False):
                    return

    def _run(self, call: Callable[[], _T], outcome: Future[_T]) -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)
        self._idle.release()

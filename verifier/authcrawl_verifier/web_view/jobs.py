"""Questions that are being answered, so that a browser can show how far each has got."""

import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import monotonic

from cachetools import TTLCache

from authcrawl_protocol.errors import NoAnswer
from authcrawl_verifier.web_view.outcomes import Outcome

# A tab in the background may ask only once a minute.
_ABANDONED_SECONDS = 90
_JOBS_KEPT = 32


class Job:
    def __init__(self, ask: Callable[[Callable[[bytes], None]], Outcome]) -> None:
        self.ticket = secrets.token_hex(8)
        self.received = 0  # bytes
        self._wanted_until = monotonic() + _ABANDONED_SECONDS
        self._outcome: Future[Outcome] = Future()
        # A daemon, so that Ctrl-C need not wait for a server that never answers.
        threading.Thread(target=self._run, args=(ask,), daemon=True).start()

    def outcome(self, seconds: float) -> Outcome | None:
        self._wanted_until = monotonic() + _ABANDONED_SECONDS
        return self._outcome.result() if wait([self._outcome], seconds).done else None

    def abandon(self) -> None:
        self._wanted_until = 0

    def _run(self, ask: Callable[[Callable[[bytes], None]], Outcome]) -> None:
        try:
            self._outcome.set_result(ask(self._count))
        except BaseException as error:
            self._outcome.set_exception(error)

    def _count(self, reply: bytes) -> None:
        """A finished answer still fetches what its downloads need."""
        if not self._outcome.done() and monotonic() > self._wanted_until:
            raise NoAnswer("nobody waited for the answer")
        self.received += len(reply)


class Jobs:
    """Those that were not done at once, by their tickets."""

    def __init__(self) -> None:
        self._jobs: TTLCache[str, Job] = TTLCache(_JOBS_KEPT, _ABANDONED_SECONDS)
        self._lock = threading.Lock()

    def keep(self, job: Job) -> dict[str, object]:
        """Gives its progress."""
        with self._lock:
            self._jobs[job.ticket] = job
        return {"job": job.ticket, "received": job.received}

    def take(self, ticket: str) -> Job | None:
        with self._lock:
            return self._jobs.pop(ticket, None)

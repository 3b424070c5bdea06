"""One worker process, as the pool sees it."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

from authcrawl.errors import CrawlerError
from authcrawl.filters.channel import receive, send, unpack_reading
from authcrawl.filters.types import Document, Page, Unreadable

# Not multiprocessing: that would copy the keys by forking, or run the user's main script again.
_START = "import sys; sys.path[:] = sys.argv[1:]; from authcrawl.filters.worker import main; main()"
_SECRET_VARIABLES = ("AUTHCRAWL_", "PGPASSWORD")
# With the default 64 KiB, the worker would wait for the busy parent several times per page.
_PIPE_BYTES = 2**20


class WorkerProcess:
    """One thread may send while another receives."""

    def __init__(self, settings: Any) -> None:
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith(_SECRET_VARIABLES)
        }
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,  # out of the reach of Ctrl-C, even while it starts
            )
        except OSError as error:
            raise CrawlerError(f"cannot start the filter's process: {error}") from None
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        if sys.platform == "linux":
            import fcntl

            for pipe in (self._requests, self._replies):
                with suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._send(settings)

    def wait_until_ready(self) -> None:
        try:
            problem = receive(self._replies)
        except EOFError:
            problem = "its process ended"
        if problem:
            raise CrawlerError(f"cannot start the filter: {problem}")

    def send(self, document: Document) -> None:
        self._send((str(document.url), bytes(document.body), str(document.content_type)))

    def receive(self) -> Page | Unreadable | None:
        """The reading of the oldest document sent, or None if the process has ended."""
        try:
            return unpack_reading(receive(self._replies))
        except EOFError:
            return None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        with suppress(OSError):
            self._requests.close()
        self._replies.close()

    @property
    def ran_out_of_time(self) -> bool:
        return sys.platform != "win32" and self._process.returncode in (-signal.SIGPROF, -signal.SIGALRM)

    def _send(self, message: Any) -> None:
        with suppress(OSError, ValueError):  # it has ended, which the receiving thread deals with
            send(self._requests, message)

"""Child processes that exchange messages with their parent, and never outlive it.

multiprocessing would copy the crawler's keys by forking, or else run the user's main script again. It also
denies a daemonic worker children of its own, and a prover needs one.
"""

import os
import select
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from {module} import {name} as serve; "
    f"from {__name__} import run_child; run_child(serve)"
)
_LENGTH_BYTES = 8
# With the default 64 KiB, a child would wait for its busy parent several times per page.
_PIPE_BYTES = 2**20


class Channel:
    """One thread may send while another receives."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing

    def send(self, message: bytes) -> None:
        """If the other side is gone, it is `receive` that says so."""
        with suppress(OSError, ValueError):
            self._outgoing.write(len(message).to_bytes(_LENGTH_BYTES) + message)
            self._outgoing.flush()

    def receive(self) -> bytes:
        """The next message, or `EOFError` once the other side is gone."""
        length = int.from_bytes(self._incoming.read(_LENGTH_BYTES))
        message = self._incoming.read(length)
        if not message or len(message) < length:
            raise EOFError
        return message


class ChildProcess(Channel):
    """Runs `serve`, a module's own function, in a new interpreter. It ends when closed or dropped."""

    def __init__(
        self, serve: Callable[[Channel], None], environment: Mapping[str, str] | None = None
    ) -> None:
        program = _START.format(module=serve.__module__, name=serve.__name__)
        self.process = subprocess.Popen(
            [sys.executable, "-c", program, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # out of the reach of Ctrl-C, even while it starts
        )
        assert self.process.stdin and self.process.stdout
        super().__init__(self.process.stdout, self.process.stdin)
        self.close = weakref.finalize(self, _stop, self.process)
        if sys.platform == "linux":
            import fcntl

            for pipe in (self._incoming, self._outgoing):
                with suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def run_child(serve: Callable[[Channel], None]) -> None:
    # The channel moves off the standard streams, where a user's filter or a native library may print.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # The parent decides when to stop, and may want the work in hand finished first.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    if sys.platform != "win32":
        threading.Thread(target=_exit_with_parent, args=(incoming,), daemon=True).start()
    with suppress(EOFError):
        serve(Channel(incoming, outgoing))
    os._exit(0)  # a normal exit would flush the broken pipe, and complain


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _stop(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), process:
        process.kill()


def _exit_with_parent(incoming: IO[bytes]) -> None:
    hang_up = select.poll()
    hang_up.register(incoming, select.POLLHUP)
    hang_up.poll()
    os._exit(0)

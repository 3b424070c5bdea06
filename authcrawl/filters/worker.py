"""The process in which documents are read. It holds no keys, and may die of any document."""

import gc
import os
import select
import signal
import sys
import threading
from contextlib import suppress
from typing import IO

from authcrawl.filters.channel import pack_reading, receive, send
from authcrawl.filters.limits import MIB, SECONDS_PER_MIB, WALL_CLOCK_FACTOR
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document, Unreadable

# Trees make many objects and few cycles, so frequent collections would only rescan them.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    """Take the settings, answer with "" or why there will be no reading, then answer each document."""
    requests, replies = _take_standard_streams()
    # The parent decides when to stop, and may want the documents in hand finished first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    with suppress(EOFError, BrokenPipeError):
        _serve(requests, replies)
    os._exit(0)


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    spec, base_seconds, memory_bytes = receive(requests)
    _confine(requests, memory_bytes)
    try:
        from authcrawl.filters.reader import Reader

        reader = Reader(FilterSpec(*spec))
    except Exception as error:
        send(replies, f"{type(error).__name__}: {error}")
        return
    send(replies, "")
    while True:
        document = Document(*receive(requests))
        _set_timers(base_seconds + SECONDS_PER_MIB * len(document.body) / MIB)
        try:
            reading = reader.read(document)
        except MemoryError:
            reading = Unreadable("reading it needs more memory than the limit")
        except Exception as error:
            reading = Unreadable(f"the filter failed with {type(error).__name__}")
        _set_timers(0)
        send(replies, pack_reading(reading))


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the channel from whatever a user's filter or a native library prints or reads."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


def _confine(requests: IO[bytes], memory_bytes: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    for kind, limit in ((resource.RLIMIT_DATA, memory_bytes), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # a lower limit is in force
            resource.setrlimit(kind, (limit, limit))
    for timer in (signal.SIGPROF, signal.SIGALRM):
        signal.signal(timer, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, args=(requests,), daemon=True).start()


def _exit_with_parent(requests: IO[bytes]) -> None:
    hang_up = select.poll()
    hang_up.register(requests, select.POLLHUP)
    hang_up.poll()
    os._exit(0)


def _set_timers(seconds: float) -> None:
    """Their signals end the process, which stops native code too."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds)
        signal.setitimer(signal.ITIMER_REAL, seconds * WALL_CLOCK_FACTOR)

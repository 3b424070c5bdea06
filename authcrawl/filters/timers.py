"""The timers of the document that a worker is reading. Their signals end the process, and native code too."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from authcrawl.filters.limits import MAX_EXTRA_SECONDS, WALL_CLOCK_FACTOR

# Like the timers, it belongs to the process. Outside a worker it stays 0.
_extra_seconds_left = 0.0


def set_timers(seconds: float) -> None:
    """With 0, stop them."""
    global _extra_seconds_left
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds)
        signal.setitimer(signal.ITIMER_REAL, seconds * WALL_CLOCK_FACTOR)
        _extra_seconds_left = MAX_EXTRA_SECONDS if seconds else 0


def allow_more_time(seconds: float) -> None:
    """For work that a document's size does not show, such as reading what it unpacks to."""
    global _extra_seconds_left
    if sys.platform != "win32" and (seconds := min(seconds, _extra_seconds_left)):
        _extra_seconds_left -= seconds
        for timer, more in ((signal.ITIMER_PROF, seconds), (signal.ITIMER_REAL, seconds * WALL_CLOCK_FACTOR)):
            signal.setitimer(timer, signal.getitimer(timer)[0] + more)


@contextmanager
def clock_stopped() -> Iterator[None]:
    """While the worker waits for a program that has a limit of its own."""
    if sys.platform == "win32" or not signal.getitimer(signal.ITIMER_PROF)[0]:
        yield
        return
    left, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, left)

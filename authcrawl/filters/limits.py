"""What one document may cost, and the timers that enforce it. A page's outcome names any limit reached."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

MIB = 2**20

# Measured after decompression. Whole manuals on one page, or in one PDF, stay under 20 MiB.
MAX_BODY_BYTES = 64 * MIB
TOO_LARGE = f"larger than the limit of {MAX_BODY_BYTES // MIB} MiB"

# A small PDF can unpack to any amount of text. This is some ten thousand printed pages.
MAX_TEXT_CHARACTERS = 32_000_000
# The title travels with every search result.
MAX_TITLE_CHARACTERS = 2_000
# The largest index pages of API manuals have a few tens of thousands.
MAX_LINKS = 100_000
# A large photograph, or a font with Chinese characters.
MAX_ASSET_BYTES = 16 * MIB
ASSET_TOO_LARGE = f"larger than the limit of {MAX_ASSET_BYTES // MIB} MiB for an asset"
# A gallery with five sizes of each picture has a few hundred, and so has a sheet of flags.
MAX_ASSETS_OF_A_PAGE = 2_000
# HTML parsing takes time in proportion to depth for every tag. Deeper elements are read as siblings.
MAX_NESTING = 4_096
# Documents inside documents, as by srcdoc. Each level parses its content once more.
MAX_EMBEDDING = 8
TOO_DEEP = f"documents embedded more than {MAX_EMBEDDING} deep were not read"

# Processor time, so that a busy machine does not change outcomes. Real documents need a tenth of it.
BASE_SECONDS = 15.0
SECONDS_PER_MIB = 3.0
# The most extra time that a document gets for what it unpacks to and for the pages drawn for OCR.
MAX_EXTRA_SECONDS = 600.0
# For the patterns of --ignore-text, and as much again for each MiB of text. One that backtracks
# without end must not cost the page.
IGNORING_SECONDS = 2.0
# A filter that waits uses no processor time, so the clock stops it at this multiple.
WALL_CLOCK_FACTOR = 8
# Ordinary HTML takes some thirty times its size, so the largest body fits.
MAX_MEMORY_BYTES = 3_072 * MIB

# What is left of `MAX_EXTRA_SECONDS` for the document being read. Outside a worker it stays 0.
_extra_seconds_left = 0.0


def set_timers(seconds: float) -> None:
    """Start the timers for one document, or stop them with 0. They end the process, even in native code."""
    global _extra_seconds_left
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds)
        signal.setitimer(signal.ITIMER_REAL, seconds * WALL_CLOCK_FACTOR)
        _extra_seconds_left = MAX_EXTRA_SECONDS if seconds else 0


def allow_more_time(seconds: float) -> None:
    """Extend the timers for work that a document's size does not show, such as reading what it unpacks to."""
    global _extra_seconds_left
    if sys.platform != "win32" and (seconds := min(seconds, _extra_seconds_left)):
        _extra_seconds_left -= seconds
        for timer, more in ((signal.ITIMER_PROF, seconds), (signal.ITIMER_REAL, seconds * WALL_CLOCK_FACTOR)):
            signal.setitimer(timer, signal.getitimer(timer)[0] + more)


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Pause the wall-clock timer while the worker waits for a program that has a limit of its own."""
    if sys.platform == "win32" or not signal.getitimer(signal.ITIMER_PROF)[0]:
        yield
        return
    left, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, left)

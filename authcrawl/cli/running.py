"""Running crawls from a terminal: signals, progress, and the schedule."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from authcrawl.cli.common import report
from authcrawl.crawling import CrawlArguments, Fetch, crawl_site
from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import INTERRUPTED, StopCheck
from authcrawl.options.remembered import left_out
from authcrawl.reporting import say, warn
from authcrawl.run import Run
from authcrawl.spiders.crawl import Crawl
from authcrawl_common.terminal import describe_error, inert, tell
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.errors import UsageError, VerifierError
from authcrawl_protocol.times import show_time
from authcrawl_store.errors import StoreError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_POLL_SECONDS = 0.1
# A machine that has just woken may not have its network back yet.
_SECONDS_TO_WAKE = 60
_CLEAR_LINE = "\r\x1b[K"
_STOPPING = "Stopping, and sealing what was seen; Ctrl-C again discards it"
_BAR_CHARACTERS = 24
# Before this, the speed is that of starting up.
_SETTLING_SECONDS = 1


@contextmanager
def watching_signals() -> Iterator[StopCheck]:
    """Yield what says whether to stop. A second signal ends the process, which the store survives."""
    received = []

    def note(number: int, _: object) -> None:
        received.append(number)
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_DFL)

    earlier = {number: signal.signal(number, note) for number in _SIGNALS}
    try:
        yield lambda: INTERRUPTED if received else ""
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def crawl_once(arguments: CrawlArguments, fetch: Fetch, stop_reason: StopCheck) -> None:
    sealed, warnings = crawl_site(
        arguments, _with_progress(fetch) if sys.stderr.isatty() else fetch, stop_reason
    )
    if not arguments.every and (names := left_out(arguments.given)):
        warnings.append(f"{', '.join(names)} might hold a secret, so the next run will not remember it")
    warn(*warnings)
    report(sealed, arguments.directory)


def crawl_repeatedly(arguments: CrawlArguments, fetch: Fetch, stop_reason: StopCheck) -> None:
    """Start a run every `arguments.every`, or as soon as a slower one has ended."""
    assert arguments.every
    is_first, has_slept = True, False
    while not stop_reason():
        alarm = Alarm(arguments.every.total_seconds())
        try:
            crawl_once(arguments, fetch, stop_reason)
            arguments = replace(arguments, unset=(), accept_walls=False, resume=False, is_repeat=True)
        except Exception as error:
            if is_first and isinstance(error, UsageError):
                raise
            is_expected = isinstance(error, CrawlerError | StoreError | VerifierError | OSError)
            cause = describe_error(error) if is_expected else type(error).__name__
            tell(sys.stderr, f"authcrawl: this run failed: {inert(cause)}\n")
            if has_slept:
                alarm = Alarm(min(_SECONDS_TO_WAKE, alarm.seconds_left()))
        is_first = False
        if not stop_reason():
            say(f"Next run at {show_time(datetime.now(UTC) + timedelta(seconds=alarm.seconds_left()))}")
        while not stop_reason() and alarm.seconds_left():
            time.sleep(_POLL_SECONDS)
        has_slept = alarm.has_slept()


class Alarm:
    """Rings by the clock, which runs on while a machine sleeps, or by a timer if the clock is set back."""

    def __init__(self, seconds: float) -> None:
        self._clock_due, self._timer_due = time.time() + seconds, time.monotonic() + seconds

    def seconds_left(self) -> float:
        return max(0, min(self._clock_due - time.time(), self._timer_due - time.monotonic()))

    def has_slept(self) -> bool:
        """Whether the clock has run well ahead of the timer."""
        return (self._timer_due - time.monotonic()) - (self._clock_due - time.time()) > _SECONDS_TO_WAKE


class ProgressBar:
    """A first crawl cannot know the site's size, so it only counts."""

    def __init__(self, crawl: Crawl) -> None:
        self._crawl = crawl
        self._began = time.monotonic()
        entries = (known.entry for known in crawl.indexer.known.values() if crawl.indexer.update.number > 1)
        due = (each for each in entries if each.outcome not in (Outcome.SKIPPED, Outcome.REMOVED))
        self._expected = min(sum(each.source is Source.CRAWL for each in due), crawl.config.max_pages)

    def line(self) -> str:
        crawl = self._crawl
        fetched = crawl.handed_out - len(crawl.open_visits)
        done, found = crawl.resumed + fetched, crawl.resumed + crawl.handed_out
        if done and not crawl.open_visits:
            return f"{done:,} of {found:,} URLs; indexing"
        if not self._expected:
            return f"{done:,} of {found:,} URLs"
        total, elapsed = max(found, self._expected), time.monotonic() - self._began
        seconds_left = elapsed * (total - done) / fetched if fetched and elapsed > _SETTLING_SECONDS else None
        return draw_bar(done, total, seconds_left)


def draw_bar(done: int, total: int, seconds_left: float | None) -> str:
    bar = ("#" * (_BAR_CHARACTERS * done // total)).ljust(_BAR_CHARACTERS, "-")
    line = f"[{bar}] {100 * done // total:3}%  {done:,} of {total:,} URLs"
    if seconds_left is None:
        return line
    minutes, seconds = divmod(round(seconds_left), 60)
    hours, minutes = divmod(minutes, 60)
    left = (
        f"{hours} h {minutes} min" if hours else f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
    )
    return f"{line}, {left} left"


def _with_progress(fetch: Fetch) -> Fetch:
    """Redraws the line whenever the crawl asks whether to stop."""

    def fetch_and_show(run: Run, crawl: Crawl, stop_reason: StopCheck) -> None:
        def show() -> str:
            line = _STOPPING if stop_reason() else bar.line()
            tell(sys.stderr, f"{_CLEAR_LINE}{line}")
            return stop_reason()

        bar = ProgressBar(crawl)
        try:
            fetch(run, crawl, show)
        finally:
            tell(sys.stderr, _CLEAR_LINE)

    return fetch_and_show

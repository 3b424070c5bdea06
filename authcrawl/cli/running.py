"""Running crawls from a terminal: signals, progress, and the schedule."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

from authcrawl.cli.common import report, warn
from authcrawl.errors import CrawlerError
from authcrawl.fetching.urls import user_info
from authcrawl.overrides import is_harmless
from authcrawl.pipelines.endings import INTERRUPTED
from authcrawl.spiders.run import Orders, Run, open_run
from authcrawl.store.errors import StoreError
from authcrawl_verifier._errors import UsageError, VerifierError
from authcrawl_verifier._protocol.times import show_time
from authcrawl_verifier._terminal import inert

Watch = Callable[[], str]  # says why to stop, or ""
Fetch = Callable[[Run, Watch], None]

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_POLL_SECONDS = 0.1
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def watching_signals() -> Iterator[Watch]:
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


def crawl_once(orders: Orders, fetch: Fetch, watch: Watch) -> None:
    with open_run(orders) as run:
        try:
            fetch(run, partial(_show_progress, run, watch) if sys.stderr.isatty() else watch)
        finally:
            if sys.stderr.isatty():
                print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
        sealed = run.result()
    for warning in [*run.warnings, *_not_remembered(orders)]:
        warn(warning)
    report(sealed, orders.directory)


def crawl_repeatedly(orders: Orders, fetch: Fetch, watch: Watch) -> None:
    """Start a run every `orders.every`, or as soon as a slower one has ended."""
    assert orders.every
    is_first = True
    while not watch():
        due = time.monotonic() + orders.every.total_seconds()
        try:
            crawl_once(orders, fetch, watch)
            orders = replace(orders, unset=())
        except Exception as error:
            if is_first and isinstance(error, UsageError):
                raise
            is_expected = isinstance(error, CrawlerError | StoreError | VerifierError | OSError)
            cause = str(error) if is_expected else type(error).__name__
            print(f"authcrawl: this run failed: {inert(cause)}", file=sys.stderr, flush=True)
        is_first = False
        if not watch():
            wait = timedelta(seconds=max(0, due - time.monotonic()))
            print(f"Next run at {show_time(datetime.now(UTC) + wait)}", flush=True)
        while not watch() and time.monotonic() < due:
            time.sleep(_POLL_SECONDS)


def _show_progress(run: Run, watch: Watch) -> str:
    frontier = run.survey.frontier
    done = frontier.handed_out - len(frontier.open_visits)
    line = f"{done:,} of {frontier.handed_out:,} URLs"
    if watch():
        line = "Stopping, and sealing what was seen; Ctrl-C again discards it"
    elif done and not frontier.open_visits:
        line += "; indexing"
    print(f"{_CLEAR_LINE}{line}", end="", file=sys.stderr, flush=True)
    return watch()


def _not_remembered(orders: Orders) -> list[str]:
    settings = orders.given.get("settings", {})
    names = [name for name, value in settings.items() if not is_harmless(name, value)]
    names = [name for name in names if not name.startswith(("LOG_", "FEED"))]
    names += [f"--{name}" for name in ("tsa", "published") if user_info(orders.given.get(name, ""))]
    if not names or orders.every:
        return []
    return [f"{', '.join(names)} might hold a secret, so the next run will not remember it"]

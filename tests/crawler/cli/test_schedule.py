"""`--every` on a machine that sleeps, or whose clock is set."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from authcrawl.cli import running
from authcrawl.crawling import CrawlArguments
from authcrawl.errors import CrawlerError

HOUR = 3600


@pytest.mark.parametrize(
    ("jump", "failing", "waking_minutes"),
    [
        (0, (), [0, 360, 720, 1080]),
        (4 * HOUR, (), [0, 120, 480, 840]),
        (20 * HOUR, (), [0, 60, 420, 780]),
        (20 * HOUR, (2, 3), [0, 60, 61, 421]),
        (0, (2,), [0, 360, 720, 1080]),
        (-900 * HOUR, (), [0, 360, 720, 1080]),
    ],
    ids=["awake", "a nap", "a night", "no network on waking", "a plain failure", "set back"],
)
def test_the_schedule_goes_by_the_clock(tmp_path, monkeypatch, jump, failing, waking_minutes):
    """After an hour, the clock jumps and the timer does not, as in a sleep."""
    machine, starts = SimpleNamespace(awake=0), []

    def sleep(_):
        machine.awake += 60

    def crawl(*_):
        starts.append(machine.awake // 60)
        if len(starts) in failing:
            raise CrawlerError("no network")

    def clock():
        return machine.awake + jump * (machine.awake >= HOUR)

    monkeypatch.setattr(
        running, "time", SimpleNamespace(time=clock, monotonic=lambda: machine.awake, sleep=sleep)
    )
    monkeypatch.setattr(running, "crawl_once", crawl)
    running.crawl_repeatedly(CrawlArguments(tmp_path, every=timedelta(hours=6)), None, lambda: starts[3:])
    assert starts == waking_minutes

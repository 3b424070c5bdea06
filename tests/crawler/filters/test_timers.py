import signal

import pytest

from authcrawl.filters.limits import MAX_EXTRA_SECONDS, allow_more_time, clock_stopped, set_timers
from tests.crawler.filters.documents import read, zipped


def left(timer=signal.ITIMER_PROF):
    return signal.getitimer(timer)[0]


@pytest.fixture
def running():
    set_timers(1000)
    yield
    set_timers(0)


def test_unpacking_earns_time_up_to_a_limit(running):
    read(zipped({"blank.txt": " " * 2**22}), "")
    assert 1008 < left() < 1013
    for _ in range(3):
        allow_more_time(MAX_EXTRA_SECONDS)
    assert left() < 1001 + MAX_EXTRA_SECONDS


def test_the_clock_stands_while_another_program_runs(running):
    with clock_stopped():
        assert left(signal.ITIMER_REAL) == 0
    assert left(signal.ITIMER_REAL) > 1000


def test_no_timer_starts_outside_a_worker():
    allow_more_time(5)
    assert left() == left(signal.ITIMER_REAL) == 0

"""A site that was followed for a week in March 2020, with one of each thing that a reader must notice."""

from contextlib import contextmanager
from datetime import UTC, datetime

import pytest

from authcrawl_protocol.entries import Outcome
from tests.support.collection import full_crawl, seal

NOTICES = 30
SAFE, TESTED = "Our water is safe to drink.", "Our water is regularly tested."


def on_day(day):
    """Snapshots are sealed at noon on that day of March 2020."""
    return sealing_at(datetime(2020, 3, day, 12, tzinfo=UTC))


@contextmanager
def sealing_at(moment):
    class Clock(datetime):
        @classmethod
        def now(cls, _):
            return moment

    with pytest.MonkeyPatch.context() as patch:
        for module in ("index.update", "signing.sealing"):
            patch.setattr(f"authcrawl.{module}.datetime", Clock)
        yield


def _site(claim, year):
    pages = {
        f"notice/{n:02}": f"Notice {n}\nThe mains in street {n} will be flushed." for n in range(NOTICES)
    }
    pages["water"] = f"Your water\n{claim}"
    pages["prices"] = "Prices\nBills fall by -5% to $1,000 a year, says the board of the company."
    return {name: f"{text}\n© {year} Alder Vale Water, all rights reserved" for name, text in pages.items()}


def build_dated_site(directory):
    """Snapshot N is of March N. The water is safe in 2 to 4, though unreachable in 4, and again in 7."""
    days = [
        _site("Nothing yet.", 2019),
        _site(SAFE, 2019),
        _site(SAFE, 2019),
        _site(SAFE, 2019) | {"water": Outcome.FAILED},
        _site(TESTED, 2019),
        _site("Our water is rarely tested.", 2020),
        _site(SAFE, 2020),
    ]
    for day, pages in enumerate(days, 1):
        with on_day(day):
            seal(directory, pages, full_crawl())

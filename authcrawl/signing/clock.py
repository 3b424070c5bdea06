"""Doubting this machine's clock. No later seal can be dated earlier, so one fast clock would end the log."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from authcrawl.errors import CrawlerError
from authcrawl.urls import host_of
from authcrawl_common.ages import parse_age
from authcrawl_protocol.times import MAX_CLOCK_SKEW, show_time

# What the operator gives to vouch for the clock: to a command, and to Scrapy.
CLOCK_FLAG = "--accept-clock"
CLOCK_SETTING = "AUTHCRAWL_ACCEPT_CLOCK"
CLOCK_SETTING_FLAG = f"-s {CLOCK_SETTING}=1"

_LONGEST_PAUSE = timedelta(days=366)
# A server that takes its local time for UTC is off by less.
_SITES_MAY_DIFFER = timedelta(days=2)
# Devices without a clock count from 1970, 1980 or 2000.
_FIRST_REAL_YEAR = 2001
# A crawl stops after so many replies that all contradict the clock. A few could be a cache's old copies.
_ENOUGH_REPLIES = 50


class WrongClock(CrawlerError):
    """The clock is in doubt, so nothing was signed."""


class _Reading(NamedTuple):
    ours: datetime
    theirs: datetime

    @property
    def side(self) -> int:
        """1 if our clock is ahead of theirs by days, -1 if it is behind, and otherwise 0."""
        lead = self.ours - self.theirs
        return (lead > _SITES_MAY_DIFFER) - (-lead > _SITES_MAY_DIFFER)


class Clock:
    def __init__(self, is_accepted: bool = False, flag: str = CLOCK_FLAG) -> None:
        self.flag = flag
        self.accepts_pause = self.ignores_sites = is_accepted
        self._readings: dict[str, _Reading] = {}  # by host
        self._contradictions = 0

    def note(self, url: str, headers: Iterable[tuple[str, str]], may_be_old: bool = False) -> None:
        """Take the Date of a reply that has just come. If it `may_be_old`, it counts only with an Age."""
        host, now = host_of(url), datetime.now(UTC)
        earlier = self._readings.get(host)
        # One reply that agrees outweighs a host's old copies, unless our clock has moved far since.
        if earlier and not earlier.side and abs(now - earlier.ours) < _SITES_MAY_DIFFER:
            return
        first_values = dict(reversed(list(headers)))
        if may_be_old and "age" not in first_values:
            return
        with suppress(ValueError, OverflowError):
            date = parsedate_to_datetime(first_values.get("date", ""))
            date = date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
            # Some caches keep the site's Date on their copy, and others put in their own.
            latest = date + timedelta(seconds=parse_age(first_values.get("age", "")))
            if date.year >= _FIRST_REAL_YEAR:
                self._readings[host] = reading = _Reading(now, min(max(now, date), latest))
                self._contradictions += abs(reading.side)

    def check_early(self) -> None:
        """Spare a crawl the rest of its work, if no host has agreed with the clock so far."""
        if self._contradictions == _ENOUGH_REPLIES and all(each.side for each in self._readings.values()):
            self.check_sites()

    def check_sites(self) -> None:
        """Refuse a clock that more hosts call fast, or call slow, than call right."""
        hosts = Counter(reading.side for reading in self._readings.values())
        side = max((0, 1, -1), key=hosts.__getitem__)
        if side and not self.ignores_sites:
            host, reading = next(each for each in self._readings.items() if each[1].side == side)
            sites = f"{host} says" if hosts[side] == 1 else f"{hosts[side]:,} sites, such as {host}, say"
            raise self._doubt(reading.ours, f"but {sites} that it is {show_time(reading.theirs)}")

    def check_since(self, moment: datetime, event: str) -> None:
        """Refuse a clock that is before `moment`, or over a year after it. `event` happened then."""
        now = datetime.now(UTC)
        if is_in_future(moment):
            raise WrongClock(
                f"this machine's clock says {show_time(now)}, but {event} later, at {show_time(moment)}, so "
                "nothing was signed. Set the clock, or start a new folder if that later date is the wrong one"
            )
        if now - moment > _LONGEST_PAUSE and not self.accepts_pause:
            raise self._doubt(now, f"which is {(now - moment).days:,} days after {event}")

    def _doubt(self, now: datetime, reason: str) -> WrongClock:
        return WrongClock(
            f"this machine's clock says {show_time(now)}, {reason}. Nothing was signed, since a wrong date "
            "can never be taken back. If the clock is wrong, set it and run the command again. "
            f"If it is right, run the command again with {self.flag}"
        )


def is_in_future(moment: datetime) -> bool:
    return moment - datetime.now(UTC) > MAX_CLOCK_SKEW

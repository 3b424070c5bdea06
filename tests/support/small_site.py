"""One small collection of three snapshots, which the tests of cheats and of evidence share."""

from datetime import timedelta

from authcrawl_protocol.entries import Outcome
from tests.support.collection import full_crawl, seal

FILLERS = 110

FIRST = {
    "a": "Alpha\nred green blue",
    "b": "Beta\nred green",
    "c": "Gamma\ngreen red blue",
    "d": "Delta\nblue sky",
    "h": "Heavens\nsky green",
    "old": None,
    "private": Outcome.ROBOTS,
    **{f"filler/{n}": f"Filler {n}\ncommon" for n in range(FILLERS)},
}
SECOND = {"a": "Alpha\nred green blue\nrevised", "b": Outcome.FAILED, "d": None, "e": "Epsilon\nblue sky sea"}
THIRD = {"new": "Newest\nsea"}


def build_small_site(directory):
    seal(directory, FIRST, full_crawl(timedelta(days=3650)))
    seal(directory, SECOND)
    seal(directory, THIRD)

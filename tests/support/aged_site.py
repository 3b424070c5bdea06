"""An archive of some age: imported years, crawls, two erasures and two changes of key.

| snapshot | made by                                                                  |
|----------|--------------------------------------------------------------------------|
| 1, 2     | The years 2016 and 2017. `people` and `rules` have no capture in 2017    |
| 3, 4     | Crawls. `people` is edited in 3, and loses its secrets in 4              |
| 5        | An erasure of the versions that match "asthma": `people` in 1 to 3       |
| 6        | A hand-over                                                              |
| 7        | A crawl                                                                  |
| 8        | An erasure of `story`, in 3 to 7, which amends one segment a second time |
| 9        | A hand-over                                                              |
| 10       | A crawl                                                                  |
"""

import shutil
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from authcrawl.index.observations import Missed
from authcrawl.signing.keys import load_keys
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.log.digest import Observed
from authcrawl_store.contents import read_contents
from tests.support.collection import BASE, asset, erase, full_crawl, observe, png, rotate, seal, served
from tests.support.commands import serving
from tests.support.proxy import proxied

PORTRAIT, LOGO, CHART = png("red"), png("blue"), png("green")
# Only the erased versions have these.
ERASED_WORDS = ("asthma", "elmstreet", "eczema", "scandal", "bribery")


def year(number):
    return Observed(datetime(number, 2, 1, 9, tzinfo=UTC), datetime(number, 11, 30, 17, tzinfo=UTC))


def _archived(pages):
    return {
        name: replace(observe(name, text), source=Source.ARCHIVE)
        if text
        else Missed(BASE + name, Outcome.SKIPPED, "no capture in this period", source=Source.ARCHIVE)
        for name, text in pages.items()
    }


def build_aged_site(directory, db=None):
    """Returns the three `keys`, oldest first, and copies of the folder as it was `before` each erasure."""
    directory, logo = Path(directory), asset("logo.png", LOGO)
    before = {}

    def crawl(pages, assets):
        seal(directory, pages, full_crawl(), db, assets)

    def keep_copy(number):
        if not db:
            before[number] = Path(shutil.copytree(directory, f"{directory}-before-{number}"))

    first = {
        "home": "Home\nwelcome to the town hall",
        "people": "People\nthe clerk of the town lives in elmstreet and has asthma",
        "rules": "Rules\nno dogs in the town park",
    }
    seal(directory, _archived(first), db=db, observed=year(2016))
    second = {"home": "Home\nwelcome to the new town hall", "people": None, "rules": None}
    seal(directory, _archived(second), db=db, observed=year(2017))
    site = {
        "home": served("home", b'<title>Home</title>welcome to the new town hall <a href="/rules">rules</a>'),
        "people": "People\nthe clerk of the town has asthma and eczema",
        "rules": "Rules\ndogs are welcome in the town park",
        "story": "Story\na scandal in the town hall",
        **{f"minutes/{n}": f"Minutes {n}\nthe town council met" for n in range(8)},
    }
    lists = {"home": [logo], "people": [logo, asset("clerk.png", PORTRAIT)], "story": [asset("c.png", CHART)]}
    crawl(site, lists)
    site |= {"people": "People\nthe clerk of the town works hard"}
    crawl(site, lists := lists | {"people": [logo]})
    keep_copy(5)
    erase(directory, matching="asthma", reason="court order 12/34", db=db)
    keys = [rotate(directory, db)]
    site |= {"story": "Story\na scandal of bribery in the town hall"}
    crawl(site, lists)
    keep_copy(8)
    erase(directory, ["story"], reason="a <b>retracted</b> story", db=db)
    keys.append(rotate(directory, db))
    del site["story"], lists["story"]
    crawl(site | {"rules": "Rules\ndogs must be on a lead in the town park"}, lists)
    keys.append(load_keys(directory))
    return SimpleNamespace(
        directory=directory,
        keys=keys,
        lines=[each.signer.verifier_key.encode() for each in keys],
        before=before,
    )


def erase_falsely(before, directory, old, new):
    """Erase "asthma" from a copy of the folder `before` that erasure, and meanwhile index `old` as `new`."""
    shutil.copytree(before, directory)

    def misread(connection, records):
        return (
            each._replace(text=each.text.replace(old, new)) for each in read_contents(connection, records)
        )

    with patch("authcrawl_store.segments.updates.read_contents", misread):
        erase(directory, matching="asthma")
    return directory


@contextmanager
def served_aged_site(folder):
    """With a `proxy`, and the URL of a second server, whose erasure made `rules` say "cats" for "dogs"."""
    site = build_aged_site(folder / "site")
    site.false_directory = erase_falsely(site.before[5], folder / "false", "dogs", "cats")
    with (
        serving(site.directory, "--workers", 1) as site.url,
        serving(site.false_directory, "--workers", 1) as site.false_url,
        proxied(site.url) as site.proxy,
    ):
        yield site

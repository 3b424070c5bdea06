"""A run that was killed, and `--resume`."""

import shutil
import threading

import pytest

from authcrawl.index import update
from authcrawl_store.database import Store
from authcrawl_store.journal import read_journal
from tests.support.collection import faults
from tests.support.crawling import asked, crawl, crawl_and_warnings, outcomes, started, wait_until
from tests.support.sites import html

pytestmark = pytest.mark.usefixtures("quick_crawls")

NAMES = ["first", "second", "third", "fourth", "last"]
CHAIN = {f"/{name}": html(f"The {name} leg", links=NAMES[n + 1 : n + 2]) for n, name in enumerate(NAMES)}


@pytest.mark.slow
def test_a_killed_first_crawl_goes_on_with_its_own_seed_and_options(tmp_path, site):
    site.pages = dict(CHAIN)
    whole = crawl(tmp_path / "whole", f"{site.url}/first", exclude=["last"]).digest
    (killed := tmp_path / "killed").mkdir()
    shutil.copy(tmp_path / "whole/secret.key", killed)
    gate = threading.Event()
    # An observation that comes this late commits those before it.
    site.pages["/third"] = lambda _: gate.wait(1.1 * update.COMMIT_SECONDS) or CHAIN["/third"]
    site.pages["/fourth"] = lambda _: gate.wait(60) and CHAIN["/fourth"]
    with started("crawl", f"{site.url}/first", "--dir", killed, "--exclude", "last"):
        wait_until(lambda: asked(site).count("/fourth") == 2 and has_committed(killed, "/third"))
    gate.set()
    site.requests.clear()
    resumed = crawl(killed, resume=True).digest
    assert [path for path in asked(site) if path in CHAIN] == ["/fourth"]
    assert (resumed.term_root, resumed.page_root) == (whole.term_root, whole.page_root)
    assert resumed.started < resumed.sealed and resumed.coverage.last_full == 1 and not faults(killed)
    assert "no unfinished run" in crawl_and_warnings(killed, resume=True)[1]


def has_committed(directory, path):
    with Store.open(directory) as store, store.engine.connect() as connection:
        return path.encode() in b"".join(read_journal(connection))


def test_a_wall_that_the_first_half_met_is_still_found(tmp_path, site, monkeypatch):
    site.pages = dict(CHAIN)
    crawl(tmp_path, f"{site.url}/first")
    site.pages = dict.fromkeys(CHAIN, html("Closed for the winter"))
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(update, "COMMIT_SECONDS", 0)
        patched.setattr("authcrawl.walls.detection.Walls.verdict", lambda *_: 1 / 0)
        crawl(tmp_path)
    site.pages = {}
    crawl(tmp_path, resume=True)
    assert outcomes(tmp_path, site) == dict.fromkeys(CHAIN, "stale")

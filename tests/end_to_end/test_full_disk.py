"""On a full disk, reading works or names the cause, and exit code 1 still means that nothing was signed."""

import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from authcrawl.index.update import Update
from authcrawl_store.database import Store
from authcrawl_store.errors import FullDisk
from authcrawl_store.snapshots import newest_number
from tests.crawler.conftest import quick_crawls  # noqa: F401
from tests.support.authority import Authority
from tests.support.calling import call, call_json
from tests.support.collection import latest_digest, seal
from tests.support.crawling import started
from tests.support.full_disk import no_room
from tests.support.sites import html

pytestmark = pytest.mark.usefixtures("quick_crawls")


@pytest.fixture
def folder(tmp_path):
    seal(tmp_path / "log", {"a": "Ferries\nThe ferry runs daily."})
    return tmp_path / "log"


def test_reading_works_and_what_must_write_gives_no_answer(folder, tmp_path):
    search = ("authcrawl", "search", "ferry", "--dir", folder)
    with no_room():
        assert "the disk is full" in call_json(*search, expect=3)["reason"]
    call(*search)
    for leftover in folder.glob("store.sqlite-*"):
        leftover.unlink()
    with no_room():
        assert call_json(*search)["count"] == 1
        assert "Clean" in call("authcrawl", "fsck", "--dir", folder).stdout
        for command in ("export", "export-warc"):
            done = call("authcrawl", command, "--dir", folder, "-o", tmp_path / "out", expect=3)
            assert "the disk is full" in done.stderr


def test_a_reader_without_room_sees_what_is_only_in_the_wal(folder, tmp_path):
    with closing(sqlite3.connect(folder / "store.sqlite")) as keeps_the_wal:
        keeps_the_wal.execute("PRAGMA schema_version")
        seal(folder, {"a": "two"})
        crashed = shutil.copytree(folder, tmp_path / "crashed")
    assert (crashed / "store.sqlite-wal").stat().st_size
    with no_room(), Store.open(crashed) as store, store.engine.connect() as connection:
        assert newest_number(connection) == 2
    assert seal(crashed, {"a": "three"}).digest.number == 3


def test_a_fork_is_rejected_although_it_cannot_be_kept(folder, tmp_path):
    fork = shutil.copytree(folder, tmp_path / "fork")
    for each in (folder, fork):
        seal(each, {"a": each.name})
    call("authcrawl", "search", "ferry", "--dir", folder)
    with no_room():
        assert "REJECTED" in call("authcrawl", "search", "ferry", "--dir", fork, expect=1).stderr


def test_a_crawl_that_cannot_seal_names_the_disk(folder, site):
    site.pages["/"] = html("home")
    with no_room():
        assert "the disk is full" in call("authcrawl", "crawl", site.url, "--dir", folder, expect=1).stderr
    assert latest_digest(folder).number == 1


def test_a_database_that_is_full_in_mid_transaction_says_so(folder):
    with Store.open(folder, writable=True) as store, pytest.raises(FullDisk), store.transaction() as writer:
        writer.exec_driver_sql("PRAGMA max_page_count = 1")
        writer.exec_driver_sql("CREATE TABLE large AS SELECT zeroblob(1000000)")


@pytest.mark.parametrize("command", ["crawl", "add"])
def test_a_disk_that_fills_after_the_seal_is_a_warning(folder, site, monkeypatch, command):
    site.pages["/"] = html("home")
    real_seal = Update.seal
    with Authority() as authority:
        (folder / "authcrawl.toml").write_text(f'tsa = "{authority.url}"')
        with ExitStack() as full, monkeypatch.context() as patch:
            patch.setattr(
                Update, "seal", lambda *given: (real_seal(*given), full.enter_context(no_room()))[0]
            )
            done = call("authcrawl", command, site.url, "--dir", folder)
        assert "Sealed snapshot 2" in done.stdout
        assert "snapshot 2 is sealed, but it is not in public/ until the next run: the disk is" in done.stderr
        assert "time stamp" in done.stderr
        call("authcrawl", "stamp", "--dir", folder)
    assert (folder / "public/checkpoints/2").exists() and (folder / "public/stamps/2-1.tsr").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_log_file_without_room_changes_no_verdict(folder, site):
    site.pages["/"] = html("home")
    with Path("/dev/full").open("w") as full:
        for arguments, code in ((("crawl", site.url), 0), (("search", "ferry"), 3)):
            with started(*arguments, "--dir", folder, stdout=full, stderr=full) as process:
                assert process.wait(60) == code
    assert latest_digest(folder).number == 2

"""`authcrawl crawl` and `scrapy crawl site` as processes, and runs that fail."""

import asyncio
import os
import pty
import signal
import threading
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from unittest.mock import MagicMock, Mock

import pytest

from authcrawl.errors import CrawlerError
from authcrawl.folder import REMEMBERED_FILE
from authcrawl.index.update import Update
from authcrawl.pipelines.indexer import MAX_BACKLOG_BYTES, Indexer
from authcrawl.signing.sealing import Sealer
from authcrawl_protocol.errors import UsageError
from authcrawl_store.errors import StoreError
from tests.support.authority import Authority
from tests.support.collection import latest_digest, pages_with
from tests.support.commands import run
from tests.support.crawling import asked, crawl, entries, hang, outcomes, started, wait_until
from tests.support.sites import Site, html

CHECKOUT = Path(__file__).parents[3]


def test_a_crawl_on_a_terminal(tmp_path, site):
    site.pages = {
        "/": html("home", links=["/slow"]),
        "/slow": lambda _: threading.Event().wait(0.3) or html("slow"),
    }
    terminal, follower = pty.openpty()
    arguments = (site.url, "--dir", tmp_path, "--expires", "2d", "--tsa", f"{site.url}/no-authority")
    with started(
        "crawl", *arguments, stderr=follower, env={**os.environ, "PYTHONWARNINGS": "default"}
    ) as process:
        os.close(follower)
        shown = b""
        with suppress(OSError):
            while piece := os.read(terminal, 4096):
                shown += piece
        output, _ = process.communicate()
    os.close(terminal)
    assert process.returncode == 0
    assert b" URLs" in shown and b"warning: no time stamp yet" in shown
    assert b"Warning" not in shown
    assert "2 added, 0 changed, 0 removed, 0 stale" in output
    assert "every URL in scope was tried" in output
    assert f"authcrawl search 'some words' --dir {tmp_path}" in output
    digest = latest_digest(tmp_path)
    assert digest.expires - digest.sealed == timedelta(days=2)

    with Authority() as authority:
        crawl(tmp_path, tsa=authority.url)
    assert {path.name for path in (tmp_path / "public/stamps").iterdir()} == {"1-1.tsr", "2-1.tsr"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["example.org"], "does not start with http://"),
        (["http://127.0.0.1:1/", "--every", "often"], "not a duration"),
        (["http://127.0.0.1:1/", "-s", "TELNETCONSOLE_ENABLED=1"], "holds the keys"),
        (["http://127.0.0.1:1/", "--ocr-language", "xyz"], "install"),
    ],
)
def test_bad_usage_makes_nothing(tmp_path, arguments, cause):
    done = run("authcrawl", "crawl", *arguments, "--dir", tmp_path / "new", expect=2)
    assert cause in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "new").exists()


def test_a_mistyped_seed_is_neither_signed_nor_remembered(tmp_path, site):
    site.pages["/"] = html("home")
    with pytest.raises(CrawlerError, match=r"cannot fetch .*/typo: HTTP 404"):
        crawl(tmp_path, f"{site.url}/typo")
    assert not (tmp_path / REMEMBERED_FILE).exists() and not (tmp_path / "public").exists()
    with pytest.raises(UsageError, match="give a URL"):
        crawl(tmp_path)
    crawl(tmp_path, site.url)
    with pytest.raises(CrawlerError, match="no connection could be made"):
        crawl(tmp_path, "http://127.0.0.1:1/")
    digest = crawl(tmp_path).digest
    assert (digest.number, digest.coverage.seeds) == (2, (f"{site.url}/",))


def test_ctrl_c_seals_what_was_seen_and_a_second_crawl_is_refused(tmp_path, site):
    site.pages = {
        "/": html("home", links=["/old"]),
        "/old": html("kept", links=["/deep"]),
        "/deep": html("deep"),
    }
    crawl(tmp_path, site.url)
    site.pages |= {
        "/": html("home", links=["/old", "/new"]),
        "/old": hang(),
        "/new": html("new", links=["/next"]),
    }
    with started("crawl", "--dir", tmp_path) as process:
        wait_until(lambda: "/new" in asked(site))
        refused = run("authcrawl", "crawl", "--dir", tmp_path, expect=1)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=20)
    assert "another authcrawl process" in refused.stderr and refused.stderr.count("\n") == 1
    assert (process.returncode, errors) == (0, "")
    assert "Crawl: interrupted" in output
    expected = {"/": "indexed", "/new": "indexed", "/old": "stale", "/deep": "stale", "/next": "skipped"}
    assert outcomes(tmp_path, site) == expected
    assert entries(tmp_path, site)["/old"].reason == "not visited in this run"


def test_a_schedule_survives_a_failed_run(tmp_path, site):
    with started("crawl", site.url, "--dir", tmp_path, "--every", "1s") as process:
        assert "HTTP 404" in process.stderr.readline()
        site.pages["/"] = html("home")
        wait_until((tmp_path / "public/checkpoints/2").exists)
        process.terminate()
        _, errors = process.communicate(timeout=20)
    assert process.returncode == 0 and "Traceback" not in errors
    digest = latest_digest(tmp_path)
    assert timedelta(minutes=5, seconds=2) <= digest.expires - digest.sealed < timedelta(minutes=7)


def test_a_schedule_holds_no_lock_between_runs(tmp_path, site):
    site.pages["/"] = html("home")
    with started("crawl", site.url, "--dir", tmp_path, "--every", "6h") as process:
        assert any(line.startswith("Next run at") for line in process.stdout)
        assert crawl(tmp_path).digest.number == 2
        process.terminate()
        assert process.wait(10) == 0


@pytest.mark.slow
def test_scrapy_crawl_in_the_checkout(tmp_path, site):
    def scrapy(url, *more, expect=0):
        settings = ("-s", f"AUTHCRAWL_DIR={tmp_path}", "-s", "HTTPAUTH_USER=me", "-s", "HTTPAUTH_PASS=hush")
        return run(
            "scrapy", "crawl", "site", "-a", f"url={url}", *settings, *more, cwd=CHECKOUT, expect=expect
        )

    site.pages["/"] = html("home")
    assert "authcrawl: cannot fetch" in scrapy(f"{site.url}/typo", expect=1).stderr
    done = scrapy(site.url, "-s", "ROBOTSTXT_OBEY=0", "-L", "DEBUG", "-o", tmp_path / "feed.jsonl")
    assert pages_with(tmp_path, "home") == {f"{site.url}/"}
    assert dict(site.requests)["/"]["Authorization"].startswith("Basic ")
    assert latest_digest(tmp_path).coverage.scope["robots_obeyed"] is False
    assert '"result": "fetched"' in (tmp_path / "feed.jsonl").read_text()
    assert not any(
        text in done.stderr for text in ("Deprecat", "hush", "TelnetConsole", "RemoteControl", "ERROR")
    )


class Dropping:
    def process_item(self, item):
        raise ValueError


@pytest.mark.parametrize(("owner", "method"), [(Update, "record"), (Sealer, "seal")])
def test_a_failed_batch_or_seal_signs_nothing(tmp_path, site, monkeypatch, owner, method):
    def fail(*_):
        raise StoreError("the disk is full")

    site.pages["/"] = html("home")
    monkeypatch.setattr(owner, method, fail)
    with pytest.raises(StoreError, match="disk is full"):
        crawl(tmp_path, site.url)
    assert not (tmp_path / "public").exists()


def test_a_pipeline_that_withholds_pages_fails_the_run(tmp_path):
    with Site({"/": html("home")}) as site, pytest.raises(CrawlerError, match="kept pages from the index"):
        crawl(tmp_path, site.url, settings={"ITEM_PIPELINES": {f"{__name__}.Dropping": -1}})


def test_the_indexer_holds_up_its_callers_only_when_its_backlog_is_full():
    async def scenario():
        indexer, batch_done = Indexer(MagicMock(is_resumed=False), Mock(), Mock()), threading.Event()
        await indexer.put(batch_done.wait, MAX_BACKLOG_BYTES // 2)
        overflow = asyncio.create_task(indexer.put(str, MAX_BACKLOG_BYTES))
        await asyncio.sleep(0.05)
        was_held = not overflow.done()
        batch_done.set()
        await overflow
        indexer.close()
        return was_held

    assert asyncio.run(scenario())

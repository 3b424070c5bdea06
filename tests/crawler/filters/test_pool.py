import itertools
import os
import signal
import subprocess
import sys

import pytest

from authcrawl.errors import CrawlerError
from authcrawl.filters import pool as pool_module
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document, Unreadable
from tests.crawler.filters.documents import URL, read

OBEDIENT = FilterSpec(custom="tests.crawler.filters.own_filters:Obedient")


def document(text):
    return Document(URL, text.encode(), "text/html")


def ask(pool, text):
    return pool.submit(document(text)).result(60)


@pytest.fixture(scope="module")
def pool():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHCRAWL_PASSPHRASE", "secret")
        patch.setenv("OTHER_SETTING", "kept")
        patch.setattr(pool_module, "_worker_count", lambda: 1)
        with FilterPool(OBEDIENT) as running:
            yield running


@pytest.mark.parametrize("workers", [1, 3])
def test_readings_come_in_order_and_equal_those_made_in_process(monkeypatch, workers):
    monkeypatch.setattr(pool_module, "_worker_count", lambda: workers)
    texts = [f"<title>{n}</title><a href={n}>{'word ' * (n % 7) ** 5}</a>" for n in range(300)]
    with FilterPool(FilterSpec()) as pool:
        assert list(pool.read_all(map(document, texts))) == [(document(text), read(text)) for text in texts]


def test_read_all_holds_a_bounded_number_of_documents():
    numbers = itertools.count()
    with FilterPool(FilterSpec()) as pool:
        assert next(pool.read_all(document(str(n)) for n in numbers))[1].text == "0"
    assert next(numbers) < 1000


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ("crash", "reading it crashes the filter"),
        ("spin", "reading it takes longer than the limit"),
        ("sleep", "reading it takes longer than the limit"),
        ("swell", "reading it needs more memory than the limit"),
        ("raise", "the custom filter raised KeyError"),
    ],
)
def test_a_bad_document_costs_only_itself(monkeypatch, order, reason):
    monkeypatch.setattr(pool_module, "_worker_count", lambda: 1)
    with FilterPool(OBEDIENT, base_seconds=0.3, memory_bytes=2**30) as pool:
        before, bad, *after = (page for _, page in pool.read_all(map(document, ["a", order, *["b"] * 40])))
    assert bad == Unreadable(reason)
    assert [page.text for page in (before, *after)] == ["a", *["b"] * 40]


def test_printing_does_not_disturb_the_channel(pool):
    assert ask(pool, "print").text == "print"


def test_the_worker_lacks_the_passphrase(pool):
    assert ask(pool, "environment AUTHCRAWL_PASSPHRASE").text == "unset"
    assert ask(pool, "environment OTHER_SETTING").text == "kept"


def test_the_worker_outlasts_ctrl_c_and_being_killed_costs_no_document(pool):
    worker = ask(pool, "pid").text
    os.kill(int(worker), signal.SIGINT)
    assert ask(pool, "pid").text == worker
    os.kill(int(worker), signal.SIGKILL)
    assert ask(pool, "pid").text != worker


def test_a_filter_that_cannot_start_fails_the_run_and_not_the_pages():
    spec = FilterSpec(custom="tests.crawler.filters.own_filters:CannotStart")
    with FilterPool(spec) as pool, pytest.raises(CrawlerError, match="no licence"):
        ask(pool, "a")


def test_closing_settles_every_future():
    with FilterPool(OBEDIENT) as pool:
        ask(pool, "a")
        futures = [pool.submit(document("sleep")) for _ in range(40)]
    assert all(isinstance(future.exception(0), CrawlerError) for future in futures)
    with pytest.raises(CrawlerError):
        ask(pool, "a")


def test_an_unguarded_script_runs_once_and_its_busy_worker_dies_with_it(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import os, sys, time\nsys.path[:0] = {sys.path!r}\n"
        "from authcrawl.filters.pool import Document, FilterPool, FilterSpec\n"
        f"pool = FilterPool({OBEDIENT!r})\n"
        f"print(pool.submit({document('started')!r}).result().text, flush=True)\n"
        f"pool.submit({document('sleep')!r})\ntime.sleep(0.2)\nos.kill(os.getpid(), 9)\n"
    )
    # The worker shares the script's standard error, so this returns only once both have ended.
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=60
    )
    assert (done.stdout, done.stderr) == ("started\n", "")

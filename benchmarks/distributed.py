"""Two workers crawl a folder and one is killed midway. The roots must equal a one-process crawl's.

python -m benchmarks.distributed FOLDER

It starts its own PostgreSQL and Redis on loopback.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from redis import Redis

from authcrawl.folder import SECRET_KEY_FILE
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.database import Store
from benchmarks.crawl import AUTHCRAWL, timed
from benchmarks.measure import Row, print_table
from benchmarks.static_site import serve_folder
from tests.support.services import running_postgres, running_redis


@contextmanager
def _started(*arguments: object) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen([AUTHCRAWL, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def _digest(directory: Path, db: str | None = None) -> Digest:
    with Store.open(directory, db) as store, store.snapshot() as snapshot:
        return snapshot.digest


def _counter_of_visits(server: Redis) -> Callable[[], int]:
    """Counts the visits that were seen in the queue and have left it."""
    queued: set[object] = set()

    def taken() -> int:
        now = {entry for key in server.keys("authcrawl:*:queue") for entry in server.lrange(key, 0, -1)}
        queued.update(now)
        return len(queued - now)

    return taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    folder = parser.parse_args().folder
    with (
        serve_folder(folder) as url,
        running_postgres() as cluster,
        running_redis() as redis,
        tempfile.TemporaryDirectory() as scratch,
    ):
        alone, shared, db = Path(scratch, "alone"), Path(scratch, "shared"), f"{cluster}/postgres"
        alone_seconds, _ = timed(AUTHCRAWL, "crawl", url, "--dir", alone)
        expected = _digest(alone)
        shared.mkdir()
        shutil.copy(alone / SECRET_KEY_FILE, shared)
        services, taken = ("--db", db, "--redis", redis), _counter_of_visits(Redis.from_url(redis))
        began = time.perf_counter()
        with (
            _started("worker", *services) as victim,
            _started("worker", *services),
            _started("crawl", url, "--dir", shared, *services) as coordinator,
        ):
            while (killed_after := taken()) < expected.urls // 3:
                if coordinator.poll() is not None:
                    sys.exit("the crawl ended before a worker could be killed")
                time.sleep(0.1)
            victim.kill()
            if coordinator.wait():
                sys.exit("the distributed crawl failed")
        shared_seconds, digest = time.perf_counter() - began, _digest(shared, db)
    rows = [
        Row("URLs", digest.urls),
        Row("one process", alone_seconds, "s"),
        Row("two workers", shared_seconds, "s"),
        Row("URLs taken before the kill, at least", killed_after),
        Row("term roots that differ", int(digest.term_root != expected.term_root), at_most=0),
        Row("page roots that differ", int(digest.page_root != expected.page_root), at_most=0),
    ]
    print_table(rows)
    sys.exit(any(row.met is False for row in rows))


if __name__ == "__main__":
    main()

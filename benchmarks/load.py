"""Clients search a folder's crawl while it is edited and recrawled. Every reply must verify or be a 503."""

import argparse
import random
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

from authcrawl_common import transport
from authcrawl_store.database import Store
from authcrawl_verifier import NoAnswer, Verifier
from benchmarks.measure import Row, print_table
from benchmarks.processes import measured_server
from benchmarks.queries import choose_pairs, list_lengths
from benchmarks.static_site import serve_folder
from tests.support.commands import run

EDITED_PAGES = 50


def percentile(times: list[float], rank: int) -> float:
    return 1000 * statistics.quantiles(times, n=100, method="inclusive")[rank - 1]


class Load:
    def __init__(self, url: str, directory: Path, seconds: float, top: int | None) -> None:
        self._top = top
        self._url = url
        self._directory = directory
        with Store.open(directory) as store:
            self._pairs = choose_pairs(list_lengths(store), 50_000)
        self._end = time.monotonic() + seconds
        self.verified: list[float] = []
        self.health: list[float] = []
        self.busy: Counter[int] = Counter()
        self.snapshots: set[int] = set()

    def _running(self) -> bool:
        return time.monotonic() < self._end

    def search(self, client: int) -> None:
        """A rejection, or any failure but a 503, ends the benchmark."""
        chance = random.Random(client)
        with Verifier(
            self._url, self._directory / "public.key", state=self._directory / f"state-{client}"
        ) as verifier:
            while self._running():
                start = time.perf_counter()
                try:
                    query = " ".join(chance.choice(self._pairs))
                    answer = verifier.search(query, top=self._top, limit=None if self._top else 10)
                    self.snapshots.add(answer.snapshot.number)
                    self.verified.append(time.perf_counter() - start)
                except NoAnswer as refusal:
                    if "HTTP 503" not in str(refusal):
                        raise
                    self.busy[client] += 1
                    time.sleep(1)

    def probe(self) -> None:
        with httpx.Client(timeout=10) as client:
            while self._running():
                self.health.append(
                    client.get(f"{self._url}/health").raise_for_status().elapsed.total_seconds()
                )
                time.sleep(0.1)

    def recrawl(self, pages: list[Path]) -> None:
        while self._running():
            for page in random.Random(len(self.verified)).sample(pages, min(EDITED_PAGES, len(pages))):
                page.write_bytes(page.read_bytes() + b"<p>Edited")
            run("authcrawl", "crawl", "--dir", self._directory, timeout=3600)


def rate_of(checkout: Path, folder: Path, clients: int, seconds: float) -> float:
    """Another release's verified searches a second, by its own copy of this benchmark."""
    command = [checkout.resolve() / ".venv/bin/python", "-m", "benchmarks.load", folder.resolve()]
    command += [f"--clients={clients}", f"--seconds={seconds}"]
    table = subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.PIPE, text=True).stdout
    return float(re.findall(r"verified searches +\| ([\d.,]+)", table)[0].replace(",", ""))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a site; a copy of it is edited")
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--top", type=int, help="ask for the best so many, which takes the postings scheme")
    parser.add_argument("--against", type=Path, metavar="DIR", help="release 1, after its `make test`")
    options = parser.parse_args()
    # So that each 503 is counted, and not retried out of sight.
    transport.MAX_ATTEMPTS = 1
    with tempfile.TemporaryDirectory() as name:
        copy, directory = Path(shutil.copytree(options.folder, Path(name, "site"))), Path(name, "crawler")
        with serve_folder(copy) as site:
            run("authcrawl", "crawl", site, "--dir", directory, timeout=3600)
            with (
                measured_server(directory) as (url, peak),
                ThreadPoolExecutor(options.clients + 2) as threads,
            ):
                load = Load(url, directory, options.seconds, options.top)
                tasks = [
                    threads.submit(load.probe),
                    threads.submit(load.recrawl, sorted(copy.rglob("*.html"))),
                ]
                for task in tasks + [
                    threads.submit(load.search, client) for client in range(options.clients)
                ]:
                    task.result()
    rate, compared = len(load.verified) / options.seconds, []
    if options.against:
        other = rate_of(options.against, options.folder, options.clients, options.seconds)
        compared = [
            Row("release 1's", other, "a second"),
            Row("ours over that", rate / other, "times", at_least=10),
        ]
    print_table(
        [
            Row("verified searches", rate, "a second"),
            Row("their median time", percentile(load.verified, 50), "ms"),
            Row("their 99th percentile", percentile(load.verified, 99), "ms"),
            Row("refused with 503", load.busy.total() / options.seconds, "a second"),
            Row("snapshots that were answered from", len(load.snapshots), at_least=2),
            Row("health checks, all answered", len(load.health)),
            Row("their 99th percentile", percentile(load.health, 99), "ms"),
            Row("the server's peak memory", peak.bytes / 1e6, "MB"),
            *compared,
        ]
    )


if __name__ == "__main__":
    main()

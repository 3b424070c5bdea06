"""The synthetic collection against a tenth of it: indexing, updating, and the server's memory."""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from authcrawl.collection import Collection
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched
from authcrawl_protocol.entries import Source
from authcrawl_store.export import export_bundle
from authcrawl_verifier import Verifier
from benchmarks import synthetic
from benchmarks.measure import Row, format_number, format_table, print_table
from benchmarks.processes import measure_command, measured_server

UPDATE_REPEATS = 3


@dataclass(frozen=True)
class Built:
    pages: Path
    directory: Path
    seconds: float
    peak_bytes: int
    store_bytes: int


@dataclass(frozen=True)
class Updated:
    seconds: float
    terms: int
    bundle_bytes: int


def build(folder: Path, count: int) -> Built:
    """Index text files with `authcrawl add`."""
    pages, directory = folder / "pages", folder / "crawler"
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run([sys.executable, "-m", "benchmarks.synthetic", pages, str(count)], check=True)
    os.sync()
    seconds, peak = measure_command("authcrawl", "add", pages, "--dir", directory)
    return Built(pages, directory, seconds, peak, (directory / "store.sqlite").stat().st_size)


def update(built: Built, count: int, word: str) -> Updated:
    """Add `word` to the first `count` pages: from opening the folder to the published checkpoint."""
    files = [synthetic.page_file(built.pages, number) for number in range(count)]
    documents = [
        Document(
            f"file:///{file.relative_to(built.pages.parent)}", file.read_bytes() + word.encode(), "text/plain"
        )
        for file in files
    ]
    with FilterPool(FilterSpec()) as pool:
        pool.submit(documents[0]).result()
        start = time.perf_counter()
        with Collection.open(built.directory) as collection:
            work = collection.begin(pool)
            for document, reading in pool.read_all(documents):
                work.record(Fetched(document, reading, Source.FILE))
            sealed = work.seal("add")
            seconds = time.perf_counter() - start
            with collection.store.engine.connect() as connection:
                export_bundle(connection, bundle := io.BytesIO(), sealed.digest.number - 1)
    assert len(sealed.changes.changed) == count
    return Updated(seconds, sealed.accumulator_updates, bundle.tell())


def server_peak(built: Built) -> int:
    """Two clients ask for the costliest kinds of proof and for common ones, then list the whole page tree."""
    queries = [("w0 w1", "paper"), ("w200 w201", "paper"), ("w202 w203", "compact"), ("-w7", "compact")]
    queries += [(f"w{rank} w{rank + 1}", "compact") for rank in range(200, 600, 100)]
    with measured_server(built.directory) as (url, peak), ThreadPoolExecutor(2) as threads:
        verifier = Verifier(url, built.directory / "public.key", state=built.directory.parent / "state")
        assert all(
            threads.map(lambda each: verifier.search(each[0], scheme=each[1], limit=10).count, queries)
        )
        verifier.coverage()
        time.sleep(0.5)
    return peak.bytes


def run(folder: Path, pages: int) -> None:
    small, large = build(folder / "tenth", pages // 10), build(folder / "whole", pages)
    rounds = [[update(each, 100, f"edit{n}") for each in (small, large)] for n in range(UPDATE_REPEATS)]
    little, big = (min(updates, key=lambda each: each.seconds) for updates in zip(*rounds, strict=True))
    print_table(
        [
            Row(f"indexing {pages // 10:,} pages", small.seconds, "s"),
            Row(f"indexing {pages:,} pages", large.seconds, "s"),
            Row("the whole over the tenth", large.seconds / small.seconds, "times", at_most=13),
            Row("peak memory, with the filter's", large.peak_bytes / 1e6, "MB", at_most=2000),
            Row("store", large.store_bytes / 1e6, "MB"),
            Row("updating 100 pages of the whole", big.seconds, "s"),
            Row(
                "that, over the same update of the tenth", big.seconds / little.seconds, "times", at_most=1.5
            ),
            Row("its bundle", big.bundle_bytes / 1e6, "MB"),
            Row("that, over the tenth's", big.bundle_bytes / little.bundle_bytes, "times", at_most=1.5),
            Row("the server's peak memory, with its workers'", server_peak(large) / 1e6, "MB", at_most=1000),
        ]
    )
    updates = {
        count: update(large, count, f"again{count}") for count in (1, 10, 100, 500, 1500) if count < pages / 5
    }
    cells = [
        (count, each.terms, each.seconds, 1e6 * each.seconds / each.terms) for count, each in updates.items()
    ]
    header = ("pages edited", "terms touched", "seconds", "microseconds a term")
    print(f"\n{format_table(header, [list(map(format_number, row)) for row in cells])}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pages", type=int, default=synthetic.PAGES)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the collections here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run(options.keep or Path(scratch), options.pages)


if __name__ == "__main__":
    main()

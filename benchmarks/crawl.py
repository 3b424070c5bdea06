"""Crawling, indexing and signing a folder of HTML, against a plain Scrapy spider. Then a recrawl.

python -m benchmarks.crawl FOLDER... [--repeats N] [--wget] [--no-plain] [--sitemap] [--against AUTHCRAWL]...
"""

import argparse
import re
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from authcrawl.crawling import CrawlArguments, crawl_site
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_store.database import Store
from authcrawl_store.engines import SQLITE_FILE
from authcrawl_store.segments.updates import check_postings
from benchmarks.measure import Row, print_table, seconds
from benchmarks.static_site import serve_folder

AUTHCRAWL = Path(sys.executable).with_name("authcrawl")

_WGET_SAVED = re.compile(r"URL: ?(\S+) \[[\d/]+\] ->")
# wget also takes the images, scripts and style sheets that pages embed.
_PAGE_NAME = re.compile(r"(/|\.(x?html?|txt|md|pdf|xml|json))(\?.*)?$", re.IGNORECASE)


def timed(*command: object) -> tuple[float, float]:
    """Wall and processor seconds of a whole process, with those that it waits for."""

    def processor() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = processor()
    wall = seconds(partial(subprocess.run, list(map(str, command)), check=True, stdout=subprocess.DEVNULL))
    return wall, processor() - before


def measure(url: str, scratch: Path, repeats: int, has_plain: bool, others: list[str]) -> list[Row]:
    """Leaves a collection in `scratch / "0"`."""
    ours, plain, feed = [], [], scratch / "plain.jsonl"
    theirs: list[list[tuple[float, float]]] = [[] for _ in others]
    for repeat in range(repeats):
        ours.append(timed(AUTHCRAWL, "crawl", url, "--dir", scratch / str(repeat)))
        for index, command in enumerate(others):
            theirs[index].append(timed(command, "crawl", url, "--dir", scratch / f"other-{index}-{repeat}"))
        if has_plain:
            plain.append(timed(sys.executable, "-m", "benchmarks.plain_spider", url, feed))
    directory = scratch / "0"
    rows = [
        Row("searchable pages", sum(bool(entry.element) for entry in _entries(directory))),
        Row("crawl, index and sign", min(ours)[0], "s"),
        Row("  its processor time", min(ours)[1], "s"),
        Row("  of that, the postings', when built again", _postings_seconds(directory), "s"),
    ]
    size = store_bytes(directory)
    for index, command in enumerate(others):
        wall, processor = min(theirs[index])
        rows += [
            Row(command, wall, "s"),
            Row("  our wall time over it", min(ours)[0] / wall, "times", at_most=1.4),
            Row("  our processor time over it", min(ours)[1] / processor, "times"),
            Row(
                "  our store over its",
                size / store_bytes(scratch / f"other-{index}-0"),
                "times",
                at_most=1.4,
            ),
        ]
    if has_plain:
        rows += [
            Row("plain spider's pages", feed.read_bytes().count(b"\n")),
            Row("plain spider", min(plain)[0], "s"),
            Row("  its processor time", min(plain)[1], "s"),
            Row("wall time over the plain spider's", min(ours)[0] / min(plain)[0], "times", at_most=1),
        ]
    recrawl, _ = timed(AUTHCRAWL, "crawl", "--dir", directory)
    growth = 100 * (store_bytes(directory) - size) / size
    # Once more in this process, where the counter can be read.
    updates = crawl_site(CrawlArguments(directory))[0].accumulator_updates
    return [
        *rows,
        Row("store", size / 2**20, "MiB"),
        Row("unchanged recrawl", recrawl, "s"),
        Row("  accumulator updates", updates, at_most=0),
        Row("  store growth", growth, "%", at_most=1),
    ]


def compare_with_wget(url: str, scratch: Path) -> list[Row]:
    command = ["wget", "-r", "-l", "inf", "-np", "-nv", "--no-proxy", "-P", str(scratch / "wget"), url]
    log = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    reached = set(map(canonical_url, _WGET_SAVED.findall(log)))
    absent = reached - {entry.url for entry in _entries(scratch / "0")}
    pages = sorted(filter(_PAGE_NAME.search, absent))
    for page in pages:
        print(f"wget reached {page}, which is not in the page tree")
    kinds = sorted({Path(each.partition("?")[0]).suffix for each in absent.difference(pages)})
    return [
        Row("URLs that wget -r saves", len(reached), at_least=1),
        Row("  pages not in the page tree", len(pages), at_most=0),
        Row(f"  embedded files not in it ({' '.join(kinds)})", len(absent) - len(pages)),
    ]


def _entries(directory: Path) -> list[PageEntry]:
    with Store.open(directory) as store, store.snapshot() as snapshot:
        return list(snapshot.entries())


def _postings_seconds(directory: Path) -> float:
    with Store.open(directory) as store, store.snapshot() as snapshot:
        return seconds(partial(check_postings, snapshot.connection, snapshot.digest), time.process_time)


def store_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in directory.glob(f"{SQLITE_FILE}*"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--repeats", type=int, default=1, help="take the best of this many")
    parser.add_argument("--wget", action="store_true", help="check that no page that wget reaches is missing")
    parser.add_argument("--no-plain", action="store_true", help="skip the plain spider")
    parser.add_argument("--sitemap", action="store_true", help="also offer the files that nothing links to")
    parser.add_argument(
        "--against", metavar="AUTHCRAWL", action="append", default=[], help="an older release's command"
    )
    arguments = parser.parse_args()
    for folder in arguments.folders:
        print(f"\n{folder}", flush=True)
        with serve_folder(folder, sitemap=arguments.sitemap) as url, tempfile.TemporaryDirectory() as scratch:
            rows = measure(url, Path(scratch), arguments.repeats, not arguments.no_plain, arguments.against)
            print_table(rows + compare_with_wget(url, Path(scratch)) if arguments.wget else rows)


if __name__ == "__main__":
    main()

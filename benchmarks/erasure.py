"""What erasing one page and replacing the key cost, against the crawl that made the folder.

python -m benchmarks.erasure FOLDER... [--repeats N]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from authcrawl_store.database import Store
from benchmarks.crawl import AUTHCRAWL, timed
from benchmarks.measure import Row, print_table
from benchmarks.static_site import serve_folder


def measure(url: str, scratch: Path, repeats: int) -> list[Row]:
    """Each repeat crawls into a new folder, and gives ratios to its own crawl."""
    runs = []
    for repeat in range(repeats):
        directory = scratch / str(repeat)
        crawl, _ = timed(AUTHCRAWL, "crawl", url, "--dir", directory)
        pages = _searchable_urls(directory)
        page = pages[len(pages) // 2]
        erase, _ = timed(AUTHCRAWL, "erase", page, "--reason", "a benchmark", "--yes", "--dir", directory)
        if page in _searchable_urls(directory):
            raise RuntimeError(f"{page} was not erased")
        rotate, _ = timed(AUTHCRAWL, "rotate-key", "--dir", directory)
        runs.append((crawl, erase, rotate))
    return [
        Row("searchable pages", len(pages)),
        Row("first crawl", median(crawl for crawl, _, _ in runs), "s"),
        Row("erasing one page", median(erase for _, erase, _ in runs), "s"),
        Row(
            "  median ratio to the crawl",
            median(erase / crawl for crawl, erase, _ in runs),
            "times",
            at_most=1,
        ),
        Row("replacing the key", median(rotate for _, _, rotate in runs), "s"),
        Row("  median ratio to the crawl", median(rotate / crawl for crawl, _, rotate in runs), "times"),
    ]


def _searchable_urls(directory: Path) -> list[str]:
    with Store.open(directory) as store, store.snapshot() as snapshot:
        return sorted(entry.url for entry in snapshot.entries() if entry.element)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    for folder in arguments.folders:
        print(f"\n{folder}", flush=True)
        with serve_folder(folder) as url, tempfile.TemporaryDirectory() as scratch:
            print_table(measure(url, Path(scratch), arguments.repeats))


if __name__ == "__main__":
    main()

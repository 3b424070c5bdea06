"""What assets cost: a first crawl with and without them, and an unchanged recrawl.

python -m benchmarks.assets FOLDER... [--repeats N]

The target for time is that of the first folder, which should be the PostgreSQL manual.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from authcrawl_store.assets import read_assets
from authcrawl_store.database import Store
from benchmarks.crawl import AUTHCRAWL, store_bytes, timed
from benchmarks.measure import Row, print_table
from benchmarks.static_site import serve_folder


def measure(url: str, scratch: Path, repeats: int, target: float | None) -> list[Row]:
    """The two crawls take turns, and each pair gives a ratio."""

    def crawl(flag: str, repeat: int, *seed: str) -> float:
        return timed(AUTHCRAWL, "crawl", *seed, flag, "--dir", scratch / f"{repeat}{flag}")[0]

    pairs = [(crawl("--assets", repeat, url), crawl("--no-assets", repeat, url)) for repeat in range(repeats)]
    kept, bare = scratch / "0--assets", scratch / "0--no-assets"
    size = store_bytes(kept)
    rows = [
        Row("distinct assets", _distinct_assets(kept)),
        Row("first crawl", median(pair[0] for pair in pairs), "s"),
        Row("  without assets", median(pair[1] for pair in pairs), "s"),
        Row("  median ratio", median(ours / without for ours, without in pairs), "times", at_most=target),
        Row("store", size / 2**20, "MiB"),
        Row("  over that without assets", size / store_bytes(bare), "times"),
    ]
    again = [(crawl("--assets", repeat), crawl("--no-assets", repeat)) for repeat in range(repeats)]
    return [
        *rows,
        Row("unchanged recrawl", median(pair[0] for pair in again), "s"),
        Row(
            "  median ratio to that without assets",
            median(ours / without for ours, without in again),
            "times",
        ),
        Row("  store growth", 100 * (store_bytes(kept) - size) / size, "%", at_most=1),
    ]


def _distinct_assets(directory: Path) -> int:
    with Store.open(directory) as store, store.snapshot() as snapshot:
        lists = (read_assets(snapshot.connection, leaf) for leaf in snapshot.asset_leaves().values())
        return len({asset.body_hash for assets in lists for asset in assets} - {b""})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    for folder in arguments.folders:
        print(f"\n{folder}", flush=True)
        with serve_folder(folder) as url, tempfile.TemporaryDirectory() as scratch:
            target = 1.1 if folder is arguments.folders[0] else None
            print_table(measure(url, Path(scratch), arguments.repeats, target))


if __name__ == "__main__":
    main()

"""`authcrawl crawl --render`, against a plain Playwright script that loads and pictures the same pages.

python -m benchmarks.rendering FOLDER... [--pages N] [--repeats N]
"""

import argparse
import ctypes
import os
import sys
import tempfile
import time
from pathlib import Path

from authcrawl.rendering.installation import system_browser
from authcrawl.rendering.spider import DEFAULT_TABS
from authcrawl_store.database import Store
from benchmarks.crawl import AUTHCRAWL, timed
from benchmarks.measure import Row, print_table
from benchmarks.static_site import serve_folder

_PR_SET_CHILD_SUBREAPER = 36


def timed_with_orphans(*command: object) -> tuple[float, float]:
    """Wall and processor seconds. Chromium does not wait for all its processes, so this one does (Linux)."""
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    wall, processor = timed(*command)
    time.sleep(1)
    while (ended := os.wait3(os.WNOHANG))[0]:
        processor += ended[2].ru_utime + ended[2].ru_stime
    return wall, processor


def measure(url: str, scratch: Path, pages: int, repeats: int) -> list[Row]:
    ours, plain, listing = [], [], scratch / "urls"
    plain_script = [sys.executable, "-m", "benchmarks.plain_browser", system_browser() or "", DEFAULT_TABS]
    for repeat in range(repeats):
        directory = scratch / str(repeat)
        options = ["--dir", directory, "--render", "--max-pages", pages]
        ours.append(timed_with_orphans(AUTHCRAWL, "crawl", url, *options))
        with Store.open(directory) as store, store.snapshot() as snapshot:
            rendered = [entry for entry in snapshot.entries() if "html" in entry.content_type]
        listing.write_text("\n".join(entry.url for entry in rendered))
        plain.append(timed_with_orphans(*plain_script, listing))
    return [
        Row("pages rendered", len(rendered)),
        Row("  of which flagged", sum(entry.outcome == "partial" for entry in rendered)),
        Row("crawl, render, index and sign", min(ours)[0], "s"),
        Row("  its processor time", min(ours)[1], "s"),
        Row("plain Playwright script", min(plain)[0], "s"),
        Row("  its processor time", min(plain)[1], "s"),
        Row("processor time over the plain script's", min(ours)[1] / min(plain)[1], "times"),
        Row("wall time over the plain script's", min(ours)[0] / min(plain)[0], "times", at_most=1.2),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rendering", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--pages", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    for folder in options.folders:
        print(f"\n{folder}\n")
        with serve_folder(folder) as url, tempfile.TemporaryDirectory() as scratch:
            print_table(measure(url, Path(scratch), options.pages, options.repeats))


if __name__ == "__main__":
    main()

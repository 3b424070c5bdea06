"""What captures cost when every page has a new nonce in each crawl, and that no snapshot's bytes are lost.

python -m benchmarks.captures FOLDER [--recrawls N] [--by-crawler N]

The first recrawls are real. To save time, the others hand the index what a crawl would, with each page's
reading taken from one pass of the filter: the real ones show that a nonce does not change it.
"""

import argparse
import os
import random
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from email.utils import formatdate
from itertools import pairwise
from pathlib import Path
from statistics import mean

from authcrawl.collection import Collection
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl.index.observations import Fetched
from authcrawl_protocol.records import hash_body
from authcrawl_store.bodies import MAX_DELTAS_IN_A_ROW
from authcrawl_store.database import Store
from authcrawl_store.engines import SQLITE_FILE
from authcrawl_verifier import Verifier
from benchmarks.measure import Row, print_table
from benchmarks.static_site import serve_folder
from tests.support.collection import TextReader
from tests.support.commands import run, serving

# Every capture's signed hash is compared. This many in each snapshot are also fetched through the verifier.
_SAMPLED_PAGES = 10
# The crawler does not trust the Last-Modified of a file that was just written.
_LONG_AGO = 10**9


def with_nonces(pages: Mapping[str, bytes], number: int) -> dict[str, bytes]:
    chance = random.Random(number)
    script = b'<script nonce="%b"></script></head>'
    return {
        name: page.replace(b"</head>", script % chance.randbytes(16).hex().encode())
        for name, page in pages.items()
    }


def publish(pages: Mapping[str, bytes], site: Path, number: int) -> None:
    for name, page in with_nonces(pages, number).items():
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        (site / name).write_bytes(page)
        os.utime(site / name, (_LONG_AGO + number, _LONG_AGO + number))


def crawl(url: str, directory: Path) -> None:
    run("authcrawl", "crawl", url, "--dir", directory, timeout=1800)


def replay(pages: Mapping[str, bytes], url: str, directory: Path, numbers: range) -> Iterator[int]:
    """Seal these snapshots without a crawl. Yields the store's size after each."""
    readings: dict[str, Page | Unreadable] = {}
    for number in numbers:
        modified = formatdate(_LONG_AGO + number, usegmt=True)
        with Collection.open(directory) as collection:
            update = collection.begin(TextReader())
            known = update.known()
            for name, page in with_nonces(pages, number).items():
                if url + name in known:
                    document = Document(url + name, page, "text/html")
                    reading = readings[name] = readings.get(name) or TextReader().read(document)
                    hints = replace(known[document.url].hints, last_modified=modified)
                    headers = [("last-modified", modified)]
                    update.record(Fetched(document, reading, hints=hints, headers=headers))
            update.seal("crawl")
        yield store_bytes(directory)


def store_bytes(directory: Path) -> int:
    return sum(path.stat().st_size for path in directory.glob(f"{SQLITE_FILE}*"))


def check(pages: Mapping[str, bytes], url: str, directory: Path, last: int) -> list[Row]:
    compared = wrong = changed = 0
    with Store.open(directory) as store, serving(directory) as server:
        verifier = Verifier(server, directory / "public.key", state=directory.parent / "state")
        for number in range(1, last + 1):
            with store.snapshot(number) as snapshot:
                signed = {address: capture.served for address, capture in snapshot.captures().items()}
            served = {url + name: page for name, page in with_nonces(pages, number).items()}
            reached = sorted(served.keys() & signed.keys())
            compared += len(reached)
            wrong += sum(signed[page].body_hash != hash_body(served[page]) for page in reached)
            for page in random.Random(number).sample(reached, min(_SAMPLED_PAGES, len(reached))):
                wrong += verifier.page(page, snapshot=number, original=True).original != served[page]
            if number > 1:
                diff = verifier.diff(number - 1, number, texts=False)
                changed += sum(change.kind in ("added", "changed", "removed") for change in diff.changes)
    return [
        Row("captures compared with what was served", compared, at_least=last),
        Row("  with other bytes", wrong, at_most=0),
        Row("pages added, changed or removed in the diffs", changed, at_most=0),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--recrawls", type=int, default=2 * (MAX_DELTAS_IN_A_ROW + 1))
    parser.add_argument("--by-crawler", type=int, default=2, help="how many of the recrawls are real")
    arguments = parser.parse_args()
    files = sorted(arguments.folder.rglob("*.html"))
    pages = {path.relative_to(arguments.folder).as_posix(): path.read_bytes() for path in files}
    last = 1 + arguments.recrawls
    with tempfile.TemporaryDirectory() as scratch:
        site, directory = Path(scratch, "site"), Path(scratch, "collection")
        site.mkdir()
        with serve_folder(site) as url:
            sizes = []
            for number in range(1, min(last, 1 + arguments.by_crawler) + 1):
                publish(pages, site, number)
                crawl(url, directory)
                sizes.append(store_bytes(directory))
            sizes += replay(pages, url, directory, range(len(sizes) + 1, last + 1))
            publish(pages, site, last)
            crawl(url, directory)
            unchanged = store_bytes(directory) - sizes[-1]
        growths = [100 * (after - before) / sizes[0] for before, after in pairwise(sizes)]
        print_table(
            [
                Row("store after the first crawl", sizes[0] / 2**20, "MiB"),
                Row(f"growth over that, mean of {len(growths)} recrawls", mean(growths), "%", at_most=6),
                Row("  the largest", max(growths), "%"),
                Row("growth by an unchanged recrawl", 100 * unchanged / sizes[0], "%", at_most=1),
                *check(pages, url, directory, last),
            ]
        )


if __name__ == "__main__":
    main()

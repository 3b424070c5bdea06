"""What the postings add to updates of the PostgreSQL manual, and how well they rank its SQL commands.

Each update gives 1% of the pages a new paragraph, and runs from opening the folder to the published
checkpoint. Processor time and bytes are split between the postings and all the rest within the same run.
"""

import argparse
import random
import re
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from sqlalchemy import Connection

from authcrawl_store.database import Store
from authcrawl_store.segments import updates
from authcrawl_store.segments.manifests import read_manifests
from authcrawl_verifier import Verifier
from benchmarks.measure import Row, print_table, seconds
from tests.support.changing_site import seal_with
from tests.support.collection import BASE
from tests.support.commands import serving

CHANGED_SHARE = 0.01
_COMMAND_TITLE = re.compile(rb"<title>([A-Z ]+)</title>")


class Split(NamedTuple):
    total: float
    postings: float

    @property
    def rest(self) -> float:
        return self.total - self.postings


def timed_seal(directory: Path, pages: dict[str, bytes]) -> Split:
    write, spent = updates.write_postings, []

    def timed_write(connection: Connection, number: int) -> bytes:
        start = time.process_time()
        root = write(connection, number)
        spent.append(time.process_time() - start)
        return root

    with patch.object(updates, "write_postings", timed_write):
        return Split(seconds(lambda: seal_with(directory, pages, "add"), time.process_time), *spent)


def stored_bytes(directory: Path) -> Split:
    """In whole pages of SQLite's file."""
    with Store.open(directory) as store, store.engine.connect() as connection:
        sizes = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE ?"
        return Split(
            *(connection.exec_driver_sql(sizes, (name,)).scalar_one() for name in ("%", "%segments%"))
        )


def own_page_first(directory: Path, pages: dict[str, bytes]) -> list[Row]:
    titles = {name: _COMMAND_TITLE.search(body) for name, body in pages.items() if name.startswith("sql-")}
    commands = {BASE + name: title[1].decode().lower() for name, title in titles.items() if title}
    with serving(directory) as url, tempfile.TemporaryDirectory() as state:
        verifier = Verifier(url, directory / "public.key", state=state)
        firsts = [verifier.search(command, top=1).results[0].url == own for own, command in commands.items()]
    return [
        Row("SQL commands searched for by name", len(firsts)),
        Row("their own page comes first", 100 * statistics.mean(firsts), "%", at_least=97),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manual", type=Path, metavar="FOLDER")
    parser.add_argument("--updates", type=int, default=100)
    options = parser.parse_args()
    pages = {path.name: path.read_bytes() for path in sorted(options.manual.glob("*.html"))}
    chance, times = random.Random(1), []
    with tempfile.TemporaryDirectory() as folder:
        directory = Path(folder)
        seal_with(directory, pages)
        first, ranking = stored_bytes(directory), own_page_first(directory, pages)
        for number in range(options.updates):
            edited = chance.sample(sorted(pages), round(CHANGED_SHARE * len(pages)))
            pages |= {name: pages[name] + b"<p>Revision %d." % number for name in edited}
            times.append(timed_seal(directory, {name: pages[name] for name in edited}))
        last = stored_bytes(directory)
        with Store.open(directory) as store, store.engine.connect() as connection:
            manifests = read_manifests(connection, range(1, options.updates + 2)).values()
    growth = Split(last.total - first.total, last.postings - first.postings)
    median = statistics.median(each.total for each in times)
    print_table(
        [
            Row(
                "the first store, over the same without postings",
                first.total / first.rest,
                "times",
                at_most=1.4,
            ),
            Row("the median update", median, "s"),
            Row(
                "that, over the same without postings",
                median / statistics.median(each.rest for each in times),
                "times",
                at_most=1.3,
            ),
            Row("the longest merge", max(each.postings for each in times), "s"),
            Row("growth for each update", growth.total / options.updates / 1e6, "MB"),
            Row("that, over the same without postings", growth.total / growth.rest, "times", at_most=2),
            Row("segments, on average", statistics.mean(len(each.dead) for each in manifests)),
            Row("segments, at most", max(len(each.dead) for each in manifests)),
            *ranking,
        ]
    )


if __name__ == "__main__":
    main()

"""`when` over a year of daily snapshots, against one `postings` search for each of them.

Each day, 1% of a manual's pages get a new paragraph, and now and then one gains or loses the phrase. Bytes
are those of all replies. Each side gets a new server, and a verifier in this process.

As on most real sites, every snapshot has an unread URL, so `when` must also prove that the pages which do
not match were read.
"""

import argparse
import os
import random
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from authcrawl.index.observations import Unchanged
from authcrawl_common.transport import Transport
from authcrawl_protocol.entries import Outcome
from authcrawl_verifier import Verifier
from authcrawl_verifier.core.procedures import search
from benchmarks.measure import Row, print_table
from benchmarks.processes import family
from tests.support.changing_site import seal_with
from tests.support.collection import BASE
from tests.support.commands import serving

PHRASE = '"write ahead log"'
NO_PAGES_WORD = "zymurgy"
CHANGED_SHARE = 0.01
# Of the edits, those that take the phrase out of a page that has it, or put it into one that does not.
TURNING_SHARE = 0.01
_IN_PAGE = re.compile(rb"(?i)write[-\s]+ahead\s+log\b")

Matches = set[tuple[str, int]]


class Cost(NamedTuple):
    wall: float
    cpu: float  # of verifier and server
    bytes: int
    matches: Matches


class Counting(Transport):
    received = 0

    def get(self, path: str) -> bytes:
        reply = super().get(path)
        self.received += len(reply)
        return reply


def build(manual: Path, directory: Path, days: int) -> None:
    chance = random.Random(1)
    unread = {"broken": Outcome.FAILED}
    pages = {path.name: path.read_bytes() for path in sorted(manual.glob("*.html"))}
    seal_with(directory, pages | unread)
    for day in range(2, days + 1):
        edited = chance.sample(sorted(pages), round(CHANGED_SHARE * len(pages)))
        for name in edited:
            pages[name] += b"<p>Revised on day %d." % day
            if chance.random() < TURNING_SHARE:
                without = _IN_PAGE.sub(b"journal", pages[name])
                pages[name] = without if without != pages[name] else without + b"<p>See the write-ahead log."
        seen = {name: pages[name] if name in edited else Unchanged(BASE + name) for name in pages}
        seal_with(directory, seen | unread)


def cpu_seconds() -> float:
    """Of this process and of its children, which are the server's."""
    stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in family(os.getpid()))
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def cost(directory: Path, ask: Callable[[Verifier], Matches]) -> Cost:
    with serving(directory, "--workers", 1) as url, tempfile.TemporaryDirectory() as state:
        transport = Counting(url)
        verifier = Verifier(transport, directory / "public.key", state=state)
        # Both wait for the server's imports and its worker before the clock starts.
        verifier.search("postgresql", top=1)
        verifier.coverage()
        verifier.when("aardvark")
        transport.received, cpu, wall = 0, cpu_seconds(), time.perf_counter()
        matches = ask(verifier)
        return Cost(time.perf_counter() - wall, cpu_seconds() - cpu, transport.received, matches)


def compare(directory: Path, query: str, days: int) -> list[Row]:
    def at_once(verifier: Verifier) -> Matches:
        found = ((page.url, period) for page in verifier.when(query).pages for period in page.periods)
        return {(url, n) for url, period in found for n in range(period.first.number, period.last.number + 1)}

    def day_by_day(verifier: Verifier) -> Matches:
        answers = (verifier.search(query, snapshot=n, scheme="postings") for n in range(1, days + 1))
        return {(hit.url, answer.snapshot.number) for answer in answers for hit in answer.results}

    # The searches are not charged for an absent word's neighbours, which `when` does not give.
    with patch.object(search, "_WORDS_WITH_NEIGHBOURS", 0):
        searches = cost(directory, day_by_day)
    when = cost(directory, at_once)
    if when.matches != searches.matches:
        raise SystemExit(f"`when` and the searches disagree on {query}")
    has_target = query == PHRASE
    return [
        Row(f"{query}: pages that ever matched", len({url for url, _ in searches.matches})),
        Row(f"  {days} searches", searches.wall, "s"),
        Row("    replies", searches.bytes / 1e6, "MB"),
        Row("  `when`", when.wall, "s"),
        Row("    time, as a share", when.wall / searches.wall, at_most=0.2 if has_target else None),
        Row("    CPU time, as a share", when.cpu / searches.cpu),
        Row("    bytes, as a share", when.bytes / searches.bytes, at_most=0.35 if has_target else None),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manual", type=Path, help="the PostgreSQL manual's html folder")
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="build the snapshots here, unless it has them"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        directory = options.keep or Path(scratch)
        if not (directory / "public.key").exists():
            build(options.manual, directory, options.days)
        print_table(
            row for query in (PHRASE, NO_PAGES_WORD) for row in compare(directory, query, options.days)
        )


if __name__ == "__main__":
    main()

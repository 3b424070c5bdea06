"""Ranked searches under the postings scheme, beside SQLite FTS5 and Tantivy, which prove nothing.

All three index the same tokens, and give the URLs and titles of the best ten. Proving is the server's whole
job, from the query's text to the reply's bytes, with no answer cached. Verifying is from those bytes to the
results in order, under a digest that is already trusted. The engines take turns on each query, and the best
processor time of three counts. The first time, shown apart, the rows that it needs may not be in memory.
"""

import argparse
import random
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import tantivy

from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_server.jobs import JobRunner, PostingsJob
from authcrawl_server.limits import DEFAULT_CACHE_MEGABYTES
from authcrawl_store.contents import read_records, read_text
from authcrawl_store.database import Store
from authcrawl_store.sql import chunks
from authcrawl_verifier.core.postings.search import check_postings
from benchmarks.measure import Row, format_number, format_table, print_table, seconds
from benchmarks.queries import choose_pairs

TOP = 10
TIMES_FTS5 = 10
REPEATS = 3
FIRST = ", the first time"
PHRASE_LENGTHS = (2, 3, 4)

Page = tuple[str, str, list[str]]  # URL, title and tokens

# Past its cache, so that each turn pays for it.
read_query = parse_query.__wrapped__


def read_pages(store: Store) -> Iterator[Page]:
    with store.snapshot() as snapshot:
        elements = [entry.element for entry in snapshot.entries() if entry.element]
        for chunk in chunks(elements, 500):
            for record in read_records(snapshot.connection, chunk):
                yield record.url, record.title, tokenize(read_text(snapshot.connection, record))


class Rivals:
    """The two other engines, kept in `folder`, and queries drawn from their contents."""

    def __init__(self, folder: Path, store: Store) -> None:
        schema = tantivy.SchemaBuilder()
        for name in ("url", "title"):
            schema.add_text_field(name, stored=True, tokenizer_name="raw")
        schema.add_text_field("body", tokenizer_name="whitespace")
        folder.mkdir(parents=True, exist_ok=True)
        self._index = tantivy.Index(schema.build(), str(folder))
        self._sqlite = sqlite3.connect(folder / "fts5.sqlite")
        if not self._index.searcher().num_docs:
            self._fill(store)
        self._searcher = self._index.searcher()

    def _fill(self, store: Store) -> None:
        columns = "url UNINDEXED, title UNINDEXED, body, tokenize = 'ascii'"
        self._sqlite.execute(f"CREATE VIRTUAL TABLE pages USING fts5({columns})")
        self._sqlite.execute("CREATE VIRTUAL TABLE words USING fts5vocab(pages, row)")
        writer = self._index.writer(500_000_000, 1)
        for url, title, tokens in read_pages(store):
            self._sqlite.execute("INSERT INTO pages VALUES (?, ?, ?)", (url, title, body := " ".join(tokens)))
            writer.add_document(tantivy.Document(url=url, title=title, body=body))
        self._sqlite.execute("INSERT INTO pages(pages) VALUES ('optimize')")
        self._sqlite.commit()
        writer.commit()
        writer.wait_merging_threads()
        self._index.reload()

    def pairs(self, count: int) -> list[str]:
        lengths = dict(self._sqlite.execute("SELECT term, doc FROM words"))
        return [" ".join(pair) for pair in choose_pairs(lengths, count)]

    def phrases(self, count: int) -> list[str]:
        """Each from a random place of a random page."""
        chance, phrases = random.Random(1), []
        while len(phrases) < count:
            page = chance.randint(1, self._searcher.num_docs)
            tokens = (
                self._sqlite.execute("SELECT body FROM pages WHERE rowid = ?", [page]).fetchone()[0].split()
            )
            if len(tokens) >= (length := chance.choice(PHRASE_LENGTHS)):
                start = chance.randint(0, len(tokens) - length)
                phrases.append(f'"{" ".join(tokens[start : start + length])}"')
        return phrases

    def fts5(self, query: str) -> list[tuple[str, str]]:
        statement = f"SELECT url, title FROM pages WHERE pages MATCH ? ORDER BY rank LIMIT {TOP}"
        return self._sqlite.execute(statement, [query]).fetchall()

    def tantivy(self, query: str) -> list[tuple[str, str]]:
        parsed = self._index.parse_query(query, ["body"], conjunction_by_default=True)
        documents = (self._searcher.doc(at) for _, at in self._searcher.search(parsed, TOP, count=False).hits)
        return [(document["url"][0], document["title"][0]) for document in documents]


def verify(digest: Digest, query: str, reply: bytes) -> list[tuple[str, str]]:
    ranking = check_postings(digest, read_query(query), TOP, Fields.parse(reply, "the reply"))
    return [(each.record.url, each.record.title) for each in ranking.window(0, None, lambda _: {})]


def measure(store: Store, rivals: Rivals, queries: list[str]) -> dict[str, list[float]]:
    with store.snapshot() as snapshot:
        digest = snapshot.digest
    runner = JobRunner(store, DEFAULT_CACHE_MEGABYTES * 2**19)

    def prove(query: str) -> bytes:
        return runner(PostingsJob(digest.number, read_query(query), TOP))

    prove("warming up")
    figures: dict[str, list[float]] = {}
    for query in queries:
        works = {
            "FTS5": partial(rivals.fts5, query),
            "Tantivy": partial(rivals.tantivy, query),
            "proving": partial(prove, query),
        }
        first = {f"{name}{FIRST}": seconds(work, time.process_time) for name, work in works.items()}
        works["verifying"] = partial(verify, digest, query, reply := prove(query))
        assert len({len(works[name]()) for name in ("FTS5", "Tantivy", "verifying")}) == 1, query
        rounds = [
            {name: seconds(work, time.process_time) for name, work in works.items()} for _ in range(REPEATS)
        ]
        times = {name: min(each[name] for each in rounds) for name in works}
        for name, figure in (times | first).items():
            figures.setdefault(f"{name} (ms)", []).append(1000 * figure)
        figures.setdefault("reply (KB)", []).append(len(reply) / 1000)
    return figures


def report(figures: dict[str, list[float]]) -> None:
    medians = {name: statistics.median(each) for name, each in figures.items()}
    rows = [
        [name, *map(format_number, (medians[name], statistics.quantiles(each, n=10)[-1], max(each)))]
        for name, each in figures.items()
    ]
    print(format_table(("", "median", "90th percentile", "largest"), rows), end="\n\n")
    print_table(
        Row(
            f"{ours}, over {rival}",
            medians[f"{ours} (ms)"] / medians[f"{rival}{turn} (ms)"],
            "times",
            at_most=target,
        )
        for rival, target in (("FTS5", TIMES_FTS5), ("Tantivy", None))
        for ours, turn in (("proving", ""), (f"proving{FIRST}", FIRST), ("verifying", ""))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, metavar="DIR", help="a crawler's folder")
    parser.add_argument("kind", choices=("pairs", "phrases"), help="two words, or phrases of two to four")
    parser.add_argument("--queries", type=int, default=200)
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="leave the other indexes here, and reuse them"
    )
    options = parser.parse_args()
    with Store.open(options.directory) as store, tempfile.TemporaryDirectory() as scratch:
        rivals = Rivals(options.keep or Path(scratch), store)
        report(measure(store, rivals, getattr(rivals, options.kind)(options.queries)))


if __name__ == "__main__":
    main()

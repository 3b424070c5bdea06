"""Queries made of a crawled site's own words, under each scheme, against a plain scan and a plain BM25."""

import argparse
import random
import tempfile
from collections import Counter
from pathlib import Path

from authcrawl_protocol.query import parse_query
from authcrawl_store.contents import read_content
from authcrawl_store.database import Store
from authcrawl_verifier import UsageError, Verifier
from benchmarks.measure import Row, print_table
from tests.support.commands import serving
from tests.support.postings_reference import PlainPage, plain_search

TOP = 10
PROGRESS_STEP = 50
SHAPES = (
    "{word}",
    "{word} {other}",
    "{word} OR {elsewhere}",
    "{word} -{other}",
    "({word} OR {elsewhere}) {other} type:html",
    "title:{titled} {word}",
    "{phrase}",
    "{word} -{phrase}",
    "{word} NEAR/8 {later}",
    "{prefix}* {other}",
)
# The most `proof_bytes`, in KB, on the OpenJDK manual.
OPENJDK_SIZES = (
    ('"thread safe"', None, 100),
    ('deprecated -"for removal"', None, 300),
    ("java.util.List", None, 1000),
    ('"to be"', None, 1200),
    ('"to be"', TOP, 200),
)


def read_pages(directory: Path) -> list[PlainPage]:
    with Store.open(directory) as store, store.snapshot() as snapshot:
        elements = [entry.element for entry in snapshot.entries() if entry.element]
        return [PlainPage(*read_content(snapshot.connection, element)) for element in elements]


def make_query(shape: str, pages: list[PlainPage], chance: random.Random) -> str:
    """Around a word that is drawn from a page's distinct words, and so is often a telling one."""
    page, another = chance.sample(pages, 2)
    tokens, words = page.tokens[False], page.words[False]
    word, other = chance.choices(list(words), k=2)
    at = chance.choice(words[word])
    return shape.format(
        word=word,
        other=other,
        elsewhere=chance.choice(another.tokens[False]),
        titled=chance.choice(page.tokens[True]),
        phrase=f'"{" ".join(tokens[at : at + chance.randint(2, 5)])}"',
        later=tokens[min(at + chance.randint(1, 12), len(tokens) - 1)],
        prefix=word[:4].ljust(2, "a"),
    )


def compare(verifier: Verifier, query: str, pages: list[PlainPage], schemes: list[str]) -> Counter[str]:
    expected = plain_search(pages, parse_query(query))
    counts = Counter({"queries": 1, "of those, with results": bool(expected)})
    agrees = {}
    for scheme in schemes:
        try:
            hits = verifier.search(query, scheme=scheme).results
        except UsageError:
            continue
        if scheme == "postings":
            best = verifier.search(query, top=TOP).results
            agrees[scheme] = [(hit.url, hit.score) for hit in hits] == expected
            agrees[f"top {TOP}"] = [(hit.url, hit.score) for hit in best] == expected[:TOP]
        else:
            agrees[scheme] = {hit.url for hit in hits} == {url for url, _ in expected}
    for name, is_same in agrees.items():
        counts[f"answered by {name}"] += 1
        counts["answers that differ"] += not is_same
        if not is_same:
            print(f"{name} differs on {query}", flush=True)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, metavar="DIR", help="a crawler's folder")
    parser.add_argument("--queries", type=int, default=500)
    parser.add_argument("--schemes", nargs="+", default=["postings", "compact", "paper"])
    parser.add_argument("--openjdk", action="store_true", help="also hold five proofs against their sizes")
    options = parser.parse_args()
    pages, chance = read_pages(options.directory), random.Random(1)
    sources = [page for page in pages if all(page.tokens.values())]
    counts: Counter[str] = Counter()
    with serving(options.directory) as url, tempfile.TemporaryDirectory() as state:
        verifier = Verifier(url, options.directory / "public.key", state=state)
        sizes = [
            Row(
                f"{query}{f', top {top}' if top else ''}",
                verifier.search(query, top=top, limit=TOP).proof_bytes / 1000,
                "KB",
                at_most=most,
            )
            for query, top, most in (OPENJDK_SIZES if options.openjdk else ())
        ]
        for number in range(options.queries):
            query = make_query(SHAPES[number % len(SHAPES)], sources, chance)
            counts.update(compare(verifier, query, pages, options.schemes))
            if counts["queries"] % PROGRESS_STEP == 0:
                print(f"{counts['queries']} queries, {counts['answers that differ']} differ", flush=True)
    differing = Row("answers that differ", counts.pop("answers that differ", 0), at_most=0)
    print_table([*(Row(name, int(count)) for name, count in counts.items()), differing, *sizes])


if __name__ == "__main__":
    main()

"""Compare the filter's words with an independent reading, on every HTML file under some folders."""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

from authcrawl.filters.marks import list_number
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document, Page
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.marks import OTHER_READING
from authcrawl_protocol.text.terms import shorten
from benchmarks.measure import Row, print_table
from tests.support.oracle import read_page

LOST = "words of the oracle that the page's terms lack"
EXTRA = "words of the filter that the oracle lacks, other readings and items' numbers aside"
FLAWED = "pages with a flaw"
# Expected where emphasis covers part of a word, as in <b>W</b>ord, so these are listed but do not fail.
PIECES = "words of single text nodes that the page's terms lack"
_EXAMPLES = 12


def compare(folder: Path, cache: Path | None) -> list[Row]:
    reader = DocumentReader(FilterSpec())
    files = sorted(folder.rglob("*.html"))
    counts: Counter[str] = Counter()
    words = 0
    filter_seconds = 0.0
    for file in files:
        name = file.relative_to(folder).as_posix()
        started = time.process_time()
        page = reader.read(Document(f"https://example.org/{name}", file.read_bytes(), "text/html"))
        filter_seconds += time.process_time() - started
        expected = read_page(file, cache)
        terms, text, flaw = (
            (page.terms, page.text, page.flaw) if isinstance(page, Page) else ({}, "", page.reason)
        )
        words += len(set(expected.words))
        lists = file.read_bytes().partition(b"<ol")[2]
        numbers = [list_number(n + 1, style) for n in range(lists.count(b"<li")) for style in "1ai"]
        differences = {
            LOST: {word for word in expected.words if shorten(word) not in terms},
            EXTRA: set(tokenize(text.partition(f"\n{OTHER_READING}")[0])).difference(expected.words, numbers),
            PIECES: {word for word in expected.pieces if shorten(word) not in terms},
            FLAWED: {flaw} if flaw else set(),
        }
        for kind, found in differences.items():
            if found and counts[kind] < _EXAMPLES:
                print(f"{name}: {kind}: {', '.join(sorted(found)[:_EXAMPLES])}")
            counts[kind] += len(found)
    return [
        Row("pages", len(files), at_least=1),
        Row("distinct words of the oracle, summed over pages", words),
        *(Row(kind, counts[kind], at_most=0) for kind in (LOST, EXTRA)),
        *(Row(kind, counts[kind]) for kind in (PIECES, FLAWED)),
        Row("processor time of the filter and analyzer", filter_seconds, "s"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the oracle's readings")
    arguments = parser.parse_args()
    all_met = True
    for folder in arguments.folders:
        print(f"\n{folder}")
        rows = compare(folder, arguments.cache)
        print_table(rows)
        all_met &= all(row.met is not False for row in rows)
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()

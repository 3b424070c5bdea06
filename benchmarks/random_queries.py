"""Crawl a folder, and hold verified answers against a scan of an independent reading of its pages."""

import argparse
import random
import tempfile
from pathlib import Path
from urllib.parse import unquote

from authcrawl_verifier import Verifier
from benchmarks.measure import Row, print_table
from benchmarks.oracle import read_words
from benchmarks.static_site import serve_folder
from tests.support.commands import run, serving


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a site in which every HTML page is linked")
    parser.add_argument("--queries", type=int, default=200)
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the independent readings here")
    options = parser.parse_args()
    pages = {
        path.relative_to(options.folder).as_posix(): set(read_words(path, options.cache))
        for path in sorted(options.folder.rglob("*.html"))
    }
    words, chance = {name: sorted(found) for name, found in pages.items()}, random.Random(1)
    differences = with_results = 0
    with serve_folder(options.folder) as site, tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        run("authcrawl", "crawl", f"{site}index.html", "--dir", directory, timeout=3600)
        with serving(directory) as url, Verifier(url, directory / "public.key", state=directory) as verifier:
            for number in range(options.queries):
                # Words of one page mostly have results, and words of several pages mostly have none.
                sources = chance.choices(list(pages), k=1 if number % 3 else 5)
                query = [chance.choice(words[chance.choice(sources)]) for _ in range(1 + number % 5)]
                expected = {name for name, found in pages.items() if found.issuperset(query)}
                with_results += bool(expected)
                for scheme in ("compact", "paper"):
                    hits = verifier.search(" ".join(query), scheme=scheme).results
                    found = {
                        unquote(hit.url.removeprefix(site)) for hit in hits if hit.media_type == "text/html"
                    }
                    if found != expected:
                        differences += 1
                        print(scheme, query, "differs on", sorted(found ^ expected)[:5])
    print_table(
        [
            Row("pages read independently", len(pages)),
            Row("queries verified, under both schemes", options.queries),
            Row("of those, with results", with_results),
            Row("answers that differ from the scan", differences, at_most=0),
        ]
    )


if __name__ == "__main__":
    main()

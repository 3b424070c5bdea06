"""Crawl a whole folder into DIR: time, memory and store size, and whether every HTML file is searchable."""

import argparse
from pathlib import Path
from urllib.parse import quote

from authcrawl_protocol.text.urls import canonical_url
from benchmarks.measure import Row, print_table
from benchmarks.processes import measure_command
from benchmarks.static_site import serve_folder
from tests.support.collection import latest_digest, sealed_pages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("directory", type=Path, metavar="DIR")
    options = parser.parse_args()
    folder = options.folder
    # Manuals have pages that nothing links to, or that their robots.txt keeps from search engines.
    with serve_folder(folder, sitemap=True) as site:
        urls = [site + quote(path.relative_to(folder).as_posix()) for path in folder.rglob("*.html")]
        seconds, peak = measure_command("authcrawl", "crawl", site, "--dir", options.directory, "--no-robots")
    digest, known = latest_digest(options.directory), sealed_pages(options.directory)
    print_table(
        [
            Row("HTML files", len(urls)),
            Row(
                "of those, not searchable",
                sum(not known[canonical_url(url)].element for url in urls),
                at_most=0,
            ),
            *(Row(f"URLs: {outcome}", count) for outcome, count in digest.coverage.outcomes.items()),
            Row("terms", digest.terms),
            Row("crawl, index and sign", seconds, "s"),
            Row("peak memory, with the filter's", peak / 1e6, "MB"),
            Row("store", (options.directory / "store.sqlite").stat().st_size / 1e6, "MB"),
        ]
    )


if __name__ == "__main__":
    main()

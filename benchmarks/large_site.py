"""Crawl a whole folder into DIR: time, memory and store size, and whether every HTML file got an entry."""

import argparse
import tempfile
from html import escape
from pathlib import Path
from urllib.parse import quote

from authcrawl_verifier._protocol.urls import canonical_url
from benchmarks.measure import Row, print_table
from benchmarks.processes import measure_command
from benchmarks.static_site import serve_folder
from tests.support.collection import latest_digest, sealed_pages

_URLS_PER_SITEMAP = 50_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("directory", type=Path, metavar="DIR")
    options = parser.parse_args()
    folder = options.folder.resolve()
    with tempfile.TemporaryDirectory() as name, serve_folder(name) as site:
        # Manuals have pages that only their scripts link to, so serve this one with a sitemap.
        for path in folder.iterdir():
            Path(name, path.name).symlink_to(path)
        urls = [site + quote(path.relative_to(folder).as_posix()) for path in sorted(folder.rglob("*.html"))]
        assert len(urls) <= _URLS_PER_SITEMAP
        entries = "".join(f"<url><loc>{escape(url)}</loc></url>" for url in urls)
        with Path(name, "sitemap.xml").open("x") as sitemap:
            sitemap.write(f'<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">{entries}</urlset>')
        seconds, peak = measure_command("authcrawl", "crawl", site, "--dir", options.directory)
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

"""Crawl real applications with no flags: twice, after an edit, and once they are closed to visitors.

Needs Debian's dokuwiki, wordpress, wordpress-theme-twentytwentythree, mariadb-server, nginx-light, php-fpm,
php-mysql, php-xml and varnish, and the right to read their files.
"""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path

from authcrawl_verifier import Verifier
from benchmarks.applications import servers
from benchmarks.applications.sites import SHARED_WORD, DokuWiki, WordPress, article
from benchmarks.measure import Row, print_table
from tests.support.collection import sealed_pages
from tests.support.commands import run, serving

# By the last word of a setup's name.
_NGINX_CACHES = {"cached": servers.CACHE_FOR_VISITORS, "bypassable": servers.CACHE_WITH_BYPASS}
SETUPS = (
    *("dokuwiki", "wordpress-plain", "wordpress-varnish"),
    *(f"{application}-{cache}" for application in ("dokuwiki", "wordpress") for cache in _NGINX_CACHES),
)
EDITED, NEW_WORD = 4, "embezzlement"


def start(name: str, folder: Path, running: ExitStack) -> tuple[DokuWiki | WordPress, str]:
    if name.startswith("dokuwiki"):
        site = DokuWiki(folder)
    else:
        permalinks = "" if name == "wordpress-plain" else "/%year%/%monthnum%/%postname%/"
        site = WordPress(folder, running.enter_context(servers.mariadb(folder)), permalinks)
    cache_rules = _NGINX_CACHES.get(name.rpartition("-")[2], "")
    port = running.enter_context(servers.php_behind_nginx(folder, site.root, cache_rules))
    if name.endswith("varnish"):
        port = running.enter_context(servers.varnish(folder, port))
    site.install(url := f"http://127.0.0.1:{port}")
    return site, f"{url}/"


def changed(verifier: Verifier, old: int) -> list[str]:
    return [change.url for change in verifier.diff(old, old + 1).changes if change.kind != "status"]


def measure(name: str, folder: Path) -> list[Row]:
    archive = folder / "archive"
    with ExitStack() as running:
        site, url = start(name, folder, running)

        def crawl() -> None:
            done = run("authcrawl", "crawl", url, "--dir", archive, timeout=900)
            print(done.stdout, done.stderr, flush=True)

        crawl()
        crawl()
        site.write(EDITED, f"{article(EDITED)} {NEW_WORD}")
        crawl()
        site.close_to_visitors()
        for kept in folder.glob("cache/*"):  # or nginx would go on serving the articles
            kept.unlink()
        crawl()
    earlier, entries = sealed_pages(archive, 2), sealed_pages(archive, 3)
    with serving(archive) as server, Verifier(server, archive / "public.key", state=folder) as verifier:
        first = verifier.snapshots()[0]
        queries = [f"{site.title_query(n)} item{n}x" for n in range(site.articles)]
        reached = sum(verifier.search(query, snapshot=1).count > 0 for query in queries)
        edited = {hit.url for hit in verifier.search(NEW_WORD, snapshot=3).results}
        outdated = f"{site.title_query(EDITED)} item{EDITED}x NOT {NEW_WORD}"
        # A wiki's page for the old revision is new, and rightly lacks the edit.
        unedited = [hit for hit in verifier.search(outdated, snapshot=3).results if hit.url in earlier]
        was_plain = [hit for hit in unedited if entries[hit.url].outcome == "indexed"]
        before, after = (verifier.search(SHARED_WORD, snapshot=n).results for n in (3, 4))
        lost = {hit.url for hit in before} - {hit.url for hit in after}
        return [
            Row("pages signed", first.pages),
            Row("addresses skipped", first.coverage.outcomes.get("skipped", 0)),
            Row("articles reached", reached, at_least=site.articles),
            Row("pages in the second crawl's diff", len(changed(verifier, 1)), at_most=0),
            Row("its changes of outcome alone", len(verifier.diff(1, 2).changes) - len(changed(verifier, 1))),
            Row("pages in the edit's diff", len(changed(verifier, 2))),
            Row("of those, with the new word", len(edited & set(changed(verifier, 2)))),
            Row(
                "pages flagged after the edit", sum(entry.outcome == "partial" for entry in entries.values())
            ),
            Row("copies of the article without the edit", len(unedited)),
            Row("of those, not flagged", len(was_plain), at_most=0),
            Row("pages with an article that the closure lost", len(lost), at_most=0),
            Row(
                "such pages that turned stale",
                sum(bool(hit.stale_since) for hit in after),
                at_least=site.articles,
            ),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SETUPS)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the sites and archives here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in [options.only] if options.only else SETUPS:
            folder = (options.keep or Path(scratch)).resolve() / name
            folder.mkdir(parents=True)
            print(f"\n### {name}\n")
            print_table(measure(name, folder))


if __name__ == "__main__":
    main()

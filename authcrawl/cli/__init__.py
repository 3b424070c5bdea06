"""The `authcrawl` command."""

from authcrawl.cli import add, attest, crawl, demo, export, inspect, warc
from authcrawl.errors import CrawlerError
from authcrawl.store.errors import StoreError
from authcrawl_verifier._terminal import new_app, run_command

_COMMANDS = (
    crawl.crawl,
    add.add,
    add.remove,
    inspect.status,
    inspect.fsck,
    export.export,
    warc.export_warc,
    attest.stamp,
    attest.attach,
    crawl.worker,
    demo.demo,
)


def main() -> None:
    app = new_app("Crawl sites, index them, and sign a snapshot that anyone can search with proofs.")
    for command in _COMMANDS:
        app.command()(command)
    run_command("authcrawl", app, CrawlerError, StoreError)

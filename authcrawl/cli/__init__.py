"""The `authcrawl` command."""

import gc
import sys

from authcrawl.cli import add, attest, crawl, demo, export, inspect
from authcrawl.errors import CrawlerError
from authcrawl_common.terminal import new_app, run_command
from authcrawl_store.errors import StoreError

_COMMANDS = (
    crawl.crawl,
    add.add,
    add.remove,
    inspect.status,
    inspect.fsck,
    export.export,
    export.export_warc,
    attest.stamp,
    attest.witness,
    attest.attach,
    crawl.worker,
    demo.demo,
)
# Imports and batches make many objects and few cycles, so frequent collections would only rescan them.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    app = new_app("Crawl sites, sign a snapshot of each, and search the snapshots with proofs.")
    by_name = {command.__name__.replace("_", "-"): command for command in _COMMANDS}
    # Typer takes milliseconds to build each command, so build only the one that is named.
    named = by_name.keys() & sys.argv[1:2]
    for name in named or ["crawl"]:
        app.command()(by_name.pop(name))
    if not named:
        from authcrawl.cli.local import COMMANDS, FolderSource
        from authcrawl_verifier.embedding import add_commands, run_verifying

        add_commands(app, COMMANDS, FolderSource)
        if COMMANDS.keys() & sys.argv[1:2]:
            run_verifying("authcrawl", app, StoreError)
        for command in by_name.values():
            app.command()(command)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    run_command("authcrawl", app, CrawlerError, StoreError)

"""The `authcrawl` command."""

import gc
import sys
from importlib import import_module
from typing import Annotated

from typer import Argument, Option, Typer

from authcrawl.errors import CrawlerError
from authcrawl_common.terminal import new_app, run_command
from authcrawl_store.errors import StoreError

# Each command's module, in the order of the help. The verifier's commands come after the first.
_MODULES = {
    "crawl": ".crawl",
    "add": ".add",
    "remove": ".add",
    "erase": ".erase",
    "status": ".reading",
    "fsck": ".reading",
    "export": ".reading",
    "export-warc": ".reading",
    "stamp": ".attest",
    "witness": ".attest",
    "attach": ".attest",
    "rotate-key": ".keys",
    "passphrase": ".keys",
    "worker": ".crawl",
    "demo": ".",
}
# Imports and batches make many objects and few cycles, so frequent collections would only rescan them.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    app = new_app("Crawl sites, sign a snapshot of each, and search the snapshots with proofs.")
    # Importing and building a command takes milliseconds, so do that only for the one that is named.
    if named := _MODULES.keys() & sys.argv[1:2]:
        _declare(app, *named)
    else:
        from authcrawl.cli.local import COMMANDS, FolderSource
        from authcrawl_verifier.embedding import add_commands, run_verifying

        if COMMANDS.keys() & sys.argv[1:2]:
            add_commands(app, COMMANDS, FolderSource)
            run_verifying("authcrawl", app, StoreError)
        first, *others = _MODULES
        _declare(app, first)
        add_commands(app, COMMANDS, FolderSource)
        _declare(app, *others)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    only_reads = any(_MODULES[name] == ".reading" for name in named)
    run_command("authcrawl", app, CrawlerError, StoreError, only_reads=only_reads)


def _declare(app: Typer, *names: str) -> None:
    for name in names:
        command = getattr(import_module(_MODULES[name], __name__), name.replace("-", "_"))
        if sys.argv[1:] in (["-h"], ["--help"]):
            # The list of commands shows only their docstrings, and building their flags would slow it.
            summary, command = command.__doc__, lambda: None
            command.__doc__ = summary
        app.command(name)(command)


def demo(
    url: Annotated[
        str | None, Argument(metavar="[URL]", help="A site to crawl; by default a bundled one.")
    ] = None,
    query: Annotated[str | None, Option(help="What to search for.")] = None,
) -> None:
    """Crawl a site, search it, date an edit, and catch a censored answer, in a temporary folder."""
    from authcrawl.demo.tour import run_tour

    run_tour(url, query)

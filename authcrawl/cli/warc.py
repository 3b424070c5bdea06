"""The `export-warc` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from authcrawl.cli.common import DEFAULT_DIRECTORY, DbOption, DirOption, warn
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import UsageError


def export_warc(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The WARC to write; gzipped if it ends in .gz.")
    ],
    directory: DirOption = DEFAULT_DIRECTORY,
    snapshot: Annotated[int | None, Option(min=1, metavar="N", help="By default, the newest.")] = None,
    db: DbOption = None,
) -> None:
    """Write a snapshot's pages as a WARC file, for other archiving tools."""
    from authcrawl.sources.containers import is_archive
    from authcrawl.sources.warc_export import NOT_CAPTURED, write_warc
    from authcrawl_common.files import replacing
    from authcrawl_store.database import Store

    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_archive(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the WARC")
    with Store.open(directory, db) as store, store.snapshot(snapshot) as view:
        try:
            with replacing(output) as file:
                documents, uncaptured = write_warc(view, file, compress=output.suffix == ".gz")
        except OSError as error:
            raise UsageError(f"cannot write the WARC to {output}: {error.strerror}") from None
        print(inert(f"Wrote {output}: snapshot {view.number}, documents: {documents:,}"))
    if uncaptured:
        warn(f"{uncaptured:,} of them have no capture in this store, so their bytes are {NOT_CAPTURED}")

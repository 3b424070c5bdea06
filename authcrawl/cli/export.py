"""The commands that write a folder's snapshots to a file: `export` and `export-warc`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO

from typer import Option

from authcrawl.cli.common import DbOption, DirOption
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl.reporting import warn
from authcrawl_common.files import replacing
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import UsageError


def export(
    directory: DirOption,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The bundle to write.")],
    since: Annotated[int, Option(min=0, metavar="N", help="The newest snapshot that the server has.")] = 0,
    version: Annotated[
        int | None,
        Option(
            "--format", min=1, max=2, metavar="N", help="1 leaves out the captures, for a release 1 server."
        ),
    ] = None,
    db: DbOption = None,
) -> None:
    """Write an update bundle for `authcrawl-server import`. It holds no secret."""
    from authcrawl_store.database import Store
    from authcrawl_store.export import export_bundle
    from authcrawl_store.frames import is_bundle

    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_bundle(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the bundle")
    with (
        Store.open(directory, db) as store,
        store.engine.connect() as connection,
        _writing(output, "bundle") as file,
    ):
        newest = export_bundle(connection, file, since, version)
    held = f"snapshots {since + 1} to {newest}" if newest > since else "no new snapshot"
    size = output.stat().st_size
    print(inert(f"Wrote {output}: {held}, {size:,} bytes. The next one needs --since {newest}."))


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
    from authcrawl_store.database import Store

    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_archive(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the WARC")
    with Store.open(directory, db) as store, store.snapshot(snapshot) as view:
        with _writing(output, "WARC") as file:
            documents, uncaptured = write_warc(view, file, compress=output.suffix == ".gz")
        print(inert(f"Wrote {output}: snapshot {view.number}, documents: {documents:,}"))
    if uncaptured:
        warn(f"{uncaptured:,} of them have no capture in this store, so their bytes are {NOT_CAPTURED}")


@contextmanager
def _writing(output: Path, what: str) -> Iterator[BinaryIO]:
    try:
        with replacing(output) as file:
            yield file
    except OSError as error:
        raise UsageError(f"cannot write the {what} to {output}: {error.strerror}") from None

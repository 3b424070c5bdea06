"""The `export` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from authcrawl.cli.common import DbOption, DirOption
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
    from authcrawl_common.files import replacing
    from authcrawl_store.database import Store
    from authcrawl_store.export import export_bundle
    from authcrawl_store.frames import is_bundle

    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_bundle(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the bundle")
    with Store.open(directory, db) as store, store.engine.connect() as connection:
        try:
            with replacing(output) as file:
                newest = export_bundle(connection, file, since, version)
        except OSError as error:
            raise UsageError(f"cannot write the bundle to {output}: {error.strerror}") from None
    held = f"snapshots {since + 1} to {newest}" if newest > since else "no new snapshot"
    size = output.stat().st_size
    print(inert(f"Wrote {output}: {held}, {size:,} bytes. The next one needs --since {newest}."))

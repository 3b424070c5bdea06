"""The `export` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from authcrawl.cli.common import DbOption, DirOption
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._terminal import inert


def export(
    directory: DirOption,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The bundle to write.")],
    since: Annotated[int, Option(min=0, metavar="N", help="The newest snapshot that the server has.")] = 0,
    db: DbOption = None,
) -> None:
    """Write an update bundle for `authcrawl-server import`. It holds no secret."""
    from authcrawl.store.database import Store
    from authcrawl.store.export import export_bundle
    from authcrawl.store.frames import is_bundle
    from authcrawl_verifier._client.files import replacing

    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_bundle(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the bundle")
    with Store.open(directory, db) as store, store.engine.connect() as connection:
        try:
            with replacing(output) as file:
                newest = export_bundle(connection, file, since)
        except OSError as error:
            raise UsageError(f"cannot write the bundle to {output}: {error.strerror}") from None
    held = f"snapshots {since + 1} to {newest}" if newest > since else "no new snapshot"
    print(
        inert(
            f"Wrote {output}: {held}, {output.stat().st_size:,} bytes. The next one needs --since {newest}."
        )
    )

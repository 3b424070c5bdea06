"""The commands that add others' word to a checkpoint: `stamp` and `attach`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from authcrawl.cli.common import DbOption, DirOption
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._terminal import inert


def stamp(
    directory: DirOption,
    tsa: Annotated[
        str | None, Option(metavar="URL", help="An RFC 3161 authority; by default the crawl's.")
    ] = None,
    db: DbOption = None,
) -> None:
    """Have every checkpoint that lacks a time stamp stamped now."""
    from authcrawl.index.collection import Collection
    from authcrawl.options import load_options

    with Collection.open(directory, db=db) as collection:
        authority = tsa or load_options(directory).tsa
        if not authority:
            raise UsageError("name a time-stamp authority with --tsa URL")
        stamped = collection.stamp(authority)
    print(
        f"Stamped snapshots: {', '.join(map(str, stamped))}."
        if stamped
        else "Every snapshot has a time stamp."
    )


def attach(
    file: Annotated[Path, Argument(metavar="FILE", help="What `authcrawl-verify cosign` wrote.")],
    directory: DirOption,
    cosigner: Annotated[str, Option(metavar="KEY", help="The owner's public key, or its file.")],
    db: DbOption = None,
) -> None:
    """Check an owner's cosignature, and publish it with its checkpoint."""
    from authcrawl.index.collection import Collection
    from authcrawl_verifier._client.inputs import load_key, read_note
    from authcrawl_verifier._protocol.cosignatures import CosignerKey

    key, note = load_key(CosignerKey, cosigner), read_note(file)
    with Collection.open(directory, db=db) as collection:
        number = collection.attach(note, key)
    print(inert(f"Snapshot {number} is now cosigned by {key.name}."))

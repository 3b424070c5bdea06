"""The commands that add others' word to a checkpoint: `stamp`, `witness` and `attach`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from authcrawl.cli.common import DbOption, DirOption
from authcrawl.errors import CrawlerError
from authcrawl.reporting import warn
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import UsageError


def stamp(
    directory: DirOption,
    tsa: Annotated[
        str | None, Option(metavar="URL", help="An RFC 3161 authority; by default the crawl's.")
    ] = None,
    db: DbOption = None,
) -> None:
    """Have every checkpoint that lacks a time stamp stamped now."""
    from authcrawl.collection import Collection
    from authcrawl.options.loading import load_options

    with Collection.open(directory, db=db) as collection:
        authority = tsa or load_options(directory).tsa
        if not authority:
            raise UsageError("name a time-stamp authority with --tsa URL")
        stamped = collection.stamp(authority)
    numbers = ", ".join(map(str, stamped))
    print(f"Stamped snapshots: {numbers}." if stamped else "Every snapshot has a time stamp.")


def witness(
    directory: DirOption,
    witnesses: Annotated[
        list[str] | None, Option("--witness", metavar="URL=KEY", help="A witness; by default the crawl's.")
    ] = None,
    db: DbOption = None,
) -> None:
    """Have the newest checkpoint cosigned now, by each witness that has not done so."""
    from authcrawl.collection import Collection
    from authcrawl.options.loading import load_options
    from authcrawl.signing.witnesses import WitnessAddress

    with Collection.open(directory, db=db) as collection:
        addresses = list(map(WitnessAddress.parse, witnesses or load_options(directory).witnesses))
        if not addresses:
            raise UsageError("name a witness with --witness URL=KEY")
        failures = collection.witness(addresses)
    warn(*failures)
    if failures:
        raise CrawlerError(
            f"{len(failures)} of {len(addresses)} witnesses did not cosign the newest checkpoint"
        )
    print("Every witness has cosigned the newest checkpoint.")


def attach(
    file: Annotated[Path, Argument(metavar="FILE", help="What `authcrawl-verify cosign` wrote.")],
    directory: DirOption,
    cosigner: Annotated[str, Option(metavar="KEY", help="The owner's public key, or its file.")],
    db: DbOption = None,
) -> None:
    """Check an owner's cosignature, and publish it with its checkpoint."""
    from authcrawl.collection import Collection
    from authcrawl_common.public_keys import load_key, read_note
    from authcrawl_protocol.log.cosignatures import CosignerKey

    key, note = load_key(CosignerKey, cosigner), read_note(file)
    with Collection.open(directory, db=db) as collection:
        number = collection.attach(note, key)
    print(inert(f"Snapshot {number} is now cosigned by {key.name}."))

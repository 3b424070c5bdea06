"""The commands that only read a folder: `status`, `fsck`, `export` and `export-warc`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO

from typer import Option, echo

from authcrawl.cli.common import DbOption, DirOption
from authcrawl.errors import CrawlerError
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl.reporting import warn
from authcrawl_common.files import replacing
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import UsageError

_SHOWN_FAULTS = 50


def status(
    directory: DirOption,
    db: DbOption = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Summarise a folder: its key, its newest snapshot and that snapshot's coverage."""
    from authcrawl_common.public_keys import load_key
    from authcrawl_protocol.log.notes import VerifierKey, split_note
    from authcrawl_protocol.times import show_time
    from authcrawl_store.database import PUBLIC_KEY_FILE, Store
    from authcrawl_verifier.embedding import digest_json, digest_lines

    with Store.open(directory, db) as store, store.snapshot() as newest:
        digest, signed, size, kind = newest.digest, newest.signed, store.size(), store.engine.dialect.name
    key = load_key(VerifierKey, directory / PUBLIC_KEY_FILE)
    cosigners = [line.name for line in split_note(signed.checkpoint)[1] if not line.is_by(key)]
    if as_json:
        counts = {"pages": digest.pages, "terms": digest.terms, "tokens": digest.tokens, "store_bytes": size}
        signers = {"key": key.encode(), "stamped": bool(signed.stamps), "cosigners": cosigners}
        print(json.dumps({**digest_json(digest), **counts, **signers}))
        return
    rows = [
        ("Key", key.encode()),
        ("Store", f"{kind}, {size / 1e6:,.1f} MB"),
        ("Sealed", show_time(digest.sealed) + (", time-stamped" if signed.stamps else "")),
        ("Expires", show_time(digest.expires) if digest.expires else "never"),
        *(("Cosigned", name) for name in cosigners),
        ("Index", f"{digest.pages:,} pages, {digest.terms:,} terms, {digest.tokens:,} tokens"),
    ]
    echo(f"Snapshot {digest.number} is the newest in {inert(str(directory))}")
    echo("\n".join(digest_lines(digest, rows)))


def fsck(directory: DirOption, db: DbOption = None) -> None:
    """Recompute records, accumulators, trees and log from the stored pages, and name what differs."""
    from authcrawl.collection import load_keys
    from authcrawl.folder import SECRET_KEY_FILE
    from authcrawl.fsck.audit import Audit
    from authcrawl_common.public_keys import load_key
    from authcrawl_protocol.log.notes import VerifierKey
    from authcrawl_store.database import PUBLIC_KEY_FILE, Store

    count = 0
    with Store.open(directory, db) as store, store.engine.connect() as connection:
        key = load_key(VerifierKey, directory / PUBLIC_KEY_FILE)
        trapdoor = load_keys(directory).trapdoor if (directory / SECRET_KEY_FILE).exists() else None
        audit = Audit(connection, directory, key, trapdoor)
        for count, fault in enumerate(audit.faults(), 1):
            if count <= _SHOWN_FAULTS:
                print(inert(fault))
    for note in audit.notes:
        print(f"Note: {note}.")
    if count:
        raise CrawlerError(
            f"the store is damaged: {count:,} found wrong; restore it from a backup or a server's copy"
        )
    print(f"Clean: all that is sealed, up to snapshot {audit.newest}, follows from the stored pages.")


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

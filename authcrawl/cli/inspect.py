"""The commands that only read a folder: `status` and `fsck`."""

import json
from typing import Annotated

from typer import Option, echo

from authcrawl.cli.common import DbOption, DirOption
from authcrawl.errors import CrawlerError
from authcrawl_common.terminal import inert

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

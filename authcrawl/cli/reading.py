"""The commands that sign nothing: `status`, `fsck`, `export` and `export-warc`."""

import json
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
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
    from authcrawl_protocol.log.handovers import KeyChain
    from authcrawl_protocol.log.notes import VerifierKey, split_note
    from authcrawl_protocol.times import show_time
    from authcrawl_store.database import PUBLIC_KEY_FILE, Store
    from authcrawl_store.snapshots import SignedLog
    from authcrawl_verifier.embedding import digest_json, digest_lines

    with Store.open(directory, db) as store, store.snapshot() as newest:
        key = load_key(VerifierKey, directory / PUBLIC_KEY_FILE)
        signed = SignedLog(newest.connection, key).signed(newest.number)
        digest, size, kind = newest.digest, store.size(), store.engine.dialect.name
    own = KeyChain(key, digest.handovers).keys
    cosigners = [line.name for line in split_note(signed.checkpoint)[1] if not any(map(line.is_by, own))]
    if as_json:
        counts = {"pages": digest.pages, "terms": digest.terms, "tokens": digest.tokens, "store_bytes": size}
        signers = {"key": key.encode(), "stamped": bool(signed.stamps), "cosigners": cosigners}
        print(json.dumps({**digest_json(digest), **counts, **signers}))
        return
    rows = [
        ("Key", key.encode()),
        *(
            ("Old key", f"until snapshot {each.snapshot}: {each.old_key.encode()}")
            for each in digest.handovers
        ),
        *([("Erasures", f"in snapshots {', '.join(map(str, digest.erasures))}")] if digest.erasures else []),
        ("Store", f"{kind}, {size / 1e6:,.1f} MB"),
        ("Sealed", show_time(digest.sealed) + (", time-stamped" if signed.stamps else "")),
        ("Expires", show_time(digest.expires) if digest.expires else "never"),
        *(("Cosigned", name) for name in cosigners),
        ("Index", f"{digest.pages:,} pages, {digest.terms:,} terms, {digest.tokens:,} tokens"),
        (
            "Assets",
            f"kept; {digest.pages_with_pictures:,} of the pages have pictures"
            if digest.asset_root
            else "not kept",
        ),
    ]
    echo(f"Snapshot {digest.number} is the newest in {inert(str(directory))}")
    echo("\n".join(digest_lines(digest, rows)))


def fsck(
    directory: DirOption,
    db: DbOption = None,
    repair: Annotated[bool, Option("--repair", help="Rebuild what follows from the intact parts.")] = False,
    backup: Annotated[
        Path | None,
        Option("--from", metavar="BACKUP", help="A bundle, store.sqlite or folder with what is lost."),
    ] = None,
) -> None:
    """Recompute records, accumulators, trees and log from the stored pages, and name what differs."""
    from authcrawl.folder import NEXT_KEY_FILE, SECRET_KEY_FILE
    from authcrawl.fsck.audit import Audit
    from authcrawl.fsck.repair import repair_store
    from authcrawl.signing.keys import load_keys
    from authcrawl_common.public_keys import load_key
    from authcrawl_protocol.log.handovers import Handover
    from authcrawl_protocol.log.notes import VerifierKey
    from authcrawl_store.database import PUBLIC_KEY_FILE, Store, require_store
    from authcrawl_store.errors import StoreError

    if backup and not repair:
        raise UsageError("--from goes with --repair")
    require_store(directory, db)
    key = load_key(VerifierKey, directory / PUBLIC_KEY_FILE)
    handovers: Sequence[Handover] = ()
    if (directory / NEXT_KEY_FILE).exists():
        with suppress(StoreError), Store.open(directory, db) as store, store.snapshot() as newest:
            handovers = newest.digest.handovers
    trapdoor = load_keys(directory, handovers).trapdoor if (directory / SECRET_KEY_FILE).exists() else None
    command = f"authcrawl fsck --repair --dir {shlex.quote(str(directory))}"
    restore = (
        f"Run `{command} --from BACKUP`, where BACKUP is a whole bundle, a copy of store.sqlite or a "
        "server's folder. Only what is lost is taken from it, so newer snapshots stay"
    )
    if repair:
        mended, lost = repair_store(directory, db, key, trapdoor, backup)
        _show(f"Mended: {each}." for each in mended)
        if _show(f"Lost: {each}." for each in lost):
            raise CrawlerError(
                f"what is lost must come from {'another' if backup else 'a'} backup. {restore}. If you have "
                "none, and only a page's body is lost, `authcrawl remove URL` and then `authcrawl add URL` "
                "let crawls go on"
            )
    with Store.open(directory, db) as store, store.unchanging() as connection:
        audit = Audit(connection, directory, key, trapdoor)
        count = _show(audit.faults())
    for note in audit.notes:
        print(f"Note: {note}.")
    if count:
        advice = f"No repair is possible without a backup. {restore}" if repair else f"Run `{command}`"
        raise CrawlerError(f"the store is damaged: {count:,} found wrong. {advice}")
    print(f"Clean: all that is sealed, up to snapshot {audit.newest}, follows from the stored pages.")


def _show(lines: Iterable[str]) -> int:
    """Prints the first few, and returns how many there are."""
    count = 0
    for count, line in enumerate(lines, 1):
        if count <= _SHOWN_FAULTS:
            print(inert(line))
    if count > _SHOWN_FAULTS:
        print(f"… and {count - _SHOWN_FAULTS:,} more.")
    return count


def export(
    directory: DirOption,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The bundle to write.")],
    since: Annotated[int, Option(min=0, metavar="N", help="The newest snapshot that the server has.")] = 0,
    version: Annotated[
        int | None,
        Option(
            "--format",
            min=1,
            max=3,
            metavar="N",
            help="For an older server: 2 leaves out the assets, and 1 the captures too.",
        ),
    ] = None,
    db: DbOption = None,
) -> None:
    """Write an update bundle for `authcrawl-server import`. It holds no secret."""
    from authcrawl.signing.publishing import compare_with_published
    from authcrawl_common.public_keys import load_key
    from authcrawl_protocol.log.handovers import KeyChain
    from authcrawl_protocol.log.notes import VerifierKey
    from authcrawl_store.database import PUBLIC_KEY_FILE, Store
    from authcrawl_store.export import export_bundle
    from authcrawl_store.frames import is_bundle
    from authcrawl_store.snapshots import read_digest, read_range

    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_bundle(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the bundle")
    with (
        Store.open(directory, db) as store,
        store.engine.connect() as connection,
        _writing(output, "bundle") as file,
    ):
        key_file = directory / PUBLIC_KEY_FILE
        key = load_key(VerifierKey, key_file) if key_file.exists() else None
        newest = export_bundle(connection, file, since, version, key)
        if key:
            keys = KeyChain(key, read_digest(connection, newest).handovers)
            for signed in read_range(connection, 1, newest, attested_since=since):
                compare_with_published(directory, signed, keys)
    held = f"snapshots {since + 1} to {newest}" if newest > since else "no new snapshot"
    size = output.stat().st_size
    print(inert(f"Wrote {output}: {held}, {size:,} bytes. The next one needs --since {newest}."))


def export_warc(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The file to write: .warc, .warc.gz or .wacz.")
    ],
    directory: DirOption = DEFAULT_DIRECTORY,
    snapshot: Annotated[int | None, Option(min=1, metavar="N", help="By default, the newest.")] = None,
    first: Annotated[
        int | None, Option("--from", min=1, metavar="N", help="The first of a range; by default, 1.")
    ] = None,
    last: Annotated[
        int | None, Option("--to", min=1, metavar="N", help="The last of a range; by default, the newest.")
    ] = None,
    db: DbOption = None,
) -> None:
    """Write snapshots' pages, with their pictures and styles, as a WARC or WACZ file for other tools."""
    from authcrawl.sources.containers import is_archive
    from authcrawl.sources.warc_export import NOT_CAPTURED, Format, format_of, name_range, write_archive
    from authcrawl_store.database import Store
    from authcrawl_store.snapshots import read_signed

    if snapshot and (first or last):
        raise UsageError("give either --snapshot for one snapshot, or --from and --to for several")
    if first and last and first > last:
        raise UsageError(f"--from {first} is later than --to {last}; give the earlier snapshot first")
    kind = format_of(output)
    what = "WACZ" if kind is Format.WACZ else "WARC"
    if output.exists() and output.resolve().is_relative_to(directory.resolve()) and not is_archive(output):
        raise UsageError(f"{output} belongs to the crawler's folder; choose another name for the {what}")
    with Store.open(directory, db) as store, store.snapshot(snapshot or last) as view:
        start = read_signed(view.connection, first or (1 if last else view.number))
        numbers = range(start.number, view.number + 1)
        with _writing(output, what) as file:
            written = write_archive(view.connection, numbers, file, kind)
    counts = f"documents: {written.documents:,}"
    if written.assets:
        counts += f", pictures, styles and other assets: {written.assets:,}"
    print(inert(f"Wrote {output}: {name_range(numbers)}, {counts}"))
    if count := written.uncaptured:
        warn(f"{count:,} of the documents have no capture in this store, so their bytes are {NOT_CAPTURED}")
    if count := written.missing_assets:
        warn(f"assets that could not be had, and that a replay will lack: {count:,}")
    if count := written.crowded:
        warn(
            f"{count:,} of the pages may replay with another page's copy of an asset, since one address "
            "gave many pages different bytes; `authcrawl page URL --look FILE` shows a page with its own"
        )


@contextmanager
def _writing(output: Path, what: str) -> Iterator[BinaryIO]:
    try:
        with replacing(output) as file:
            yield file
    except OSError as error:
        raise UsageError(f"cannot write the {what} to {output}: {error.strerror}") from None

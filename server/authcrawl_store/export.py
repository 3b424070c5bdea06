"""Writing an update bundle. It holds only what the digests commit to, so nothing secret."""

from collections import deque
from functools import partial
from typing import BinaryIO

from sqlalchemy import Connection

from authcrawl_protocol.encoding import encode_scalar, pack, u64
from authcrawl_protocol.erasures import Erasures
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_store.accumulators.powers import checked_blocks, powers_kept
from authcrawl_store.assets import named_bodies
from authcrawl_store.bodies import Delta, read_body, read_deflated
from authcrawl_store.captures import bundled_parts
from authcrawl_store.contents import read_compressed, read_content
from authcrawl_store.erasures import read_erasures
from authcrawl_store.frames import BUNDLE_FORMAT, Frame, FrameWriter
from authcrawl_store.merkle import Tree, TreeName, lacks_tree, signed_tree
from authcrawl_store.page_changes import page_changes, starts_afresh
from authcrawl_store.snapshots import SignedLog, read_range
from authcrawl_store.sql import chunks

# Even captures with the longest headers then fit a frame.
_LEAVES_PER_FRAME = 4096


def export_bundle(
    connection: Connection,
    file: BinaryIO,
    since: int = 0,
    version: int | None = None,
    key: VerifierKey | None = None,
) -> int:
    """Write every snapshot after `since`, by default in the oldest format that holds all of them.

    Each part is checked as the importer will check it. Returns the number of the last snapshot.
    """
    log = SignedLog(connection, key)
    head = log.signed(newest := len(log))
    if not 0 <= since <= newest:
        raise UsageError(f"--since takes 0 to {newest}, the number of the newest snapshot")
    previous = Digest.decode(log.signed(since).digest) if since else None
    exported = list(map(log.signed, range(since + 1, newest + 1)))
    digests = [Digest.decode(signed.digest) for signed in exported]
    erasures = read_erasures(connection)
    is_aged = bool(erasures.all or log.handovers)
    if is_aged and (version := version or BUNDLE_FORMAT) < BUNDLE_FORMAT:
        raise UsageError(
            f"format {version} cannot carry this log's erasures or its change of key; "
            "upgrade the server, and export without --format"
        )
    version = version or max(
        (3 if each.asset_root else 2 if each.capture_root else 1 for each in digests), default=1
    )
    sent_assets: set[bytes] = set()  # or known to the server
    frames = FrameWriter(file, version)
    frames.write(Frame.HEAD, pack((u64(since), head.checkpoint)))
    if is_aged:
        frames.write(Frame.LAST_DIGEST, head.digest)
    for erasure in erasures.all:
        if erasure.number > since:
            frames.write(Frame.ERASURE, erasure.encode())
    for signed, digest in zip(exported, digests, strict=True):
        frames.write(Frame.SNAPSHOT, pack((signed.digest, signed.checkpoint)))
        for name, kind in ((TreeName.PAGES, Frame.PAGES), (TreeName.TERMS, Frame.TERMS)):
            old, new = signed_tree(connection, name, previous), signed_tree(connection, name, digest)
            _write_leaves(frames, kind, old, new)
        _write_contents(connection, frames, previous, digest, erasures)
        for block in checked_blocks(connection, powers_kept(previous, digest.era), digest):
            frames.write(Frame.POWERS, pack(block))
        if version > 1 and digest.capture_root:
            _write_captures(connection, frames, previous, digest, erasures)
        if version > 2 and digest.asset_root:
            _write_assets(connection, frames, previous, digest, erasures, sent_assets)
        previous = digest
    for signed in read_range(connection, 1, newest, attested_since=max(since, 1)):
        frames.write(Frame.ATTESTATIONS, pack((log.signed(signed.number).checkpoint, *signed.stamps)))
    frames.end()
    return newest


def _write_leaves(frames: FrameWriter, kind: Frame, old: Tree, new: Tree) -> None:
    for chunk in chunks(new.changes_since(old), _LEAVES_PER_FRAME):
        frames.write(kind, pack(key + (value or b"") for key, _, value in chunk))


def _write_contents(
    connection: Connection, frames: FrameWriter, previous: Digest | None, digest: Digest, erasures: Erasures
) -> None:
    for change in page_changes(connection, digest.number, starts_afresh(previous, digest)):
        if change.born and change.born not in erasures.elements:
            record = read_content(connection, change.born).record
            hashes = [encode_scalar(change.born), record.text_hash, record.links_hash]
            for blob in read_compressed(connection, hashes, "content"):
                frames.write(Frame.BLOB, blob)
        if change.new_body and not erasures.was_deleted(digest.number, change.new_body):
            frames.write(Frame.BLOB, read_deflated(connection, change.new_body))


def _write_captures(
    connection: Connection, frames: FrameWriter, previous: Digest | None, digest: Digest, erasures: Erasures
) -> None:
    old, new = _trees(connection, TreeName.CAPTURES, previous, digest, format_without=1)
    _write_leaves(frames, Frame.CAPTURES, old, new)
    for part in bundled_parts(signed_tree(connection, TreeName.PAGES, digest), old, new):
        if erasures.was_deleted(digest.number, part.hash):
            continue
        delta = Delta.decode(*read_compressed(connection, [part.hash], "body"))
        if (
            delta
            and delta.base_hash == part.follows
            and not erasures.was_deleted(digest.number - 1, part.follows)
        ):
            read_body(connection, part.hash)  # which checks it
            frames.write(Frame.DELTA, delta.frame)
        else:
            frames.write(Frame.BLOB, read_deflated(connection, part.hash))


def _write_assets(
    connection: Connection,
    frames: FrameWriter,
    previous: Digest | None,
    digest: Digest,
    erasures: Erasures,
    sent: set[bytes],
) -> None:
    old, new = _trees(connection, TreeName.ASSETS, previous, digest, format_without=2)
    _write_leaves(frames, Frame.ASSETS, old, new)
    if not sent and old.root_hash != new.root_hash:
        empty, was_deleted = (
            Tree(connection, TreeName.ASSETS, 0),
            partial(erasures.was_deleted, digest.number - 1),
        )
        deque(named_bodies(connection, empty, old, sent, was_deleted), maxlen=0)
    for body in named_bodies(connection, old, new, sent, partial(erasures.was_deleted, digest.number)):
        frames.write(Frame.ASSET, body.hash + read_deflated(connection, body.hash))


def _trees(
    connection: Connection, name: TreeName, previous: Digest | None, digest: Digest, format_without: int
) -> tuple[Tree, Tree]:
    if lacks_tree(connection, name, previous) or lacks_tree(connection, name, digest):
        raise UsageError(
            f"this store was imported without the {name.name.lower()} that snapshot {digest.number} needs; "
            f"export from the crawler's folder, or give --format {format_without}. "
            "If this is that folder, run `authcrawl fsck`"
        )
    return signed_tree(connection, name, previous), signed_tree(connection, name, digest)

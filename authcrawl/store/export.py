"""Writing an update bundle. It holds only what the digests commit to, so nothing secret."""

from typing import BinaryIO

from sqlalchemy import Connection

from authcrawl.store.contents import read_compressed, read_records
from authcrawl.store.frames import Frame, FrameWriter
from authcrawl.store.powers import BLOCK_POWERS, read_powers
from authcrawl.store.snapshots import newest_number, read_range, read_signed
from authcrawl.store.sql import chunks
from authcrawl.store.steps import page_steps, starts_afresh
from authcrawl.store.trees import Tree, TreeName
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.encoding import encode_scalar, pack, u64

_LEAVES_PER_FRAME = 8192


def export_bundle(connection: Connection, file: BinaryIO, since: int = 0) -> int:
    """Write every snapshot after `since`. Returns the number of the last."""
    newest = newest_number(connection)
    head = read_signed(connection, newest)
    if not 0 <= since <= newest:
        raise UsageError(f"--since takes 0 to {newest}, the number of the newest snapshot")
    frames = FrameWriter(file)
    frames.write(Frame.HEAD, pack((u64(since), head.checkpoint)))
    previous = Digest.decode(read_signed(connection, since).digest) if since else None
    for signed in read_range(connection, since + 1, newest):
        digest = Digest.decode(signed.digest)
        frames.write(Frame.SNAPSHOT, pack((signed.digest, signed.checkpoint)))
        _write_leaves(connection, frames, TreeName.PAGES, Frame.PAGES, digest.number)
        _write_leaves(connection, frames, TreeName.TERMS, Frame.TERMS, digest.number)
        _write_contents(connection, frames, previous, digest)
        for start in range(previous.powers if previous else 0, digest.powers, BLOCK_POWERS):
            block = (read_powers(connection, group, start, start + BLOCK_POWERS) for group in (1, 2))
            frames.write(Frame.POWERS, pack(block))
        previous = digest
    for signed in read_range(connection, 1, newest, attested_since=max(since, 1)):
        frames.write(Frame.ATTESTATIONS, pack((signed.checkpoint, *signed.stamps)))
    frames.end()
    return newest


def _write_leaves(
    connection: Connection, frames: FrameWriter, name: TreeName, kind: Frame, number: int
) -> None:
    changes = Tree(connection, name, number).changes_since(Tree(connection, name, number - 1))
    for chunk in chunks(changes, _LEAVES_PER_FRAME):
        frames.write(kind, pack(key + (value or b"") for key, _, value in chunk))


def _write_contents(
    connection: Connection, frames: FrameWriter, previous: Digest | None, digest: Digest
) -> None:
    for step in page_steps(connection, digest.number, starts_afresh(previous, digest)):
        hashes = []
        if step.born:
            (record,) = read_records(connection, [step.born])
            hashes = [encode_scalar(step.born), record.text_hash, record.links_hash]
        if step.new_body:
            hashes.append(step.new_body)
        for blob in read_compressed(connection, hashes, "content"):
            frames.write(Frame.BLOB, blob)

"""The log of snapshots: reading it, sealing and attesting a snapshot, and discarding unsealed work."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select, update

from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.merkle import leaf_hash
from authcrawl_protocol.log.notes import merge_signatures
from authcrawl_protocol.wire import MAX_STAMPS
from authcrawl_store import schema
from authcrawl_store.accumulators.term_lists import last_version
from authcrawl_store.engines import require_durable_commit
from authcrawl_store.errors import NoSuchSnapshot
from authcrawl_store.journal import clear_journal
from authcrawl_store.merkle import Tree, TreeName, first_node_id
from authcrawl_store.sql import fetch_rows, insert_rows

_table = schema.snapshots.c


class Signed(NamedTuple):
    """A snapshot's digest, the checkpoint that ends with it, and that checkpoint's time stamps."""

    number: int
    digest: bytes
    checkpoint: bytes
    stamps: list[bytes]


def newest_number(connection: Connection) -> int:
    return connection.scalar(select(func.max(_table.number))) or 0


def newest_checkpoint(connection: Connection) -> tuple[int, str]:
    """The log's size and its checkpoint."""
    query = "SELECT number, checkpoint FROM snapshots ORDER BY number DESC LIMIT 1"
    for number, note in fetch_rows(connection, query):
        return number, bytes(note).decode()
    raise NoSuchSnapshot("no snapshot has been sealed yet")


def newest_digest(connection: Connection) -> Digest | None:
    number = newest_number(connection)
    return Digest.decode(read_signed(connection, number).digest) if number else None


def read_signed(connection: Connection, number: int) -> Signed:
    for signed in read_range(connection, number, number):
        return signed
    raise NoSuchSnapshot(f"there is no snapshot {number}" if number else "no snapshot has been sealed yet")


def read_range(connection: Connection, first: int, last: int, attested_since: int = 0) -> Iterator[Signed]:
    rows = connection.execute(
        select(_table.number, _table.digest, _table.checkpoint, _table.stamps)
        .where(_table.number.between(first, last), _table.attested_at >= attested_since)
        .order_by(_table.number)
    ).all()
    for number, digest, checkpoint, stamps in rows:
        yield Signed(number, digest, checkpoint, unpack(stamps, "a stored list of time stamps"))


def leaf_hashes(connection: Connection, after: int = 0) -> list[bytes]:
    return list(
        connection.scalars(select(_table.leaf_hash).where(_table.number > after).order_by(_table.number))
    )


def start_snapshot(connection: Connection, number: int) -> None:
    """Make the term and page trees of snapshot `number`, as yet equal to those of the one before."""
    for name in (TreeName.TERMS, TreeName.PAGES):
        Tree(connection, name, number - 1).carry_into(number)


def append_snapshot(connection: Connection, number: int, digest: bytes, checkpoint: bytes) -> None:
    """Seal. Readers see nothing of a snapshot until this row is committed, and then all of it."""
    row = (number, leaf_hash(digest), last_version(connection), 0, checkpoint, b"", digest)
    insert_rows(connection, schema.snapshots, [row])
    require_durable_commit(connection)


def attest(connection: Connection, number: int, cosigned: bytes, stamps: list[bytes]) -> None:
    """Add signatures, in place of any by the same keys, and time stamps to a checkpoint.

    The newer ones win, so that importing a true bundle replaces whatever a forged one attached.
    """
    signed = read_signed(connection, number)
    checkpoint = merge_signatures(cosigned, signed.checkpoint)
    stamps = list(dict.fromkeys(stamps + signed.stamps))[:MAX_STAMPS]
    if (checkpoint, stamps) == (signed.checkpoint, signed.stamps):
        return
    connection.execute(
        update(schema.snapshots)
        .where(_table.number == number)
        .values(checkpoint=checkpoint, stamps=pack(stamps), attested_at=newest_number(connection))
    )


def discard_unsealed(connection: Connection) -> None:
    """Undo the batches of a run that never sealed."""
    clear_journal(connection)
    newest = newest_number(connection)
    nodes, versions = schema.nodes, schema.versions
    if not connection.execute(delete(nodes).where(nodes.c.id >= first_node_id(newest + 1))).rowcount:
        return
    sealed_versions = connection.scalar(select(_table.last_version).where(_table.number == newest)) or 0
    connection.execute(delete(schema.term_lists).where(schema.term_lists.c.first_version > sealed_versions))
    connection.execute(delete(versions).where(versions.c.id > sealed_versions))
    connection.execute(update(versions).where(versions.c.died > newest).values(died=None))
    connection.execute(delete(schema.blobs).where(schema.blobs.c.born > newest))

"""The log of snapshots: reading it, sealing and attesting a snapshot, and discarding unsealed work."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select, update

from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.merkle import MerkleLog, leaf_hash
from authcrawl_protocol.log.notes import Checkpoint, VerifierKey, merge_signatures, note_body
from authcrawl_protocol.wire import MAX_STAMPS
from authcrawl_store import schema
from authcrawl_store.accumulators.term_lists import last_version
from authcrawl_store.engines import require_durable_commit
from authcrawl_store.errors import DamagedStore, NoSuchSnapshot
from authcrawl_store.journal import clear_journal, new_blobs
from authcrawl_store.merkle import TreeName, first_node_id, signed_tree
from authcrawl_store.sql import fetch_rows, insert_rows, select_rows

_table = schema.snapshots.c


class Signed(NamedTuple):
    """A snapshot's digest, the checkpoint that ends with it, and that checkpoint's time stamps."""

    number: int
    digest: bytes
    checkpoint: bytes
    stamps: list[bytes]


class SignedLog(MerkleLog):
    """The store's log, found to be the one that its newest checkpoint signs.

    The `key` may be any that the log has had. Without it, the checkpoints are compared with the digests,
    and their signatures are not checked.
    """

    def __init__(self, connection: Connection, key: VerifierKey | None) -> None:
        super().__init__()
        self._connection = connection
        for number, leaf in select_rows(
            connection, select(_table.number, _table.leaf_hash).order_by(_table.number)
        ):
            self.append(leaf)
            if number != len(self):
                raise DamagedStore(f"snapshot {len(self)} is missing")
        self.handovers = read_digest(connection, len(self)).handovers if self else ()
        self._chain = key and KeyChain(key, self.handovers)
        if self:
            self.signed(len(self))

    def signed(self, number: int) -> Signed:
        """Its digest and its checkpoint are checked. Only an auditor can check cosignatures and stamps."""
        origin = read_digest(self._connection, number).origin
        signed = read_signed(self._connection, number)
        try:
            if self._chain:
                self._chain.open(signed.checkpoint)
            body = note_body(signed.checkpoint)
        except Rejected as error:
            raise DamagedStore(f"in snapshot {number}, {error}") from None
        if body != Checkpoint(origin, number, self.root(number)).body():
            raise DamagedStore(f"the digests up to snapshot {number} are not those that its checkpoint signs")
        return signed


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
    return read_digest(connection, number) if number else None


def read_digest(connection: Connection, number: int) -> Digest:
    """Checked against its hash in the log, which a `SignedLog` checks in turn."""
    query = select(_table.digest, _table.leaf_hash).where(_table.number == number)
    for digest, leaf in list(select_rows(connection, query)):
        if leaf_hash(digest) != leaf:
            raise DamagedStore(f"the digest of snapshot {number} does not have its stored hash")
        return Digest.decode(digest)
    raise _no_such(number)


def last_of_each_era(connection: Connection, newest: Digest) -> list[Digest]:
    """For each secret that the log has had, the digest with the most powers of it."""
    return [*(read_digest(connection, each.snapshot - 1) for each in newest.handovers), newest]


def read_signed(connection: Connection, number: int) -> Signed:
    for signed in read_range(connection, number, number):
        return signed
    raise _no_such(number)


def _no_such(number: int) -> NoSuchSnapshot:
    return NoSuchSnapshot(f"there is no snapshot {number}" if number else "no snapshot has been sealed yet")


def read_range(connection: Connection, first: int, last: int, attested_since: int = 0) -> Iterator[Signed]:
    query = select(_table.number, _table.digest, _table.checkpoint, _table.stamps)
    query = query.where(_table.number.between(first, last)).order_by(_table.number)
    if attested_since:
        query = query.where(_table.attested_at >= attested_since)
    for number, digest, checkpoint, stamps in list(select_rows(connection, query)):
        try:
            signed = Signed(number, digest, checkpoint, unpack(stamps, "the list of time stamps"))
        except Rejected as error:
            raise DamagedStore(f"in snapshot {number}, {error}") from None
        yield signed


def leaf_hashes(connection: Connection, after: int = 0) -> list[bytes]:
    return list(
        connection.scalars(select(_table.leaf_hash).where(_table.number > after).order_by(_table.number))
    )


def start_snapshot(connection: Connection, previous: Digest | None) -> None:
    """Make the term and page trees of the snapshot after `previous`, as yet equal to its own."""
    for name in (TreeName.TERMS, TreeName.PAGES):
        signed_tree(connection, name, previous).carry_into(previous.number + 1 if previous else 1)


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
    """Undo the batches of a run that never sealed, and take no sealed row along that is marked wrongly."""
    newest, written = newest_number(connection), new_blobs(connection)
    clear_journal(connection)
    nodes, versions, blobs = schema.nodes, schema.versions, schema.blobs
    sealed_versions = connection.scalar(select(_table.last_version).where(_table.number == newest)) or 0
    is_unsealed = (nodes.c.id >= first_node_id(newest + 1)) & (nodes.c.id < first_node_id(newest + 2))
    if connection.execute(delete(nodes).where(is_unsealed)).rowcount:
        connection.execute(
            delete(schema.term_lists).where(schema.term_lists.c.first_version > sealed_versions)
        )
        connection.execute(delete(versions).where(versions.c.id > sealed_versions, versions.c.born > newest))
        connection.execute(update(versions).where(versions.c.died == newest + 1).values(died=None))
        # Nothing could rebuild a sealed blob, so where the count is off, a few needless ones stay.
        if connection.scalar(select(func.count()).where(blobs.c.born == newest + 1)) == written:
            connection.execute(delete(blobs).where(blobs.c.born == newest + 1))
    if last_version(connection) != sealed_versions:
        raise DamagedStore(f"the list of page versions does not end where snapshot {newest} does")

"""Mending the log of snapshots from `public/` and from backups. Nothing is signed again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from sqlalchemy import Connection, delete, select

from authcrawl.signing.publishing import attestations_of, read_published, write_attestations
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.merkle import MerkleLog, leaf_hash
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore
from authcrawl_store.merkle import TreeName, signed_tree
from authcrawl_store.snapshots import Signed
from authcrawl_store.sql import insert_rows, select_rows

# Keeps the store's cosignatures and stamps where those in `public/` differ, as either may be the true ones.
REPLACED_FOLDER = "replaced"


class LostSnapshot(Exception):
    """No copy has the digest and the checkpoint of this snapshot."""


def mend_log(
    connection: Connection, backups: Sequence[Connection], directory: Path, key: VerifierKey
) -> Iterator[str]:
    """Yields what was mended. The log grows only by snapshots whose pages the store or a backup has."""
    stored = [tuple(row) for row in select_rows(connection, select(schema.snapshots))]
    by_hash = {row[1]: row for row in stored}
    copies = _Copies(key, [connection, *backups], directory / "public")
    copies.add_store(connection)
    sealed = max(len(stored), copies.newest())
    for backup in backups:
        copies.add_store(backup)
    copies.add_folder(directory / "public")
    rows = []
    for number in count(1):
        signed = copies.extend()
        if number > sealed and not (signed and _has_pages([connection, *backups], signed)):
            break
        if signed is None:
            raise LostSnapshot(f"the digest or the checkpoint of snapshot {number}")
        leaf = leaf_hash(signed.digest)
        published = read_published(directory, signed, copies.keys)
        if published and not attestations_of(published) <= attestations_of(signed):
            if not attestations_of(signed) <= attestations_of(published):
                write_attestations(directory / REPLACED_FOLDER, signed)
                yield f"the cosignatures and stamps of snapshot {number}, with the old in {REPLACED_FOLDER}/"
            signed = published
        # The repair of the index sets `last_version` right.
        last_version, attested_at = by_hash[leaf][2:4] if leaf in by_hash else (0, -1)
        rows.append(
            (number, leaf, last_version, attested_at, signed.checkpoint, pack(signed.stamps), signed.digest)
        )
    unchanged = set(stored)
    for index, (number, leaf, last_version, attested_at, note, stamps, digest) in enumerate(rows):
        if rows[index] not in unchanged or not is_possible(attested_at, number, len(rows), bool(stamps)):
            rows[index] = (number, leaf, last_version, len(rows), note, stamps, digest)
            yield f"the entry of snapshot {number} in the log"
    if set(rows) != unchanged:
        connection.execute(delete(schema.snapshots))
        insert_rows(connection, schema.snapshots, rows)


def is_possible(attested_at: int, number: int, newest: int, is_stamped: bool) -> bool:
    """One that is too low keeps a snapshot's stamps out of the next bundle."""
    return attested_at in range(number, newest + 1) or not (attested_at or is_stamped)


class _Copies:
    """Digests and checkpoints, by the number that each gives itself. The store's own come first."""

    def __init__(self, key: VerifierKey, stores: Sequence[Connection], folder: Path) -> None:
        """The digests come first, since they say which keys the log has had."""
        self.keys = KeyChain(key)
        self._log = MerkleLog()
        self._leaves: list[bytes] = []
        self._digests: defaultdict[int, list[bytes]] = defaultdict(list)
        self._checkpoints: defaultdict[int, list[tuple[bytes, bytes, list[bytes]]]] = defaultdict(list)
        for connection in stores:
            with suppress(DamagedStore):
                for (digest,) in select_rows(connection, select(schema.snapshots.c.digest)):
                    self._add_digest(digest)
        for path in folder.glob("digests/*.json"):
            self._add_digest(path.read_bytes())

    def add_store(self, connection: Connection) -> None:
        table = schema.snapshots.c
        with suppress(DamagedStore):
            for note, stamps in select_rows(connection, select(table.checkpoint, table.stamps)):
                self._add_checkpoint(note, stamps)

    def add_folder(self, folder: Path) -> None:
        for path in (*folder.glob("checkpoints/*"), *folder.glob("checkpoint")):
            self._add_checkpoint(path.read_bytes(), b"")

    def newest(self) -> int:
        return max(self._checkpoints, default=0)

    def extend(self) -> Signed | None:
        """The next snapshot, if a checkpoint signs some copy of its digest."""
        number = len(self._leaves) + 1
        for root, note, stamps in self._checkpoints[number]:
            for digest in self._digests[number]:
                self._log.append(leaf := leaf_hash(digest))
                if self._log.root(number) == root:
                    self._leaves.append(leaf)
                    return Signed(number, digest, note, stamps)
                self._log = MerkleLog(self._leaves)
        return None

    def _add_digest(self, digest: bytes) -> None:
        with suppress(Rejected):
            decoded = Digest.decode(digest)
            self._digests[decoded.number].append(digest)
            # Of two copies that differ, the later one added is that of public/ or a backup.
            if len((chain := KeyChain(self.keys.known, decoded.handovers)).keys) >= len(self.keys.keys):
                self.keys = chain if chain.keys[1:] else self.keys

    def _add_checkpoint(self, note: bytes, packed_stamps: bytes) -> None:
        stamps = []
        with suppress(Rejected):
            stamps = unpack(packed_stamps, "a list of time stamps")
        with suppress(Rejected):
            checkpoint = self.keys.open(note)
            self._checkpoints[checkpoint.size].append((checkpoint.root, note, stamps))


def _has_pages(sources: Sequence[Connection], signed: Signed) -> bool:
    for source in sources:
        with suppress(DamagedStore):
            signed_tree(source, TreeName.PAGES, Digest.decode(signed.digest))
            return True
    return False

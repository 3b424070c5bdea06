"""The replies that are plain reads of the store: the log, tree paths, and contents."""

import threading
from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import TypeVar

from anyio import to_thread
from py_arkworks_bls12381 import G1Point
from sqlalchemy import Connection

from authcrawl_protocol.encoding import encode_base64, pack, split
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.merkle import MerkleLog
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import MAX_REPLY_BYTES, encode_record
from authcrawl_server.limits import Refusal
from authcrawl_store import contents, snapshots
from authcrawl_store.accumulators.powers import POINT_BYTES, read_powers
from authcrawl_store.database import Store
from authcrawl_store.erasures import LastErasure
from authcrawl_store.errors import MissingContent, NoSuchSnapshot
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_store.view import SnapshotView

_T = TypeVar("_T")
Reply = dict[str, object]


def is_remote(store: Store) -> bool:
    """Whether a read may block. With SQLite it waits neither for a network nor for a writer."""
    return store.engine.dialect.name != "sqlite"


class PlainReplies:
    """Holds nothing but a copy of the log's hashes, which it extends as snapshots are sealed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._log = MerkleLog()
        self._growing = threading.Lock()
        self._last_erasure = LastErasure()

    def newest(self) -> int:
        with self._store.engine.connect() as connection:
            return snapshots.newest_number(connection)

    async def newest_checkpoint(self) -> tuple[int, str]:
        """The log's size and its checkpoint."""
        return await self._read_soon(snapshots.newest_checkpoint)

    async def last_erasure(self) -> int:
        return await self._read_soon(self._last_erasure)

    async def _read_soon(self, reader: Callable[[Connection], _T]) -> _T:
        """A local read is quicker than handing it to a thread."""

        def read() -> _T:
            with self._store.engine.connect() as connection:
                return reader(connection)

        return await to_thread.run_sync(read) if is_remote(self._store) else read()

    def consistency(self, size: int, old: int) -> Reply:
        with self._store.engine.connect() as connection:
            return {"consistency": _encode(self._log_of(connection, size, old).consistency(old, size))}

    def digests(self, size: int, first: int, count: int) -> Reply:
        with self._store.engine.connect() as connection:
            log = self._log_of(connection, size, first + count - 1)
            digests = [
                {
                    "digest": signed.digest.decode(),
                    "inclusion": _encode(log.inclusion(signed.number - 1, size)),
                }
                for signed in snapshots.read_range(connection, first, first + count - 1)
            ]
        return {"digests": digests}

    def last_before(self, size: int, moment: datetime, by_observed: bool = False) -> Reply:
        with self._store.engine.connect() as connection:
            self._log_of(connection, size, size)

            def date_of(number: int) -> datetime:
                digest = Digest.decode(snapshots.read_signed(connection, number).digest)
                return digest.date if by_observed else digest.sealed

            return {"number": bisect_right(range(1, size + 1), moment, key=date_of)}

    def attestations(self, size: int, number: int) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            return {
                "checkpoint": view.signed.checkpoint.decode(),
                "consistency": _encode(self._log_of(view.connection, size, number).consistency(number, size)),
                "stamps": _encode(view.signed.stamps),
            }

    def history(self, size: int, name: TreeName, key: bytes, first: int, count: int) -> Reply:
        """The proof is empty for a snapshot without that tree."""
        with self._store.engine.connect() as connection:
            self._log_of(connection, size, first + count - 1)

            def proof(number: int) -> bytes:
                if name is TreeName.PAGES:
                    return Tree(connection, name, number).prove([key])
                view = SnapshotView(connection, number, checked=False)
                return view.tree(name).prove([key]) if name.root_in(view.digest) else b""

            return {"trees": _encode(map(proof, range(first, first + count)))}

    def paths(self, number: int, name: TreeName, keys: list[bytes]) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            return {"tree": encode_base64(view.tree(name).prove(keys))}

    def records(self, number: int, elements: list[int]) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            return {"records": list(map(encode_record, _records(view.connection, elements)))}

    def texts(self, number: int, elements: list[int]) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            texts = (
                contents.read_text(view.connection, record, checked=False)
                for record in _records(view.connection, elements)
            )
            return {"texts": _within_one_reply(texts)}

    def links(self, number: int, element: int) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            (record,) = _records(view.connection, [element])
            return {"links": contents.read_links(view.connection, record, checked=False)}

    def packed_links(self, number: int, elements: list[int]) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            lists = (
                contents.read_links(view.connection, record, checked=False)
                for record in _records(view.connection, elements)
            )
            packed = (encode_base64(pack(link.encode() for link in links)) for links in lists)
            return {"links": _within_one_reply(packed)}

    def body(self, number: int, body_hash: bytes) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            return {"body": encode_base64(view.body(body_hash))}

    def bodies(self, number: int, hashes: list[bytes]) -> Reply:
        with self._store.snapshot(number, checked=False) as view:
            return {"bodies": _within_one_reply(encode_base64(view.body(name)) for name in hashes)}

    def powers(self, first: int, count: int, public_point: bytes | None = None) -> Reply:
        with self._store.snapshot(checked=False) as newest:
            if public_point is None and newest.digest.handovers:
                raise Refusal(404, "this log has had more than one key; upgrade the verifier")
            last_of_each = snapshots.last_of_each_era(newest.connection, newest.digest)
            digest = next((each for each in last_of_each if public_point in (None, each.public_point)), None)
            if digest is None or first + count > digest.powers:
                raise Refusal(404, f"only {digest.powers if digest else 0} powers are published")
            stored = read_powers(newest.connection, 1, first, first + count, digest.era)
        points = map(G1Point.from_xy_bytes_unchecked_le, split(stored, POINT_BYTES[1], "a block of powers"))
        return {"powers": encode_base64(b"".join(point.to_compressed_bytes() for point in points))}

    def _log_of(self, connection: Connection, size: int, number: int) -> MerkleLog:
        """The log, once it is known to have `size` snapshots, and `number` among them."""
        with self._growing:
            if len(self._log) < size:
                for leaf in snapshots.leaf_hashes(connection, after=len(self._log)):
                    self._log.append(leaf)
        if not number <= size <= len(self._log):
            raise NoSuchSnapshot(f"there is no snapshot {max(number, size)} in this log")
        return self._log


def _records(connection: Connection, elements: list[int]) -> list[Record]:
    try:
        return contents.read_records(connection, elements, checked=False)
    except Rejected:
        raise MissingContent("that hash is not of a record") from None


def _within_one_reply(items: Iterable[str]) -> list[str]:
    kept, size = [], 0
    for item in items:
        kept.append(item)
        size += len(item.encode())
        if size > MAX_REPLY_BYTES:
            raise Refusal(422, f"these pages exceed the limit of {MAX_REPLY_BYTES:,} bytes; ask for fewer")
    return kept


def _encode(items: Iterable[bytes]) -> list[str]:
    return [encode_base64(item) for item in items]

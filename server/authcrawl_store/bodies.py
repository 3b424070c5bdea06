"""Bodies, renderings, screenshots and OCR readings: each whole, or as a delta on the one that it follows."""

import zlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl_protocol.records import hash_body
from authcrawl_store import schema
from authcrawl_store.contents import DELTA_MARK, compress, read_compressed, write_blobs
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import chunks, select_data
from authcrawl_store.zstandard import zstd

# Reading a body takes a step for each delta before it. A whole copy every 32 costs little more than none.
MAX_DELTAS_IN_A_ROW = 31
# Larger bodies are stored whole, since a chain of them would take seconds to read.
_MAX_DELTA_BODY_BYTES = 16 * 2**20
# Zstandard takes no shorter prefix.
_MIN_BASE_BYTES = 8
# Bases are read this many at a time, which bounds both the queries and the memory.
_BASES_PER_READ = 32


class NewBody(NamedTuple):
    data: bytes
    follows: bytes  # the hash of a stored body that it probably resembles, or nothing


class Delta(NamedTuple):
    depth: int  # 1 if its base is stored whole
    base_hash: bytes
    frame: bytes

    def encode(self) -> bytes:
        return DELTA_MARK + bytes([self.depth]) + self.base_hash + self.frame

    @classmethod
    def decode(cls, stored: bytes) -> "Delta | None":
        """None for a body that is stored whole."""
        if not stored.startswith(DELTA_MARK):
            return None
        return cls(int.from_bytes(stored[1:2]), stored[2:34], stored[34:])


class _Body(NamedTuple):
    data: bytes
    depth: int


def read_body(connection: Connection, body_hash: bytes, checked: bool = True) -> bytes:
    """A server need not have it `checked` against its hash, since its verifiers do that."""
    return (_read_checked if checked else _read)(connection, [body_hash])[body_hash].data


def read_deflated(connection: Connection, body_hash: bytes) -> bytes:
    """The whole body as a zlib stream, however it is stored."""
    body = read_body(connection, body_hash)
    (stored,) = read_compressed(connection, [body_hash], "body")
    return compress(body) if Delta.decode(stored) else stored


def write_bodies(connection: Connection, snapshot: int, bodies: Mapping[bytes, NewBody]) -> int:
    """Returns how many are new. No stored body turns into a delta, so no chain can lead back to itself."""
    count = 0
    for some in map(dict, chunks(bodies.items(), _BASES_PER_READ)):
        stored = select_data(connection, schema.blobs, some)
        new = {name: body for name, body in some.items() if name not in stored}
        base_hashes = {body.follows for body in new.values() if len(body.data) <= _MAX_DELTA_BODY_BYTES}
        bases = _read_checked(connection, base_hashes - {b""})
        rows = {name: _shortest(body, bases) for name, body in new.items()}
        rows |= {name: compress(some[name].data) for name in stored if not is_intact(connection, name)}
        count += write_blobs(connection, snapshot, rows)
    return count


def is_intact(connection: Connection, body_hash: bytes) -> bool:
    try:
        read_body(connection, body_hash)
    except DamagedStore:
        return False
    return True


def apply_delta(base: bytes, frame: bytes) -> bytes:
    """Raises ValueError unless `frame` is one whole Zstandard frame that gives a body within the limit."""
    try:
        decompressor = zstd.ZstdDecompressor(zstd.ZstdDict(base, is_raw=True).as_prefix)
        data = decompressor.decompress(frame, _MAX_DELTA_BODY_BYTES + 1)
    except zstd.ZstdError as error:
        raise ValueError(error) from None
    if not decompressor.eof or decompressor.unused_data:
        raise ValueError("not one whole frame")
    return data


def _shortest(body: NewBody, bases: Mapping[bytes, _Body]) -> bytes:
    whole = compress(body.data)
    base = bases.get(body.follows)
    if base is None or base.depth >= MAX_DELTAS_IN_A_ROW or len(base.data) < _MIN_BASE_BYTES:
        return whole
    if max(len(base.data), len(body.data)) > _MAX_DELTA_BODY_BYTES:
        return whole
    delta = Delta(base.depth + 1, body.follows, _make_delta(base.data, body.data))
    return min(whole, delta.encode(), key=len)


def _make_delta(base: bytes, data: bytes) -> bytes:
    parameter = zstd.CompressionParameter
    # By default only the last megabyte or two of the base would be searched for matches.
    options: dict[int, int] = {
        parameter.window_log: max((len(base) + len(data)).bit_length(), parameter.window_log.bounds()[0]),
        parameter.enable_long_distance_matching: 1,
    }
    return zstd.compress(data, options=options, zstd_dict=zstd.ZstdDict(base, is_raw=True).as_prefix)


def _read_checked(connection: Connection, hashes: Collection[bytes]) -> dict[bytes, _Body]:
    bodies = _read(connection, hashes)
    if any(hash_body(body.data) != name for name, body in bodies.items()):
        raise DamagedStore("a page's body does not have the signed hash")
    return bodies


def _read(connection: Connection, hashes: Collection[bytes], steps_taken: int = 0) -> dict[bytes, _Body]:
    """Follows all the chains together, with one query for each step."""
    if steps_taken > MAX_DELTAS_IN_A_ROW:
        raise DamagedStore("a page's body is at the end of too long a chain of deltas")
    stored = dict(zip(hashes, read_compressed(connection, list(hashes), "body"), strict=True))
    deltas = {name: delta for name, data in stored.items() if (delta := Delta.decode(data))}
    base_hashes = {delta.base_hash for delta in deltas.values()}
    bases = _read(connection, base_hashes, steps_taken + 1) if deltas else {}
    bodies = {}
    try:
        for name, data in stored.items():
            if delta := deltas.get(name):
                base = bases[delta.base_hash]
                # No hash covers the stored depth, so it is counted.
                bodies[name] = _Body(apply_delta(base.data, delta.frame), base.depth + 1)
            else:
                bodies[name] = _Body(zlib.decompress(data), 0)
    except (zlib.error, ValueError):
        raise DamagedStore("a page's body cannot be read") from None
    return bodies

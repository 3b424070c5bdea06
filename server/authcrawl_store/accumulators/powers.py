"""The published powers g^(s^i) and h^(s^i), uncompressed so that they load quickly."""

import secrets
from collections.abc import Iterator, Sequence

from py_arkworks_bls12381 import GT, G1Point, G2Point, Scalar
from sqlalchemy import Connection, delete, select

from authcrawl_protocol.accumulators.backends import WEIGHT_BITS
from authcrawl_protocol.encoding import SCALAR_BYTES, split
from authcrawl_protocol.log.digest import Digest
from authcrawl_store import schema
from authcrawl_store.errors import DamagedStore
from authcrawl_store.sql import chunks, insert_rows, select_rows

# Powers are published, stored and exported this many at a time.
BLOCK_POWERS = 64
POINT_BYTES = {1: 96, 2: 192}
BLOCKS_PER_CHECK = 64
# Each secret of a log has its own range of the table's block numbers.
_BLOCKS_PER_ERA = 2**21


def write_block(connection: Connection, block: int, g1: bytes, g2: bytes, era: int = 0) -> None:
    insert_rows(connection, schema.powers, [(era * _BLOCKS_PER_ERA + block, g1, g2)])


def delete_powers(connection: Connection, era: int) -> None:
    blocks = schema.powers.c.block.between(era * _BLOCKS_PER_ERA, (era + 1) * _BLOCKS_PER_ERA - 1)
    connection.execute(delete(schema.powers).where(blocks))


def powers_kept(previous: Digest | None, era: int) -> int:
    """How many of its powers a snapshot of that era has from the one before."""
    return previous.powers if previous and previous.era == era else 0


def read_powers(connection: Connection, group: int, start: int, stop: int, era: int = 0) -> bytes:
    """Powers `start` up to `stop` in G1 or G2, as joined little-endian coordinates."""
    table = schema.powers.c
    first, last = start // BLOCK_POWERS, (stop - 1) // BLOCK_POWERS
    is_wanted = table.block.between(era * _BLOCKS_PER_ERA + first, era * _BLOCKS_PER_ERA + last)
    query = select(table[f"g{group}"]).where(is_wanted).order_by(table.block)
    size = POINT_BYTES[group]
    offset = (start - first * BLOCK_POWERS) * size
    points = b"".join(block for (block,) in select_rows(connection, query))[
        offset : offset + (stop - start) * size
    ]
    if len(points) != (stop - start) * size:
        raise DamagedStore("some of the published powers are missing from the store")
    return points


def checked_blocks(connection: Connection, start: int, digest: Digest) -> Iterator[list[bytes]]:
    """The digest's powers from `start` on, a block in both groups at a time."""
    for starts in chunks(range(start, digest.powers, BLOCK_POWERS), BLOCKS_PER_CHECK):
        blocks = [
            [read_powers(connection, group, at, at + BLOCK_POWERS, digest.era) for group in (1, 2)]
            for at in starts
        ]
        before = read_powers(connection, 1, starts[0] - 1, starts[0], digest.era) if starts[0] else b""
        if not are_true_powers(before, blocks, digest.public_point):
            raise DamagedStore("the powers are not those of the signed public point")
        yield from blocks


def are_true_powers(last_trusted: bytes, blocks: Sequence[Sequence[bytes]], public_point: bytes) -> bool:
    """Whether blocks of G1 and G2 points are the powers of the signed public point.

    They follow the power `last_trusted`, or start at the generator if that is empty.
    """
    if any(
        [len(part) for part in block] != [BLOCK_POWERS * size for size in POINT_BYTES.values()]
        for block in blocks
    ):
        return False
    g1_bytes, g2_bytes = (b"".join(parts) for parts in zip(*blocks, strict=True))
    try:
        run = [
            G1Point.from_xy_bytes_le(point)
            for point in split(last_trusted + g1_bytes, POINT_BYTES[1], "powers")
        ]
        twins = [G2Point.from_xy_bytes_le(point) for point in split(g2_bytes, POINT_BYTES[2], "powers")]
    except ValueError:
        return False
    g, h = G1Point(), G2Point()
    weights = [
        Scalar.from_le_bytes(secrets.randbits(WEIGHT_BITS).to_bytes(SCALAR_BYTES, "little")) for _ in run
    ]
    lower, upper = (G1Point.multiexp_unchecked(points, weights[1:]) for points in (run[:-1], run[1:]))
    in_g1 = G1Point.multiexp_unchecked(run[-len(twins) :], weights[: len(twins)])
    in_g2 = G2Point.multiexp_unchecked(twins, weights[: len(twins)])
    return bool(
        (last_trusted or run[0] == g)
        and GT.pairing_check([lower, -upper], [G2Point.from_compressed_bytes(public_point), h])
        and GT.pairing_check([in_g1, -g], [h, in_g2])
    )

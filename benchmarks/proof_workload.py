"""Random posting lists of chosen sizes, with the accumulators and powers that go with them."""

import functools
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from py_arkworks_bls12381 import G1Point, G2Point

from authcrawl_protocol.accumulators.arkworks_curve import to_scalar
from authcrawl_protocol.accumulators.backends import load_curve
from authcrawl_protocol.accumulators.statement import Scheme, Statement, TermLeaf
from authcrawl_protocol.accumulators.transcript import evaluate_set
from authcrawl_protocol.encoding import ORDER, SCALAR_BYTES
from authcrawl_server.accumulators.powers import POINT_TYPES, STORED_BYTES, GroupNumber, Powers
from authcrawl_server.accumulators.prover import Prover
from authcrawl_verifier.core.accumulators.compact import check_compact
from authcrawl_verifier.core.accumulators.paper import check_paper
from authcrawl_verifier.core.accumulators.powers import CheckedPowers

# The collection in the paper's experiments has this many pages.
POWER_COUNT = 173_252 + 1


@dataclass(frozen=True)
class Query:
    statement: Statement
    elements: dict[str, list[int]]


class Workload:
    """One key. Each method does its set-up at once and returns just the work to be timed."""

    def __init__(self, threads: int | None = None) -> None:
        self._random = random.Random(1)
        self._secret = self._random.randrange(1, ORDER)
        self._public_point = (G2Point() * to_scalar(self._secret)).to_compressed_bytes()
        self._stored = {1: bytearray(), 2: bytearray()}
        self._curve = load_curve("arkworks")
        self._checked = CheckedPowers(self._curve, self._public_point)
        self.powers = Powers(self._load)
        self._prover = Prover(self.powers, cache_bytes=0, threads=threads)

    def query(self, sizes: Sequence[int], results: int) -> Query:
        """Lists of the given sizes, shortest first, that share `results` pages and no others."""
        common = self._scalars(results)
        elements = {
            f"term{number}": common + self._scalars(size - results) for number, size in enumerate(sizes)
        }
        leaves = tuple(
            TermLeaf(
                term,
                (G1Point() * to_scalar(evaluate_set(pages, self._secret))).to_compressed_bytes(),
                len(pages),
            )
            for term, pages in elements.items()
        )
        power_count = max(POWER_COUNT, max(sizes) + 1)
        return Query(
            Statement(b"digest", self._public_point, power_count, leaves, (), tuple(sorted(common))), elements
        )

    def load_powers(self, scheme: Scheme, query: Query) -> None:
        longest = query.statement.wanted[-1].count
        self.powers.between(1, 0, longest + 1)
        if scheme == "paper":
            self.powers.between(2, 0, longest + 1)

    def cold_proof(self, scheme: Scheme, query: Query) -> Callable[[], bytes]:
        """A proof with no term polynomial cached, by a server that has its powers in memory."""
        self.load_powers(scheme, query)
        return lambda: self._prover.prove(scheme, query.statement, query.elements)

    def verification(self, scheme: Scheme, query: Query, proof: bytes) -> Callable[[], None]:
        """The check of `proof`, by a verifier that has the powers which it needs."""
        if scheme == "compact":
            return lambda: check_compact(self._curve, query.statement, proof)
        missing = self.powers.between(1, len(self._checked), len(query.statement.result) + 1)
        self._checked.extend(b"".join(point.to_compressed_bytes() for point in missing))
        return lambda: check_paper(self._curve, query.statement, proof, self._checked)

    def one_msm(self, length: int) -> Callable[[], object]:
        """The unit of the proving targets: one G1 multi-scalar multiplication, on one thread."""
        points = self.powers.between(1, 0, length)
        scalars = [to_scalar(scalar) for scalar in self._scalars(length)]
        return lambda: G1Point.multiexp_unchecked(points, scalars)

    def _scalars(self, count: int) -> list[int]:
        return [self._random.randrange(1, ORDER) for _ in range(count)]

    def _load(self, group: GroupNumber, start: int, stop: int) -> bytes:
        stored, size, table = self._stored[group], STORED_BYTES[group], _multiples(group)
        for index in range(len(stored) // size, stop):
            digits = pow(self._secret, index, ORDER).to_bytes(SCALAR_BYTES, "little")
            parts = (row[digit] for row, digit in zip(table, digits, strict=True))
            stored += sum(parts, POINT_TYPES[group].identity()).to_xy_bytes_le()
        return bytes(stored[start * size : stop * size])


@functools.cache
def _multiples(group: GroupNumber) -> list[list[Any]]:
    """The generator times every byte at every position, which turns a multiplication into 32 additions."""
    table = []
    step: Any = POINT_TYPES[group]()
    for _ in range(SCALAR_BYTES):
        row = [step.identity()]
        for _ in range(255):
            row.append(row[-1] + step)
        table.append(row)
        step = row[-1] + step
    return table

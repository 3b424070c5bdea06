"""The crawler's side of the accumulators: the term tree, the term lists and the published powers.

Exponents are as secret as the key, and stay in memory.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from operator import getitem
from typing import Generic, NamedTuple, TypeVar

from py_arkworks_bls12381 import G1Point, G2Point, Scalar
from sqlalchemy import Connection

from authcrawl_protocol.accumulators.statement import decode_term_value, encode_term_value, term_key
from authcrawl_protocol.encoding import ORDER, SCALAR_BYTES
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.accumulators.powers import BLOCK_POWERS, powers_kept, write_block
from authcrawl_store.accumulators.term_lists import IndexBatch
from authcrawl_store.contents import each_record, read_contents
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_store.sql import chunks

_Point = TypeVar("_Point", G1Point, G2Point)

# About 200 MB. Terms beyond it are updated through their stored point, which is only slower.
MAX_REMEMBERED_EXPONENTS = 1_000_000
# Bounds the memory of their terms.
PAGES_PER_BATCH = 5000


class GeneratorTable(Generic[_Point]):
    """Multiples of a generator by each byte of a scalar: seven times faster than multiplying."""

    def __init__(self, generator: _Point) -> None:
        self._identity: _Point = generator.identity()
        self._rows: list[list[_Point]] = []
        for _ in range(SCALAR_BYTES):
            row = [self._identity]
            for _ in range(256):
                row.append(row[-1] + generator)
            generator = row.pop()
            self._rows.append(row)

    def times(self, scalar: int) -> _Point:
        digits = scalar.to_bytes(SCALAR_BYTES, "little")
        return sum(map(getitem, self._rows, digits), self._identity)


@cache
def g1_table() -> GeneratorTable[G1Point]:
    return GeneratorTable(G1Point())


@cache
def g2_table() -> GeneratorTable[G2Point]:
    return GeneratorTable(G2Point())


class PageTerms(NamedTuple):
    element: int
    token_count: int
    terms: Iterable[str]
    counts: Iterable[int]


class Accumulators:
    def __init__(self, trapdoor: int) -> None:
        self._trapdoor = trapdoor
        self._exponents: dict[str, int] = {}  # of the terms that this object has followed from birth
        self.updates = 0

    def public_point(self) -> bytes:
        return (G2Point() * _scalar(self._trapdoor)).to_compressed_bytes()

    def powers(self, start: int, stop: int) -> tuple[bytes, bytes]:
        """Powers `start` up to `stop` in G1 and in G2, as the store keeps them."""
        exponents = [pow(self._trapdoor, index, ORDER) for index in range(start, stop)]
        return (
            b"".join(g1_table().times(exponent).to_xy_bytes_le() for exponent in exponents),
            b"".join(g2_table().times(exponent).to_xy_bytes_le() for exponent in exponents),
        )

    def extend_powers(self, connection: Connection, previous: Digest | None, pages: int, era: int) -> int:
        """Store more powers until there are more of them than pages. Returns how many there are."""
        count = powers_kept(previous, era)
        while count <= pages:
            write_block(connection, count // BLOCK_POWERS, *self.powers(count, count + BLOCK_POWERS), era)
            count += BLOCK_POWERS
        return count

    def update(
        self, lists: IndexBatch, tree: Tree, retired: Iterable[PageTerms], born: Iterable[PageTerms]
    ) -> int:
        """Change the term lists and the term tree. Returns how many terms the tree gains."""
        removed: defaultdict[str, list[int]] = defaultdict(list)
        for page in retired:
            lists.retire(page.element)
            for term in page.terms:
                removed[term].append(page.element)
        elements = {}  # by version id
        for page in born:
            counted = zip(page.terms, page.counts, strict=True)
            elements[lists.add(page.element, page.token_count, counted)] = page.element
        lists.write()
        added = {term: list(map(elements.__getitem__, ids)) for term, ids in lists.version_ids.items()}
        return self._update_tree(tree, added, removed)

    def accumulate_anew(self, connection: Connection, pages: Tree, number: int) -> bytes:
        """Make a snapshot's term tree from its pages' texts, as a new secret needs. Gives its root."""
        Tree(connection, TreeName.TERMS, 0).carry_into(number)
        tree = Tree(connection, TreeName.TERMS, number, audited=True)
        elements = filter(None, (PageEntry.decode(value).element for _, value in pages.items()))
        for batch in chunks(elements, PAGES_PER_BATCH):
            added: defaultdict[str, list[int]] = defaultdict(list)
            for element, content in zip(
                batch, read_contents(connection, each_record(connection, batch)), strict=True
            ):
                for term in content.terms():
                    added[term].append(element)
            self._update_tree(tree, added, {})
        return tree.root_hash

    def _update_tree(
        self, tree: Tree, added: Mapping[str, Sequence[int]], removed: Mapping[str, Sequence[int]]
    ) -> int:
        keys = {term: term_key(term) for term in added.keys() | removed.keys()}
        old = tree.get_many(keys.values())
        new = self.apply({term: old.get(key) for term, key in keys.items()}, added, removed)
        tree.update({keys[term]: value for term, value in new.items()})
        return sum(value is not None for value in new.values()) - len(old)

    def apply(
        self,
        values: Mapping[str, bytes | None],
        added: Mapping[str, Sequence[int]],
        removed: Mapping[str, Sequence[int]],
    ) -> dict[str, bytes | None]:
        """New leaf values for the terms of `values`, given the elements that each gains and loses."""
        factors = {element: (self._trapdoor + element) % ORDER for element in _union(added.values())}
        inverses = {element: pow(self._trapdoor + element, -1, ORDER) for element in _union(removed.values())}
        # Rare words of one page have the same set, and so the same point.
        points: dict[tuple[bytes, int], bytes] = {}
        updated: dict[str, bytes | None] = {}
        for term, value in values.items():
            point, count = decode_term_value(value) if value else (b"", 0)
            gained, lost = added.get(term, ()), removed.get(term, ())
            count += len(gained) - len(lost)
            exponent = self._exponents.pop(term, 1)
            if not count:
                updated[term] = None
                continue
            if exponent != 1:
                point = b""
            for element in gained:
                exponent = exponent * factors[element] % ORDER
            for element in lost:
                exponent = exponent * inverses[element] % ORDER
            if not point and len(self._exponents) < MAX_REMEMBERED_EXPONENTS:
                self._exponents[term] = exponent
            if (point, exponent) not in points:
                points[point, exponent] = self._raise(point, exponent)
            updated[term] = encode_term_value(points[point, exponent], count)
        self.updates += len(updated)
        return updated

    def _raise(self, point: bytes, exponent: int) -> bytes:
        """`point`, or the generator if it is empty, to the power of `exponent`."""
        if point:
            return (G1Point.from_compressed_bytes_unchecked(point) * _scalar(exponent)).to_compressed_bytes()
        return g1_table().times(exponent).to_compressed_bytes()


def _union(lists: Iterable[Sequence[int]]) -> set[int]:
    return set().union(*lists)


def _scalar(number: int) -> Scalar:
    return Scalar.from_le_bytes(number.to_bytes(SCALAR_BYTES, "little"))

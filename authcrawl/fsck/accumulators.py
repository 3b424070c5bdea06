"""Recomputing each snapshot's term tree, the term lists and the powers from the stored pages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from py_arkworks_bls12381 import G1Point
from sqlalchemy import Connection

from authcrawl.index.accumulators import Accumulators, GeneratorTable
from authcrawl_protocol.accumulators.statement import decode_term_value, term_key
from authcrawl_protocol.encoding import ORDER
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import hash_body, hash_links, hash_text
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_store.accumulators.powers import BLOCK_POWERS, read_powers
from authcrawl_store.accumulators.term_lists import (
    MAX_FREQUENCY,
    all_term_lists,
    read_turnover,
    read_versions,
)
from authcrawl_store.bodies import read_body
from authcrawl_store.contents import read_content
from authcrawl_store.errors import DamagedStore
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_store.page_changes import has_same_marks, page_changes, starts_afresh


class Replay:
    """Follows every term's count and, given the trapdoor, its exponent, from the first snapshot on."""

    def __init__(self, connection: Connection, trapdoor: int | None) -> None:
        self._connection = connection
        self._trapdoor = trapdoor
        self._generator = GeneratorTable(G1Point())
        self._previous: Digest | None = None
        self._terms: dict[str, tuple[int, int]] = {}  # count and exponent
        self._touched: set[str] = set()
        self._pages = self._tokens = 0

    def advance(self, digest: Digest) -> Iterator[str]:
        """The faults of the next snapshot."""
        number, afresh = digest.number, starts_afresh(self._previous, digest)
        self._previous = digest
        if afresh:
            self._terms.clear()
            self._pages = self._tokens = 0
        self._touched.clear()
        for name, root in ((TreeName.PAGES, digest.page_root), (TreeName.TERMS, digest.term_root)):
            if Tree(self._connection, name, number).root_hash != root:
                yield f"the root of the {name.name.lower()} tree is not the signed one"
        turnover: Counter[int] = Counter()
        for change in page_changes(self._connection, number, afresh, audited=True):
            try:
                for element, sign in ((change.retired, -1), (change.born, 1)):
                    if element:
                        turnover[element] += sign
                        self._apply(element, sign)
                if (
                    change.new_body
                    and hash_body(read_body(self._connection, change.new_body)) != change.new_body
                ):
                    raise DamagedStore("its body does not have the signed hash")
            except (DamagedStore, Rejected) as error:
                yield f"{change.url}: {error}"
        if turnover != read_turnover(self._connection, number, afresh):
            yield "the versions that the index lists are not those of the page tree"
        if digest.same_marks and not has_same_marks(self._connection, number):
            yield "the digest says that no URL's mark has changed, and the page tree does not"
        if digest.analyzer == ANALYZER:
            yield from self._compare_terms(number, afresh)
            if (self._pages, self._tokens, len(self._terms)) != (digest.pages, digest.tokens, digest.terms):
                yield "the digest's counts of pages, tokens and terms are not what the pages give"

    def _apply(self, element: int, sign: int) -> None:
        record, text, links = content = read_content(self._connection, element)
        signed = (element, record.text_hash, record.links_hash)
        if (record.element(), hash_text(text), hash_links(links)) != signed:
            raise DamagedStore("its record, text or links do not have the signed hash")
        self._pages += sign
        self._tokens += sign * record.token_count
        factor = 1 if self._trapdoor is None else pow(self._trapdoor + element, sign, ORDER)
        terms = content.terms()
        self._touched.update(terms)
        for term in terms:
            count, exponent = self._terms.pop(term, (0, 1))
            if count + sign:
                self._terms[term] = (count + sign, exponent * factor % ORDER)

    def _compare_terms(self, number: int, afresh: bool) -> Iterator[str]:
        old = Tree(self._connection, TreeName.TERMS, 0 if afresh else number - 1, audited=True)
        new = Tree(self._connection, TreeName.TERMS, number, audited=True)
        touched = {term_key(term): term for term in self._touched}
        for key, _, value in new.changes_since(old):
            term = touched.pop(key, None)
            if term is None:
                yield f"the term with the key {key.hex()[:16]} changed, and no changed page has it"
            elif not self._agrees(term, value):
                yield f"the accumulator or count of the term {term!r} is not what the pages give"
        for term in touched.values():
            yield f"the term {term!r} is on a changed page, and its leaf did not change"

    def _agrees(self, term: str, value: bytes | None) -> bool:
        if value is None or term not in self._terms:
            return value is None and term not in self._terms
        point, count = decode_term_value(value)
        expected_count, exponent = self._terms[term]
        return count == expected_count and (
            self._trapdoor is None or point == self._generator.times(exponent).to_compressed_bytes()
        )


def term_list_faults(connection: Connection, newest: int, digests: Iterable[Digest]) -> Iterator[str]:
    """Compares an order-free checksum for each term, so that the lists need not fit in memory."""
    derivable = {digest.number for digest in digests if digest.analyzer == ANALYZER}
    expected: defaultdict[bytes, int] = defaultdict(int)
    covered = set()
    for version in read_versions(connection, newest):
        if version.born in derivable:
            covered.add(version.id)
            content = read_content(connection, version.element)
            if content.record.token_count != version.token_count:
                yield f"the stored length of {content.record.url} is wrong"
            for term, count in content.terms().items():
                expected[term.encode()] += hash((version.id, min(count, MAX_FREQUENCY)))
    for name, block in all_term_lists(connection):
        expected[name] -= sum(hash(item) for item in block if item[0] in covered)
    for name, difference in expected.items():
        if difference:
            yield f"the list of the term {name.decode(errors='replace')!r} is not what the pages give"


def power_faults(connection: Connection, digest: Digest, trapdoor: int | None) -> Iterator[str]:
    """Without the trapdoor, this only finds powers that cannot be read."""
    accumulators = None if trapdoor is None else Accumulators(trapdoor)
    if accumulators and accumulators.public_point() != digest.public_point:
        yield "the digest's public point is not this key's"
    for start in range(0, digest.powers, BLOCK_POWERS):
        stop = start + BLOCK_POWERS
        stored = tuple(read_powers(connection, group, start, stop) for group in (1, 2))
        if accumulators and stored != accumulators.powers(start, stop):
            yield f"powers {start} to {stop - 1} are wrong"

"""Recomputing each snapshot's term tree, the term lists and the powers from the stored pages."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection, select

from authcrawl.index.accumulators import Accumulators, g1_table
from authcrawl_protocol.accumulators.statement import decode_term_value, term_key
from authcrawl_protocol.encoding import ORDER
from authcrawl_protocol.erasures import Erasures
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_store import schema
from authcrawl_store.accumulators.powers import BLOCK_POWERS, checked_blocks, read_powers
from authcrawl_store.accumulators.term_lists import (
    MAX_FREQUENCY,
    all_term_lists,
    last_version,
    read_versions,
)
from authcrawl_store.bodies import read_body
from authcrawl_store.contents import read_content
from authcrawl_store.errors import DamagedStore
from authcrawl_store.merkle import TreeName, signed_tree, tree_exists
from authcrawl_store.page_changes import has_same_marks, page_changes, starts_afresh


class Replay:
    """Follows every term's count and, given the trapdoor, its exponent, from the first snapshot on."""

    def __init__(self, connection: Connection, trapdoor: int | None, era: int, erasures: Erasures) -> None:
        """The trapdoor is that of one `era`. The earlier ones are destroyed."""
        self._connection = connection
        self._own_trapdoor, self._era = trapdoor, era
        self._trapdoor: int | None = None
        self._erasures = erasures
        self.with_erased: list[int] = []  # the snapshots whose terms cannot be derived any more
        self._previous: Digest | None = None
        self._terms: dict[str, tuple[int, int]] = {}  # count and exponent
        self._touched: set[str] = set()
        self._pages = self._tokens = 0

    def advance(self, digest: Digest) -> Iterator[str]:
        """The faults of the next snapshot."""
        number, previous, self._previous = digest.number, self._previous, digest
        has_erased = bool(self._erasures.versions_in(number))
        is_first_whole = not has_erased and (digest.is_handover or number - 1 in self.with_erased[-1:])
        afresh = starts_afresh(previous, digest) or is_first_whole
        if afresh:
            self._terms.clear()
            self._pages = self._tokens = 0
            self._trapdoor = self._own_trapdoor if digest.era == self._era else None
        self._touched.clear()
        signed_tree(self._connection, TreeName.PAGES, digest)
        for change in page_changes(self._connection, number, afresh):
            try:
                for element, sign in ((change.retired, -1), (change.born, 1)):
                    if element and element not in self._erasures.elements:
                        self._apply(element, sign)
                if change.new_body and not self._erasures.was_deleted(number, change.new_body):
                    read_body(self._connection, change.new_body)
            except DamagedStore as error:
                yield f"{change.url}: {error.args[0]}"
        if digest.same_marks and not has_same_marks(self._connection, number):
            yield "the digest says that no URL's mark has changed, and the page tree does not"
        if has_erased:
            self.with_erased.append(number)
            old, new = (signed_tree(self._connection, TreeName.TERMS, each) for each in (previous, digest))
            deque(new.changes_since(old), maxlen=0)  # which checks each node's hash
        elif digest.analyzer == ANALYZER:
            yield from self._compare_terms(None if afresh else previous, digest)
            if (self._pages, self._tokens, len(self._terms)) != (digest.pages, digest.tokens, digest.terms):
                yield "the digest's counts of pages, tokens and terms are not what the pages give"

    def _apply(self, element: int, sign: int) -> None:
        content = read_content(self._connection, element)
        self._pages += sign
        self._tokens += sign * content.record.token_count
        factor = 1 if self._trapdoor is None else pow(self._trapdoor + element, sign, ORDER)
        terms = content.terms()
        self._touched.update(terms)
        for term in terms:
            count, exponent = self._terms.pop(term, (0, 1))
            if count + sign:
                self._terms[term] = (count + sign, exponent * factor % ORDER)

    def _compare_terms(self, previous: Digest | None, digest: Digest) -> Iterator[str]:
        old, new = (signed_tree(self._connection, TreeName.TERMS, each) for each in (previous, digest))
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
            self._trapdoor is None or point == g1_table().times(exponent).to_compressed_bytes()
        )


def version_faults(connection: Connection, digests: Sequence[Digest]) -> Iterator[str]:
    """The versions that enter and leave the index with each snapshot must be those of its page tree."""
    versions = read_versions(connection, newest := len(digests))
    turnover: defaultdict[int | None, Counter[int]] = defaultdict(Counter)
    last_ids = {}
    for version in versions:
        turnover[version.born][version.element] += 1
        turnover[version.died][version.element] -= 1
        last_ids[version.born] = version.id
    noted = connection.scalars(select(schema.snapshots.c.last_version).order_by(schema.snapshots.c.number))
    last = 0
    for digest, noted_last in zip(digests, noted.all(), strict=True):
        expected: Counter[int] = Counter()
        for change in page_changes(connection, digest.number, afresh=False):
            expected.update([change.born] if change.born else [])
            expected.subtract([change.retired] if change.retired else [])
        last = last_ids.get(digest.number, last)
        if (turnover[digest.number], noted_last) != (expected, last):
            yield f"snapshot {digest.number}: the versions in the index are not those of the page tree"
    has_unsealed = tree_exists(connection, TreeName.PAGES, newest + 1)
    if len(versions) != last or not (has_unsealed or last_version(connection) == last):
        yield "the index lists versions that no snapshot has"


def term_list_faults(connection: Connection, digests: Sequence[Digest], erasures: Erasures) -> Iterator[str]:
    """Compares an order-free checksum for each term, so that the lists need not fit in memory."""
    derivable = {digest.number for digest in digests if digest.analyzer == ANALYZER}
    expected: defaultdict[bytes, int] = defaultdict(int)
    covered = set()
    for version in read_versions(connection, len(digests)):
        if version.element in erasures.elements:
            covered.add(version.id)  # so that no list may have it
        elif version.born in derivable and not (version.is_transient and erasures.all):
            covered.add(version.id)
            content = read_content(connection, version.element)
            if content.record.token_count != version.token_count:
                yield f"the stored length of {content.record.url} is wrong"
            for term, count in content.terms().items():
                expected[term.encode()] += hash((version.id, min(count, MAX_FREQUENCY)))
    last = last_version(connection)
    for name, block in all_term_lists(connection):
        expected[name] -= sum(hash(item) for item in block if item[0] in covered or item[0] > last)
    for name, difference in expected.items():
        if difference:
            yield f"the list of the term {name.decode(errors='replace')!r} is not what the pages give"


def power_faults(connection: Connection, digest: Digest, trapdoor: int | None) -> Iterator[str]:
    if trapdoor is None:
        deque(checked_blocks(connection, 0, digest), maxlen=0)
        return
    accumulators = Accumulators(trapdoor)
    if accumulators.public_point() != digest.public_point:
        yield "the digest's public point is not this key's"
    for start in range(0, digest.powers, BLOCK_POWERS):
        stop = start + BLOCK_POWERS
        if tuple(
            read_powers(connection, group, start, stop, digest.era) for group in (1, 2)
        ) != accumulators.powers(start, stop):
            yield f"powers {start} to {stop - 1} are wrong"

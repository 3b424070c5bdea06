"""For `fsck`: rebuilding each snapshot's term tree from the pages that its page tree names."""

from collections import Counter
from collections.abc import Iterator

from py_arkworks_bls12381 import G1Point
from sqlalchemy import Connection

from authcrawl.index.accumulators import GeneratorTable
from authcrawl_protocol.accumulators.statement import decode_term_value, term_key
from authcrawl_protocol.encoding import ORDER
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import hash_body, hash_links, hash_text
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_store.accumulators.term_lists import read_turnover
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

"""The second half of recording: bringing the trees, the term lists and the accumulators up to date."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from sqlalchemy import Connection

from authcrawl.filters.types import Page
from authcrawl.index.accumulators import Accumulators
from authcrawl.index.states import UrlState, UrlTrees
from authcrawl_protocol.accumulators.statement import term_key
from authcrawl_protocol.entries import PageEntry, Source, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.accumulators.term_lists import IndexBatch
from authcrawl_store.contents import read_content
from authcrawl_store.merkle import Tree, TreeName

_BYTES_PER_POSTING = 40
_BYTES_PER_STATE = 1500


@dataclass
class Totals:
    """The digest's counts, kept current so that sealing need not read the trees."""

    pages: int = 0
    terms: int = 0
    tokens: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)
    imported: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, digest: Digest) -> Self:
        outcomes, imported = Counter(digest.coverage.outcomes), Counter(digest.coverage.imported)
        return cls(digest.pages, digest.terms, digest.tokens, outcomes, imported)

    def count_entry(self, entry: PageEntry | None, sign: int) -> None:
        if entry:
            self.outcomes[str(entry.outcome)] += sign
            if entry.source is not Source.CRAWL:
                self.imported[str(entry.source)] += sign

    def count_version(self, token_count: int, sign: int) -> None:
        self.pages += sign
        self.tokens += sign * token_count


class _PageTerms(NamedTuple):
    token_count: int
    terms: Iterable[str]
    counts: Iterable[int]


class Backlog:
    """Leaves that are stored in the journal, and are not yet in the trees of the unsealed snapshot.

    Indexing costs one multiplication for each term, however many pages have it, so it pays to wait.
    """

    def __init__(self, number: int, states: Mapping[str, UrlState] | None = None) -> None:
        self._number = number
        self.states = dict(states or {})
        self.size = 0  # an estimate of the memory that it holds, in bytes
        self._page_terms: dict[int, _PageTerms] = {}  # by element; the others are read from the store
        self._spellings: dict[str, str] = {}  # so that all pages share one string for each term

    def add(self, states: Mapping[str, UrlState], pages: Mapping[int, Page]) -> None:
        self.states.update(states)
        self.size += _BYTES_PER_STATE * len(states)
        for element, page in pages.items():
            terms = tuple(map(self._spellings.setdefault, page.terms, page.terms))
            self._page_terms[element] = _PageTerms(page.record.token_count, terms, tuple(page.terms.values()))
            self.size += _BYTES_PER_POSTING * len(terms)

    def trees(self, connection: Connection) -> UrlTrees:
        return UrlTrees(
            *(Tree(connection, name, self._number) for name in (TreeName.PAGES, TreeName.CAPTURES))
        )

    def current_states(self, connection: Connection, urls: Iterable[str]) -> dict[str, UrlState]:
        waiting = {url: self.states.get(url) for url in urls}
        in_trees = self.trees(connection).read(url for url, state in waiting.items() if state is None)
        return {url: state or in_trees[url] for url, state in waiting.items()}

    def index(self, connection: Connection, totals: Totals, accumulators: Accumulators, afresh: bool) -> None:
        """`afresh` says that the old entries' versions have already left the index."""
        trees = self.trees(connection)
        entries: dict[bytes, bytes | None] = {}
        captures: dict[bytes, bytes | None] = {}
        retired, born = [], []
        for url, old in trees.read(self.states).items():
            new = self.states[url]
            if new.entry != old.entry:
                entries[page_key(url)] = new.entry.encode() if new.entry else None
                totals.count_entry(old.entry, -1)
                totals.count_entry(new.entry, 1)
            if new.capture != old.capture:
                captures[page_key(url)] = new.capture.encode() if new.capture else None
            indexed = 0 if afresh else old.element
            if indexed != new.element:
                retired += [indexed] if indexed else []
                born += [new.element] if new.element else []
        trees.pages.update(entries)
        trees.captures.update(captures)
        self._update_terms(connection, totals, accumulators, retired, born)

    def _update_terms(
        self,
        connection: Connection,
        totals: Totals,
        accumulators: Accumulators,
        retired: list[int],
        born: list[int],
    ) -> None:
        lists = IndexBatch(connection, self._number)
        removed: defaultdict[str, list[int]] = defaultdict(list)
        for element in retired:
            page = self._terms_of(connection, element)
            lists.retire(element)
            totals.count_version(page.token_count, -1)
            for term in page.terms:
                removed[term].append(element)
        elements = {}  # by version id
        for element in born:
            page = self._terms_of(connection, element)
            counted = zip(page.terms, page.counts, strict=True)
            elements[lists.add(element, page.token_count, counted)] = element
            totals.count_version(page.token_count, 1)
        lists.write()
        added = {term: list(map(elements.__getitem__, ids)) for term, ids in lists.version_ids.items()}
        keys = {term: term_key(term) for term in added.keys() | removed.keys()}
        tree = Tree(connection, TreeName.TERMS, self._number)
        old = tree.get_many(keys.values())
        new = accumulators.apply({term: old.get(key) for term, key in keys.items()}, added, removed)
        tree.update({keys[term]: value for term, value in new.items()})
        totals.terms += sum(value is not None for value in new.values()) - len(old)

    def _terms_of(self, connection: Connection, element: int) -> _PageTerms:
        if element in self._page_terms:
            return self._page_terms.pop(element)
        content = read_content(connection, element)
        terms = content.terms()
        return _PageTerms(content.record.token_count, terms.keys(), terms.values())

"""Applying observations to the store: contents, postings, accumulators and both trees at once."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from sqlalchemy import Connection

from authcrawl.filters.types import Page
from authcrawl.index.accumulators import Accumulators
from authcrawl.index.hints import HintCodec
from authcrawl.index.observations import Fetched, Observation, Unchanged
from authcrawl.index.transitions import next_entry
from authcrawl.store.contents import Content, compress, read_content, write_blobs
from authcrawl.store.hints import read_hints, write_hints
from authcrawl.store.postings import IndexBatch
from authcrawl.store.trees import Tree, TreeName
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import PageEntry, Source, page_key
from authcrawl_verifier._protocol.statement import term_key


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
        coverage = digest.coverage
        return cls(
            digest.pages, digest.terms, digest.tokens, Counter(coverage.outcomes), Counter(coverage.imported)
        )

    def count_entry(self, entry: PageEntry, sign: int) -> None:
        self.outcomes[str(entry.outcome)] += sign
        if entry.source is not Source.CRAWL:
            self.imported[str(entry.source)] += sign

    def count_version(self, token_count: int, sign: int) -> None:
        self.pages += sign
        self.tokens += sign * token_count


class Batch:
    """One transaction's worth of changes to the unsealed snapshot `number`."""

    def __init__(self, connection: Connection, number: int, totals: Totals, hints: HintCodec) -> None:
        self._connection = connection
        self._number = number
        self._totals = totals
        self._hints = hints
        self._index = IndexBatch(connection, number)
        self._elements: dict[int, int] = {}  # by version id
        self._removed: defaultdict[str, list[int]] = defaultdict(list)
        self._blobs: dict[bytes, bytes] = {}

    def apply(
        self, observations: Mapping[str, Observation], accumulators: Accumulators, unindexed: bool
    ) -> None:
        """`unindexed` says that the old entries' versions have already left the index."""
        by_key = {page_key(url): observation for url, observation in observations.items()}
        tree = Tree(self._connection, TreeName.PAGES, self._number)
        old_values = tree.get_many(by_key)
        old_hints = read_hints(self._connection, by_key)
        values: dict[bytes, bytes | None] = {}
        hints: dict[bytes, bytes] = {}
        for key, observation in by_key.items():
            old = PageEntry.decode(old_values[key]) if key in old_values else None
            new = next_entry(old, observation, self._number)
            if new != old:
                values[key] = new.encode()
                self._replace_entry(old, new, observation)
            self._replace_version(old.element if old and not unindexed else 0, new.element, observation)
            if not isinstance(observation, Unchanged) and observation.hint:
                hint = self._hints.encode(old_hints.get(key), observation, new)
                if hint != old_hints.get(key):
                    hints[key] = hint
        tree.update(values)
        write_hints(self._connection, hints)
        write_blobs(self._connection, self._number, self._blobs)
        self._index.write()
        self._update_terms(accumulators)

    def _replace_entry(self, old: PageEntry | None, new: PageEntry, observation: Observation) -> None:
        if old:
            self._totals.count_entry(old, -1)
        self._totals.count_entry(new, 1)
        if isinstance(observation, Fetched) and not (old and old.body_hash == new.body_hash):
            self._blobs[new.body_hash] = compress(observation.document.body)

    def _replace_version(self, old: int, new: int, observation: Observation) -> None:
        if old == new:
            return
        if old:
            content = read_content(self._connection, old)
            self._index.retire(old)
            self._totals.count_version(content.record.token_count, -1)
            for term in content.terms():
                self._removed[term].append(old)
        if new:
            assert isinstance(observation, Fetched) and isinstance(observation.reading, Page)
            page = observation.reading
            self._elements[self._index.add(new, page.record.token_count, page.terms)] = new
            self._totals.count_version(page.record.token_count, 1)
            self._blobs.update(Content(page.record, page.text, page.links).blobs())

    def _update_terms(self, accumulators: Accumulators) -> None:
        element_of = self._elements.__getitem__
        added = {term: list(map(element_of, ids)) for term, ids in self._index.version_ids.items()}
        keys = {term: term_key(term) for term in added.keys() | self._removed.keys()}
        tree = Tree(self._connection, TreeName.TERMS, self._number)
        old = tree.get_many(keys.values())
        new = accumulators.apply({term: old.get(key) for term, key in keys.items()}, added, self._removed)
        tree.update({keys[term]: value for term, value in new.items()})
        self._totals.terms += sum(value is not None for value in new.values()) - len(old)

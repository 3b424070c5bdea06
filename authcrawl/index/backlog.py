"""The second half of recording: leaves wait in a backlog, and then go into the trees and the accumulators.

Until the seal, the journal has each commit, so that another run can go on where this one was killed.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from sqlalchemy import Connection

from authcrawl.filters.types import Page
from authcrawl.index.accumulators import Accumulators, PageTerms
from authcrawl.index.states import UrlState, UrlTrees
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.entries import PageEntry, Source, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.contents import read_content
from authcrawl_store.journal import append_to_journal, read_journal
from authcrawl_store.merkle import Tree, TreeName

_BYTES_PER_PAGE_TERM = 40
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


class Backlog:
    """Leaves that are stored in the journal, and are not yet in the trees of the unsealed snapshot.

    Indexing costs one multiplication for each term, however many pages have it, so it pays to wait.
    """

    def __init__(self, number: int, states: Mapping[str, UrlState] | None = None) -> None:
        self._number = number
        self.states = dict(states or {})
        self.size = 0  # an estimate of the memory that it holds, in bytes
        self._page_terms: dict[int, PageTerms] = {}  # by element; the others are read from the store
        self._spellings: dict[str, str] = {}  # so that all pages share one string for each term

    def add(self, states: Mapping[str, UrlState], pages: Mapping[int, Page]) -> None:
        self.states.update(states)
        self.size += _BYTES_PER_STATE * len(states)
        for element, page in pages.items():
            terms = tuple(map(self._spellings.setdefault, page.terms, page.terms))
            self._page_terms[element] = PageTerms(
                element, page.record.token_count, terms, tuple(page.terms.values())
            )
            self.size += _BYTES_PER_PAGE_TERM * len(terms)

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

        def counted(elements: list[int], sign: int) -> Iterator[PageTerms]:
            for element in elements:
                yield (page := self._terms_of(connection, element))
                totals.count_version(page.token_count, sign)

        totals.terms += accumulators.update(connection, self._number, counted(retired, -1), counted(born, 1))

    def _terms_of(self, connection: Connection, element: int) -> PageTerms:
        if element in self._page_terms:
            return self._page_terms.pop(element)
        content = read_content(connection, element)
        terms = content.terms()
        return PageTerms(element, content.record.token_count, terms.keys(), terms.values())


@dataclass
class Progress:
    """What a run writes to the journal."""

    reader: str  # the analyzer and the filter; work that was done under others cannot be resumed
    started: datetime
    totals: Totals  # of the trees, without the backlog
    notes: str = ""
    observed: set[str] = field(default_factory=set)
    has_document: bool = False

    def save(
        self, connection: Connection, observed: Iterable[str], states: Iterable[UrlState], is_indexed: bool
    ) -> None:
        """Note one commit: its URLs, the leaves that it changed, and whether the trees now have them all."""
        summary = {
            "reader": self.reader,
            "started": self.started.isoformat(),
            "totals": vars(self.totals),
            "notes": self.notes,
            "has_document": self.has_document,
            "observed": list(observed),
            "is_indexed": is_indexed,
        }
        leaves = (leaf for state in states for leaf in state.encode())
        append_to_journal(connection, pack((json.dumps(summary).encode(), *leaves)))

    @classmethod
    def load(cls, connection: Connection) -> tuple[Self, Mapping[str, UrlState]] | None:
        """The unsealed run, if there is one, and the leaves that its trees still lack."""
        summary = None
        observed: set[str] = set()
        backlog: dict[str, UrlState] = {}
        for row in read_journal(connection):
            encoded, *leaves = unpack(row, "the journal of unsealed work")
            summary = json.loads(encoded)
            observed.update(summary["observed"])
            for entry, capture in zip(leaves[::2], leaves[1::2], strict=True):
                backlog[PageEntry.decode(entry).url] = UrlState.decode(entry, capture)
            if summary["is_indexed"]:
                backlog.clear()
        if summary is None:
            return None
        counts = summary["totals"]
        totals = Totals(**counts | {name: Counter(counts[name]) for name in ("outcomes", "imported")})
        started = datetime.fromisoformat(summary["started"])
        progress = cls(
            summary["reader"], started, totals, summary["notes"], observed, summary["has_document"]
        )
        return progress, backlog

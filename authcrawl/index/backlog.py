"""The second half of recording: leaves wait in a backlog, and then go into the trees and the accumulators.

Until the seal, the journal has each commit, so that another run can go on where this one was killed.
"""

import json
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import chain
from typing import Self

from sqlalchemy import Connection

from authcrawl.filters.types import Page
from authcrawl.index.accumulators import Accumulators, PageTerms
from authcrawl.index.states import UrlState, UrlTrees
from authcrawl_protocol.assets import AssetLeaf
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.entries import PageEntry, Source, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.accumulators.term_lists import IndexBatch, last_version, read_versions
from authcrawl_store.assets import read_assets
from authcrawl_store.bodies import read_body
from authcrawl_store.captures import part_hashes
from authcrawl_store.contents import read_content
from authcrawl_store.errors import DamagedStore
from authcrawl_store.journal import append_to_journal, read_journal
from authcrawl_store.merkle import Tree, TreeName, signed_tree
from authcrawl_store.sql import chunks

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
    pages_with_pictures: int = 0
    pages_with_unseen_pictures: int = 0

    @classmethod
    def of(cls, digest: Digest, with_assets: bool = True) -> Self:
        outcomes, imported = Counter(digest.coverage.outcomes), Counter(digest.coverage.imported)
        pictures = (digest.pages_with_pictures, digest.pages_with_unseen_pictures) if with_assets else ()
        return cls(digest.pages, digest.terms, digest.tokens, outcomes, imported, *pictures)

    def count_entry(self, entry: PageEntry | None, sign: int) -> None:
        if entry:
            self.outcomes[str(entry.outcome)] += sign
            if entry.source is not Source.CRAWL:
                self.imported[str(entry.source)] += sign

    def count_assets(self, leaf: AssetLeaf | None, sign: int) -> None:
        if leaf:
            self.pages_with_pictures += sign * bool(leaf.pictures)
            self.pages_with_unseen_pictures += sign * bool(leaf.unseen_pictures)

    def count_version(self, token_count: int, sign: int) -> None:
        self.pages += sign
        self.tokens += sign * token_count


@dataclass
class Roots:
    """The unsealed snapshot's roots, as the run computed them from the signed ones.

    Each node that the run reads back is checked against them, so what the store does to it is never signed.
    """

    number: int
    hashes: dict[TreeName, bytes]  # without that of the assets, if the snapshot keeps none

    @classmethod
    def after(cls, connection: Connection, previous: Digest | None, with_assets: bool = True) -> Self:
        names = (name for name in TreeName if with_assets or name is not TreeName.ASSETS)
        hashes = {name: signed_tree(connection, name, previous).root_hash for name in names}
        return cls(previous.number + 1 if previous else 1, hashes)

    @property
    def has_assets(self) -> bool:
        return TreeName.ASSETS in self.hashes

    def tree(self, connection: Connection, name: TreeName) -> Tree:
        if name not in self.hashes:
            return Tree(connection, name, 0)
        return Tree(connection, name, self.number).expect(self.hashes[name])


class Backlog:
    """Leaves that are stored in the journal, and are not yet in the trees of the unsealed snapshot.

    Indexing costs one multiplication for each term, however many pages have it, so it pays to wait.
    """

    def __init__(self, roots: Roots, states: Mapping[str, UrlState] | None = None) -> None:
        self._roots = roots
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
        return UrlTrees.of(partial(self._roots.tree, connection))

    def current_states(self, connection: Connection, urls: Iterable[str]) -> dict[str, UrlState]:
        waiting = {url: self.states.get(url) for url in urls}
        in_trees = self.trees(connection).read(url for url, state in waiting.items() if state is None)
        return {url: state or in_trees[url] for url, state in waiting.items()}

    def index(self, connection: Connection, totals: Totals, accumulators: Accumulators, afresh: bool) -> None:
        """`afresh` says that the old entries' versions have already left the index."""
        trees = self.trees(connection)
        entries: dict[bytes, bytes | None] = {}
        captures: dict[bytes, bytes | None] = {}
        lists: dict[bytes, bytes | None] = {}
        retired, born = [], []
        for url, old in trees.read(self.states).items():
            new = self.states[url]
            if new.entry != old.entry:
                entries[page_key(url)] = new.entry.encode() if new.entry else None
                totals.count_entry(old.entry, -1)
                totals.count_entry(new.entry, 1)
            if new.capture != old.capture:
                captures[page_key(url)] = new.capture.encode() if new.capture else None
            if new.assets != old.assets:
                lists[page_key(url)] = new.assets.encode() if new.assets else None
                totals.count_assets(old.assets, -1)
                totals.count_assets(new.assets, 1)
            indexed = 0 if afresh else old.element
            if indexed != new.element:
                retired += [indexed] if indexed else []
                born += [new.element] if new.element else []
        trees.pages.update(entries)
        trees.captures.update(captures)
        if self._roots.has_assets:
            trees.assets.update(lists)
            self._roots.hashes[TreeName.ASSETS] = trees.assets.root_hash

        def counted(elements: list[int], sign: int) -> Iterator[PageTerms]:
            for element in elements:
                yield (page := self._terms_of(connection, element))
                totals.count_version(page.token_count, sign)

        batch = IndexBatch(connection, self._roots.number)
        terms = self._roots.tree(connection, TreeName.TERMS)
        totals.terms += accumulators.update(batch, terms, counted(retired, -1), counted(born, 1))
        self._roots.hashes |= {
            TreeName.TERMS: terms.root_hash,
            TreeName.PAGES: trees.pages.root_hash,
            TreeName.CAPTURES: trees.captures.root_hash,
        }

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
    roots: Roots  # likewise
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
            "number": self.roots.number,
            "roots": {name.name: root.hex() for name, root in self.roots.hashes.items()},
            "notes": self.notes,
            "has_document": self.has_document,
            "observed": list(observed),
            "is_indexed": is_indexed,
        }
        leaves = (leaf for state in states for leaf in state.encode())
        append_to_journal(connection, pack((json.dumps(summary).encode(), *leaves)))

    @classmethod
    def load(
        cls, connection: Connection, previous: Digest | None
    ) -> tuple[Self, Mapping[str, UrlState]] | None:
        """The unsealed run, if there is one, checked, and the leaves that its trees still lack."""
        summary = None
        observed: set[str] = set()
        backlog: dict[str, UrlState] = {}
        for row in read_journal(connection):
            encoded, *leaves = unpack(row, "the journal of unsealed work")
            summary = json.loads(encoded)
            observed.update(summary["observed"])
            for entry, *others in chunks(leaves, len(UrlState._fields)):
                backlog[PageEntry.decode(entry).url] = UrlState.decode(entry, *others)
            if summary["is_indexed"]:
                backlog.clear()
        if summary is None:
            return None
        counts = summary["totals"]
        totals = Totals(**counts | {name: Counter(counts[name]) for name in ("outcomes", "imported")})
        started = datetime.fromisoformat(summary["started"])
        hashes = {TreeName[name]: bytes.fromhex(root) for name, root in summary["roots"].items()}
        roots = Roots(previous.number + 1 if previous else 1, hashes)
        if summary["number"] != roots.number:
            raise DamagedStore("the journal of the unfinished run does not fit the snapshots")
        _check_unsealed(connection, previous, roots, backlog.values())
        progress = cls(
            summary["reader"], started, totals, roots, summary["notes"], observed, summary["has_document"]
        )
        return progress, backlog


def _check_unsealed(
    connection: Connection, previous: Digest | None, roots: Roots, backlog: Iterable[UrlState]
) -> None:
    """Read, and so check, each node and each blob that the unsealed work has changed, and its versions."""
    versions = read_versions(connection, roots.number)
    alive = Counter(version.element for version in versions if version.died is None)
    indexed = (PageEntry.decode(value).element for _, value in roots.tree(connection, TreeName.PAGES).items())
    if len(versions) != last_version(connection) or alive != Counter(filter(None, indexed)):
        raise DamagedStore("the list of page versions is not that of the unfinished run")

    def changed(name: TreeName) -> Iterator[bytes]:
        changes = roots.tree(connection, name).changes_since(signed_tree(connection, name, previous))
        return (value for _, _, value in changes if value)

    deque(changed(TreeName.TERMS), maxlen=0)
    entries = (UrlState.decode(value, None) for value in changed(TreeName.PAGES))
    captures = (UrlState.decode(None, value) for value in changed(TreeName.CAPTURES))
    assets = (UrlState.decode(assets=value) for value in changed(TreeName.ASSETS))
    parts: set[bytes] = set()
    for state in chain(backlog, entries, captures, assets):
        if state.element:
            read_content(connection, state.element)
        parts.update(part_hashes(state.capture), [state.entry.body_hash] if state.entry else [])
        if state.assets:
            parts.update(asset.body_hash for asset in read_assets(connection, state.assets))
    for part in parts - {b""}:
        read_body(connection, part)

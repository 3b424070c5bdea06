"""The replies of the postings routes."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from cachetools import LRUCache
from sqlalchemy import Connection

from authcrawl_protocol.accumulators.statement import decode_term_value, term_key
from authcrawl_protocol.encoding import encode_base64, pack
from authcrawl_protocol.erasures import NO_ERASURES, Erasures
from authcrawl_protocol.postings.dictionary import Dictionary
from authcrawl_protocol.postings.keys import QueryKeys, word_key
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.ranking import idf
from authcrawl_protocol.query import Query
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.terms import shorten
from authcrawl_server.limits import Budget, Refusal
from authcrawl_server.postings.opening import Opening, OpenSegment
from authcrawl_server.postings.results import Results
from authcrawl_server.postings.scoring import Scoring
from authcrawl_server.postings.selection import Selection
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_store.nodes import Node
from authcrawl_store.segments.arrays import Numbers, live_pages
from authcrawl_store.segments.manifests import Manifest, StoredSegment, read_manifests
from authcrawl_store.segments.reader import SegmentReader
from authcrawl_store.segments.rows import ROW_BYTES, SegmentBytes

Reply = dict[str, object]

# Enough for the newest snapshot and one earlier one. Each takes 8 bytes a page.
_SNAPSHOTS_KEPT = 2
# The top three levels of a term tree have 273 nodes. Each takes up to 4 KB.
_TREE_NODES_KEPT = 2048
# Each takes under 1 KB, as a rule.
_RECORDS_KEPT = 4096
# What a step costs of the budget.
_COST_OF_SNAPSHOT = 2000
_COST_OF_WORD = 20_000


class _Snapshot(NamedTuple):
    manifest: Manifest  # as amended
    live: list[Numbers]  # in each segment
    pages: int  # as signed, with any that were erased since


class PostingsProver:
    """Makes one proof at a time, since its caches have no locks."""

    def __init__(self, cache_bytes: int, erasures: Erasures = NO_ERASURES) -> None:
        self._erasures = erasures
        self._rows: LRUCache[bytes, bytes] = LRUCache(max(1, cache_bytes // ROW_BYTES))
        self._tree_nodes: LRUCache[bytes, Node] = LRUCache(_TREE_NODES_KEPT)
        self._records: LRUCache[bytes, Record] = LRUCache(_RECORDS_KEPT)
        self._snapshots: LRUCache[int, _Snapshot] = LRUCache(_SNAPSHOTS_KEPT)

    def search(
        self, connection: Connection, number: int, query: Query, top: int | None, budget: Budget
    ) -> Reply:
        manifest, live, signed_pages = self._snapshot(connection, number)
        keys = QueryKeys(query, scored=True)
        counts, terms = self._prove_counts(connection, number, query.words, budget)
        weights = {word_key(word): idf(count, signed_pages) for word, count in counts.items()}
        readers = [self._reader(connection, stored) for stored in manifest.dead]
        scorings = [
            Scoring(OpenSegment(reader, keys, budget), pages, weights)
            for reader, pages in zip(readers, live, strict=True)
        ]
        results = Results(connection, readers, budget, self._records)
        fields = results.best(scorings, top) if top else results.all_matches(scorings)
        nodes = _pack_nodes([manifest], readers, [scoring.opening for scoring in scorings])
        return {**fields, "nodes": nodes, "terms": terms}

    def search_range(self, connection: Connection, numbers: range, query: Query, budget: Budget) -> Reply:
        """P9: which pages match in each of these snapshots."""
        budget.spend(_COST_OF_SNAPSHOT * len(numbers))
        manifests = self._manifests(connection, numbers)
        stored_as: dict[Segment, StoredSegment] = {}
        always_dead: dict[Segment, int] = {}
        for manifest in manifests:
            for stored, dead in manifest.dead.items():
                stored_as[stored.segment] = stored
                always_dead[stored.segment] = always_dead.get(stored.segment, dead) & dead
        keys = QueryKeys(query, scored=False)
        readers = [self._reader(connection, stored) for stored in stored_as.values()]
        openings = [Opening() for _ in readers]
        opened = []
        for reader, opening in zip(readers, openings, strict=True):
            budget.spend(reader.segment.pages // 8)
            ever_live = live_pages(always_dead[reader.segment], reader.segment.pages)
            opened.append(Selection(OpenSegment(reader, keys, budget), opening).matching(ever_live).tolist())
        fields = Results(connection, readers, budget, self._records).unranked(opened)
        return {**fields, "nodes": _pack_nodes(manifests, readers, openings)}

    def neighbours(self, connection: Connection, number: int, word: str, budget: Budget) -> Reply:
        """P10: the words around `word` in the dictionaries."""
        manifest = self._snapshot(connection, number).manifest
        readers = [self._reader(connection, stored) for stored in manifest.dead]
        dictionaries = (Dictionary(reader.segment, reader.dictionary_node) for reader in readers)
        words = sorted({each for dictionary in dictionaries for each in dictionary.words_around(word)})
        _, terms = self._prove_counts(connection, number, words, budget)
        return {"nodes": _pack_nodes([manifest], readers, []), "terms": terms}

    def _prove_counts(
        self, connection: Connection, number: int, words: Sequence[str], budget: Budget
    ) -> tuple[dict[str, int], str]:
        """The number of pages with each word, absent words aside, and the term tree's proof of that."""
        budget.spend(_COST_OF_WORD * len(words))
        keys = {word: term_key(shorten(word)) for word in words}
        tree = Tree(connection, TreeName.TERMS, number, cache=self._tree_nodes)
        values = tree.get_many(keys.values())
        counts = {word: decode_term_value(values[key])[1] for word, key in keys.items() if key in values}
        return counts, encode_base64(tree.prove(keys.values()))

    def _snapshot(self, connection: Connection, number: int) -> _Snapshot:
        if number not in self._snapshots:
            (manifest,) = self._manifests(connection, [number])
            live = [live_pages(dead, stored.segment.pages) for stored, dead in manifest.dead.items()]
            pages = sum(map(len, live)) + len(self._erasures.versions_in(number))
            self._snapshots[number] = _Snapshot(manifest, live, pages)
        return self._snapshots[number]

    def _reader(self, connection: Connection, stored: StoredSegment) -> SegmentReader:
        return SegmentReader(stored, SegmentBytes(connection, stored.written_in, self._rows))

    def _manifests(self, connection: Connection, numbers: Sequence[int]) -> list[Manifest]:
        manifests = read_manifests(connection, numbers)
        for number in numbers:
            if number not in manifests:
                raise Refusal(404, f"this server has no postings for snapshot {number}")
        return [manifest.amended(number, self._erasures) for number, manifest in manifests.items()]


def _pack_nodes(
    manifests: Iterable[Manifest], readers: Iterable[SegmentReader], openings: Iterable[Opening]
) -> str:
    nodes = chain(
        *(manifest.nodes for manifest in manifests),
        *(reader.dictionary_nodes.values() for reader in readers),
        *(opening.nodes() for opening in openings),
    )
    return encode_base64(pack(dict.fromkeys(nodes)))

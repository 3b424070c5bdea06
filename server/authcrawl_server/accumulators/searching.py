"""Answering a search over one snapshot: results, tree proof, and a proof for each conjunction."""

import math
from collections.abc import Iterable, Mapping
from itertools import chain

from cachetools import LRUCache

from authcrawl_protocol.accumulators.statement import Scheme, Statement
from authcrawl_protocol.encoding import encode_base64, encode_scalar
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query
from authcrawl_protocol.text.terms import is_word
from authcrawl_protocol.wire import INLINE_RECORDS, encode_record
from authcrawl_server.accumulators.planning import plan_search
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.prover import Prover
from authcrawl_server.limits import Refusal
from authcrawl_store.accumulators.powers import read_powers
from authcrawl_store.accumulators.term_lists import Version, read_roster, read_term_list
from authcrawl_store.contents import read_records
from authcrawl_store.database import Store
from authcrawl_store.view import SnapshotView

# Enough for the newest snapshot and one earlier one. A roster takes 250 bytes a page.
_ROSTERS_KEPT = 2

# BM25's customary values.
_SATURATION = 1.2
_LENGTH_WEIGHT = 0.75


class Searcher:
    """Answers one search at a time, since its caches have no locks."""

    def __init__(self, store: Store, cache_bytes: int) -> None:
        self._store = store
        self._era = 0  # whose powers the prover has
        self._prover = Prover(Powers(self._load_powers), cache_bytes)
        self._rosters: LRUCache[int, Mapping[int, Version]] = LRUCache(_ROSTERS_KEPT)

    def answer(
        self, snapshot: SnapshotView, query: Query, scheme: Scheme, has_erased: bool = False
    ) -> dict[str, object]:
        keys, live, _ = plan_search(snapshot, query)
        used = {leaf.term for wanted, unwanted in live for leaf in wanted + unwanted}
        roster = self._roster(snapshot) if live else {}
        lists = {term: read_term_list(snapshot.connection, term, roster) for term in used}
        if has_erased and any(
            len(lists[leaf.term]) != leaf.count for part in live for leaf in chain(*part)
        ):  # X5
            raise Refusal(
                404, "this scheme's proof would need a page that was erased; only postings can answer"
            )
        if snapshot.digest.era != self._era:
            self._era = snapshot.digest.era
            self._prover.powers = Powers(self._load_powers)
        elements_of = {term: [roster[version].element for version in found] for term, found in lists.items()}
        results = [
            set(lists[wanted[0].term])
            .intersection(*(lists[leaf.term] for leaf in wanted[1:]))
            .difference(*(lists[leaf.term] for leaf in unwanted))
            for wanted, unwanted in live
        ]
        words = sorted({leaf.term for wanted, _ in live for leaf in wanted if is_word(leaf.term)})
        digest = snapshot.digest
        ranked = _rank(set().union(*results), (lists[word] for word in words), roster, digest)
        elements = [roster[version].element for version in ranked]

        proofs = []
        for (wanted, unwanted), result in zip(live, results, strict=True):
            members = tuple(sorted(roster[version].element for version in result))
            statement = Statement(
                snapshot.signed.digest, digest.public_point, digest.powers, wanted, unwanted, members
            )
            proof = self._prover.prove(scheme, statement, elements_of)
            proofs.append(
                {"skip": encode_base64(_skip_bitmap(ranked, result)), "proof": encode_base64(proof)}
            )
        return {
            "terms": encode_base64(snapshot.term_tree.prove(keys)),
            "elements": encode_base64(b"".join(map(encode_scalar, elements))),
            "proofs": proofs,
            "records": list(
                map(
                    encode_record, read_records(snapshot.connection, elements[:INLINE_RECORDS], checked=False)
                )
            ),
        }

    def _roster(self, snapshot: SnapshotView) -> Mapping[int, Version]:
        if snapshot.number not in self._rosters:
            self._rosters[snapshot.number] = read_roster(snapshot.connection, snapshot.number)
        return self._rosters[snapshot.number]

    def _load_powers(self, group: int, start: int, stop: int) -> bytes:
        with self._store.engine.connect() as connection:
            return read_powers(connection, group, start, stop, self._era)


def _skip_bitmap(ranked: list[int], members: set[int]) -> bytes:
    if len(members) == len(ranked):
        return b""
    bitmap = bytearray((len(ranked) + 7) // 8)
    for index, version in enumerate(ranked):
        if version not in members:
            bitmap[index >> 3] |= 1 << (index & 7)
    return bytes(bitmap)


def _rank(
    matches: set[int], word_lists: Iterable[Mapping[int, int]], roster: Mapping[int, Version], digest: Digest
) -> list[int]:
    """The matching versions by BM25, which is not proved. Ties go by element, so that all servers agree."""
    average_length = max(1, digest.tokens) / max(1, digest.pages)
    scores = dict.fromkeys(matches, 0.0)
    for term_list in word_lists:
        rarity = math.log(1 + (digest.pages - len(term_list) + 0.5) / (len(term_list) + 0.5))
        for version in matches.intersection(term_list):
            length = 1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * roster[version].token_count / average_length
            scores[version] += rarity * term_list[version] / (term_list[version] + _SATURATION * length)
    return sorted(matches, key=lambda version: (-scores[version], roster[version].element))

"""Scores in one segment, and the nodes that show that no other page beats the best."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from authcrawl_protocol.postings.nodes import BLOCK_POSTINGS
from authcrawl_server.postings.opening import Opening, OpenSegment
from authcrawl_server.postings.selection import Selection
from authcrawl_store.segments.arrays import Flags, Numbers, look_up

_PAGE_BITS = 32
# Candidates for the best results are tried in rank order, in batches that grow by this factor.
_BATCH_GROWTH = 8


class Threshold(NamedTuple):
    """What it takes to displace the last result."""

    score: int
    first_later: int  # from this page on, an equal score is not enough

    def is_met(self, scores: Numbers, pages: Numbers) -> Flags:
        return scores + (pages < self.first_later) > self.score


class Scoring:
    def __init__(self, segment: OpenSegment, live: Numbers, weights: Mapping[bytes, int]) -> None:
        self._segment = segment
        self._live = live
        self._weighted = [
            (entry, weight) for key, weight in weights.items() if (entry := segment.entries[key])
        ]
        self.opening = Opening()
        self._selection = Selection(segment, self.opening)
        # The sum of several lists' greatest impacts is too loose a bound to rule pages out by.
        self._may_prune = len(self._weighted) <= 1

    @cached_property
    def _candidates(self) -> tuple[Numbers, Numbers]:
        """The live pages that the lists alone do not rule out, and their scores."""
        opening = None if self._may_prune else self.opening
        pages = Selection(self._segment, opening).possible(self._live)
        return pages, self._scores(pages, opening)

    def settle_all(self) -> tuple[Numbers, Numbers]:
        """P7: every match, and its score."""
        matches = self._selection.matching(self._live)
        return matches, self._scores(matches, self.opening)

    def best(self, count: int) -> list[tuple[int, int]]:
        """The score and page of the best matches. The positions that this tries are not opened."""
        trial = Selection(self._segment, None)
        pages, scores = self._candidates
        ranked = np.sort(pages - (scores << _PAGE_BITS))
        found: list[int] = []
        start, stop = 0, 2 * count
        while len(found) < count and start < len(ranked):
            batch = ranked[start:stop]
            pages = batch % 2**_PAGE_BITS
            found += batch[look_up(pages, trial.confirmed(np.sort(pages)))[0]][:count].tolist()
            start, stop = stop, _BATCH_GROWTH * stop
        return [(-(each >> _PAGE_BITS), each % 2**_PAGE_BITS) for each in found[:count]]

    def settle_best(self, named: Numbers, threshold: Threshold) -> None:
        """P8: prove the named pages' matches and scores, and that any other is false or falls short."""
        if self._may_prune and (rivals := self._rivals_by_impacts(threshold)) is not None:
            self._scores(named, self.opening)
            self._selection.matching(_union(rivals, named))
            return
        pages, scores = self._candidates
        if self._may_prune:
            self._scores(self._selection.possible(self._live), self.opening)
        self._selection.confirmed(_union(pages[threshold.is_met(scores, pages)], named))

    def _rivals_by_impacts(self, threshold: Threshold) -> Numbers | None:
        """Open the blocks whose greatest impact meets the threshold, and give the live pages that meet it.

        Gives None if ruling pages out by the query would take fewer nodes.
        """
        live = self._live
        if not self._weighted:
            return live[: 0 if threshold.score else live.searchsorted(threshold.first_later)]
        ((entry, weight),) = self._weighted
        stored = self._segment.list_of(entry)
        greatest = np.maximum.reduceat(stored.impacts, np.arange(0, entry.pages, BLOCK_POSTINGS))
        first_pages = np.concatenate(([0], stored.last_pages[:-1] + 1))
        blocks = np.flatnonzero(threshold.is_met(greatest * np.int64(weight), first_pages))
        if not threshold.score or len(blocks) > self._selection.estimate():
            return None
        self.opening.open_blocks(stored, blocks)
        pages = stored.pages[threshold.is_met(stored.impacts * np.int64(weight), stored.pages)]
        return pages[look_up(pages, live)[0]]

    def _scores(self, pages: Numbers, opening: Opening | None) -> Numbers:
        scores = np.zeros(len(pages), np.int64)
        for entry, weight in self._weighted if len(pages) else ():
            stored = self._segment.list_of(entry)
            if opening:
                opening.cover(stored, pages)
            self._segment.budget.spend(min(len(pages), entry.pages))
            if len(pages) < entry.pages:
                found, postings = look_up(pages, stored.pages)
                scores[found] += stored.impacts[postings] * np.int64(weight)
            else:
                found, places = look_up(stored.pages, pages)
                scores[places] += stored.impacts[found] * np.int64(weight)
        return scores


def _union(pages: Numbers, few: Numbers) -> Numbers:
    missing = few[~look_up(few, pages)[0]]
    return np.insert(pages, pages.searchsorted(missing), missing) if len(missing) else pages

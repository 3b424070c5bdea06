"""Checking one snapshot's answer: all its matches in order, the best of them, or a word's neighbours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from authcrawl_protocol.erasures import NO_ERASURES, Erasures
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.dictionary import Dictionary
from authcrawl_protocol.postings.keys import QueryKeys
from authcrawl_protocol.postings.numbers import pages_of, spans_to_bitmap, to_bitmap
from authcrawl_protocol.query import Query
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.terms import shorten
from authcrawl_protocol.wire import NEIGHBOURS
from authcrawl_verifier.core.postings.bag import Bag
from authcrawl_verifier.core.postings.evaluation import Evaluation
from authcrawl_verifier.core.postings.scores import Bounds, check_counts, word_weights
from authcrawl_verifier.core.postings.tables import (
    Table,
    check_complete,
    check_inline_records,
    check_tables,
)


class Result(NamedTuple):
    element: int
    score: int
    record: Record


class _Match(NamedTuple):
    score: int
    segment: int  # its index in the manifest
    page: int
    element: int


class _OpenSegment(NamedTuple):
    number: int
    size: int
    live: int
    evaluation: Evaluation
    bounds: Bounds
    table: Table

    def scored(self, pages: Sequence[int]) -> list[_Match]:
        return [
            _Match(score, self.number, page, self.table[page])
            for page, score in self.bounds.of(pages).items()
        ]


@dataclass(frozen=True)
class Ranking:
    _matches: Sequence[_Match]  # by score, then by segment and page
    complete: bool  # whether these are all the matches
    records: Mapping[int, Record]  # those that came with the reply
    absent: tuple[str, ...]  # the query's scoring words that no page has

    @property
    def count(self) -> int:
        return len(self._matches)

    def window(
        self, start: int, stop: int | None, fetch: Callable[[list[int]], Mapping[int, Record]]
    ) -> list[Result]:
        """P7: the results from `start` up to `stop`, in order. `fetch` gives checked records."""
        stop = self.count if stop is None else stop
        skipped, needed = 0, list[_Match]()
        rank = 0
        for _, group in groupby(self._matches, lambda match: match.score):
            tied = list(group)
            runs = [list(run) for _, run in groupby(tied, lambda match: match.segment)]
            # Only URLs tell how the runs of several segments interleave.
            passed = len(tied) if rank + len(tied) <= start else max(0, start - rank) if len(runs) == 1 else 0
            needed += [match for run in runs for match in run[passed : max(0, stop - rank)]]
            skipped += passed
            rank += len(tied)
        records = {
            **self.records,
            **fetch([each.element for each in needed if each.element not in self.records]),
        }
        results = [Result(match.element, match.score, records[match.element]) for match in needed]
        results.sort(key=lambda result: (-result.score, result.record.url))
        return results[start - skipped : max(0, stop - skipped)]


def check_postings(
    digest: Digest, query: Query, top: int | None, reply: Fields, erasures: Erasures = NO_ERASURES
) -> Ranking:
    bag, keys = Bag(reply), QueryKeys(query, scored=True)
    live = bag.live_pages(digest, erasures)
    evaluations = [Evaluation(bag, segment, keys) for segment in live]
    tables = check_tables(reply, live)
    records = check_inline_records(reply, tables)
    counts = check_counts(digest, reply, query.words)
    weights = word_weights(digest, counts)
    segments = [
        _OpenSegment(
            number, segment.pages, live[segment], evaluation, Bounds(evaluation.lists, weights), table
        )
        for number, (segment, evaluation, table) in enumerate(zip(live, evaluations, tables, strict=True))
    ]
    best = _best(segments, records, top) if top else None
    matches = best or [match for segment in segments for match in _all_matches(segment)]
    if top and len(matches) > top:  # P8
        raise Rejected("the answer does not name the best results")
    matches.sort(key=lambda match: (-match.score, match.segment, match.page))
    return Ranking(matches, best is None, records, tuple(word for word in query.words if word not in counts))


def _all_matches(segment: _OpenSegment) -> list[_Match]:
    """P7."""
    pages = check_complete(segment.evaluation, segment.live, segment.table)
    if to_bitmap(pages, segment.size) & segment.bounds.inexact:
        raise Rejected("the proof leaves a result's score open")
    return segment.scored(pages)


def _best(segments: list[_OpenSegment], records: Mapping[int, Record], top: int) -> list[_Match] | None:
    """P8: the best `top`, or None unless the reply names more matches than that."""
    urls = [
        {page: records[element].url for page, element in segment.table.items() if element in records}
        for segment in segments
    ]
    named = []
    for segment in segments:
        scorable = to_bitmap(urls[segment.number], segment.size) & segment.live & ~segment.bounds.inexact
        named += segment.scored(pages_of(segment.evaluation.truth(scorable).true))
    if len(named) <= top:
        return None
    best = sorted(named, key=lambda match: (-match.score, urls[match.segment][match.page]))[:top]
    last_url = urls[best[-1].segment][best[-1].page]
    for segment in segments:
        results = to_bitmap((match.page for match in best if match.segment == segment.number), segment.size)
        later = [page for page, url in urls[segment.number].items() if url >= last_url]
        rivals = _rivals(segment, segment.live ^ results, best[-1].score, min(later, default=segment.size))
        if segment.evaluation.truth(rivals).possible:
            raise Rejected("the proof does not rule out a better result than the last one given")
    return best


def _rivals(segment: _OpenSegment, pages: int, score: int, first_later: int) -> int:
    """P8: those of `pages` that would displace the last result. From `first_later` on, they lose a tie."""
    pages = segment.evaluation.truth(pages, read_positions=False).possible
    listed = pages & segment.bounds.listed
    bounds = segment.bounds.of(pages_of(listed)).items()
    rivals = to_bitmap(
        (page for page, bound in bounds if bound > score or (bound == score and page < first_later)),
        segment.size,
    )
    high_enough = spans_to_bitmap(
        (start, stop if bound > score else min(stop, first_later))
        for start, stop, bound in segment.bounds.stretches(segment.size)
        if bound > score or (bound == score and start < first_later)
    )
    return rivals | (pages ^ listed) & high_enough


def check_neighbours(digest: Digest, word: str, reply: Fields) -> list[tuple[str, int]]:
    """P10: the nearest words on both sides, in order, each with the number of pages that have it."""
    bag = Bag(reply)
    dictionaries = (Dictionary(segment, bag.open) for segment in bag.live_pages(digest))
    around = sorted({each for dictionary in dictionaries for each in dictionary.words_around(word)})
    # A dictionary also has the words of dead pages. The term tree has only those of live ones.
    counts = check_counts(digest, reply, around).items()
    before = [each for each in counts if each[0] < shorten(word)]
    after = [each for each in counts if each[0] > shorten(word)]
    return before[-NEIGHBOURS:] + after[:NEIGHBOURS]

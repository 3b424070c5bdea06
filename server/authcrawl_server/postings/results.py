"""Across a snapshot's segments: which pages a reply opens, and which records it brings."""

from collections.abc import Iterable, MutableMapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from authcrawl_protocol.encoding import encode_base64, pack
from authcrawl_protocol.postings.numbers import encode_ascending
from authcrawl_protocol.postings.page_table import proof_places
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import INLINE_RECORDS, encode_record
from authcrawl_server.limits import Budget
from authcrawl_server.postings.scoring import Scoring, Threshold
from authcrawl_store.contents import read_records
from authcrawl_store.segments.reader import SegmentReader

# What a step costs of the budget.
_COST_OF_OPENED_PAGE = 200
_COST_OF_RECORD = 1000
# In characters. Longer records are not kept, so that their number bounds their memory.
_LONGEST_KNOWN = 1000


class Found(NamedTuple):
    segment: int  # its index among the readers
    page: int
    score: int = 0


class Results:
    def __init__(
        self,
        connection: Connection,
        readers: Sequence[SegmentReader],
        budget: Budget,
        known: MutableMapping[bytes, Record],
    ) -> None:
        """`known` has records by their elements, and may outlive the connection."""
        self._known = known
        self._connection = connection
        self._readers = readers
        self._budget = budget

    def all_matches(self, scorings: Sequence[Scoring]) -> dict[str, object]:
        """P7. The reply brings the records of the first results."""
        opened, first = [], []
        for segment, scoring in enumerate(scorings):
            pages, scores = scoring.settle_all()
            opened.append(pages.tolist())
            best = np.argsort(-scores, kind="stable")[:INLINE_RECORDS]
            first += [Found(segment, int(pages[index]), int(scores[index])) for index in best]
        first.sort(key=lambda found: -found.score)
        return self._fields(opened, self._records(first[:INLINE_RECORDS]).values())

    def unranked(self, opened: Sequence[list[int]]) -> dict[str, object]:
        """P9. A version that has moved between segments has one record."""
        found = (Found(segment, page) for segment, pages in enumerate(opened) for page in pages)
        return self._fields(
            opened, dict.fromkeys(self._records(list(islice(found, INLINE_RECORDS))).values())
        )

    def best(self, scorings: Sequence[Scoring], top: int) -> dict[str, object]:
        """P8. Beside the best, the reply names the next match, and each segment's first tie."""
        found = [
            Found(segment, page, score)
            for segment, scoring in enumerate(scorings)
            for score, page in scoring.best(top + 1)
        ]
        if len(found) <= top:
            for scoring in scorings:
                scoring.settle_all()
            return self._fields(self._by_segment(found), self._records(found).values())
        lowest = sorted((each.score for each in found), reverse=True)[top]
        records = self._records([each for each in found if each.score >= lowest])
        ranked = sorted(records, key=lambda each: (-each.score, records[each].url))
        last = ranked[top - 1]
        first_tied = {each.segment: each for each in reversed(ranked[top - 1 :]) if each.score == last.score}
        named = dict.fromkeys([*ranked[: top + 1], *first_tied.values()])
        opened = self._by_segment(named)
        for segment, (reader, scoring) in enumerate(zip(self._readers, scorings, strict=True)):
            first_later = first_tied[segment].page if segment in first_tied else reader.segment.pages
            scoring.settle_best(np.array(opened[segment], np.int64), Threshold(last.score, first_later))
        return self._fields(opened, (records[each] for each in named))

    def _by_segment(self, found: Iterable[Found]) -> list[list[int]]:
        pages: list[list[int]] = [[] for _ in self._readers]
        for each in sorted(found):
            pages[each.segment].append(each.page)
        return pages

    def _elements(self, opened: Sequence[list[int]]) -> list[bytes]:
        return list(chain.from_iterable(map(SegmentReader.table_items, self._readers, opened)))

    def _records(self, found: Sequence[Found]) -> dict[Found, Record]:
        self._budget.spend(_COST_OF_RECORD * len(found))
        elements = self._elements(self._by_segment(found))
        records = {element: self._known[element] for element in elements if element in self._known}
        missing = [element for element in elements if element not in records]
        read = read_records(self._connection, list(map(int.from_bytes, missing)), checked=False)
        for element, record in zip(missing, read, strict=True):
            records[element] = record
            if len(record.url) + len(record.title) <= _LONGEST_KNOWN:
                self._known[element] = record
        return dict(zip(sorted(found), map(records.__getitem__, elements), strict=True))

    def _fields(self, opened: Sequence[list[int]], records: Iterable[Record]) -> dict[str, object]:
        self._budget.spend(_COST_OF_OPENED_PAGE * sum(map(len, opened)))
        tables = []
        for reader, pages in zip(self._readers, opened, strict=True):
            proof = reader.table_items(proof_places(pages, reader.segment.pages))
            tables += [encode_ascending(pages), b"".join(proof)]
        return {
            "tables": encode_base64(pack(tables)),
            "elements": encode_base64(b"".join(self._elements(opened))),
            "records": list(map(encode_record, records)),
        }

"""Checking the answer for a range of snapshots, in which each distinct segment is evaluated once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from authcrawl_protocol.erasures import NO_ERASURES, Erasures
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.keys import QueryKeys
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.numbers import pages_of, to_bitmap
from authcrawl_protocol.query import Query
from authcrawl_protocol.records import Record
from authcrawl_verifier.core.postings.bag import Bag
from authcrawl_verifier.core.postings.evaluation import Evaluation
from authcrawl_verifier.core.postings.tables import check_complete, check_inline_records, check_tables


class VersionMatch(NamedTuple):
    """A longest run of snapshots in which one version of a page matched."""

    element: int
    first: int
    last: int


class RangeMatches(NamedTuple):
    matches: list[VersionMatch]
    records: Mapping[int, Record]  # those that came with the reply


def check_range(
    digests: Sequence[Digest], query: Query, reply: Fields, erasures: Erasures = NO_ERASURES
) -> RangeMatches:
    """P9. The digests are consecutive."""
    bag, keys = Bag(reply), QueryKeys(query, scored=False)
    manifests = [bag.live_pages(digest, erasures) for digest in digests]
    ever_live: dict[Segment, int] = {}
    for manifest in manifests:
        for segment, live in manifest.items():
            ever_live[segment] = ever_live.get(segment, 0) | live
    tables = dict(zip(ever_live, check_tables(reply, ever_live), strict=True))
    matches = {
        segment: to_bitmap(
            check_complete(Evaluation(bag, segment, keys), live, tables[segment]), segment.pages
        )
        for segment, live in ever_live.items()
    }

    def only_in(one: Mapping[Segment, int], other: Mapping[Segment, int]) -> set[int]:
        return {
            tables[segment][page]
            for segment, live in one.items()
            for page in pages_of(matches[segment] & live & ~other.get(segment, 0))
        }

    found = []
    since: dict[int, int] = {}
    steps = zip([{}, *manifests], [*manifests, {}], strict=True)
    for number, (before, now) in enumerate(steps, digests[0].number):
        left, came = only_in(before, now), only_in(now, before)
        # A version that does both has moved to a new segment.
        found += [
            VersionMatch(element, since.pop(element), number - 1)
            for element in left - came
            if element in since
        ]
        since.update(dict.fromkeys(came - since.keys(), number))
    return RangeMatches(sorted(found), check_inline_records(reply, tables.values()))

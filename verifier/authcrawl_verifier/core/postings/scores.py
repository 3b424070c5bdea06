"""Scores, and the bounds on them that unopened nodes leave."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate

from authcrawl_protocol.accumulators.statement import decode_term_value, term_key
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.keys import word_key
from authcrawl_protocol.postings.numbers import spans_to_bitmap
from authcrawl_protocol.postings.ranking import RANKING, idf
from authcrawl_protocol.text.terms import shorten
from authcrawl_verifier.core.postings.bag import OpenList
from authcrawl_verifier.core.trees import look_up, open_paths


def check_counts(digest: Digest, reply: Fields, words: Sequence[str]) -> dict[str, int]:
    """P6, P10: how many live pages have each word, for those that any has."""
    tree = open_paths(reply.binary("terms"), digest.term_root, len(words))
    values = {word: look_up(tree, term_key(shorten(word))) for word in words}
    return {word: decode_term_value(value)[1] for word, value in values.items() if value is not None}


def word_weights(digest: Digest, counts: Mapping[str, int]) -> dict[bytes, int]:
    """P6: the idf of each scoring word, by its key."""
    if digest.ranking != RANKING:
        raise Rejected(
            f"the snapshot is ranked by '{digest.ranking}', which this release lacks; upgrade authcrawl"
        )
    return {word_key(word): idf(count, digest.pages) for word, count in counts.items()}


class Bounds:
    """P6, in one segment: a page's bound is what open blocks give it, and its slack on top."""

    def __init__(self, lists: Mapping[bytes, OpenList], weights: Mapping[bytes, int]) -> None:
        self._weighted = [(lists[key], weight) for key, weight in weights.items()]
        self.listed = 0  # the pages to which an open block gives anything
        self.inexact = spans_to_bitmap(span for each, _ in self._weighted for span in each.unopened)
        steps = Counter({0: 0})
        for open_list, weight in self._weighted:
            self.listed |= open_list.listed
            for (start, stop), greatest_impact in open_list.unopened.items():
                steps[start] += weight * greatest_impact
                steps[stop] -= weight * greatest_impact
        # The slack changes only where an unopened node's pages start or stop.
        self._edges = sorted(steps)
        self._slacks = list(accumulate(steps[edge] for edge in self._edges))

    def of(self, pages: Iterable[int]) -> dict[int, int]:
        bounds = {page: self._slacks[bisect_right(self._edges, page) - 1] for page in pages}
        for open_list, weight in self._weighted:
            for page, impact in open_list.impacts_of(bounds):
                bounds[page] += weight * impact
        return bounds

    def stretches(self, size: int) -> Iterator[tuple[int, int, int]]:
        """The start, stop and bound of each run of pages, for those in it that are not `listed`."""
        return zip(self._edges, [*self._edges[1:], size], self._slacks, strict=True)

"""BM25. The order is the server's own: it is not proved, and the verifier says so."""

import math
from collections.abc import Iterable, Mapping

from authcrawl_protocol.log.digest import Digest
from authcrawl_store.accumulators.term_lists import Version

# The customary values.
_SATURATION = 1.2
_LENGTH_WEIGHT = 0.75


def rank(
    matches: set[int],
    word_postings: Iterable[Mapping[int, int]],
    roster: Mapping[int, Version],
    digest: Digest,
) -> list[int]:
    """The matching versions, most relevant first. Ties go by element, so that all servers agree."""
    average_length = max(1, digest.tokens) / max(1, digest.pages)
    scores = dict.fromkeys(matches, 0.0)
    for postings in word_postings:
        rarity = math.log(1 + (digest.pages - len(postings) + 0.5) / (len(postings) + 0.5))
        for version in matches.intersection(postings):
            length = 1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * roster[version].token_count / average_length
            scores[version] += rarity * postings[version] / (postings[version] + _SATURATION * length)
    return sorted(matches, key=lambda version: (-scores[version], roster[version].element))

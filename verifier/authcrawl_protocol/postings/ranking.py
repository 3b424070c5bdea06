"""BM25 in integers, so that every implementation agrees to the bit."""

from typing import Any

# Digests carry this name. Any change to the formulas below needs a new one.
RANKING = "authcrawl-bm25/1"
MAX_IMPACT = 255

# An integer, or the builder's whole array of them.
_Numbers = Any


def text_impact(occurrences: _Numbers, text_tokens: _Numbers) -> _Numbers:
    """Below 160. BM25 with k1 = 1.2 and b = 0.75, for an average text of 1,000 tokens; at least 1."""
    impact = 160 * occurrences * 10_000 // (occurrences * 10_000 + 3000 + 9 * text_tokens)
    return impact + (impact == 0)


def title_impact(title_tokens: _Numbers) -> _Numbers:
    """What a word gains by being in the title: the more, the shorter that is."""
    return 190 // (1 + title_tokens)


def idf(pages_with_word: int, pages: int) -> int:
    """Lucene's inverse document frequency, in sixteenths of a bit."""
    return ((2 * pages + 2) ** 16 // (2 * pages_with_word + 1) ** 16).bit_length()

"""Checking which words stand around one that no page has."""

from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.dictionary import Dictionary
from authcrawl_protocol.text.terms import shorten
from authcrawl_protocol.wire import NEIGHBOURS
from authcrawl_verifier._checks.postings.bag import Bag
from authcrawl_verifier._checks.postings.scores import check_counts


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

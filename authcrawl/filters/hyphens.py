"""Words that a hyphen breaks at the end of a line."""

from itertools import pairwise

from authcrawl.filters.content import CONTEXT_WORDS
from authcrawl_protocol.text.analyzer import tokenize

HYPHENS = "-\xad\u2010"


def mended_words(lines: list[str]) -> list[str]:
    """Each word that a hyphen may have broken at the end of a line, whole and in its context."""
    passages = []
    for line, following in pairwise(lines):
        if line[-1] in HYPHENS and tokenize(line[-2:-1]) and tokenize(following[0]):
            before = line[:-1].split(" ")[-CONTEXT_WORDS - 1 :]
            after = following.split(" ")[: CONTEXT_WORDS + 1]
            passages.append(" ".join(before) + " ".join(after))
    return passages

"""The passages of matching pages, and the doubts that they raise."""

from collections.abc import Iterator

from authcrawl_verifier.core.verdicts import SearchAnswer, WhenAnswer
from authcrawl_verifier.vocabulary import CodedWarning


def about_passages(answer: SearchAnswer | WhenAnswer) -> Iterator[CodedWarning]:
    yield from ()

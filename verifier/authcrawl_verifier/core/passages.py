"""The passages of matching pages, and the doubts that they raise."""

from collections.abc import Iterable, Iterator

from authcrawl_verifier.core.verdicts import MatchingPage, SearchAnswer, WhenAnswer
from authcrawl_verifier.vocabulary import CodedWarning


def changes_first(pages: Iterable[MatchingPage]) -> list[MatchingPage]:
    """Pages that stopped matching, then those that began to, and last those that matched throughout."""
    return sorted(pages, key=lambda page: (not page.periods[0].after, not page.periods[0].before))


def about_passages(answer: SearchAnswer | WhenAnswer) -> Iterator[CodedWarning]:
    yield from ()

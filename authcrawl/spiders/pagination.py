"""The steps from one page of a listing to the next. The default limit on depth does not count them."""

from collections import Counter
from collections.abc import Mapping, Set
from urllib.parse import unquote

from authcrawl.fetching.urls import origin_of
from authcrawl.spiders.patterns import Pattern, has_date, is_numbered_page, is_variant, listing_of, pattern_of

# For each pattern. It ends a listing that makes up entries for ever.
_MOST_STEPS = 10_000


class Pagination:
    def __init__(self) -> None:
        self._steps: Counter[Pattern] = Counter()

    def steps_from(
        self, url: str, unseen: Mapping[str, str], nofollow: Set[str], has_news: bool
    ) -> list[str]:
        """Which of a page's links to `unseen` addresses are such steps. None, once the listing runs dry."""
        steps = [link for link, address in unseen.items() if _is_next_page(url, address)]
        others = (unseen[link] for link in unseen.keys() - nofollow - set(steps))
        if not steps or not (has_news or any(_is_entry(url, address) for address in others)):
            return []
        self._steps[pattern := pattern_of(url)] += 1
        return steps if self._steps[pattern] <= _MOST_STEPS else []


def _is_next_page(url: str, link: str) -> bool:
    if is_numbered_page(link):
        return listing_of(link) == listing_of(url)
    return "=" in link and pattern_of(link) == pattern_of(url) and not has_date(link)


def _is_entry(url: str, link: str) -> bool:
    """Not the same listing in another order, nor a login form that would come back to it."""
    return not is_variant(url, link) and unquote(url.removeprefix(origin_of(url))) not in unquote(link)

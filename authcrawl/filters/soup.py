"""The base class of users' own filters."""

from collections.abc import Iterable

from bs4 import BeautifulSoup
from bs4.element import PageElement


class SoupFilter:
    """Decides which parts of an HTML page are indexed. Name a subclass with `--filter module:Class`.

    One instance, made without arguments, reads many pages in a process that holds no keys. Its result
    must depend on the page alone, since stored pages are read again to check or rebuild the index.
    """

    version: str = "1"
    """Goes into the digest. Changing it, or the file that defines the class, reindexes every page."""

    def filter(self, soup: BeautifulSoup, url: str) -> PageElement | str | Iterable[PageElement | str] | None:
        """Return the elements or strings to index, or change `soup` in place and return None.

        The page's links are followed whatever is returned. An exception makes the page unsearchable.
        """
        raise NotImplementedError

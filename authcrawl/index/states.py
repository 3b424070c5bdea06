"""A URL's leaves in the page tree and in the capture tree."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.entries import PageEntry, page_key
from authcrawl_store.merkle import Tree


class UrlState(NamedTuple):
    entry: PageEntry | None = None
    capture: Capture | None = None

    @property
    def element(self) -> int:
        return self.entry.element if self.entry else 0

    @property
    def served(self) -> Served | None:
        return self.capture.served if self.capture else None

    @property
    def wall(self) -> Served | None:
        return self.capture.wall if self.capture else None

    def encode(self) -> tuple[bytes, bytes]:
        return self.entry.encode() if self.entry else b"", self.capture.encode() if self.capture else b""

    @classmethod
    def decode(cls, entry: bytes | None, capture: bytes | None) -> Self:
        return cls(PageEntry.decode(entry) if entry else None, Capture.decode(capture) if capture else None)


class UrlTrees(NamedTuple):
    pages: Tree
    captures: Tree

    def read(self, urls: Iterable[str]) -> dict[str, UrlState]:
        """A URL that the trees lack has an empty state."""
        keys = {url: page_key(url) for url in urls}
        entries, captures = (tree.get_many(keys.values()) for tree in self)
        return {url: UrlState.decode(entries.get(key), captures.get(key)) for url, key in keys.items()}

    def read_all(self) -> Iterator[tuple[PageEntry, Capture | None]]:
        captures = dict(self.captures.items())
        for key, value in self.pages.items():
            yield PageEntry.decode(value), Capture.decode(captures[key]) if key in captures else None

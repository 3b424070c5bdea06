"""A URL's leaves in the trees of pages, captures and assets, and how each observation changes them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, Self

from authcrawl.filters.types import Unreadable
from authcrawl.index.capturing import is_same_answer
from authcrawl.index.observations import Fetched, Missed, Reread, Unchanged
from authcrawl_protocol.assets import AssetLeaf
from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.entries import Outcome, PageEntry, Source, page_key
from authcrawl_store.merkle import Tree, TreeName

NOT_VISITED = "not visited in this run"
REREAD = "read again from a stored copy, under a new filter or analyzer"

# In an entry's flaw, this starts the crawl's own doubt, which a later run can replace without the filter.
_DOUBT = "in doubt: "


class UrlState(NamedTuple):
    entry: PageEntry | None = None
    capture: Capture | None = None
    assets: AssetLeaf | None = None

    @property
    def element(self) -> int:
        return self.entry.element if self.entry else 0

    @property
    def served(self) -> Served | None:
        return self.capture.served if self.capture else None

    @property
    def wall(self) -> Served | None:
        return self.capture.wall if self.capture else None

    @property
    def document(self) -> tuple[bytes, bytes] | None:
        """The hashes of the body and the rendering that the URL has as its own."""
        has_one = self.served and self.entry and self.entry.body_hash
        return (self.served.body_hash, self.served.rendering_hash) if self.served and has_one else None

    def encode(self) -> list[bytes]:
        return [leaf.encode() if leaf else b"" for leaf in self]

    @classmethod
    def decode(
        cls, entry: bytes | None = None, capture: bytes | None = None, assets: bytes | None = None
    ) -> Self:
        return cls(
            PageEntry.decode(entry) if entry else None,
            Capture.decode(capture) if capture else None,
            AssetLeaf.decode(assets) if assets else None,
        )


class UrlTrees(NamedTuple):
    pages: Tree
    captures: Tree
    assets: Tree

    @classmethod
    def of(cls, tree_named: Callable[[TreeName], Tree]) -> Self:
        return cls(*(tree_named(TreeName[name.upper()]) for name in cls._fields))

    def read(self, urls: Iterable[str]) -> dict[str, UrlState]:
        """A URL that the trees lack has an empty state."""
        keys = {url: page_key(url) for url in urls}
        leaves = [tree.get_many(keys.values()) for tree in self]
        return {url: UrlState.decode(*(each.get(key) for each in leaves)) for url, key in keys.items()}

    def read_all(self) -> Iterator[UrlState]:
        captures, assets = dict(self.captures.items()), dict(self.assets.items())
        return (
            UrlState.decode(value, captures.get(key), assets.get(key)) for key, value in self.pages.items()
        )


def after_fetch(old: UrlState, fetched: Fetched, served: Served) -> UrlState:
    capture = Capture(fetched.url, _first_seen(old.served, served))
    return UrlState(_entry_of(old.entry, fetched, served, fetched.flaw), capture)


def after_reread(old: UrlState, reread: Reread, served: Served, number: int) -> UrlState:
    assert old.entry is not None
    entry = _entry_of(old.entry, reread, served, _split_flaw(old.entry.flaw)[1])
    if entry.element and (old.entry.stale_since or reread.may_be_outdated):
        reason = old.entry.reason if old.entry.stale_since else REREAD
        entry = replace(
            entry, outcome=Outcome.STALE, reason=reason, stale_since=old.entry.stale_since or number
        )
    if old.served is None:
        return UrlState(entry, old.capture)
    return UrlState(entry, Capture(entry.url, replace(old.served, ocr_hash=served.ocr_hash), old.wall))


def after_miss(old: UrlState, missed: Missed, served: Served | None, number: int) -> UrlState:
    entry = PageEntry(missed.url, missed.outcome, missed.source, missed.reason, missed.target)
    if not missed.is_inconclusive:
        return UrlState(entry, Capture(missed.url, _first_seen(old.served, served)) if served else None)
    if old.entry and old.entry.element:
        reason = missed.reason or str(missed.outcome)
        since = old.entry.stale_since or number
        entry = replace(old.entry, outcome=Outcome.STALE, reason=reason, stale_since=since)
    if served is None:
        return UrlState(entry, old.capture)
    return UrlState(entry, Capture(missed.url, old.served, _first_seen(old.wall, served)))


def after_confirmation(old: UrlState, unchanged: Unchanged) -> UrlState:
    if old.entry and old.entry.outcome is Outcome.UNSEARCHABLE:
        return old
    if old.entry is None or not old.entry.element:
        reason = "HTTP 304 for a page that is not stored"
        return UrlState(PageEntry(unchanged.url, Outcome.FAILED, reason=reason), old.capture)
    entry = replace(old.entry, source=Source.CRAWL, reason="", stale_since=0)
    doubt = _split_flaw(entry.flaw)[1] if unchanged.flaw is None else unchanged.flaw
    return after_doubt(UrlState(entry, Capture(entry.url, old.served) if old.served else None), doubt)


def after_doubt(old: UrlState, doubt: str) -> UrlState:
    if old.entry is None or not old.entry.element:
        return old
    flaw = _join_flaw(_split_flaw(old.entry.flaw)[0], doubt)
    outcome = Outcome.STALE if old.entry.stale_since else _searchable(flaw)
    return UrlState(replace(old.entry, outcome=outcome, flaw=flaw), old.capture)


def doubt_in(flaw: str) -> str:
    return _split_flaw(flaw)[1]


def _entry_of(old: PageEntry | None, fetched: Fetched, served: Served, doubt: str) -> PageEntry:
    reading = fetched.reading
    entry = PageEntry(
        fetched.url,
        Outcome.UNSEARCHABLE,
        fetched.source,
        body_hash=served.body_hash,
        content_type=served.content_type,
    )
    if isinstance(reading, Unreadable):
        return replace(entry, reason=reading.reason)
    # A reading's flaw can quote the page, which must not be able to pass it off as a doubt.
    unread = reading.flaw.replace(_DOUBT, _DOUBT.replace(":", ","))
    flaw = _join_flaw(unread, doubt)
    element = fetched.element or reading.record.element()
    entry = replace(entry, outcome=_searchable(flaw), element=element, flaw=flaw)
    if old and (old.element, old.source, _split_flaw(old.flaw)[0]) == (element, entry.source, unread):
        # Only the markup differs: keep the body that this version was made from.
        return replace(entry, body_hash=old.body_hash, content_type=old.content_type)
    return entry


def _first_seen(old: Served | None, new: Served) -> Served | None:
    return old if is_same_answer(old, new) else new


def _join_flaw(unread: str, doubt: str) -> str:
    return "; ".join(filter(None, (unread, doubt and _DOUBT + doubt)))


def _split_flaw(flaw: str) -> tuple[str, str]:
    """What the filter could not read, and the crawl's doubt."""
    unread, has_doubt, doubt = flaw.partition(_DOUBT)
    return unread.removesuffix("; ") if has_doubt else unread, doubt


def _searchable(flaw: str) -> Outcome:
    return Outcome.PARTIAL if flaw else Outcome.INDEXED

"""In which snapshot each page was last fetched. A snapshot also holds pages that its own run did not see."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from authcrawl.index.states import UrlState, UrlTrees
from authcrawl_protocol.entries import Source, page_key
from authcrawl_store.merkle import signed_tree
from authcrawl_store.view import SnapshotView

States = dict[str, UrlState]


def read_states(snapshot: SnapshotView) -> States:
    return {state.entry.url: state for state in _trees(snapshot).read_all() if state.entry}


def read_states_of(snapshot: SnapshotView, urls: Iterable[str]) -> States:
    return _trees(snapshot).read(urls)


def by_last_fetch(snapshot: SnapshotView, states: States) -> Iterator[tuple[SnapshotView, list[str]]]:
    """`snapshot` and those before it, each with those of the URLs that it was the last to fetch."""
    keys = {page_key(url): url for url in states}
    while states and snapshot.number > 1:
        earlier = SnapshotView(snapshot.connection, snapshot.number - 1)
        trees = _trees(earlier)
        pairs = zip(_trees(snapshot), trees, strict=True)
        changed = {keys.get(key, "") for new, old in pairs for key, _, _ in new.changes_since(old)}
        before = states | trees.read(changed & states.keys())
        fetched = [url for url, state in states.items() if _was_fetched(snapshot, before[url], state)]
        yield snapshot, fetched
        snapshot, states = earlier, {url: before[url] for url in before.keys() - fetched}
    if states:
        yield snapshot, list(states)


def _was_fetched(snapshot: SnapshotView, before: UrlState, now: UrlState) -> bool:
    assert now.entry is not None
    if 0 < now.entry.stale_since < snapshot.number:
        return False
    is_crawled = snapshot.digest.coverage.run == "crawl" and now.entry.source is Source.CRAWL
    # A period of history marks only searchable pages as stale, so the others may be from any earlier one.
    is_captured = snapshot.digest.observed and now.entry.source is Source.ARCHIVE and now.element
    is_seen = is_crawled or is_captured
    if before.entry is None or (not now.entry.stale_since and (is_seen or before.entry.stale_since)):
        return True
    # Other runs leave no trace of a page that they found unchanged, so it keeps its earlier date.
    if before is now:
        return False
    if now.assets not in (None, before.assets):
        return True
    if before.served and now.served:  # a new filter may read pictures again, without a fetch
        return replace(before.served, ocr_hash=b"") != replace(now.served, ocr_hash=b"")
    if now.entry.body_hash:
        return before.entry.body_hash != now.entry.body_hash
    return before.entry != now.entry


def _trees(snapshot: SnapshotView) -> UrlTrees:
    return UrlTrees.of(
        lambda name: signed_tree(snapshot.connection, name, snapshot.digest if snapshot.has(name) else None)
    )

"""The first half of recording: storing what was observed, and working out each URL's new leaves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy import Connection

from authcrawl.filters.types import Page
from authcrawl.index import states
from authcrawl.index.capturing import Captured, capture_document, capture_miss
from authcrawl.index.erasing import Barrier
from authcrawl.index.hints import next_hints
from authcrawl.index.observations import (
    Fetched,
    LateFlaw,
    LateWall,
    Listed,
    Missed,
    Observation,
    Reread,
    Unchanged,
)
from authcrawl.index.states import UrlState
from authcrawl_protocol.assets import AssetLeaf, encode_assets
from authcrawl_protocol.entries import Outcome, Source, page_key
from authcrawl_store.bodies import NewBody, write_bodies
from authcrawl_store.captures import part_hashes
from authcrawl_store.contents import Content, write_blobs
from authcrawl_store.hints import read_hints, write_hints
from authcrawl_store.journal import count_new_blobs

_BYTES_PER_TERM = 120
_BYTES_PER_OBSERVATION = 1000

# A URL's state in the last sealed snapshot, and its reading if the filter has changed since.
SealedVersion = Callable[[Connection, str], tuple[UrlState, Reread | None]]


@dataclass
class KeptAssets:
    """What waits to be stored of assets, which belong to no one URL."""

    bodies: dict[bytes, NewBody] = field(default_factory=dict)
    hints: dict[bytes, bytes] = field(default_factory=dict)  # rows, by key


class Batch:
    """One transaction's worth of observations for the unsealed snapshot `number`. It writes to no tree."""

    def __init__(
        self, connection: Connection, number: int, stored: Mapping[str, UrlState], sealed: SealedVersion
    ) -> None:
        """`stored` has the state so far of each URL in the batch."""
        self._connection = connection
        self._number = number
        self._stored = stored
        self._sealed = sealed
        self._bodies: dict[bytes, NewBody] = {}
        self._contents: dict[bytes, bytes] = {}
        self.changed: dict[str, UrlState] = {}
        self.pages: dict[int, Page] = {}  # the new versions, by element

    def store(
        self, observations: Mapping[str, Sequence[Observation]], assets: KeptAssets, barrier: Barrier
    ) -> None:
        self._bodies |= assets.bodies
        keys = {url: page_key(url) for url in observations}
        old_rows = read_hints(self._connection, keys.values())
        rows = dict(assets.hints)
        for url, key in keys.items():
            state, hints = self._stored[url], old_rows.get(key)
            for seen in observations[url]:
                observation = barrier.let_through(self._connection, seen, state.entry)
                state = self._next_state(state, observation)
                hints = next_hints(hints, observation, state)
            if state != self._stored[url] or isinstance(observations[url][0], Reread):
                self.changed[url] = state
            if hints and hints != old_rows.get(key):
                rows[key] = hints
        write_hints(self._connection, rows)
        count = write_blobs(self._connection, self._number, self._contents)
        count_new_blobs(self._connection, count + write_bodies(self._connection, self._number, self._bodies))

    def _next_state(self, old: UrlState, observation: Observation) -> UrlState:
        match observation:
            case Fetched():
                new = self._after_document(old, observation)
            case Missed():
                captured = capture_miss(observation)
                new = states.after_miss(old, observation, captured and captured.served, self._number)
                self._keep_parts(observation.url, captured, new)
            case Unchanged():
                new = states.after_confirmation(old, observation)
            case LateFlaw():
                new = states.after_doubt(old, observation.flaw)
            case LateWall():
                source, wall = old.entry.source if old.entry else Source.CRAWL, old.wall or old.served
                old, reread = self._sealed(self._connection, observation.url)
                restored = self._after_document(old, reread) if reread else old
                missed = Missed(observation.url, Outcome.FAILED, observation.reason, source=source)
                new = states.after_miss(restored, missed, wall, self._number)
            case Listed():
                return self._with_list(old, observation)
        # A list holds only for the document that it was made for.
        return new._replace(assets=old.assets if new.document == old.document else None)

    def _with_list(self, old: UrlState, listed: Listed) -> UrlState:
        if not old.document:
            return old
        if (leaf := AssetLeaf.of(listed.url, listed.assets)) != old.assets:
            self._bodies[leaf.list_hash] = NewBody(encode_assets(listed.assets), listed.follows)
        return old._replace(assets=leaf)

    def _after_document(self, old: UrlState, fetched: Fetched) -> UrlState:
        captured = capture_document(fetched)
        if isinstance(fetched, Reread):
            new = states.after_reread(old, fetched, captured.served, self._number)
        else:
            new = states.after_fetch(old, fetched, captured.served)
        self._keep_parts(fetched.url, captured, new)
        if isinstance(page := fetched.reading, Page) and new.element != old.element:
            self._contents.update(Content(page.record, page.text, page.links).blobs())
            self.pages[new.element] = page
        return new

    def _keep_parts(self, url: str, captured: Captured | None, new: UrlState) -> None:
        """Keep those of the parts that the new capture names, and that the URL did not have before."""
        if captured is None:
            return
        parts = dict(zip(captured.served.hashes, captured.parts, strict=True))
        entry, capture, _ = self._stored[url]
        before = part_hashes(capture)
        before[0] = before[0] or (entry.body_hash if entry else b"")
        for name, follows in zip(part_hashes(new.capture), before, strict=True):
            if name and name in parts and name not in before:
                self._bodies[name] = NewBody(parts[name], follows)


def memory_of(observation: Observation) -> int:
    """An estimate, in bytes."""
    size = _BYTES_PER_OBSERVATION
    if isinstance(observation, Missed):
        size += len(observation.body or b"")
    if isinstance(observation, Fetched):
        document = observation.document
        size += len(document.body) + len(document.rendering) + len(observation.screenshot)
        if isinstance(page := observation.reading, Page):
            size += len(page.text) + _BYTES_PER_TERM * (len(page.terms) + len(page.links))
    return size

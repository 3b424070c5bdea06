"""Snapshots as a web archive: which records stand for their pages and assets, and under which dates."""

import re
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from enum import Enum, auto
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from sqlalchemy import Connection

from authcrawl.filters import media
from authcrawl.index.states import UrlState
from authcrawl.sources.fetch_history import States, by_last_fetch, read_states
from authcrawl.sources.wacz_writing import writing_wacz
from authcrawl.sources.warc_records import (
    ASSET_FIELD,
    FLAW_FIELD,
    NO_DATE,
    OUTCOME_FIELD,
    REASON_FIELD,
    STATUS_FIELD,
    TARGET_FIELD,
)
from authcrawl.sources.warc_writing import Fields, Warc, scratch_tables, warc_date
from authcrawl_common.version import VERSION
from authcrawl_protocol.assets import Asset
from authcrawl_protocol.captures import Served
from authcrawl_protocol.entries import Outcome, PageEntry, Source
from authcrawl_protocol.erasures import Erasure, Erasures
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.assets import read_assets
from authcrawl_store.contents import read_records
from authcrawl_store.erasures import read_erasures
from authcrawl_store.view import SnapshotView

SOURCE_FIELD = "Authcrawl-Source"
SNAPSHOT_FIELD = "Authcrawl-Snapshot"
BYTES_FIELD = "Authcrawl-Bytes"
NOT_CAPTURED = "those from which the page's version was made; its markup may have changed since"
LAST_CAPTURE = "the last that were captured, before the page turned stale"
# The seconds over which one snapshot's pages may be spread. See `_Second`.
MAX_SECONDS = 60

_DESCRIPTION = (
    "Bodies are decoded. Only some HTTP headers were kept. Dates are those of the snapshots that fetched "
    "the pages, and for imported history the last of each period. "
    "The exporter gave assets Access-Control-Allow-Origin, and wrote their redirects as one 302."
)
# A browser refuses a font, a module or data from another origin without this. The site's own is not kept.
_ANY_ORIGIN = (("access-control-allow-origin", "*"),)
# For a page that was stored before there were captures.
_ASSUMED_STATUS = {Outcome.REDIRECT: 302, Outcome.GONE: 404}
# Beside the suffixes of documents. WAT and WET files are WARCs that hold no responses.
_OTHER_FORMATS = re.compile(r"wacz|arc|har|wbn|zim|wat|wet|cdxj?|tar|tgz|7z|rar|bz2|xz|zstd?|br|lz4|lzma|gz")


class Format(Enum):
    WARC = auto()
    GZIPPED_WARC = auto()
    WACZ = auto()


@dataclass
class Written:
    documents: int = 0  # once for each snapshot that fetched them
    uncaptured: int = 0  # of those
    assets: int = 0
    missing_assets: int = 0
    crowded: int = 0  # pages that may replay with another page's copy of an asset


def format_of(output: Path) -> Format:
    """Refuses a name that promises another format, since the tools that go by names could not open it."""
    name = output.name.lower()
    if name.endswith(".wacz"):
        return Format.WACZ
    _, has_suffix, suffix = name.removesuffix(".gz").rpartition(".")
    # A WARC is text in the main, so it may be called that.
    if has_suffix and (
        _OTHER_FORMATS.fullmatch(suffix) or media.type_by_name(suffix) not in ("", media.TEXT)
    ):
        raise UsageError(
            f"export-warc cannot write a .{suffix}{'.gz' * name.endswith('.gz')} file; "
            f"in place of {output.name}, give a name that ends in .warc or .warc.gz, or in .wacz"
        )
    return Format.GZIPPED_WARC if name.endswith((".gz", ".gzip")) else Format.WARC


def name_range(numbers: range) -> str:
    return f"snapshots {numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else f"snapshot {numbers[0]}"


def write_archive(connection: Connection, numbers: range, file: BinaryIO, kind: Format) -> Written:
    origin = SnapshotView(connection, numbers[-1]).digest.origin
    with _writing(file, kind) as warc:
        warc.describe(
            {
                "software": f"authcrawl {VERSION}",
                "format": "WARC File Format 1.0",
                "isPartOf": f"{origin} {name_range(numbers)}",
                "description": _DESCRIPTION,
            }
        )
        export = _Export(warc, read_erasures(connection))
        for number in numbers:
            export.snapshot(SnapshotView(connection, number), is_first=number == numbers[0])
    return export.written


@contextmanager
def _writing(file: BinaryIO, kind: Format) -> Iterator[Warc]:
    with scratch_tables() as tables:
        if kind is Format.WACZ:
            with writing_wacz(file, tables) as warc:
                yield warc
        else:
            yield Warc(file, kind is Format.GZIPPED_WARC, tables)


@dataclass
class _Second:
    """Pages that share one date, with their assets.

    A replayer gives a page the record of each address that is nearest to the page's own second. So two
    snapshots cannot share a second, and neither can two pages that got different bytes from one address.
    """

    pages: States = field(default_factory=dict)
    assets: dict[str, Asset] = field(default_factory=dict)
    gives: dict[str, str | bytes] = field(default_factory=dict)  # by address: a target, or a body's hash

    def takes(self, gives: dict[str, str | bytes]) -> bool:
        return all(self.gives.get(url, given) == given for url, given in gives.items())


class _Export:
    def __init__(self, warc: Warc, erasures: Erasures) -> None:
        self._warc = warc
        self._erasures = erasures
        self._date = NO_DATE
        self._number = 0  # of the snapshot that has that date
        self._answered: Set[str] = set()  # in the last snapshot
        self.written = Written()

    def snapshot(self, snapshot: SnapshotView, is_first: bool) -> None:
        self._snapshot = snapshot
        states = read_states(snapshot)
        # All content is read through this snapshot's leaves, whichever earlier one gives a page its date.
        erased = {url: erasure for url in states if (erasure := self._erasures.of(url, snapshot.number))}
        answered = {url: state for url, state in states.items() if url not in erased and _answer_of(state)}
        # After the first snapshot, what earlier ones fetched is written already.
        fetches = islice(by_last_fetch(snapshot, answered), None if is_first else 1)
        for fetching, urls in reversed([(view.digest, urls) for view, urls in fetches if urls]):
            pages = {url: states[url] for url in sorted(urls)}
            seconds = self._spread(pages, answered.keys(), _most_seconds(fetching))
            for index, second in enumerate(seconds, 1):
                self._advance(fetching, len(seconds) - index)
                for state in second.pages.values():
                    self._page(state, second.assets.keys())
                for url in sorted(second.assets.keys() - second.pages.keys()):
                    self._asset(second.assets[url])
        if self._number != snapshot.number:
            self._advance(snapshot.digest)
        for url in sorted(states):
            if url in erased:
                self._erased(states[url], erased[url])
            else:
                self._outcome(states[url], url in answered)
        self._answered = set(answered)

    def _spread(self, pages: States, answered: Set[str], most: int) -> list[_Second]:
        seconds: list[_Second] = []
        for url, state in pages.items():
            served = _answer_of(state)
            assert served and state.entry
            listed = read_assets(self._snapshot.connection, state.assets) if state.assets else ()
            assets = _by_address(listed, answered)
            gives = {address: each.found_at or each.body_hash for address, each in assets.items()}
            gives[url] = state.entry.target or served.body_hash
            second = next((each for each in seconds if each.takes(gives)), None)
            if second is None:
                if len(seconds) < most:
                    seconds.append(_Second())
                else:
                    self.written.crowded += 1
                second = seconds[-1]
            second.pages[url] = state
            for address, given in gives.items():
                second.gives.setdefault(address, given)
            for address, asset in assets.items():
                second.assets.setdefault(address, asset)
        return seconds

    def _advance(self, digest: Digest, to_follow: int = 0) -> None:
        """A period's seconds must stay within its span, so they lead up to its end."""
        date = digest.date.replace(microsecond=0)
        if digest.observed:
            self._date = date - timedelta(seconds=to_follow)
        else:
            self._date = max(date, self._date + timedelta(seconds=1))
        self._number = digest.number

    def _page(self, state: UrlState, asset_urls: Set[str]) -> None:
        entry, served = state.entry, _answer_of(state)
        assert entry and served
        fields = {REASON_FIELD: entry.reason, TARGET_FIELD: entry.target}
        if entry.body_hash:
            age = NOT_CAPTURED if not state.served else LAST_CAPTURE if entry.stale_since else ""
            fields = {FLAW_FIELD: entry.flaw, BYTES_FIELD: age}
            self.written.documents += 1
            self.written.uncaptured += not state.served
        if entry.url in asset_urls:
            served = replace(served, headers=served.headers + _ANY_ORIGIN)
        self._warc.answer(entry.url, served, self._snapshot.body, self._fields(fields, entry))
        self._part("rendering", entry, served.rendering_hash, "application/json")
        self._part("view", entry, served.screenshot_hash, "image/jpeg")
        if _is_http(entry.url) and (entry.element or state.assets):
            self._warc.list_page(entry.url, self._date, lambda: self._title(entry))

    def _title(self, entry: PageEntry) -> str:
        return read_records(self._snapshot.connection, [entry.element])[0].title if entry.element else ""

    def _asset(self, asset: Asset) -> None:
        fields = self._fields({ASSET_FIELD: str(asset.kind)})
        if asset.found_at:
            served = Served(Source.CRAWL, 302, headers=(("location", asset.found_at), *_ANY_ORIGIN))
        elif asset.body_hash:
            served = Served(Source.CRAWL, asset.status, asset.content_type, _ANY_ORIGIN, asset.body_hash)
            self.written.assets += 1
        else:
            # With no record of this date, a replayer would put another day's picture in its place.
            fields |= {STATUS_FIELD: str(asset.status), REASON_FIELD: asset.reason}
            self._warc.note(asset.url, {"not archived": asset.reason}, fields, is_replayed=True)
            self.written.missing_assets += 1
            return
        self._warc.answer(asset.url, served, self._snapshot.body, fields)

    def _outcome(self, state: UrlState, is_answered: bool) -> None:
        """What the snapshot says of a URL that no response can say."""
        entry = state.entry
        assert entry
        reason = entry.reason
        if entry.outcome is Outcome.REMOVED:
            if entry.url not in self._answered:
                return
            reason = "removed from the collection that was exported"
        if entry.stale_since or not is_answered:
            fields = self._fields({REASON_FIELD: reason, TARGET_FIELD: entry.target}, entry)
            self._warc.note(entry.url, {"outcome": str(entry.outcome), "reason": reason}, fields)
        if state.wall:
            self._part("wall", entry, state.wall.body_hash, state.wall.content_type)

    def _erased(self, state: UrlState, erasure: Erasure) -> None:
        assert state.entry
        reason = f"erased in snapshot {erasure.number}: {erasure.reason}"
        fields = self._fields({OUTCOME_FIELD: "erased", REASON_FIELD: reason}, state.entry)
        self._warc.note(state.entry.url, {"outcome": "erased", "reason": reason}, fields)

    def _part(self, kind: str, entry: PageEntry, part_hash: bytes, content_type: str) -> None:
        """Under a name of its own, so that no tool replays it as the page."""
        if part_hash:
            part = Served(entry.source, content_type=content_type, body_hash=part_hash)
            self._warc.answer(f"urn:{kind}:{entry.url}", part, self._snapshot.body, self._fields({}, entry))

    def _fields(self, own: Fields, entry: PageEntry | None = None) -> dict[str, str]:
        page = {OUTCOME_FIELD: str(entry.outcome), SOURCE_FIELD: str(entry.source)} if entry else {}
        return {"WARC-Date": warc_date(self._date), SNAPSHOT_FIELD: str(self._number), **page, **own}


def _most_seconds(digest: Digest) -> int:
    if not digest.observed:
        return MAX_SECONDS
    first, last = (int(date.timestamp()) for date in digest.observed)
    return min(MAX_SECONDS, last - first + 1)


def _answer_of(state: UrlState) -> Served | None:
    """What a replayer should give for the URL, if anything."""
    entry = state.entry
    assert entry
    if entry.body_hash:
        return state.served or Served(entry.source, 0, entry.content_type, body_hash=entry.body_hash)
    if _is_http(entry.url) and entry.outcome in _ASSUMED_STATUS:
        location = (("location", entry.target),) if entry.target else ()
        return state.served or Served(entry.source, _ASSUMED_STATUS[entry.outcome], headers=location)
    return None


def _by_address(listed: Iterable[Asset], pages: Set[str]) -> dict[str, Asset]:
    """A redirected asset becomes two: the redirect, which alone keeps `found_at`, and its end."""
    assets: dict[str, Asset] = {}
    for asset in sorted(listed, key=lambda asset: bool(asset.body_hash)):  # so that bytes replace a failure
        end = asset.found_at or asset.url
        if end != asset.url:
            assets[asset.url] = asset
        # A failure must not hide a page that has the same address.
        if asset.body_hash or end not in pages:
            assets[end] = replace(asset, url=end, found_at="")
    return {url: asset for url, asset in assets.items() if _is_http(url)}


def _is_http(url: str) -> bool:
    return url.startswith("http")

"""Imported pages' lists of assets, from the archives' own records and with no request."""

from bisect import bisect_left, bisect_right
from collections.abc import Set
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from authcrawl.assets.answers import Answer, AssetKeeper
from authcrawl.assets.lists import REMOVED, follow
from authcrawl.assets.recording import ListRecorder, Naming, document_hashes
from authcrawl.filters import media
from authcrawl.filters.limits import ASSET_TOO_LARGE, MAX_ASSET_BYTES
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import AssetFile, Page, Reference, Unreadable
from authcrawl.index.update import Update
from authcrawl.sources.archives import Archives
from authcrawl.sources.containers import Place
from authcrawl.sources.found import Found
from authcrawl.sources.warc_records import ArchivedPage
from authcrawl_store.sql import chunks

NOT_ARCHIVED = "the archive does not hold it"
CUT_SHORT = "the archive holds only part of it"
UNREADABLE = "the archive's copy is too large, or cannot be read"

# Archivers try again after an error, so one counts as this much further from the page than it is.
_RETRIED_WITHIN = timedelta(hours=1)
# A page's load may end in the next period.
_ONE_LOAD = timedelta(minutes=5)
_PAGES_AT_A_TIME = 512

# The same bytes at another address may name other files.
_Copy = tuple[str, Place, str]


class _Imported(NamedTuple):
    date: datetime
    references: tuple[Reference, ...]
    document: tuple[bytes, bytes]


class ArchivedAssets:
    """`see` each page that is imported, and `record_lists` once the walls have been judged."""

    def __init__(self, update: Update, pool: FilterPool, archives: Archives, out: Set[str]) -> None:
        """`out` has the URLs that were removed or erased."""
        self._update, self._pool, self._archives = update, pool, archives
        self._keeper = AssetKeeper(update, pool)
        self._out = out
        self._pages: dict[str, _Imported] = {}
        # Most pages name the same as others, and then share one tuple.
        self._distinct: dict[tuple[Reference, ...], tuple[Reference, ...]] = {}
        self._inline: dict[str, Answer] = {}
        self._read: dict[_Copy, Answer] = {}
        self._wanted: dict[_Copy, ArchivedPage] = {}

    def see(self, found: Found, page: Page | Unreadable) -> None:
        document, record = found
        if not (
            record and isinstance(page, Page) and page.assets is not None and found.url.startswith("http")
        ):
            return
        for url, content_type, body in page.inline_pictures:
            if url not in self._inline:
                self._inline[url] = self._keeper.take(AssetFile(url, body, content_type))
        hashes = document_hashes(document.body, document.rendering)
        self._pages[found.url] = _Imported(
            record.date, self._distinct.setdefault(page.assets, page.assets), hashes
        )

    def record_lists(self) -> list[str]:
        """Returns warnings. Each round is one pass over the archives, and may read sheets that name more."""
        unfinished = list(self._pages.values())
        while unfinished := [each for each in unfinished if self._naming(each) is None]:
            wanted, self._wanted = self._wanted, {}
            self._read |= {copy: Answer(each.status, reason=UNREADABLE) for copy, each in wanted.items()}
            for document, record in self._archives.documents(wanted.values()):
                assert record
                file = AssetFile(record.address, document.body, document.content_type)
                self._read[_copy(record)] = self._take(file, record.status)
        recorder = ListRecorder(self._update, self._pool, self._keeper)
        for urls in chunks(self._pages, _PAGES_AT_A_TIME):
            recorder.record({url: naming for url in urls if (naming := self._naming(self._pages[url]))})
        return recorder.warnings()

    def _naming(self, page: _Imported) -> Naming | None:
        """None while some of the bodies are still to be read. Each page has its own answers, by its date."""
        answers: dict[str, Answer] = {}
        while due := [step.end.url for step in follow(page.references, answers) if step.answer is None]:
            known = {url: answer for url in due if (answer := self._answer(page.date, url))}
            if not known:
                return None
            answers |= known
        return Naming(page.references, answers, page.document)

    def _answer(self, date: datetime, url: str) -> Answer | None:
        """None until its body has been read."""
        if url in self._inline:
            return self._inline[url]
        if (capture := self._nearest(date, url)) is None:
            return Answer(reason=NOT_ARCHIVED)
        if capture.url in self._out:
            return Answer(reason=REMOVED)
        if capture.location:
            return Answer(capture.status, target=capture.location)
        if capture.miss:
            return Answer(capture.status, reason=capture.miss.reason or NOT_ARCHIVED)
        if _copy(capture) not in self._read:
            self._wanted[_copy(capture)] = capture
        return self._read.get(_copy(capture))

    def _nearest(self, date: datetime, url: str) -> ArchivedPage | None:
        """A later period's picture must not pass for this one's. An address may have many captures."""
        captures, period_of = self._archives.captures_of(url), self._archives.period_of

        def delay(capture: ArchivedPage) -> timedelta:
            return capture.date - date

        end = max(
            bisect_right(captures, period_of(date), key=lambda capture: period_of(capture.date)),
            bisect_right(captures, _ONE_LOAD, key=delay),
        )
        after = bisect_right(captures, timedelta(), key=delay)
        if not (neighbours := captures[max(after - 1, 0) : min(after + 1, end)]):
            return None
        reach = min(_distance(date, each) for each in neighbours)
        near = captures[
            bisect_left(captures, -reach, key=delay) : bisect_right(captures, reach, hi=end, key=delay)
        ]
        return min(reversed(near), key=partial(_distance, date))

    def _take(self, file: AssetFile, status: int) -> Answer:
        if file.content_type.endswith(media.TRUNCATED):
            return Answer(status, reason=CUT_SHORT)
        if len(file.body) > MAX_ASSET_BYTES:
            return Answer(status, reason=ASSET_TOO_LARGE)
        return self._keeper.take(file, status)


def _copy(capture: ArchivedPage) -> _Copy:
    return capture.address, capture.body_place, capture.content_type


def _distance(date: datetime, capture: ArchivedPage) -> timedelta:
    is_retried = (
        capture.miss and capture.miss.is_inconclusive and not (capture.location or capture.is_from_export)
    )
    return abs(capture.date - date) + (_RETRIED_WITHIN if is_retried else timedelta())

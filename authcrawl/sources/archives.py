"""Web archives as documents. One pass chooses a record for each URL, and a second reads the bodies."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, Self

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead
from authcrawl.filters.types import Document
from authcrawl.index.observations import Missed
from authcrawl.sources.browser_texts import BrowserTexts
from authcrawl.sources.containers import Archive, Place, Records
from authcrawl.sources.found import Found
from authcrawl.sources.periods import Period, date_fault
from authcrawl.sources.spool import Spool
from authcrawl.sources.warc_records import ArchivedPage, field, is_same_body, missed, read_page, read_payload
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.text.urls import file_url, split_url

_LOST_ORIGINAL = "a revisit of a capture that is not in the archives given"
_CHANGED = "the archive changed, or could not be read, during the import"
_METHOD_BYTES = 16
_SIGNED_FAULTS = 3


def archive_url(path: Path) -> str:
    """Where the page tree notes that an archive could not be read whole."""
    return file_url(path.name)


def is_robots_file(capture: ArchivedPage) -> bool:
    """One that the archiver fetched for its own use."""
    return split_url(capture.url).path == "/robots.txt" and not capture.is_from_export


class Archives:
    """Archives read as one, since a revisit record may repeat a body from another."""

    def __init__(
        self,
        paths: Sequence[Path],
        stripped_parameters: Sequence[str] = (),
        period: Period | None = None,
        spool: Spool | None = None,
    ) -> None:
        """Whoever takes a `part` for each `period` gives a `spool`, or each part would cost whole passes."""
        self.paths = paths
        self._stripped_parameters, self._period, self._spool = stripped_parameters, period, spool
        self._archives = [Archive(path, index) for index, path in enumerate(paths)]
        self._captures: dict[str, list[ArchivedPage]] = defaultdict(list)
        self._whole = self._captures  # which a part shares; each URL's oldest first
        self._by_address: dict[str, list[ArchivedPage]] = defaultdict(list)  # whatever may be an asset
        self._as_assets: dict[str, list[ArchivedPage]] = {}
        self._by_id: dict[str, ArchivedPage] = {}
        self._by_digest: dict[str, ArchivedPage] = {}
        self._methods: dict[str, bytes] = {}  # by a response's record id; none means GET
        self._texts = BrowserTexts(stripped_parameters, self.period_of)
        self.without_pages = [archive.path for archive in self._archives if not self._scan(archive)]
        self._texts.match(self._captures, lambda capture: capture.record_id not in self._methods)
        for captures in self._captures.values():
            captures.sort(key=_order)
        self.faults = {archive.path: list(archive.faults) for archive in self._archives if archive.faults}

    @property
    def urls(self) -> list[str]:
        return list(self._captures)

    def period_of(self, date: datetime) -> str:
        """Without periods, all dates are in one."""
        return self._period.of(date) if self._period else ""

    def path_of(self, capture: ArchivedPage) -> Path:
        return self.paths[capture.place[0]]

    def part(self, captures: Iterable[ArchivedPage]) -> Self:
        """With only these as pages. Their bodies and assets may still be in any other record."""
        part = copy(self)
        part._captures = defaultdict(list)
        for capture in captures:
            part._captures[capture.url].append(capture)
        return part

    def ranked(self, url: str) -> tuple[list[ArchivedPage], list[ArchivedPage]]:
        """The captures that may stand for the page, and the lesser ones, such as the answers to a form."""
        captures = self._captures[url]
        best = self._best(captures) or captures
        places = {each.place for each in best}
        return best, [each for each in captures if each.place not in places]

    def losses(self) -> Iterator[Missed]:
        """An entry for each file that could not be read whole, so that every answer counts it."""
        for path, faults in self.faults.items():
            more = ["and more"] if len(faults) > _SIGNED_FAULTS else []
            yield missed(archive_url(path), Outcome.FAILED, "; ".join(faults[:_SIGNED_FAULTS] + more))

    def items(self, urls: Iterable[str]) -> Iterator[Found | Missed]:
        """In the archives' order. A failure that was a URL's newest answer may come before its document."""
        return self._read_records(page for url in urls for page in self.choose(url))

    def choose(self, url: str) -> list[ArchivedPage]:
        """The newest record that is conclusive, and the newest failure after it if that was a document."""
        failures: list[ArchivedPage] = []
        for page in self._history(url):
            if not page.miss:
                return [page, *failures[:1]]
            if not page.miss.is_inconclusive:
                return [page]
            failures.append(page)
        return failures[:1]

    def answers(self, url: str) -> list[ArchivedPage]:
        """Newest first, without failures."""
        return _without_failures(self._history(url))

    def answers_before(self, url: str, reach: timedelta) -> list[ArchivedPage]:
        """Likewise, those that came shortly before this part's own."""
        whole, first = self._whole[url], self._captures[url][0]
        start = bisect_left(whole, -reach, key=lambda each: each.date - first.date)
        earlier = list(filter(self._is_proper, whole[start : bisect_left(whole, _order(first), key=_order)]))
        return _without_failures(self._in_order(earlier)) if earlier else []

    def captures_of(self, address: str) -> list[ArchivedPage]:
        """Oldest first, what a browser could have got as an asset, failures included."""
        if address not in self._as_assets:
            captures = [
                each
                for each in self._by_address.get(address, ())
                if each.record_id not in self._methods and not (self._period and date_fault(each.date))
            ]
            self._as_assets[address] = list(self._in_order(captures))[::-1] if captures else []
        return self._as_assets[address]

    def count_older(self, url: str) -> int:
        """The captures that are left out for a newer one, but for failures and repeats of that one."""
        if not (answers := self.answers(url)):
            return 0
        newest, *older = answers
        repeats = {
            page.place
            for page in older
            if is_same_body(page, newest) or (page.miss and page.miss == newest.miss)
        }
        return len({page.place for page in older} - repeats | self._texts.left_out(newest))

    def doubt(self, page: ArchivedPage, flaw: str) -> None:
        captures = self._captures[page.url]
        captures[:] = [replace(each, flaw=flaw) if each.place == page.place else each for each in captures]

    def go_back_to(self, version: ArchivedPage, reason: str) -> None:
        """Count whatever the URL answered after `version` as a failure."""
        captures = self._captures[version.url]
        for index, capture in enumerate(captures):
            if _order(capture) > _order(version) and not (capture.miss and capture.miss.is_inconclusive):
                target = capture.miss.target if capture.miss else ""
                failure = replace(missed(capture.url, Outcome.FAILED, reason), target=target)
                shown = _with_body_of(capture, self._original(capture) or capture)
                captures[index] = replace(shown, miss=failure, status=shown.status or 200)

    def versions(self, url: str) -> list[ArchivedPage]:
        """Newest first: the redirect that the URL ends in, if any, and the distinct documents before that."""
        distinct: dict[object, ArchivedPage] = {}
        for page in self._history(url):
            if not page.miss:
                distinct.setdefault(page.payload_digest or page.body_place, page)
            elif page.miss.outcome is Outcome.REDIRECT and distinct.keys() <= {Outcome.REDIRECT}:
                distinct.setdefault(Outcome.REDIRECT, page)
            elif not page.miss.is_inconclusive:
                break
        return list(distinct.values())

    def documents(self, versions: Iterable[ArchivedPage]) -> Iterator[Found]:
        return (item for item in self._read_records(versions) if isinstance(item, Found))

    def _read_records(self, pages: Iterable[ArchivedPage]) -> Iterator[Found | Missed]:
        wanted: dict[Place, list[ArchivedPage]] = defaultdict(list)
        for page in pages:
            if page.miss and not page.status:
                yield page.miss
            else:
                wanted[page.body_place].append(page)
        for place, record in self._records_at(set(wanted)):
            yield from self._read(record, wanted.pop(place))
        for page in chain.from_iterable(wanted.values()):
            yield missed(page.url, Outcome.FAILED, _CHANGED)

    def _records_at(self, places: set[Place]) -> Records:
        if self._spool:
            yield from ((place, self._spool.read(place)) for place in sorted(places))
            return
        for index in sorted({place[0] for place in places}):
            yield from ((place, each) for place, each in self._archives[index].records() if place in places)

    def _read(self, record: Any, pages: list[ArchivedPage]) -> Iterator[Found | Missed]:
        try:
            body, is_whole = read_payload(record)
        except CannotRead as error:
            yield from (page.miss or missed(page.url, Outcome.UNSEARCHABLE, str(error)) for page in pages)
            return
        for page in pages:
            content_type = page.content_type if is_whole else page.content_type + media.TRUNCATED
            if page.miss:
                headers = (("content-type", content_type), *page.headers)
                has_body = not page.is_revisit or page.body_place != page.place
                yield replace(page.miss, status=page.status, headers=headers, body=body if has_body else None)
            else:
                rendering, flaw = self._texts.rendering_of(page)
                document = Document(page.url, body, content_type, rendering)
                yield Found(document, replace(page, flaw=page.flaw or flaw))

    def _scan(self, archive: Archive) -> int:
        """Note the archive's captures and texts, and return how many it has."""
        count = 0
        for place, record in archive.records():
            if self._spool and record.rec_type != "request":
                record = self._spool.keep(place, record)
            warc = record.rec_headers
            if record.rec_type == "request":
                method = record.raw_stream.read(_METHOD_BYTES).partition(b" ")[0]
                if method != b"GET":
                    # Either record of the pair may name the other.
                    names = field(warc, "WARC-Record-ID"), field(warc, "WARC-Concurrent-To")
                    self._methods.update(dict.fromkeys(filter(None, names), method))
            elif self._texts.add(record, place):
                count += 1
            elif capture := read_page(record, place, self._stripped_parameters):
                if not capture.is_only_asset:
                    count += 1
                    self._captures[capture.url].append(capture)
                # A note that an address gave no page does not say that it gave no picture.
                if capture.is_only_asset or record.rec_type != "metadata":
                    self._by_address[capture.address].append(capture)
                if method := self._methods.get(field(warc, "WARC-Concurrent-To")):
                    self._methods[capture.record_id] = method
                if not capture.is_revisit and record.rec_type != "metadata":
                    self._by_id[capture.record_id] = capture
                    self._by_digest.setdefault(capture.payload_digest, capture)
        return count

    def _history(self, url: str) -> Iterator[ArchivedPage]:
        return self._in_order(self._captures[url])

    def _is_proper(self, capture: ArchivedPage) -> bool:
        return capture.record_id not in self._methods and not capture.is_fragment

    def _best(self, captures: list[ArchivedPage]) -> list[ArchivedPage]:
        """The answer to a form, or a range of bytes, stands for the page only if there is nothing better."""
        answers = [capture for capture in captures if self._methods.get(capture.record_id) in (None, b"POST")]
        return list(filter(self._is_proper, answers)) or answers

    def _in_order(self, captures: list[ArchivedPage]) -> Iterator[ArchivedPage]:
        """One URL's captures, newest first, each with its body."""
        if is_robots_file(captures[0]):
            yield _unanswered(captures[0], Outcome.SKIPPED, "fetched for the archiver's own use")
            return
        if not (best := self._best(captures)):
            yield _unanswered(captures[0], Outcome.SKIPPED, "the archive holds only its headers")
        had_document = min(
            (_order(each) for each in best if self._is_proper(each) and not each.miss), default=None
        )
        for capture in sorted(best, key=_order, reverse=True):
            # As in a crawl, "no content" takes no page out.
            if (
                capture.miss
                and capture.status in (204, 205)
                and had_document
                and had_document < _order(capture)
            ):
                yield replace(capture, miss=replace(capture.miss, outcome=Outcome.FAILED))
            elif capture.miss:
                # Our export writes an error page's body once, as it does any other.
                first = self._original(capture) if capture.is_from_export and capture.is_revisit else None
                yield _with_body_of(capture, first) if first else capture
            elif original := self._original(capture):
                yield _with_body_of(capture, original)
            else:
                yield _unanswered(capture, Outcome.FAILED, _LOST_ORIGINAL)

    def _original(self, capture: ArchivedPage) -> ArchivedPage | None:
        if not capture.is_revisit:
            return capture
        if capture.refers_to_id and capture.refers_to_id in self._by_id:
            return self._by_id[capture.refers_to_id]
        if capture.payload_digest and capture.payload_digest in self._by_digest:
            return self._by_digest[capture.payload_digest]
        candidates = [
            other
            for other in self._whole.get(capture.refers_to_url or capture.url, ())
            if not other.is_revisit and not other.miss and other.record_id not in self._methods
        ]
        if capture.refers_to_url:
            candidates = [other for other in candidates if other.date == capture.refers_to_date]
        elif capture.payload_digest or capture.refers_to_id:
            return None
        # A bare "not modified" confirms whatever came last before it.
        earlier = (other for other in candidates if other.date <= capture.date)
        return max(earlier, key=_order, default=None)


def _order(page: ArchivedPage) -> tuple[datetime, Place]:
    return page.date, page.place


def _without_failures(pages: Iterable[ArchivedPage]) -> list[ArchivedPage]:
    return [page for page in pages if not (page.miss and page.miss.is_inconclusive)]


def _unanswered(page: ArchivedPage, outcome: Outcome, reason: str) -> ArchivedPage:
    return replace(page, status=0, miss=missed(page.url, outcome, reason))


def _with_body_of(page: ArchivedPage, original: ArchivedPage) -> ArchivedPage:
    """A revisit record, or a 304, may have neither the body nor the headers of what it repeats."""
    has_own_headers = page.status not in (0, 304)
    status, headers = (page.status, page.headers) if has_own_headers else (original.status, original.headers)
    content_type = page.content_type or original.content_type
    return replace(page, body_place=original.place, status=status, headers=headers, content_type=content_type)

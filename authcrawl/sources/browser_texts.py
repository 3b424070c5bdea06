"""What an archive has of a page as a browser showed it, and which capture of the page that belongs to."""

import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, MutableMapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from authcrawl.filters.content import CannotRead
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl.filters.rendered import View, encode_rendering, plain_texts
from authcrawl.sources.containers import LISTED_TEXT, Place, package_of
from authcrawl.sources.warc_records import NO_DATE, ArchivedPage, field, is_same_body, read_page

ONLY_TEXT = "the archive holds only the plain text that a browser showed"
UNMATCHED_TEXT = "the archive has a browser's text of the page, unread since it may be from another time"

_OWN_RENDERING = "urn:rendering:"  # as our exports write it
_TARGET = re.compile(f"(urn:text:|urn:textfinal:|{LISTED_TEXT}|{_OWN_RENDERING})(.+)", re.IGNORECASE)
# A text is taken once the page has loaded and been scrolled. Its date may be that of the request.
_VISIT, _EARLIEST = timedelta(minutes=15), timedelta(minutes=-1)
_MOST_REDIRECTS = 20


class _Text(NamedTuple):
    page: ArchivedPage  # the text as a capture of its own
    kind: str
    packed: bytes  # all of an archive's texts are in memory at once
    capture: ArchivedPage | None = None  # the one that the browser was showing


class BrowserTexts:
    """`add` each record, and `match` once all captures are known."""

    def __init__(self, stripped_parameters: Sequence[str], period_of: Callable[[datetime], str]) -> None:
        self._period_of = period_of
        self._stripped_parameters = stripped_parameters
        self._added: list[_Text] = []
        self._packed: dict[str, bytes] = {}  # by record id, for the revisits that follow
        self._by_url: defaultdict[str, list[_Text]] = defaultdict(list)

    def add(self, record: Any, place: Place) -> bool:
        """Whether the record is such a text."""
        named = _TARGET.match(field(record.rec_headers, "WARC-Target-URI"))
        page = named and read_page(record, place, self._stripped_parameters, named[2])
        if not named or not page:
            return False
        if (packed := self._packed.get(page.refers_to_id) if page.is_revisit else None) is None:
            if not (body := record.raw_stream.read(MAX_BODY_BYTES)).strip():
                return False
            packed = zlib.compress(body, 1)
        if page.record_id:
            self._packed[page.record_id] = packed
        page = replace(page, content_type="text/plain; charset=utf-8", flaw=ONLY_TEXT, miss=None)
        self._added.append(_Text(page, named[1].lower(), packed))
        return True

    def match(
        self, captures: MutableMapping[str, list[ArchivedPage]], is_get: Callable[[ArchivedPage], bool]
    ) -> None:
        """Find each text's capture. Where its URL has no document in its period, it joins `captures`."""
        for text in sorted(self._added, key=lambda text: (text.page.date == NO_DATE, text.page.date)):
            url = text.page.url
            # A text is filed under the address that was asked for.
            for _ in range(_MOST_REDIRECTS):
                capture = _shown_by(text, captures.get(url, []), is_get)
                if not (capture and capture.miss and capture.miss.target):
                    break
                url = capture.miss.target
            documents = (each for each in captures.get(url, ()) if not each.miss and each.flaw != ONLY_TEXT)
            documents = (each for each in documents if self._shares_period(text, each))
            if capture is None and text.kind != _OWN_RENDERING and not any(map(is_get, documents)):
                captures.setdefault(url, []).append(replace(text.page, url=url))
            else:
                self._by_url[url].append(text._replace(capture=capture))

    def rendering_of(self, page: ArchivedPage) -> tuple[bytes, str]:
        """The stored form of its texts, from which `fsck` and later filters read them, and any flaw."""
        own = self._own(page)
        flaw = UNMATCHED_TEXT if any(_may_be_of(page, text, bool(own)) for text in self._others(page)) else ""
        if own and own[-1].kind == _OWN_RENDERING:
            try:
                plain_texts(rendering := zlib.decompress(own[-1].packed))
            except CannotRead as error:  # which must not cost the served page too
                return b"", str(error)
            return rendering, flaw
        views, size = [], 0
        for body in map(zlib.decompress, dict.fromkeys(text.packed for text in own)):
            if (size := size + len(body)) >= MAX_BODY_BYTES:
                return b"", f"the archive's text of the page as a browser showed it is {TOO_LARGE}"
            views.append(View("", body.decode(errors="replace")))
        return encode_rendering(views, (), ()) if views else b"", flaw

    def left_out(self, page: ArchivedPage) -> set[Place]:
        """The older captures that had another text than `page`, and the older texts that have no capture."""
        older = (text for text in self._others(page) if NO_DATE < text.page.date < page.date)
        return {(text.capture or text.page).place for text in older}

    def _own(self, page: ArchivedPage) -> list[_Text]:
        """A browser may ask for the same bytes twice in one visit, as when it fetches a link ahead."""
        return [
            text
            for text in self._by_url.get(page.url, ())
            if (shown := text.capture)
            and (shown.place == page.place or (is_same_body(shown, page) and _is_one_visit(shown, page)))
        ]

    def _others(self, page: ArchivedPage) -> list[_Text]:
        own = {text.packed for text in self._own(page)}
        texts = self._by_url.get(page.url, ())
        return [text for text in texts if text.packed not in own and self._shares_period(text, page)]

    def _shares_period(self, text: _Text, page: ArchivedPage) -> bool:
        date = (text.capture or text.page).date
        return date == NO_DATE or self._period_of(date) == self._period_of(page.date)


def _shown_by(
    text: _Text, captures: Iterable[ArchivedPage], is_get: Callable[[ArchivedPage], bool]
) -> ArchivedPage | None:
    date, package = text.page.date, package_of(text.page.place)
    # Of several with one date, the last is the one that is imported. A note has no status.
    answers = [
        each for each in captures if package_of(each.place) == package and (each.status or not each.miss)
    ]
    answers = list(filter(is_get, reversed(answers)))
    if date == NO_DATE:
        answers = [each for each in answers if not _is_on_the_way(each)] or answers
        newest = max(answers, key=lambda each: each.date, default=None)
        is_clear = newest and all(each is newest or is_same_body(each, newest) for each in answers)
        return newest if is_clear else None

    def distance(capture: ArchivedPage) -> tuple[bool, bool, timedelta]:
        """A list has the date of the capture itself, and a record a later one, perhaps in whole seconds."""
        is_too_late = text.kind != LISTED_TEXT and capture.date.replace(microsecond=0) > date
        return is_too_late, _is_on_the_way(capture), abs(date - capture.date)

    return min(
        (each for each in answers if _EARLIEST <= date - each.date <= _VISIT), key=distance, default=None
    )


def _is_on_the_way(capture: ArchivedPage) -> bool:
    """A page may redirect to itself, directly or by way of another, to set a cookie."""
    return bool(capture.miss) and 300 <= capture.status < 400


def _is_one_visit(one: ArchivedPage, other: ArchivedPage) -> bool:
    return package_of(one.place) == package_of(other.place) and abs(one.date - other.date) <= _VISIT


def _may_be_of(page: ArchivedPage, text: _Text, has_own_text: bool) -> bool:
    """Whether a text that was not given to `page` may still hold words that the page then had."""
    if text.capture:
        return not has_own_text and not text.capture.miss and _is_one_visit(text.capture, page)
    return text.page.date == NO_DATE or text.page.date - page.date >= -_VISIT

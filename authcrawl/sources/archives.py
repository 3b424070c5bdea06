"""Web archives as documents. One pass chooses a capture of each URL, and a second reads the bodies."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead
from authcrawl.filters.types import Document
from authcrawl.index.observations import Missed
from authcrawl.sources.captures import Capture, Place, field, missed, read_capture, read_payload
from authcrawl.sources.containers import Archive
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.entries import Outcome
from authcrawl_verifier._protocol.urls import file_url, split_url

DAMAGED = "the archive is cut short or damaged, so pages may be missing"
_METHOD_BYTES = 16


def archive_url(path: Path) -> str:
    """Where the page tree notes that an archive was damaged."""
    return file_url(path.name)


class Archives:
    """Archives read as one, since a revisit record may repeat a body from another."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._archives = [Archive(path) for path in paths]
        self._captures: dict[str, list[Capture]] = defaultdict(list)
        self._by_id: dict[str, Capture] = {}
        self._by_digest: dict[str, Capture] = {}
        self._methods: dict[str, bytes] = {}  # by a response's record id; none means GET
        for index, archive in enumerate(self._archives):
            if not self._survey(index, archive):
                problem = "is damaged, or not a WARC or WACZ file" if archive.is_damaged else "holds no pages"
                raise UsageError(f"{archive.path} {problem}")

    @property
    def urls(self) -> list[str]:
        return list(self._captures)

    @property
    def damaged(self) -> list[Path]:
        return [archive.path for archive in self._archives if archive.is_damaged]

    def items(self) -> Iterator[Document | Missed]:
        """A failure that came after a URL's last document follows it, and makes it stale."""
        wanted: dict[Place, list[tuple[str, str]]] = defaultdict(list)
        misses = [missed(archive_url(path), Outcome.FAILED, DAMAGED) for path in self.damaged]
        for url, captures in self._captures.items():
            chosen, original, miss = self._choose(captures)
            if chosen and original:
                wanted[original.place].append((url, chosen.content_type or original.content_type))
            if miss:
                misses.append(miss)
        for index, archive in enumerate(self._archives):
            for number, record in enumerate(archive.records()):
                if pages := wanted.get((index, number)):
                    yield from _documents(record, pages)
        yield from misses

    def _survey(self, index: int, archive: Archive) -> int:
        """Note the archive's captures, and return how many it has."""
        count = 0
        for number, record in enumerate(archive.records()):
            warc = record.rec_headers
            if record.rec_type == "request":
                method = record.raw_stream.read(_METHOD_BYTES).partition(b" ")[0]
                if method != b"GET":
                    # Either record of the pair may name the other.
                    names = field(warc, "WARC-Record-ID"), field(warc, "WARC-Concurrent-To")
                    self._methods.update(dict.fromkeys(filter(None, names), method))
            elif capture := read_capture(record, (index, number)):
                count += 1
                self._captures[capture.url].append(capture)
                if method := self._methods.get(field(warc, "WARC-Concurrent-To")):
                    self._methods[capture.record_id] = method
                if not capture.is_revisit and record.rec_type != "metadata":
                    self._by_id[capture.record_id] = capture
                    self._by_digest.setdefault(capture.payload_digest, capture)
        return count

    def _choose(self, captures: list[Capture]) -> tuple[Capture | None, Capture | None, Missed | None]:
        """The newest capture with a body, the record that holds that body, and any newer outcome."""
        url = captures[0].url
        if split_url(url).path == "/robots.txt" and not captures[0].is_from_export:
            return None, None, missed(url, Outcome.SKIPPED, "fetched for the archiver's own use")
        answers = [capture for capture in captures if self._methods.get(capture.record_id) in (None, b"POST")]
        # The answer to a form, or a range of bytes, stands for the page only if there is nothing better.
        proper = [each for each in answers if each.record_id not in self._methods and not each.is_fragment]
        failure = None if answers else missed(url, Outcome.SKIPPED, "the archive holds only its headers")
        for capture in sorted(proper or answers, key=lambda each: (each.date, each.place), reverse=True):
            if capture.miss and not capture.miss.is_inconclusive:
                return None, None, capture.miss
            if not capture.miss and (original := self._original(capture)):
                return capture, original, failure
            unknown = missed(url, Outcome.FAILED, "a revisit of a capture that is not in the archives given")
            failure = failure or capture.miss or unknown
        return None, None, failure

    def _original(self, capture: Capture) -> Capture | None:
        if not capture.is_revisit:
            return capture
        if capture.refers_to_id and capture.refers_to_id in self._by_id:
            return self._by_id[capture.refers_to_id]
        if capture.payload_digest and capture.payload_digest in self._by_digest:
            return self._by_digest[capture.payload_digest]
        candidates = [
            other
            for other in self._captures.get(capture.refers_to_url or capture.url, ())
            if not other.is_revisit and not other.miss and other.record_id not in self._methods
        ]
        if capture.refers_to_url:
            candidates = [other for other in candidates if other.date == capture.refers_to_date]
        elif capture.payload_digest or capture.refers_to_id:
            return None
        # A bare "not modified" confirms whatever came last before it.
        earlier = (other for other in candidates if other.date <= capture.date)
        return max(earlier, key=lambda other: (other.date, other.place), default=None)


def _documents(record: Any, pages: list[tuple[str, str]]) -> Iterator[Document | Missed]:
    try:
        body, is_whole = read_payload(record)
    except CannotRead as error:
        yield from (missed(url, Outcome.UNSEARCHABLE, str(error)) for url, _ in pages)
        return
    for url, content_type in pages:
        if body and media.is_opaque(content_type, body):
            yield missed(url, Outcome.UNSEARCHABLE, media.no_text_in(media.binary_type(content_type, body)))
        else:
            yield Document(url, body, content_type if is_whole else content_type + media.TRUNCATED)

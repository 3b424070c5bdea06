"""From when to when did each page match a query?"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from authcrawl_protocol.entries import UNREAD, Mark, PageEntry, mark_of
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query, parse_query
from authcrawl_verifier.core.inquiry import Begin, Extent, Inquiry, unattested
from authcrawl_verifier.core.pages import (
    entries_of,
    has_old_copies,
    partly_read,
    reread_urls,
    status_of,
    stretches,
    uncrawled,
    unread_parts_matter,
)
from authcrawl_verifier.core.passages import with_passages
from authcrawl_verifier.core.postings.ranges import VersionMatch
from authcrawl_verifier.core.questions import Dated, DateSpan, WhenQuestion
from authcrawl_verifier.core.ranges import RangeSearch
from authcrawl_verifier.core.verdicts import Edge, MatchingPage, MatchPeriod, Stretch, WhenAnswer
from authcrawl_verifier.core.warnings import warned
from authcrawl_verifier.vocabulary import CodedWarning, name_day, warning

# For each URL, the numbers of the snapshots in each of its periods.
_Periods = Mapping[str, list[range]]


def when(begin: Begin, text: str, start: int | DateSpan, end: Dated, snippets: bool = False) -> WhenAnswer:
    # 1. Read the query ourselves (Q1).
    query = parse_query(text)
    # 2. Check the log (S1, S2), choose the range (H1, S4, S5), and check every digest in it (S3).
    inquiry = begin()
    first = start if isinstance(start, int) else _first_of_range(inquiry, start)
    last = inquiry.choose(end).digest.number if end.snapshot is None else end.snapshot
    if first > last:
        raise UsageError(f"the range would start at snapshot {first}, after its end at {last}")
    trusted = inquiry.digests(first, last)
    # 3. Prove which page versions match in each snapshot (H2, H3, X3, X4).
    found = RangeSearch(inquiry, query, trusted)
    matches = sorted(found.matches, key=lambda match: match.first)
    # 4. Check their records (R1), and join the versions of each URL into periods (H4).
    records = found.contents.records(dict.fromkeys(match.element for match in matches))
    by_url: defaultdict[str, list[VersionMatch]] = defaultdict(list)
    for match in matches:
        by_url[records[match.element].url].append(match)
    periods = {url: _periods_of(by_url[url]) for url in sorted(by_url)}
    # 5. Look up where those pages were stale, unread or imported, and why each period ends (H5, H6, V3).
    marks = _Marks(inquiry, {each.digest.number: each.digest for each in trusted}, periods)
    unchecked = marks.add_partly_read(query, by_url)
    pages = [
        MatchingPage(
            url,
            records[by_url[url][-1].element].title,
            tuple(marks.period(url, numbers) for numbers in periods[url]),
            marks.stretches(url),
        )
        for url in sorted(periods, key=lambda url: periods[url][0].start)
    ]
    # 6. Require the cosigners, the stamp and the witnesses of the last snapshot (S6, S7, X7).
    extent = Extent(range(first, last + 1), is_search=True)
    basis = inquiry.basis(trusted[-1].digest, extent, end, WhenQuestion(text, first, last))
    answer = WhenAnswer(
        **basis,
        query=query.text,
        understood=query.understood,
        snapshots=tuple(marks.snapshots.values()),
        pages=tuple(pages),
        stretches=uncrawled(marks.snapshots.values()),
        proof_bytes=found.proof_bytes,
    )
    # 7. Examine the texts of the first pages (R2, D1 to D4).
    if snippets:
        answer, missing = with_passages(inquiry, found.contents, query, answer, by_url)
        unchecked = [*missing, *unchecked]
    # 8. Warn.
    inquiry = replace(inquiry, warnings=[*unchecked, *inquiry.warnings])
    return warned(inquiry, answer, [each.digest for each in trusted])


def _first_of_range(inquiry: Inquiry, start: DateSpan) -> int:
    """H1: the first snapshot sealed on that date, or else the last before it, or else snapshot 1."""
    before, by_its_end = map(inquiry.last_dated_by, start)
    if by_its_end is None:
        first = inquiry.digests(1, 1)[0].digest
        inquiry.warn(
            "date_before_first",
            seen=name_day(first.observed.first if first.observed else first.sealed),
            asked=name_day(start.end),
        )
        return 1
    inquiry.warn_of_gap(by_its_end.digest, start.end)
    return min(before.digest.number + 1 if before else 1, by_its_end.digest.number)


def _periods_of(matches: Iterable[VersionMatch]) -> list[range]:
    """H4: the matches are of one URL, by their starts. An edit after which it still matches ends nothing."""
    periods: list[range] = []
    for match in matches:
        if periods and match.first <= periods[-1].stop:
            periods[-1] = range(periods[-1].start, max(periods[-1].stop, match.last + 1))
        else:
            periods.append(range(match.first, match.last + 1))
    return periods


class _Marks:
    """What the page trees say of the matching URLs, at their periods' edges and where they are in doubt."""

    def __init__(self, inquiry: Inquiry, digests: Mapping[int, Digest], periods: _Periods) -> None:
        self._inquiry = inquiry
        self._digests = digests
        self.snapshots = {number: unattested(digest) for number, digest in digests.items()}
        # By URL, and then by snapshot. An old copy may be unread in part too.
        self._old_copies: defaultdict[str, dict[int, Mark]] = defaultdict(dict)
        self._unread: defaultdict[str, dict[int, Mark]] = defaultdict(dict)
        self._entries: dict[int, dict[str, PageEntry | None]] = {}
        # The URLs that start or stop matching with each snapshot.
        self._turning: defaultdict[int, set[str]] = defaultdict(set)
        for url, runs in periods.items():
            for run in runs:
                self._turning[run.start].add(url)
                self._turning[run.stop].add(url)

        matching: set[str] = set()
        marks: dict[str, Mark | None] = {}
        for number, digest in digests.items():
            matching ^= self._turning[number]
            if not _carries_marks(digest):
                marks = {}
            doubted = _in_doubt(digest, periods.keys(), matching)
            urls = sorted({*(doubted - marks.keys()), *self._at_edges(number, matching)})
            self._entries[number] = dict(zip(urls, entries_of(inquiry, digest, urls), strict=True))
            marks |= {url: mark_of(entry) for url, entry in self._entries[number].items()}
            for url, mark in marks.items():
                if mark and _is_shown(mark, url in matching):
                    (self._unread if mark == "unread" else self._old_copies)[url][number] = mark
        self._reread = {number: self._reread_in(number) for number in list(digests)[1:]}

    def add_partly_read(
        self, query: Query, matches: Mapping[str, Sequence[VersionMatch]]
    ) -> list[CodedWarning]:
        """H5, H6: mark the matches that an unread part could undo, or warn that the lookups are missing."""
        is_partial: dict[int, bool] = {}  # by element
        is_missing = False
        for number, digest in self._digests.items():
            if not _carries_marks(digest):
                is_partial = {}
            if not unread_parts_matter(query, digest):
                continue
            matching = {
                url: each.element
                for url in matches
                for each in matches[url]
                if each.first <= number <= each.last
            }
            urls = sorted(url for url, element in matching.items() if element not in is_partial)
            found = partly_read(self._inquiry, digest, urls, self._entries[number])
            is_missing |= len(found) < len(urls)
            is_partial |= {matching[url]: found.get(url, False) for url in urls}
            for url, element in matching.items():
                if is_partial[element]:
                    self._unread[url][number] = "unread"
        return [warning("partly_read_unchecked")] if is_missing else []

    def stretches(self, url: str) -> tuple[Stretch, ...]:
        found = [
            stretch
            for marks in (self._old_copies[url], self._unread[url])
            for stretch in stretches((self.snapshots[number], marks[number]) for number in sorted(marks))
        ]
        numbers = range(min(self.snapshots), max(self.snapshots) + 1)
        erased = self._inquiry.erased(Extent(numbers, [url]))  # X6
        in_range = sorted({n for each in erased for n in range(each.first, each.last + 1) if n in numbers})
        found += stretches((self.snapshots[number], "erased") for number in in_range)
        return tuple(sorted(found, key=lambda stretch: stretch.first.number))

    def period(self, url: str, numbers: range) -> MatchPeriod:
        before = self._edge(url, numbers.start - 1, numbers.start)
        after = self._edge(url, numbers.stop, numbers.stop)
        began_in = numbers[0] if before else None
        seen = (self.snapshots[each] for each in reversed(numbers) if self._saw(url, each, began_in))
        first, last = self.snapshots[numbers[0]], self.snapshots[numbers[-1]]
        return MatchPeriod(
            first, last, before, after, not self._is_old_copy(url, first.number), next(seen, None)
        )

    def _is_old_copy(self, url: str, number: int) -> bool:
        return number in self._old_copies[url] and not self._is_captured(url, number)

    def _is_captured(self, url: str, number: int) -> bool:
        """Y4: in a period of history, an archive's page that is not stale was seen in that period."""
        return bool(self.snapshots[number].observed) and self._old_copies[url].get(number) == "imported"

    def _saw(self, url: str, number: int, began_in: int | None) -> bool:
        """`add` and `remove` keep a page without looking at it, and so does a crawl with an added file."""
        was_crawled = self.snapshots[number].made_by == "crawl" and not url.startswith("file:")
        was_seen = was_crawled or self._is_captured(url, number) or number == began_in
        return was_seen and not self._is_old_copy(url, number)

    def _at_edges(self, number: int, matching: set[str]) -> Iterator[str]:
        """H5: outside a period, the entry says why the page does not match. Across filters, V3 needs both."""
        for other in self._digests.keys() & {number - 1, number + 1}:
            turning = self._turning[max(number, other)]
            is_same_filter = self._digests[number].filter == self._digests[other].filter
            yield from turning - matching if is_same_filter else turning

    def _reread_in(self, number: int) -> set[str]:
        before, after = self._entries[number - 1], self._entries[number]
        pairs = [(before.get(url), after.get(url)) for url in sorted(self._turning[number])]
        return reread_urls(self._inquiry, self._digests[number - 1], self._digests[number], pairs)

    def _edge(self, url: str, outside: int, later: int) -> Edge | None:
        if outside not in self.snapshots:
            return None
        entry = self._entries[outside][url]
        status = status_of(entry, {}) if entry else None
        return Edge(self.snapshots[outside], status, url in self._reread[later])


def _in_doubt(digest: Digest, ever_matching: Set[str], matching: Set[str]) -> Set[str]:
    """H5: the URLs that the signed counts do not show to have been read for this snapshot."""
    if has_old_copies(digest):
        return ever_matching
    return ever_matching - matching if _has_unread_urls(digest) else set()


def _has_unread_urls(digest: Digest) -> bool:
    return any(map(digest.coverage.outcomes.get, UNREAD))


def _is_shown(mark: Mark, matches: bool) -> bool:
    """H5: what could not be read of a page cannot undo a match, unless `add_partly_read` finds so."""
    return not (matches and mark == "unread")


def _carries_marks(digest: Digest) -> bool:
    """H6: whether the marks that are proved for the snapshot before hold for this one too."""
    return digest.same_marks

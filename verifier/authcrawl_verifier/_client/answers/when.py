"""From when to when each page matched a query."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from authcrawl_protocol.entries import PageEntry, mark_of
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import parse_query
from authcrawl_verifier._checks.periods import (
    Marks,
    at_an_edge,
    in_doubt,
    marks_carried_into,
    periods_of,
    shown_mark,
)
from authcrawl_verifier._checks.postings.ranges import Stay
from authcrawl_verifier._client.answers.common import (
    common,
    reread_urls,
    status_of,
    stretches,
    uncrawled,
    warned,
)
from authcrawl_verifier._client.answers.stays import RangeSearch
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import Dated, WhenQuestion
from authcrawl_verifier._results import Edge, MatchingPage, MatchPeriod, Snapshot, StretchKind, WhenAnswer

# For each URL, the numbers of the snapshots in each of its periods.
_Periods = Mapping[str, list[range]]


def answer_when(exchange: Exchange, question: WhenQuestion, chosen_by: Dated | None = None) -> WhenAnswer:
    query = parse_query(question.query)
    if question.first > question.last:
        raise UsageError(
            f"the range would start at snapshot {question.first}, after its end at {question.last}"
        )
    trusted = exchange.digests(question.first, question.last)  # H1
    found = RangeSearch(exchange, query, trusted)
    stays = sorted(found.stays, key=lambda stay: stay.first)
    records = found.contents.records(list(dict.fromkeys(stay.element for stay in stays)))
    by_url: defaultdict[str, list[Stay]] = defaultdict(list)
    for stay in stays:
        by_url[records[stay.element].url].append(stay)
    periods = {url: periods_of(by_url[url]) for url in sorted(by_url)}

    marks = _Marks(exchange, {each.digest.number: each.digest for each in trusted}, periods)
    pages = [
        MatchingPage(
            url,
            records[by_url[url][-1].element].title,
            tuple(marks.period(url, numbers) for numbers in periods[url]),
            tuple(stretches(marks.kinds[url])),
        )
        for url in sorted(periods, key=lambda url: periods[url][0].start)
    ]
    snapshots = tuple(marks.snapshots.values())
    answer = WhenAnswer(
        **common(exchange, trusted[-1].digest, question, chosen_by or Dated(snapshot=question.last)),
        query=query.text,
        understood=query.understood,
        snapshots=snapshots,
        pages=tuple(pages),
        stretches=uncrawled(snapshots),
        proof_bytes=found.proof_bytes,
    )
    return warned(exchange, answer)


class _Marks:
    """What the page trees say of the matching URLs, at their periods' edges and where they are in doubt."""

    def __init__(self, exchange: Exchange, digests: Mapping[int, Digest], periods: _Periods) -> None:
        self._exchange = exchange
        self._digests = digests
        self.snapshots = {number: Snapshot(digest) for number, digest in digests.items()}
        self.kinds: defaultdict[str, list[tuple[Snapshot, StretchKind]]] = defaultdict(list)
        self._entries: dict[int, dict[str, PageEntry | None]] = {}
        # The URLs that start or stop matching with each snapshot.
        self._turning: defaultdict[int, set[str]] = defaultdict(set)
        for url, runs in periods.items():
            for run in runs:
                self._turning[run.start].add(url)
                self._turning[run.stop].add(url)

        matching: set[str] = set()
        marks: Marks = {}
        for number, digest in digests.items():
            matching ^= self._turning[number]
            marks = marks_carried_into(digest, marks)
            doubted = in_doubt(digest, periods.keys(), matching)
            urls = sorted({*(doubted - marks.keys()), *self._at_edges(number, matching)})
            self._entries[number] = dict(zip(urls, exchange.entries(digest, urls), strict=False))
            marks |= {url: mark_of(entry) for url, entry in self._entries[number].items()}
            for url, mark in marks.items():
                if kind := shown_mark(mark, url in matching):
                    self.kinds[url].append((self.snapshots[number], kind))
        self._reread = {number: self._reread_in(number) for number in list(digests)[1:]}

    def period(self, url: str, numbers: range) -> MatchPeriod:
        before = self._edge(url, numbers.start - 1, numbers.start)
        after = self._edge(url, numbers.stop, numbers.stop)
        return MatchPeriod(self.snapshots[numbers[0]], self.snapshots[numbers[-1]], before, after)

    def _at_edges(self, number: int, matching: set[str]) -> Iterator[str]:
        for other in self._digests.keys() & {number - 1, number + 1}:
            turning = self._turning[max(number, other)]
            yield from at_an_edge(self._digests[number], self._digests[other], turning, matching)

    def _reread_in(self, number: int) -> set[str]:
        before, after = self._entries[number - 1], self._entries[number]
        pairs = [(before.get(url), after.get(url)) for url in sorted(self._turning[number])]
        return reread_urls(self._exchange, self._digests[number - 1], self._digests[number], pairs)

    def _edge(self, url: str, outside: int, later: int) -> Edge | None:
        if outside not in self.snapshots:
            return None
        entry = self._entries[outside][url]
        status = status_of(entry, {}) if entry else None
        return Edge(self.snapshots[outside], status, url in self._reread[later])

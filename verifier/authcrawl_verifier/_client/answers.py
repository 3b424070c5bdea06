"""Answering each kind of question, from an exchange's checked pieces."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Literal, TypedDict

from authcrawl_verifier._checks import pages
from authcrawl_verifier._checks.contents import check_records
from authcrawl_verifier._checks.search import check_scheme, check_search
from authcrawl_verifier._client import questions
from authcrawl_verifier._client.exchange import Exchange, parse_reply, path_for
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import Outcome, PageEntry, Source, page_key
from authcrawl_verifier._protocol.fields import Fields, encode_json
from authcrawl_verifier._protocol.query import parse_query
from authcrawl_verifier._protocol.records import Record
from authcrawl_verifier._protocol.snippets import snippet
from authcrawl_verifier._protocol.urls import canonical_url
from authcrawl_verifier._protocol.wire import BATCH_SNAPSHOTS, INLINE_RECORDS, encode_record, prefixes
from authcrawl_verifier._results import (
    Answer,
    Change,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    PageAnswer,
    PageStatus,
    Period,
    SearchAnswer,
    Snapshot,
)

# About 400 MB of text, which is all the words of some 30,000 long pages.
MAX_PHRASE_TOKENS = 60_000_000


class _Common(TypedDict):
    key: str
    snapshot: Snapshot
    log_size: int
    latest: bool
    at: datetime | None
    _evidence: Callable[[], bytes]


@dataclass(frozen=True)
class Answerer:
    exchange: Exchange
    evidence: Callable[[], bytes]
    pin_order: Callable[[str, list[int]], list[int]] | None = None

    def answer(self, question: questions.Question) -> Answer:
        match question:
            case questions.Search():
                return self.search(question)
            case questions.Page():
                return self.page(question)
            case questions.History():
                return self.history(question)
            case questions.Diff():
                return self.diff(question)
            case questions.Coverage():
                return self.coverage(question)

    def search(
        self, question: questions.Search, offset: int = 0, limit: int | None = None, snippets: bool = False
    ) -> SearchAnswer:
        exchange = self.exchange
        query = parse_query(question.query)
        scheme = check_scheme(query, question.scheme)
        trusted = exchange.choose(question)
        digest, number = trusted.digest, trusted.digest.number
        raw = exchange.fetch(path_for(f"snapshots/{number}/search", q=query.text, scheme=scheme))
        reply = parse_reply(raw)
        candidates = check_search(exchange.trust.curve, trusted, query, scheme, reply, exchange.powers)
        records = check_records(reply, candidates.elements[:INLINE_RECORDS])
        proof_bytes = _proof_bytes(raw, reply, records.values())

        def with_records(elements: list[int]) -> dict[int, Record]:
            records.update(exchange.records(number, [each for each in elements if each not in records]))
            return {element: records[element] for element in elements}

        with_records(candidates.undecided(by_text=False))
        to_read = with_records(candidates.undecided(by_text=True))
        if sum(record.token_count for record in to_read.values()) > MAX_PHRASE_TOKENS:
            raise UsageError(f"the phrase would need the texts of {len(to_read):,} pages; add a rarer word")
        texts = exchange.texts(number, to_read)
        proof_bytes += sum(len(text.encode()) for text in texts.values())
        matches = candidates.matches(records, texts)
        if self.pin_order and (offset or (limit is not None and limit < len(matches))):
            matches = self.pin_order(query.understood, matches)

        shown = with_records(matches[offset : None if limit is None else offset + limit])
        if snippets:
            texts |= exchange.texts(number, {each: shown[each] for each in shown if each not in texts})
        entries = self._old_copies(digest, [record.url for record in shown.values()])
        hits = (
            _hit(element, record, entries.get(record.url), snippet(texts[element], query) if snippets else ())
            for element, record in shown.items()
        )
        return SearchAnswer(
            **self._common(digest, question),
            query=query.text,
            understood=query.understood,
            scheme=scheme,
            count=len(matches),
            offset=offset,
            results=tuple(hits),
            proof_bytes=proof_bytes,
        )

    def page(self, question: questions.Page) -> PageAnswer:
        exchange = self.exchange
        url = canonical_url(question.url)
        digest = exchange.choose(question).digest
        (entry,) = exchange.entries(digest, [url])
        records = self._records_of(digest, [entry])
        text, original = None, None
        links: tuple[str, ...] = ()
        if entry and entry.element:
            text = exchange.texts(digest.number, records)[entry.element]
            links = exchange.links(digest.number, records[entry.element])
        if entry and entry.body_hash and question.original:
            original = exchange.body(digest.number, entry.body_hash)
        status = _status(entry, records) if entry else None
        return PageAnswer(
            **self._common(digest, question),
            url=url,
            status=status,
            text=text,
            links=links,
            original=original,
        )

    def history(self, question: questions.History) -> HistoryAnswer:
        exchange = self.exchange
        url = canonical_url(question.url)
        size = exchange.log.head.size
        digests = [trusted.digest for trusted in exchange.digests(1, size)]
        exchange.require_fresh(digests[-1])
        entries: list[PageEntry | None] = []
        for start in range(0, size, BATCH_SNAPSHOTS):
            batch = digests[start : start + BATCH_SNAPSHOTS]
            reply = exchange.ask(
                f"log/{size}/history/{page_key(url).hex()}", first=start + 1, count=len(batch)
            )
            entries += pages.check_history(batch, reply, url)
        periods = []
        records: dict[int, Record] = {}
        for entry, group in groupby(zip(digests, entries, strict=False), key=lambda pair: pair[1]):
            run = [digest for digest, _ in group]
            if entry and entry.element not in records:
                records |= self._records_of(run[0], [entry])
            periods.append(
                Period(Snapshot(run[0]), Snapshot(run[-1]), _status(entry, records) if entry else None)
            )
        return HistoryAnswer(**self._common(digests[-1], questions.Dated()), url=url, periods=tuple(periods))

    def diff(self, question: questions.Diff) -> DiffAnswer:
        exchange = self.exchange
        old, new = (exchange.choose(questions.Dated(snapshot=n)).digest for n in (question.old, question.new))
        route = f"snapshots/{old.number}/diff/{new.number}"
        pairs = [
            pair
            for prefix in prefixes(max(old.urls, new.urls))
            for pair in pages.check_diff(old, new, exchange.ask(route, prefix=prefix), prefix)
        ]
        records = self._records_of(old, [before for before, _ in pairs])
        records |= self._records_of(new, [after for _, after in pairs])
        texts: dict[int, str] = {}
        if question.texts:
            edited = [(a.element, b.element) for a, b in pairs if a and b and _kind(a, b) == "changed"]
            for side, digest in enumerate((old, new)):
                texts |= exchange.texts(digest.number, {pair[side]: records[pair[side]] for pair in edited})
        changes = [
            Change(
                entry.url,
                _kind(before, after),
                _status(before, records) if before else None,
                _status(after, records) if after else None,
                texts.get(before.element) if before else None,
                texts.get(after.element) if after else None,
            )
            for before, after in pairs
            if (entry := before or after)
        ]
        return DiffAnswer(
            **self._common(new, questions.Dated(snapshot=new.number)),
            old_snapshot=exchange.attested(old),
            changes=tuple(sorted(changes, key=lambda change: change.url)),
        )

    def coverage(self, question: questions.Coverage) -> CoverageAnswer:
        digest = self.exchange.choose(question).digest
        route = f"snapshots/{digest.number}/coverage"
        replies = (self.exchange.ask(route, prefix=prefix) for prefix in prefixes(digest.urls))
        entries = sorted(pages.check_coverage(digest, replies), key=lambda entry: (entry.outcome, entry.url))
        return CoverageAnswer(
            **self._common(digest, question), pages=tuple(_status(each, {}) for each in entries)
        )

    def _common(self, digest: Digest, question: questions.Dated) -> _Common:
        exchange = self.exchange
        return _Common(
            key=exchange.trust.key.encode(),
            snapshot=exchange.attested(digest),
            log_size=exchange.log.head.size,
            latest=exchange.freshness is not None and question.snapshot is None and question.at is None,
            at=question.at,
            _evidence=self.evidence,
        )

    def _records_of(self, digest: Digest, entries: list[PageEntry | None]) -> dict[int, Record]:
        return self.exchange.records(
            digest.number, [entry.element for entry in entries if entry and entry.element]
        )

    def _old_copies(self, digest: Digest, urls: list[str]) -> dict[str, PageEntry]:
        """Stale and archived results are not what the site said on the snapshot's day, so they are marked."""
        if not (digest.coverage.outcomes.get(Outcome.STALE) or digest.coverage.imported.get(Source.ARCHIVE)):
            return {}
        return {entry.url: entry for entry in self.exchange.entries(digest, urls) if entry}


def _hit(element: int, record: Record, entry: PageEntry | None, pieces: tuple[tuple[str, bool], ...]) -> Hit:
    source = entry.source if entry else Source.FILE if record.url.startswith("file:") else Source.CRAWL
    stale_since = entry.stale_since if entry else 0
    return Hit(
        record.url,
        record.title,
        record.media_type,
        f"{element:064x}",
        stale_since or None,
        str(source),
        pieces,
    )


def _proof_bytes(raw: bytes, reply: Fields, records: Iterable[Record]) -> int:
    """The reply's size less the results themselves: their elements and records."""
    return len(raw) - len(reply.text("elements")) - len(encode_json(list(map(encode_record, records))))


def _kind(
    before: PageEntry | None, after: PageEntry | None
) -> Literal["added", "changed", "removed", "status"]:
    old, new = (entry.element if entry else 0 for entry in (before, after))
    if old == new:
        return "status"
    return "changed" if old and new else "added" if new else "removed"


def _status(entry: PageEntry, records: dict[int, Record]) -> PageStatus:
    return PageStatus(
        url=entry.url,
        outcome=str(entry.outcome),
        source=str(entry.source),
        reason="; ".join(filter(None, (entry.reason, entry.flaw))),
        target=entry.target,
        stale_since=entry.stale_since or None,
        version=f"{entry.element:064x}" if entry.element else None,
        title=records[entry.element].title if entry.element in records else None,
        content_type=entry.content_type,
        has_original=bool(entry.body_hash),
    )

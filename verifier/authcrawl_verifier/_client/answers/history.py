"""One URL in every snapshot."""

from dataclasses import replace
from itertools import groupby

from authcrawl_protocol.entries import PageEntry, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_protocol.wire import BATCH_SNAPSHOTS
from authcrawl_verifier._checks.pages import check_history, entry_meant
from authcrawl_verifier._client.answers.common import (
    address_in,
    common,
    note_stripping,
    records_of,
    reread_urls,
    status_of,
    uncrawled,
    warned,
)
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import Dated, HistoryQuestion
from authcrawl_verifier._results import HistoryAnswer, Period, Snapshot


def answer_history(exchange: Exchange, question: HistoryQuestion) -> HistoryAnswer:
    url = canonical_url(question.url)
    digests = [trusted.digest for trusted in exchange.digests(1, exchange.log.head.size)]
    exchange.require_fresh(digests[-1])
    addresses = [address_in(exchange, digest, url, question.strip) for digest in digests]
    histories = {address: _entries(exchange, digests, address) for address in sorted({url, *addresses})}
    entries = []
    for index, address in enumerate(addresses):
        entries.append(entry := entry_meant(histories[address][index], histories[url][index]))
        note_stripping(exchange, url, entry.url if entry else address)

    periods = []
    records: dict[int, Record] = {}
    for entry, indexes in groupby(range(len(digests)), key=entries.__getitem__):
        run = [Snapshot(digests[index]) for index in indexes]
        first = run[0].number - 1
        if entry and entry.element not in records:
            records |= records_of(exchange, digests[first], [entry])
        reread = first and reread_urls(
            exchange, digests[first - 1], digests[first], [(entries[first - 1], entry)]
        )
        status = status_of(entry, records) if entry else None
        periods.append(Period(run[0], run[-1], status, bool(reread), uncrawled(run)))
    saved = replace(question, strip=len(histories) > 1)
    answer = HistoryAnswer(**common(exchange, digests[-1], saved, Dated()), url=url, periods=tuple(periods))
    return warned(exchange, answer)


def _entries(exchange: Exchange, digests: list[Digest], url: str) -> list[PageEntry | None]:
    entries: list[PageEntry | None] = []
    for start in range(0, len(digests), BATCH_SNAPSHOTS):
        batch = digests[start : start + BATCH_SNAPSHOTS]
        reply = exchange.ask(
            f"log/{len(digests)}/history/{page_key(url).hex()}", first=start + 1, count=len(batch)
        )
        entries += check_history(batch, reply, url)
    return entries

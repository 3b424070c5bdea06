"""What the answers to several kinds of question are made of."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import TypedDict, TypeVar

from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_verifier._checks.captures import have_same_bytes, perhaps_reread
from authcrawl_verifier._checks.pages import EntryPair, stripped_url
from authcrawl_verifier._client import warnings
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import Dated, Question
from authcrawl_verifier._results import Answer, PageStatus, Snapshot, Stretch, StretchKind

_Answer = TypeVar("_Answer", bound=Answer)


class Common(TypedDict):
    key: str
    snapshot: Snapshot
    log_size: int
    latest: bool
    at: datetime | None
    _evidence: Callable[[bool], bytes]


def common(exchange: Exchange, digest: Digest, question: Question, chosen_by: Dated) -> Common:
    """The fields of every answer. `question` is the one that its evidence will hold."""
    return Common(
        key=exchange.trust.key.encode(),
        snapshot=exchange.attested(digest),
        log_size=exchange.log.head.size,
        latest=exchange.freshness is not None and chosen_by.snapshot is None and chosen_by.at is None,
        at=chosen_by.at,
        _evidence=partial(exchange.evidence, exchange, question),
    )


def warned(exchange: Exchange, answer: _Answer) -> _Answer:
    now = exchange.freshness.now if exchange.freshness else None
    return replace(answer, warnings=tuple(dict.fromkeys([*exchange.notes, *warnings.about(answer, now)])))


def records_of(exchange: Exchange, digest: Digest, entries: Iterable[PageEntry | None]) -> dict[int, Record]:
    return exchange.records(digest.number, [entry.element for entry in entries if entry and entry.element])


def status_of(entry: PageEntry, records: Mapping[int, Record]) -> PageStatus:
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


def address_in(exchange: Exchange, digest: Digest, url: str, strip: bool) -> str:
    """U5: where else to look for a URL in a snapshot."""
    stripped = stripped_url(digest, url)
    if stripped != url and not strip:
        exchange.notes.append(warnings.stripped(url, stripped, applied=False))
    return stripped if strip else url


def note_stripping(exchange: Exchange, url: str, answered_for: str) -> None:
    if answered_for != url:
        exchange.notes.append(warnings.stripped(url, answered_for, applied=True))


def reread_urls(exchange: Exchange, old: Digest, new: Digest, pairs: Iterable[EntryPair]) -> set[str]:
    """V3: the URLs whose version differs only because another filter read the same bytes."""
    edited = perhaps_reread(old, new, pairs)
    urls = [entry.url for entry, _ in edited]
    captures = exchange.if_captures_served(
        lambda: (exchange.captures(old, urls), exchange.captures(new, urls))
    )
    if captures is None:
        return set()
    return {
        before.url
        for (before, after), was, now in zip(edited, *captures, strict=False)
        if have_same_bytes(before, after, was, now)
    }


def stretches(kinds: Iterable[tuple[Snapshot, StretchKind]]) -> Iterator[Stretch]:
    """Join the neighbours of one kind, among snapshots in rising order."""
    current = None
    for snapshot, kind in kinds:
        if current and (current.kind, current.last.number + 1) == (kind, snapshot.number):
            current = replace(current, last=snapshot)
            continue
        if current:
            yield current
        current = Stretch(kind, snapshot, snapshot)
    if current:
        yield current


def uncrawled(snapshots: Sequence[Snapshot]) -> tuple[Stretch, ...]:
    """The stretches that `add` or `remove` made."""
    made = (each for each in snapshots if each.made_by != "crawl")
    return tuple(stretches((each, "add" if each.made_by == "add" else "remove") for each in made))

"""How an observation changes a URL's entry in the page tree."""

from dataclasses import dataclass, replace

from authcrawl.filters.types import Unreadable
from authcrawl.index.observations import Fetched, Missed, Observation
from authcrawl_verifier._protocol.entries import Outcome, PageEntry, Source
from authcrawl_verifier._protocol.records import hash_body

NOT_VISITED = "not visited in this run"
REREAD = "read again from a stored copy, under a new filter or analyzer"


@dataclass(frozen=True, slots=True)
class Reread(Fetched):
    """A stored body under a new filter or analyzer."""

    # A page keeps its body for as long as it reads the same, so what the old filter left out may be outdated.
    may_be_outdated: bool = False


def next_entry(old: PageEntry | None, observation: Observation, number: int) -> PageEntry:
    """The entry for snapshot `number`."""
    if isinstance(observation, Reread) and old:
        return _after_reread(old, observation, number)
    if isinstance(observation, Fetched):
        return _after_fetch(old, observation)
    if isinstance(observation, Missed):
        return _after_miss(old, observation, number)
    if old is None or not old.element:
        return PageEntry(observation.url, Outcome.FAILED, reason="HTTP 304 for a page that is not stored")
    return replace(old, outcome=_searchable(old.flaw), source=Source.CRAWL, reason="", stale_since=0)


def _after_fetch(old: PageEntry | None, fetched: Fetched) -> PageEntry:
    document, reading = fetched.document, fetched.reading
    entry = PageEntry(
        document.url,
        Outcome.UNSEARCHABLE,
        fetched.source,
        body_hash=hash_body(document.body),
        content_type=document.content_type,
    )
    if isinstance(reading, Unreadable):
        return replace(entry, reason=reading.reason)
    entry = replace(
        entry, outcome=_searchable(reading.flaw), element=reading.record.element(), flaw=reading.flaw
    )
    if old and (old.element, old.flaw) == (entry.element, entry.flaw):
        # Only the markup differs: keep the body that this version was made from.
        return replace(entry, body_hash=old.body_hash, content_type=old.content_type)
    return entry


def _after_reread(old: PageEntry, reread: Reread, number: int) -> PageEntry:
    entry = _after_fetch(old, reread)
    if not (entry.element and (old.stale_since or reread.may_be_outdated)):
        return entry
    reason = old.reason if old.stale_since else REREAD
    return replace(entry, outcome=Outcome.STALE, reason=reason, stale_since=old.stale_since or number)


def _after_miss(old: PageEntry | None, missed: Missed, number: int) -> PageEntry:
    if old and old.element and missed.is_inconclusive:
        reason = missed.reason or str(missed.outcome)
        return replace(old, outcome=Outcome.STALE, reason=reason, stale_since=old.stale_since or number)
    return PageEntry(missed.url, missed.outcome, missed.source, missed.reason, missed.target)


def _searchable(flaw: str) -> Outcome:
    return Outcome.PARTIAL if flaw else Outcome.INDEXED

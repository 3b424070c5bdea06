"""Recording what a folder or an archive holds, but for the pages that the operator has taken out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Page, Unreadable
from authcrawl.index.observations import Fetched, Missed
from authcrawl.index.update import Update
from authcrawl.sources.files import Entries
from authcrawl.sources.found import Found, observation_of, read_found
from authcrawl.walls.detection import Walls
from authcrawl_protocol.entries import ERASED_URL, Outcome, Source

LISTED_TROUBLES = 10


def read_entries(update: Update) -> Entries:
    return {url: known.entry for url, known in update.known().items()}


def kept_out(entries: Entries, urls: Iterable[str]) -> dict[str, str]:
    """What the folder or archive that has these `urls` must not bring back, and what to say of each.

    One that was removed as a whole does come back, but never with an erased page.
    """
    own = [entries[url] for url in urls if url in entries]
    is_all_out = all(entry.stays_out or entry.outcome is Outcome.GONE for entry in own)
    removed = (entry.url for entry in own if entry.stays_out and not is_all_out)
    erased = (url for url, entry in entries.items() if entry.stays_out and entry.reason == ERASED_URL)
    return dict.fromkeys(removed, "stays removed until it is added by itself") | dict.fromkeys(
        erased, "was erased, and stays out"
    )


def record_items(
    update: Update,
    pool: FilterPool,
    items: Iterable[Found | Missed],
    out: Mapping[str, str],
    walls: Walls | None = None,
    on_document: Callable[[Found, Page | Unreadable], None] | None = None,
) -> list[str]:
    """Record all but what is kept `out`. Returns what the operator should hear of."""
    failures = []
    troubles = []

    def record(observation: Fetched | Missed) -> None:
        update.record(walls.see(observation) if walls else observation)
        if trouble := _trouble(observation):
            troubles.append(f"{observation.url} {trouble}")

    def documents() -> Iterator[Found]:
        for item in items:
            if item.url in out:
                troubles.append(f"{item.url} {out[item.url]}")
            elif isinstance(item, Found):
                yield item
            elif item.is_inconclusive:
                failures.append(item)
            else:
                record(item)

    for found, reading in read_found(pool, documents()):
        record(observation_of(found, reading))
        if on_document:
            on_document(found, reading)
    # After the documents, so that a failure leaves its URL's document stale.
    for failure in failures:
        record(failure)
    return troubles


def shortened(troubles: Sequence[str]) -> list[str]:
    distinct = list(dict.fromkeys(troubles))
    if (unlisted := len(distinct) - LISTED_TROUBLES) > 0:
        distinct[LISTED_TROUBLES:] = [f"and {unlisted:,} more, which `authcrawl-verify coverage` lists"]
    return distinct


def _trouble(observation: Fetched | Missed) -> str:
    if isinstance(observation, Missed):
        reason = "" if observation.outcome in (Outcome.GONE, Outcome.REDIRECT) else observation.reason
    elif isinstance(observation.reading, Unreadable):
        reason = observation.reading.reason
    else:
        return f"is partly searchable: {flaw}" if (flaw := observation.reading.flaw) else ""
    # Every archive holds images and dead links, so only an owner's files are each worth a warning.
    return f"is not indexed: {reason}" if reason and observation.source is Source.FILE else ""

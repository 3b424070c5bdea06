"""Applying `add` and `remove` to an open update."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl.index.observations import Fetched, Missed
from authcrawl.index.update import Update
from authcrawl.sources.archives import DAMAGED, Archives, archive_url
from authcrawl.sources.containers import is_archive
from authcrawl.sources.files import read_files
from authcrawl.sources.names import Names
from authcrawl.sources.standing import Entries, at_or_under, removed_singly
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.entries import Outcome, PageEntry, Source
from authcrawl_verifier._protocol.records import hash_body
from authcrawl_verifier._protocol.urls import canonical_url, file_url

_LISTED_TROUBLES = 10


def add_paths(
    update: Update, pool: FilterPool, directory: Path, paths: Sequence[Path], name: str | None = None
) -> list[str]:
    """Record the files, folders and archives at `paths`. Returns warnings for the operator."""
    entries = _entries(update)
    archives = Archives([path for path in paths if is_archive(path)])
    names = Names(directory, entries)
    roots = {names.claim(path, name): path for path in paths if not is_archive(path)}
    if roots:
        names.save()
    troubles = []
    for published, path in roots.items():
        removed = removed_singly(at_or_under(entries, file_url(published)).values())
        items = read_files(path, published, entries, directory)
        changed = (item for item in items if not _is_unchanged(item, entries.get(item.url)))
        troubles += _record(update, pool, changed, Source.FILE, removed)

    for url in (archive_url(path) for path in paths if path not in archives.damaged):
        if url in entries and entries[url].reason == DAMAGED:
            update.record(Missed(url, Outcome.GONE, "a whole copy was imported", source=Source.ARCHIVE))
    removed = removed_singly(entries[url] for url in archives.urls if url in entries)
    troubles += _record(update, pool, archives.items(), Source.ARCHIVE, removed)

    if len(troubles) > _LISTED_TROUBLES:
        unlisted = len(troubles) - _LISTED_TROUBLES
        troubles[_LISTED_TROUBLES:] = [f"and {unlisted:,} more, which `authcrawl-verify coverage` lists"]
    return [f"{path}: {DAMAGED}" for path in archives.damaged] + troubles


def remove_targets(update: Update, directory: Path, targets: Sequence[str | Path]) -> int:
    """Record the removal of URLs, files, folders and archives' pages. Returns how many that changes."""
    entries = _entries(update)
    names = Names(directory, entries)
    chosen = {entry.url: entry for target in targets for entry in _named_by(target, entries, names)}
    due = [entry for entry in chosen.values() if entry.outcome is not Outcome.REMOVED]
    for entry in due:
        update.record(Missed(entry.url, Outcome.REMOVED, source=entry.source))
    return len(due)


def _entries(update: Update) -> Entries:
    return {url: known.entry for url, known in update.known().items()}


def _is_unchanged(item: Document | Missed, entry: PageEntry | None) -> bool:
    """Reading the same bytes again would give the same page."""
    return (
        isinstance(item, Document)
        and entry is not None
        and (entry.source, entry.content_type) == (Source.FILE, item.content_type)
        and entry.outcome in (Outcome.INDEXED, Outcome.PARTIAL)
        and entry.body_hash == hash_body(item.body)
    )


def _record(
    update: Update, pool: FilterPool, items: Iterable[Document | Missed], source: Source, removed: set[str]
) -> list[str]:
    """Record documents, then misses, leaving out the `removed`. Returns what the operator should hear of."""
    misses = []
    troubles = []

    def documents() -> Iterator[Document]:
        for item in items:
            if item.url in removed:
                troubles.append(f"{item.url} stays removed until it is added by itself")
            elif isinstance(item, Document):
                yield item
            else:
                misses.append(item)

    # Every archive holds images and dead links, so only an owner's files are each worth a warning.
    is_own = source is Source.FILE
    for document, reading in pool.read_all(documents()):
        update.record(Fetched(document, reading, source))
        if isinstance(reading, Page) and reading.flaw:
            troubles.append(f"{document.url} is partly searchable: {reading.flaw}")
        elif isinstance(reading, Unreadable) and is_own:
            troubles.append(f"{document.url} is not indexed: {reading.reason}")
    for miss in misses:
        update.record(miss)
        if is_own and miss.outcome not in (Outcome.GONE, Outcome.REDIRECT):
            troubles.append(f"{miss.url} is not indexed: {miss.reason}")
    return troubles


def _named_by(target: str | Path, entries: Entries, names: Names) -> list[PageEntry]:
    if isinstance(target, str):
        url = canonical_url(target)
        if url.startswith("file:"):
            found = list(at_or_under(entries, url).values())
        else:
            found = [entries[url]] if url in entries else []
        if not found:
            raise UsageError(f"{url} is not in the collection")
        # Whoever names a page by an address that redirects means the page.
        while (
            (following := entries.get(found[-1].target)) and following not in found and url.startswith("http")
        ):
            found.append(following)
        return found
    if is_archive(target):
        listed = (entries.get(url) for url in (*Archives([target]).urls, archive_url(target)))
        found = [entry for entry in listed if entry and entry.source is Source.ARCHIVE]
    else:
        published = names.find(target)
        found = list(at_or_under(entries, file_url(published)).values()) if published else []
    if not found:
        raise UsageError(
            f"nothing in the collection comes from {target}; a page can be removed by its URL too"
        )
    return found

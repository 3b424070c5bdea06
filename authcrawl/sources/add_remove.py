"""Applying `add` and `remove` to an open update."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from authcrawl.assets.lists import REMOVED
from authcrawl.filters import media
from authcrawl.filters.pool import FilterPool
from authcrawl.index.observations import Listed, Missed
from authcrawl.index.update import Update
from authcrawl.sources.archive_import import ArchiveImport, describe_faults
from authcrawl.sources.archives import Archives, archive_url
from authcrawl.sources.containers import is_archive
from authcrawl.sources.files import Entries, PublishedNames, at_or_under, read_files
from authcrawl.sources.found import Found
from authcrawl.sources.recording import kept_out, read_entries, record_items, shortened
from authcrawl_protocol.assets import Asset, decode_assets
from authcrawl_protocol.captures import Served
from authcrawl_protocol.entries import Outcome, PageEntry, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_protocol.text.urls import canonical_url, file_url


def add_paths(
    update: Update,
    pool: FilterPool,
    directory: Path,
    paths: Sequence[Path],
    name: str | None = None,
    accept_walls: bool = False,
    has_urls: bool = False,
) -> list[str]:
    """Record the files, folders and archives at `paths`. Returns warnings for the operator.

    With `has_urls`, the run goes on to fetch pages, and so has work even if no path gives any.
    """
    entries = read_entries(update)
    archive_paths = list(dict.fromkeys(filter(is_archive, paths)))
    archives = Archives(archive_paths, update.stripped_parameters)
    alarms = describe_faults(archives)
    if set(archives.without_pages) == set(paths) and not has_urls:
        raise UsageError(f"nothing was imported or signed: {'; '.join(alarms)}")
    names = PublishedNames(directory, entries)
    roots = {names.claim(path, name): path for path in paths if path not in archive_paths}
    if roots:
        names.save()
    troubles = []
    for published, path in roots.items():
        out = kept_out(entries, at_or_under(entries, file_url(published))) if path.is_dir() else {}
        items = read_files(path, published, entries, directory, reads_pictures=bool(pool.spec.ocr))
        changed = (
            item for item in items if not _is_unchanged(item, entries.get(item.url), update.served(item.url))
        )
        troubles += record_items(update, pool, changed, out)
    importing = ArchiveImport(pool, kept_out(entries, archives.urls), accept_walls)
    importing.record(update, archives, entries)
    return alarms + importing.warnings() + shortened(troubles + importing.troubles)


def remove_targets(update: Update, directory: Path, targets: Sequence[str | Path]) -> int:
    """Record the removal of URLs, files, folders and archives' pages. Returns how many that changes."""
    entries = read_entries(update)
    names = PublishedNames(directory, entries)
    named = (_named_by(target, entries, names, update.stripped_parameters) for target in targets)
    chosen = {entry.url: entry for found in named for entry in found}
    due = [entry for entry in chosen.values() if not entry.stays_out]
    for entry in due:
        update.record(Missed(entry.url, Outcome.REMOVED, source=entry.source))
    # An address may be both a page and a picture of other pages.
    if pictures := {
        entry.url for entry in due if entry.body_hash and not media.may_be_html(entry.content_type)
    }:
        _remove_from_lists(update, entries, pictures)
    return len(due)


def _remove_from_lists(update: Update, pages: Iterable[str], urls: set[str]) -> None:
    for page in pages:
        if leaf := update.earlier(page).assets:
            old = decode_assets(update.body(leaf.list_hash))
            new = tuple(
                Asset(each.url, each.kind, each.counts, reason=REMOVED) if each.url in urls else each
                for each in old
            )
            if new != old:
                update.record(Listed(page, new, leaf.list_hash))


def _is_unchanged(item: Found | Missed, entry: PageEntry | None, served: Served | None) -> bool:
    """Reading the same bytes again would give the same page."""
    if isinstance(item, Missed) or entry is None or served is None:
        return False
    same = (Source.FILE, item.document.content_type, hash_body(item.document.body))
    is_current = entry.outcome in (Outcome.INDEXED, Outcome.PARTIAL)
    return is_current and (served.source, served.content_type, served.body_hash) == same


def _named_by(
    target: str | Path, entries: Entries, names: PublishedNames, stripped: Sequence[str]
) -> list[PageEntry]:
    if isinstance(target, str):
        url = canonical_url(target)
        url = url if url in entries else strip_parameters(url, stripped)
        if url.startswith("file:"):
            found = list(at_or_under(entries, url).values())
        else:
            found = [entries[url]] if url in entries else []
        if not found:
            raise UsageError(f"{url} is not in the collection")
        # Whoever names a page by an address that redirects means the page.
        while url.startswith("http") and (following := entries.get(found[-1].target)):
            if following in found:
                break
            found.append(following)
        return found
    if is_archive(target):
        urls = Archives([target]).urls
        urls += [strip_parameters(url, stripped) for url in urls]
        listed = map(entries.get, (*urls, archive_url(target)))
        found = [entry for entry in listed if entry and entry.source is Source.ARCHIVE]
    else:
        published = names.find(target)
        found = list(at_or_under(entries, file_url(published)).values()) if published else []
    if not found:
        raise UsageError(
            f"nothing in the collection comes from {target}; a page can be removed by its URL too"
        )
    return found

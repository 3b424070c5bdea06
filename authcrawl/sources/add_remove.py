"""Applying `add` and `remove` to an open update."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from authcrawl.assets.lists import REMOVED
from authcrawl.filters import media
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Unreadable
from authcrawl.index.observations import Fetched, LateFlaw, LateWall, Listed, Missed
from authcrawl.index.update import Update
from authcrawl.sources.archived_assets import ArchivedAssets
from authcrawl.sources.archived_walls import set_notices_aside, set_walls_aside
from authcrawl.sources.archives import Archives, archive_url
from authcrawl.sources.containers import is_archive
from authcrawl.sources.files import Entries, PublishedNames, at_or_under, is_present, read_files
from authcrawl.sources.found import Found, observation_of, read_found
from authcrawl.walls.detection import SHARED, Walls
from authcrawl_protocol.assets import Asset, decode_assets
from authcrawl_protocol.captures import Served
from authcrawl_protocol.entries import Outcome, PageEntry, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_protocol.text.urls import canonical_url, file_url

_LISTED_TROUBLES = 10
_ACCEPT_WALLS = "if that was the site's real state, add the archive with --accept-walls"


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
    entries = _entries(update)
    archive_paths = list(dict.fromkeys(filter(is_archive, paths)))
    archives = Archives(archive_paths, update.stripped_parameters)
    alarms = _describe_faults(archives)
    if set(archives.without_pages) == set(paths) and not has_urls:
        raise UsageError(f"nothing was imported or signed: {'; '.join(alarms)}")
    names = PublishedNames(directory, entries)
    roots = {names.claim(path, name): path for path in paths if path not in archive_paths}
    if roots:
        names.save()
    troubles = []
    for published, path in roots.items():
        removed = _removed_singly(at_or_under(entries, file_url(published)).values())
        items = read_files(path, published, entries, directory, reads_pictures=bool(pool.spec.ocr))
        changed = (
            item for item in items if not _is_unchanged(item, entries.get(item.url), update.served(item.url))
        )
        troubles += _record(update, pool, changed, removed)

    for url in (archive_url(path) for path in archive_paths if path not in archives.faults):
        if url in entries and (entries[url].source, entries[url].outcome) == (Source.ARCHIVE, Outcome.FAILED):
            update.record(Missed(url, Outcome.GONE, "a whole copy was imported", source=Source.ARCHIVE))
    removed = _removed_singly(entries[url] for url in archives.urls if url in entries)
    if not accept_walls and (count := set_notices_aside(pool, archives, set(archives.urls) - removed)):
        alarms.append(
            f"a notice, a redirect or an error is archived within an hour after {count:,} of the pages, "
            f"which are kept as stale; {_ACCEPT_WALLS}"
        )
    walls = Walls(update, entries, accept_walls)
    assets = ArchivedAssets(update, pool, archives) if update.keeps_assets else None
    archived = chain(archives.losses(), archives.items(archives.urls))
    troubles += _record(update, pool, archived, removed, walls, assets)
    if not accept_walls:
        alarms += _record_walls(update, pool, archives, walls, removed, assets)
    if assets:
        alarms += assets.record_lists()
    alarms += _describe_older([archives.count_older(url) for url in archives.urls if url not in removed])

    if len(troubles) > _LISTED_TROUBLES:
        unlisted = len(troubles) - _LISTED_TROUBLES
        troubles[_LISTED_TROUBLES:] = [f"and {unlisted:,} more, which `authcrawl-verify coverage` lists"]
    return alarms + troubles


def remove_targets(update: Update, directory: Path, targets: Sequence[str | Path]) -> int:
    """Record the removal of URLs, files, folders and archives' pages. Returns how many that changes."""
    entries = _entries(update)
    names = PublishedNames(directory, entries)
    named = (_named_by(target, entries, names, update.stripped_parameters) for target in targets)
    chosen = {entry.url: entry for found in named for entry in found}
    due = [entry for entry in chosen.values() if entry.outcome is not Outcome.REMOVED]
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


def _describe_faults(archives: Archives) -> list[str]:
    sentences = [f"{path} holds no pages" for path in archives.without_pages if path not in archives.faults]
    for path, faults in archives.faults.items():
        sentences += (f"{path}: {fault}" for fault in faults[:_LISTED_TROUBLES])
        if (unlisted := len(faults) - _LISTED_TROUBLES) > 0:
            sentences.append(f"{path}: {unlisted:,} more of its files could not be read whole")
    return sentences


def _describe_older(counts: Sequence[int]) -> list[str]:
    """`counts` has the number of older captures for each address."""
    if not (addresses := sum(map(bool, counts))):
        return []
    return [
        f"older captures that were left out: {sum(counts):,}, of {addresses:,} "
        f"address{'' if addresses == 1 else 'es'}. A snapshot holds only the newest capture of each address, "
        "so no search finds what only the older captures said"
    ]


def _entries(update: Update) -> Entries:
    return {url: known.entry for url, known in update.known().items()}


def _removed_singly(entries: Iterable[PageEntry]) -> set[str]:
    """Pages removed one by one stay out when their folder or archive is added again, unless all are out."""
    entries = list(entries)
    if not any(map(is_present, entries)):
        return set()
    return {entry.url for entry in entries if entry.outcome is Outcome.REMOVED}


def _is_unchanged(item: Found | Missed, entry: PageEntry | None, served: Served | None) -> bool:
    """Reading the same bytes again would give the same page."""
    if isinstance(item, Missed) or entry is None or served is None:
        return False
    same = (Source.FILE, item.document.content_type, hash_body(item.document.body))
    is_current = entry.outcome in (Outcome.INDEXED, Outcome.PARTIAL)
    return is_current and (served.source, served.content_type, served.body_hash) == same


def _record(
    update: Update,
    pool: FilterPool,
    items: Iterable[Found | Missed],
    removed: set[str],
    walls: Walls | None = None,
    assets: ArchivedAssets | None = None,
) -> list[str]:
    """Record all but the `removed`. Returns what the operator should hear of."""
    failures = []
    troubles = []

    def record(observation: Fetched | Missed) -> None:
        update.record(walls.see(observation) if walls else observation)
        if trouble := _trouble(observation):
            troubles.append(f"{observation.url} {trouble}")

    def documents() -> Iterator[Found]:
        for item in items:
            if item.url in removed:
                troubles.append(f"{item.url} stays removed until it is added by itself")
            elif isinstance(item, Found):
                yield item
            elif item.is_inconclusive:
                failures.append(item)
            else:
                record(item)

    for found, reading in read_found(pool, documents()):
        record(observation_of(found, reading))
        if assets:
            assets.see(found, reading)
    # After the documents, so that a failure leaves its URL's document stale.
    for failure in failures:
        record(failure)
    return troubles


def _record_walls(
    update: Update,
    pool: FilterPool,
    archives: Archives,
    walls: Walls,
    removed: set[str],
    assets: ArchivedAssets | None,
) -> list[str]:
    """Judge by the collection's pages, then by older records. Returns warnings for the operator."""
    verdict = walls.record_verdict()
    decided = {each.url for each in verdict.corrections if isinstance(each, LateWall)}
    walled = set_walls_aside(update, pool, archives, set(archives.urls) - removed - decided)
    _record(update, pool, archives.items(walled), removed, assets=assets)
    warnings = []
    if count := verdict.outages.total() + len(walled):
        warnings.append(
            f"one response is archived in place of {count:,} of the pages, which are now stale; "
            f"{_ACCEPT_WALLS}"
        )
    flagged = (each for each in verdict.corrections if isinstance(each, LateFlaw) and each.url not in walled)
    if count := sum(SHARED in each.flaw for each in flagged):
        warnings.append(
            f"{count:,} of the pages share a short text with several others, and are marked as partial, "
            f"since that text may be a notice; {_ACCEPT_WALLS}"
        )
    return warnings


def _trouble(observation: Fetched | Missed) -> str:
    if isinstance(observation, Missed):
        reason = "" if observation.outcome in (Outcome.GONE, Outcome.REDIRECT) else observation.reason
    elif isinstance(observation.reading, Unreadable):
        reason = observation.reading.reason
    else:
        return f"is partly searchable: {flaw}" if (flaw := observation.reading.flaw) else ""
    # Every archive holds images and dead links, so only an owner's files are each worth a warning.
    return f"is not indexed: {reason}" if reason and observation.source is Source.FILE else ""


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

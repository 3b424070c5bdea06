"""Recording archives in a snapshot, with their walls and assets, and what to tell the operator of it."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain

from authcrawl.filters.pool import FilterPool
from authcrawl.index.observations import LateFlaw, LateWall, Missed
from authcrawl.index.update import Update
from authcrawl.sources.archived_assets import ArchivedAssets
from authcrawl.sources.archived_walls import set_notices_aside, set_walls_aside
from authcrawl.sources.archives import Archives, archive_url
from authcrawl.sources.files import Entries
from authcrawl.sources.periods import Period
from authcrawl.sources.recording import LISTED_TROUBLES, record_items
from authcrawl.walls.detection import SHARED, Walls
from authcrawl_protocol.entries import Outcome, Source

_NOTICES = (
    "a notice, a redirect or an error is archived within an hour after {:,} of the pages, "
    "which are kept as stale"
)
_WALLED = "one response is archived in place of {:,} of the pages, which are now stale"
_SHARING = (
    "{:,} of the pages share a short text with several others, and are marked as partial, "
    "since that text may be a notice"
)
_WAYS_TO_KEEP = {
    None: "To keep them, import the archive into a new folder with --history day, month or year",
    Period.YEAR: "A finer period keeps more of them: import into a new folder with --history month or day",
    Period.MONTH: "A finer period keeps more of them: import into a new folder with --history day",
    Period.DAY: "No period is finer than a day",
}


class ArchiveImport:
    """One command's work, which with a `period` goes into several snapshots."""

    def __init__(
        self, pool: FilterPool, out: Mapping[str, str], accept_walls: bool, period: Period | None = None
    ) -> None:
        self._pool, self._out, self._accept_walls, self._period = pool, out, accept_walls, period
        self._doubts: Counter[str] = Counter()  # pages, by the sentence about them
        self._older: Counter[str] = Counter()  # captures, by URL
        self._about_assets: dict[int, list[str]] = {}  # by snapshot
        self.troubles: list[str] = []

    def record(self, update: Update, archives: Archives, entries: Entries) -> None:
        """`entries` are as the snapshot begins."""
        pool, out, urls = self._pool, self._out, set(archives.urls) - self._out.keys()
        for url in (archive_url(path) for path in archives.paths if path not in archives.faults):
            if (old := entries.get(url)) and (old.source, old.outcome) == (Source.ARCHIVE, Outcome.FAILED):
                update.record(Missed(url, Outcome.GONE, "a whole copy was imported", source=Source.ARCHIVE))
        if not self._accept_walls:
            self._doubts[_NOTICES] += set_notices_aside(pool, archives, urls)
        walls = Walls(update, entries, self._accept_walls)
        assets = ArchivedAssets(update, pool, archives, out.keys()) if update.keeps_assets else None
        see = assets.see if assets else None
        items = chain(archives.losses(), archives.items(archives.urls))
        self.troubles += record_items(update, pool, items, out, walls, see)
        if not self._accept_walls:
            walled = self._judge_walls(update, archives, walls, urls)
            record_items(update, pool, archives.items(walled), out, on_document=see)
        if assets and (warnings := assets.record_lists()):
            self._about_assets[update.number] = warnings
        self._older.update({url: archives.count_older(url) for url in urls})

    def warnings(self) -> list[str]:
        where = " to a new folder" if self._period else ""
        advice = f"if that was the site's real state, add the archive{where} with --accept-walls"
        doubts = [f"{sentence.format(count)}; {advice}" for sentence, count in (+self._doubts).items()]
        return doubts + self._describe_assets() + self._describe_older()

    def _judge_walls(self, update: Update, archives: Archives, walls: Walls, urls: set[str]) -> set[str]:
        """By the collection's pages, then by older records. Returns the URLs that go back to one of those."""
        verdict = walls.record_verdict()
        decided = {each.url for each in verdict.corrections if isinstance(each, LateWall)}
        walled = set_walls_aside(update, self._pool, archives, urls - decided)
        self._doubts[_WALLED] += verdict.outages.total() + len(walled)
        flagged = (each for each in verdict.corrections if isinstance(each, LateFlaw))
        self._doubts[_SHARING] += sum(SHARED in each.flaw and each.url not in walled for each in flagged)
        return walled

    def _describe_assets(self) -> list[str]:
        if not self._about_assets:
            return []
        (number, warnings), *later = self._about_assets.items()
        if not self._period:
            return warnings
        more = [f"assets are missing in {len(later):,} of the later snapshots too"] if later else []
        return [f"in snapshot {number}, {warning}" for warning in warnings] + more

    def _describe_older(self) -> list[str]:
        if not (older := +self._older):
            return []
        within = f" in its {self._period}" if self._period else ""
        return [
            f"older captures that were left out: {older.total():,}, of {len(older):,} "
            f"address{'' if len(older) == 1 else 'es'}. A snapshot holds only the newest capture of each "
            f"address{within}, so no search finds what only the older captures said. "
            f"{_WAYS_TO_KEEP[self._period]}"
        ]


def describe_faults(archives: Archives) -> list[str]:
    sentences = [f"{path} holds no pages" for path in archives.without_pages if path not in archives.faults]
    for path, faults in archives.faults.items():
        sentences += (f"{path}: {fault}" for fault in faults[:LISTED_TROUBLES])
        if (unlisted := len(faults) - LISTED_TROUBLES) > 0:
            sentences.append(f"{path}: {unlisted:,} more of its files could not be read whole")
    return sentences

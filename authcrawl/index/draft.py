"""A finished update, as the seal and the run's summary need it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

from sqlalchemy import Connection

from authcrawl.index.backlog import Roots, Totals
from authcrawl.index.observations import CrawlReport
from authcrawl_protocol.assets import AssetLeaf, decode_assets
from authcrawl_protocol.erasures import Erasures
from authcrawl_protocol.log.digest import ERASED_LEFT_OUT, Coverage, Digest, Observed
from authcrawl_store.bodies import read_body
from authcrawl_store.merkle import Tree
from authcrawl_store.page_changes import changed_entries


@dataclass(frozen=True)
class Draft:
    """What a digest says of its run."""

    previous: Digest | None
    started: datetime
    totals: Totals
    roots: Roots
    filter: Mapping[str, object]
    run: str
    report: CrawlReport | None
    stripped_parameters: list[str]
    observed: Observed | None
    erasures: Erasures  # with this snapshot's own, if it has one
    left_out: int = 0  # URLs whose last known version is an erased one

    @property
    def number(self) -> int:
        return self.previous.number + 1 if self.previous else 1

    def coverage(self, sealed: datetime) -> Coverage:
        coverage = self._visited(sealed)
        notes = {name: count for name, count in coverage.errors.items() if name != ERASED_LEFT_OUT}
        return replace(coverage, errors=notes | {ERASED_LEFT_OUT: self.left_out} if self.left_out else notes)

    def _visited(self, sealed: datetime) -> Coverage:
        scope = {"stripped_parameters": self.stripped_parameters} if self.stripped_parameters else {}
        never_crawled = Coverage("", (), scope, {}, "", {}, {}, {}, None, 0)
        coverage = replace(
            self.previous.coverage if self.previous else never_crawled,
            run=self.run,
            outcomes=dict(+self.totals.outcomes),
            imported=dict(+self.totals.imported),
        )
        if (report := self.report) is None:
            return coverage
        # A full crawl of other seeds does not count as a full crawl of these.
        earlier_full = coverage.last_full if report.seeds == coverage.seeds else 0
        return replace(
            coverage,
            seeds=report.seeds,
            scope=dict(report.scope),
            limits=dict(report.limits),
            ended=report.ended,
            errors=dict(report.errors),
            crawled=sealed,
            last_full=self.number if report.whole_site else earlier_full,
        )

    def expires(self, sealed: datetime) -> datetime | None:
        """An update between crawls neither lifts nor renews the expiry: the next crawl is due as before."""
        if self.report:
            return sealed + self.report.lifetime if self.report.lifetime else None
        return self.previous.expires if self.previous else None


@dataclass(frozen=True)
class Changes:
    """URLs whose searchable version appeared, changed or left, and those that turned stale."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    stale: list[str]


def list_changes(connection: Connection, number: int) -> Changes:
    changes = Changes([], [], [], [])
    for old, new in changed_entries(connection, number - 1, number):
        assert new is not None, "a URL never leaves the page tree"
        old_element = old.element if old else 0
        if new.element and not old_element:
            changes.added.append(new.url)
        elif old_element and not new.element:
            changes.removed.append(new.url)
        elif old_element != new.element:
            changes.changed.append(new.url)
        if new.stale_since == number:
            changes.stale.append(new.url)
    return Changes(*map(sorted, (changes.added, changes.changed, changes.removed, changes.stale)))


def count_other_assets(connection: Connection, old: Tree, new: Tree) -> int:
    """How many pages have a list in both trees, and other bytes in it."""

    @lru_cache(256)
    def bodies(list_hash: bytes) -> list[bytes]:
        return [each.body_hash for each in decode_assets(read_body(connection, list_hash)) if each.body_hash]

    pairs = (
        (AssetLeaf.decode(was), AssetLeaf.decode(now))
        for _, was, now in new.changes_since(old)
        if was and now
    )
    return sum(bodies(was.list_hash) != bodies(now.list_hash) for was, now in pairs)

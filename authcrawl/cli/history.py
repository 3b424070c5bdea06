"""`add --history`: a snapshot for each day, month or year of some archives."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from authcrawl.errors import CrawlerError
from authcrawl.index.observations import Missed
from authcrawl.index.update import Sealed, Update
from authcrawl.options.remembered import Remembered
from authcrawl.reporting import say, warn
from authcrawl.run import Run
from authcrawl.sources.archive_import import ArchiveImport, describe_faults
from authcrawl.sources.archives import Archives
from authcrawl.sources.files import Entries
from authcrawl.sources.history_plan import NOT_CAPTURED, Plan, name_periods, plan_history, span_of
from authcrawl.sources.periods import Period
from authcrawl.sources.recording import kept_out, read_entries, shortened
from authcrawl.sources.spool import Spool
from authcrawl_common.terminal import describe_error
from authcrawl_protocol.entries import Outcome, PageEntry, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.times import show_time


class PartlyImported(CrawlerError):
    """Exit code 1 would say that nothing was signed."""

    exit_code = 3


def add_history(
    run: Run, paths: Sequence[Path], period: Period, accept_walls: bool, remembered: Remembered | None
) -> list[Digest]:
    """Seal the periods that the log lacks, and tell of each."""
    # In the folder, which must have room for the pages anyway. TMPDIR may be in memory.
    with tempfile.TemporaryFile(dir=run.directory) as file:
        archives = Archives(list(dict.fromkeys(paths)), run.update.stripped_parameters, period, Spool(file))
        entries = dict(read_entries(run.update))
        out = kept_out(entries, entries)  # these are later captures, and no removed archive that returns
        with run.collection.store.engine.connect() as connection:
            plan = plan_history(run.update, run.pool, connection, archives, period, out)
        warnings = describe_faults(archives) + plan.warnings
        if not plan.due and not plan.done:
            raise UsageError(f"nothing was imported or signed: {'; '.join(warnings)}")
        warn(*warnings)
        if plan.done:
            say(f"Skipped {name_periods(list(plan.done))}: already in {_name_snapshots(plan.done)}")
        importing = ArchiveImport(run.pool, out, accept_walls, period)
        digests = _seal_all(run, plan, importing, entries, remembered)
    warn(*importing.warnings(), *shortened(importing.troubles))
    return digests


def _seal_all(
    run: Run,
    plan: Plan,
    importing: ArchiveImport,
    entries: dict[str, PageEntry],
    remembered: Remembered | None,
) -> list[Digest]:
    digests: dict[str, Digest] = {}
    for name, part in plan.due.items():
        try:
            if digests:
                run.begin_next()
            importing.record(run.update, part, entries)
            _mark_uncaptured(run.update, entries, set(part.urls))
            # Reading all entries for each period would take longer with every one.
            states = run.update.current(run.update.observed)
            entries.update((url, state.entry) for url, state in states.items() if state.entry)
            sealed = run.seal(remembered=None if digests else remembered, observed=span_of(part))
        except Exception as error:
            if not digests:
                raise
            warn(*importing.warnings())
            numbers = _name_snapshots({each: digest.number for each, digest in digests.items()})
            raise PartlyImported(
                f"the import stopped at {name}: {describe_error(error)}. Sealed and kept: "
                f"{name_periods(list(digests))}, as {numbers}. To go on, run the same command again, "
                "before any other that seals a snapshot"
            ) from error
        digests[name] = sealed.digest
        say(_describe(name, sealed))
    return list(digests.values())


def _mark_uncaptured(update: Update, entries: Entries, captured: set[str]) -> None:
    """Y4: a verifier takes each archived page that is not stale to have been captured in the period."""
    for url, entry in entries.items():
        is_due = entry.element and entry.source is not Source.FILE and entry.reason != NOT_CAPTURED
        if is_due and url not in captured:
            update.record(Missed(url, Outcome.SKIPPED, NOT_CAPTURED, source=entry.source))


def _describe(name: str, sealed: Sealed) -> str:
    assert sealed.digest.observed
    first, last = map(show_time, sealed.digest.observed)
    span = last if first == last else f"{first.removesuffix(' UTC')} to {last}"
    kinds = vars(sealed.changes) | {"erased before, and not stored again": sealed.refused}
    counts = ", ".join(f"{len(urls):,} {kind}" for kind, urls in kinds.items() if urls)
    return f"Sealed snapshot {sealed.digest.number} for {name} ({span}): {counts or 'no change'}"


def _name_snapshots(by_period: dict[str, int]) -> str:
    first, last = min(by_period.values()), max(by_period.values())
    return f"snapshot {first}" if first == last else f"snapshots {first} to {last}"

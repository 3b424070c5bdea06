"""The life of a run: open, record, seal, publish, endorse. Every snapshot is made this way.

    with Run("add", directory, options) as run:
        run.update.record(observation)
        sealed = run.seal()
        warnings = run.endorse()

A run that is closed before its seal signs nothing. One that has sealed does not fail, since a failure means
that nothing was signed: whatever goes wrong afterwards becomes a warning.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from authcrawl.filters.pool import FilterPool
from authcrawl.index.observations import CrawlReport
from authcrawl.options import Options
from authcrawl.options.remembered import Remembered
from authcrawl.reporting import warn
from authcrawl.signing.clock import Clock, is_in_future
from authcrawl_common.terminal import describe_error
from authcrawl_protocol.log.digest import Observed

if TYPE_CHECKING:
    from authcrawl.index.update import Sealed, Update
    from authcrawl.pipelines.indexer import Indexer


class Run:
    # 1. Open.

    def __init__(
        self,
        kind: Literal["crawl", "add", "remove", "erase", "rotate-key"],
        directory: Path,
        options: Options,
        db: str | None = None,
        *,
        needs_browser: bool = False,
        resumable: bool = False,
        resume: bool = False,
        clock: Clock | None = None,
    ) -> None:
        """Start the filter, lock the folder, refuse a fork or a wrong clock, and begin the next snapshot.

        An earlier run's unsealed work is discarded, unless that was `resumable` and this one is to `resume`.
        """
        self.kind, self.directory, self.options = kind, directory, options
        self.update: Update
        self.sealed: Sealed | None = None
        self.clock = clock or Clock()
        self._late_failures: list[str] = []
        adds_pages = kind in ("crawl", "add")
        if adds_pages:
            check_programs(options, needs_browser)
        with ExitStack() as opened:
            self.pool = opened.enter_context(FilterPool(options.filter_spec))
            # Imported here, so that the store's code loads while the filter's process starts.
            from authcrawl.collection import Collection
            from authcrawl_store.snapshots import newest_digest

            self.collection = opened.enter_context(
                Collection.open(
                    directory, db=db, create=adds_pages, published=options.published, origin=options.origin
                )
            )
            with self.collection.store.transaction() as connection:
                if newest := newest_digest(connection):
                    self.clock.check_since(newest.sealed, "the last snapshot was sealed")
            # Only a crawl can give lists of assets to pages that were crawled without.
            is_crawled = newest and newest.coverage.crawled
            self._assets = None if options.assets and kind != "crawl" and is_crawled else options.assets
            self._begin(resume, resumable)
            if is_in_future(self.update.started):
                warn("the unfinished run began under a fast clock, so its pages are fetched again")
                self.start_over()
            self._opened = opened.pop_all()

    def start_over(self) -> None:
        """Discard the work that this run resumed."""
        self._begin(False, self.update.is_resumable)

    def begin_next(self) -> None:
        """After a seal, go on to another snapshot. A failure in that one is a failure of the run."""
        self.sealed = None
        self._begin(False, False)

    def _begin(self, resume: bool, resumable: bool) -> None:
        # These two change nothing else, so they do not read the pages again under a newer filter.
        if self.kind == "rotate-key":
            self.update = update = self.collection.begin_handover(self.pool)
        elif self.kind == "erase":
            self.update = update = self.collection.begin(self.pool, resume, False, None, keeps_filter=True)
        else:
            self.update = update = self.collection.begin(self.pool, resume, resumable, self._assets)
        if update.has_new_reader and update.keeps_assets:
            from authcrawl.assets.answers import AssetKeeper
            from authcrawl.assets.recording import ListRecorder

            ListRecorder(update, self.pool, AssetKeeper(update, self.pool)).record_anew()

    # 2. Record. Files and archives go straight to `update.record`, and Scrapy's pages through an indexer.

    def start_indexer(self, accept_walls: bool = False) -> "Indexer":
        """The thread that records for the item pipeline, until the run is closed."""
        from authcrawl.pipelines.indexer import Indexer

        return self._opened.enter_context(
            closing(Indexer(self.update, self.pool, self.options, accept_walls))
        )

    # 3. Seal, and publish.

    def seal(
        self,
        report: CrawlReport | None = None,
        remembered: Remembered | None = None,
        observed: Observed | None = None,
    ) -> "Sealed":
        """Sign all that was recorded. A crawl gives its `report`, and a period of history its `observed`.

        `remembered` is for the next run.
        """
        self._check_clock()
        # First, so that no snapshot is ever followed by a run that has forgotten its login or its filter.
        if remembered:
            remembered.save(self.directory)
        # Earlier verifiers know three kinds of run.
        kind = "remove" if self.kind == "erase" else "add" if self.kind == "rotate-key" else self.kind
        self.sealed = self.update.seal(kind, report, observed)
        # Only after the commit, so that no published checkpoint can be missing from the store.
        with self.after_seal("it is not in public/ until the next run"):
            self.collection.publish()
        return self.sealed

    def _check_clock(self) -> None:
        """Again, since the sites have now told their dates, and the clock may have jumped."""
        if self.update.is_resumable:
            self.update.flush()
        self.clock.check_sites()
        if previous := self.update.previous:
            self.clock.check_since(previous.sealed, "the last snapshot was sealed")
        else:
            self.clock.check_since(self.update.started, "this run began")

    @contextmanager
    def after_seal(self, consequence: str = "the run did not end cleanly") -> Iterator[None]:
        """A failure in this block is only a warning if the snapshot has been sealed by then."""
        try:
            yield
        except Exception as error:
            if not self.sealed:
                raise
            number, cause = self.sealed.digest.number, describe_error(error)
            self._late_failures.append(f"snapshot {number} is sealed, but {consequence}: {cause}")

    # 4. Endorse.

    def endorse(self) -> list[str]:
        """Get time stamps and witnesses' cosignatures, and publish them. Failures become warnings."""
        warnings = []
        with self.after_seal("a time stamp or cosignature may be missing until the next run"):
            warnings = self.collection.endorse(self.options.tsa, self.options.witnesses)
        warnings, self._late_failures = self._late_failures + warnings, []
        return warnings

    # 5. Close: stop the indexer, unlock the folder, and stop the filter.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self.after_seal():
            self._opened.close()
        warn(*self._late_failures)


def check_programs(options: Options, needs_browser: bool) -> None:
    """If Tesseract or Chromium is needed and missing, say how to install it before any page is fetched."""
    if languages := options.filter_spec.ocr:
        from authcrawl.filters.ocr import require_tesseract

        require_tesseract(languages)
    if needs_browser:
        from authcrawl.rendering.installation import require_browser

        require_browser()

"""The life of a run: open, record, seal, publish, endorse. Every snapshot is made this way.

    with Run("add", directory, options) as run:
        run.update.record(observation)
        sealed = run.seal()
        warnings = run.endorse()

A run that is closed before its seal signs nothing.
"""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from authcrawl.filters.pool import FilterPool
from authcrawl.index.observations import CrawlReport
from authcrawl.options import Options
from authcrawl.options.remembered import Remembered

if TYPE_CHECKING:
    from authcrawl.index.update import Sealed
    from authcrawl.pipelines.indexer import Indexer


class Run:
    # 1. Open.

    def __init__(
        self,
        kind: Literal["crawl", "add", "remove"],
        directory: Path,
        options: Options,
        db: str | None = None,
        *,
        needs_browser: bool = False,
        resumable: bool = False,
        resume: bool = False,
    ) -> None:
        """Start the filter, lock the folder, refuse a fork of its log, and begin the next snapshot.

        An earlier run's unsealed work is discarded, unless that was `resumable` and this one is to `resume`.
        """
        self.kind, self.directory, self.options = kind, directory, options
        self.sealed: Sealed | None = None
        adds_pages = kind != "remove"
        if adds_pages:
            check_programs(options, needs_browser)
        with ExitStack() as opened:
            self.pool = opened.enter_context(FilterPool(options.filter_spec))
            # Imported here, so that the store's code loads while the filter's process starts.
            from authcrawl.collection import Collection

            self.collection = opened.enter_context(
                Collection.open(
                    directory, db=db, create=adds_pages, published=options.published, origin=options.origin
                )
            )
            self.update = self.collection.begin(self.pool, resume, resumable)
            self._opened = opened.pop_all()

    def start_over(self) -> None:
        """Discard the work that this run resumed."""
        self.update = self.collection.begin(self.pool, resumable=self.update.is_resumable)

    # 2. Record. Files and archives go straight to `update.record`, and Scrapy's pages through an indexer.

    def start_indexer(self, accept_walls: bool = False) -> "Indexer":
        """The thread that records for the item pipeline, until the run is closed."""
        from authcrawl.pipelines.indexer import Indexer

        return self._opened.enter_context(
            closing(Indexer(self.update, self.pool, self.options, accept_walls))
        )

    # 3. Seal, and publish.

    def seal(self, report: CrawlReport | None = None, remembered: Remembered | None = None) -> "Sealed":
        """Sign all that was recorded. A crawl gives its `report`, and `remembered` is for the next run."""
        # First, so that no snapshot is ever followed by a run that has forgotten its login or its filter.
        if remembered:
            remembered.save(self.directory)
        self.sealed = self.update.seal(self.kind, report)
        # Only after the commit, so that no published checkpoint can be missing from the store.
        self.collection.publish()
        return self.sealed

    # 4. Endorse.

    def endorse(self) -> list[str]:
        """Get time stamps and witnesses' cosignatures, and publish them. Failures become warnings."""
        return self.collection.endorse(self.options.tsa, self.options.witnesses)

    # 5. Close: stop the indexer, unlock the folder, and stop the filter.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()


def check_programs(options: Options, needs_browser: bool) -> None:
    """If Tesseract or Chromium is needed and missing, say how to install it before any page is fetched."""
    if languages := options.filter_spec.ocr:
        from authcrawl.filters.ocr import require_tesseract

        require_tesseract(languages)
    if needs_browser:
        from authcrawl.rendering.installation import require_browser

        require_browser()

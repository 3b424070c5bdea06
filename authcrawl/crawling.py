"""One run, from the options to the seal."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import Any, cast

from authcrawl.collection import Collection
from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import StopCheck, check_settings, run_spider
from authcrawl.filters.pool import FilterPool
from authcrawl.folder import REMEMBERED_FILE, SECRET_KEY_FILE, UNFINISHED_FILE
from authcrawl.frontier.config import WAIVABLE_CHECKS, CrawlConfig, make_config
from authcrawl.frontier.seeds import Seeds
from authcrawl.index.observations import CrawlReport
from authcrawl.index.update import Sealed, Update
from authcrawl.options import OPTION_NAMES, Options, load_options, suggestion
from authcrawl.options.remembered import Remembered
from authcrawl.pipelines.indexer import Indexer
from authcrawl.pipelines.links import PLAIN_NOTES
from authcrawl.rendering.installation import require_browser
from authcrawl.spiders.crawl import Crawl
from authcrawl.spiders.site import SiteSpider
from authcrawl.urls import user_info
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest

# On top of one missed run and one slow one: for publishing, and for clocks that differ.
_EXPIRY_MARGIN = timedelta(minutes=5)
_UNSET_ALIASES = {
    **dict.fromkeys(("header", "headers", "cookie", "cookies"), "login"),
    "witness": "witnesses",
    "render_shells": "render",
}


@dataclass(frozen=True)
class RunArguments:
    """What a command line asks for."""

    directory: Path
    db: str | None = field(default=None, repr=False)
    given: Mapping[str, Any] = field(default_factory=dict, repr=False)  # checked options
    unset: Sequence[str] = ()
    refetch: bool = False
    every: timedelta | None = None
    accept_walls: bool = False
    resume: bool = False
    fetches_here: bool = True  # and not by workers


class Run:
    """Something must fetch the crawl's rounds and close it. Then `result` says what came of that."""

    def __init__(
        self, arguments: RunArguments, config: CrawlConfig, indexer: Indexer, collection: Collection
    ) -> None:
        self.collection = collection
        self.indexer = indexer
        self.warnings: list[str] = []
        self._arguments = arguments
        self._began = monotonic()
        self._sealed: Sealed | None = None
        latest = collection.latest
        self._had_expiry = bool(latest and latest.expires)
        earlier = list(map(config.options.address_of, latest.coverage.seeds if latest else ()))
        if not config.starts and not any(entry.source is Source.CRAWL for entry, _ in indexer.known.values()):
            raise UsageError(f"{arguments.directory} has no site to recrawl; give a URL")
        for seed in sorted(set(earlier) - config.starts.keys()):
            self.warnings.append(f"{seed} is no longer a seed; its pages are revisited until you remove them")
        if arguments.resume and not indexer.update.is_resumed:
            self.warnings.append(
                "no unfinished run with this filter was there to resume, so this one began anew"
            )
        old_prefixes = latest.coverage.scope.get("prefixes", ()) if latest else ()
        new_seeds = [seed for seed in config.starts if seed not in earlier]
        indexer.outdated = _outdated(config, indexer, latest)
        seeds = Seeds(config, indexer.known, new_seeds, cast(list[str], old_prefixes))
        self.crawl = Crawl(config, indexer, seeds, self._seal)

    def fetch_here(self, stop_reason: StopCheck) -> None:
        run_spider(SiteSpider, self.crawl.config.options.settings, crawl=self.crawl, stop_reason=stop_reason)

    def result(self) -> Sealed:
        """Raises whatever kept the snapshot from being sealed."""
        if self.indexer.failure:
            raise self.indexer.failure
        if self._sealed is None:
            raise CrawlerError("the crawl was stopped before it could be sealed, so nothing was signed")
        self.warnings += self.crawl.warnings
        if self._had_expiry and not self._sealed.digest.expires:
            self.warnings.append("unlike the last snapshot, this one never expires; --expires sets a time")
        options = self.crawl.config.options
        self.warnings += self.collection.endorse(options.tsa, options.witnesses)
        return self._sealed

    def _seal(self, report: CrawlReport) -> None:
        lifetime = self.crawl.config.options.lifetime
        if self._arguments.every and not lifetime:
            took = timedelta(seconds=round(monotonic() - self._began))
            lifetime = 2 * (self._arguments.every + took) + _EXPIRY_MARGIN
        # First, so that no snapshot is ever followed by a run that has forgotten its login or its filter.
        self.crawl.config.remembered.save(self._arguments.directory)
        self._sealed = self.indexer.update.seal("crawl", replace(report, lifetime=lifetime))
        (self._arguments.directory / UNFINISHED_FILE).unlink(missing_ok=True)


@contextmanager
def open_run(arguments: RunArguments) -> Iterator[Run]:
    """Holds the folder's lock. Bad options are refused before anything is made."""
    directory = arguments.directory
    is_unfinished = arguments.resume and (directory / UNFINISHED_FILE).exists()
    remembered = Remembered.load(directory, UNFINISHED_FILE if is_unfinished else REMEMBERED_FILE)
    remembered = _without(remembered, arguments.unset)
    options = load_options(directory, arguments.given, remembered)
    if not options.seeds and not (directory / SECRET_KEY_FILE).exists():
        raise UsageError(f"{directory} has no site to recrawl; give a URL, as in https://example.org/")
    check_settings(options.settings)
    check_programs(options, arguments.fetches_here)
    remembered = remembered.learn(arguments.given)
    config = make_config(options, remembered, (), arguments.refetch, arguments.accept_walls)
    with (
        FilterPool(options.filter_spec) as pool,
        Collection.open(
            directory, db=arguments.db, create=True, published=options.published, origin=options.origin
        ) as collection,
    ):
        update = collection.begin(pool, arguments.resume)
        config.remembered.save(directory, UNFINISHED_FILE)
        with closing(Indexer(update, pool, options, arguments.accept_walls)) as indexer:
            yield Run(arguments, config, indexer, collection)


def check_programs(options: Options, fetches_here: bool) -> None:
    """Say how to install one that is missing, before any page is fetched."""
    if languages := options.filter_spec.ocr:
        from authcrawl.filters.ocr import require_tesseract

        require_tesseract(languages)
    if options.render and fetches_here:
        require_browser()


def _outdated(config: CrawlConfig, indexer: Indexer, latest: Digest | None) -> set[str]:
    """The pages that this run would not get as they are stored, though the site calls them unchanged."""
    if latest is None:
        return set()
    scope, known, render = latest.coverage.scope, indexer.known, config.fetch_settings.render
    rules = list(config.options.stripped_parameters)
    if scope.get("render", "") != render or scope.get("stripped_parameters", rules) != rules:
        return set(known)
    # A new filter reads the stored bodies again, but leaves the notes on their links as they were.
    has_new_filter = latest.filter != (new_filter := indexer.pool.spec.describe())
    # Only under OCR does a page that is a picture link to it.
    has_new_ocr = "ocr" in new_filter and "ocr" not in latest.filter
    return {
        url
        for url, (entry, hints) in known.items()
        if (render and entry.stale_since)
        or (has_new_filter and hints.notes not in ("", PLAIN_NOTES))
        or (has_new_ocr and entry.outcome is Outcome.PARTIAL)
    }


def fetch_urls(update: Update, pool: FilterPool, directory: Path, urls: Sequence[str]) -> list[str]:
    """Record just these URLs, and where they redirect, under the folder's options. Returns warnings.

    A URL that is not in the collection and gives no page is a `CrawlerError`.
    """
    if any(map(user_info, urls)):
        raise UsageError("a URL with a password cannot be added; crawl it as a seed, with --max-depth 0")
    remembered = Remembered.load(directory)
    # This snapshot repeats the last crawl's coverage, so it may skip no check that that one made.
    checks = {check: True for check in WAIVABLE_CHECKS if check not in remembered.waived}
    options = load_options(directory, checks, remembered)
    check_settings(options.settings)
    check_programs(options, fetches_here=True)
    config = make_config(options, remembered, only=urls)
    reports: list[CrawlReport] = []
    with closing(Indexer(update, pool, options)) as indexer:
        seeds = Seeds(config, indexer.known, [url for url in config.starts if url not in indexer.known], ())
        crawl = Crawl(config, indexer, seeds, reports.append)
        run_spider(SiteSpider, options.settings, crawl=crawl)
    if indexer.failure or not reports:
        raise indexer.failure or CrawlerError("the fetch was stopped, so nothing was signed")
    replace(remembered, addresses=config.fetch_settings.addresses).save(directory)
    return crawl.warnings


def _without(remembered: Remembered, names: Sequence[str]) -> Remembered:
    choices = [*OPTION_NAMES, "all", "login", "addresses"]
    for typed in names:
        name = typed.lstrip("-").replace("-", "_").removeprefix("no_")
        name = _UNSET_ALIASES.get(name, name)
        if name not in choices and not name.isupper():
            raise UsageError(f"--unset: {typed} is not an option{suggestion(name, choices)}")
        remembered = remembered.forget(name)
    return remembered

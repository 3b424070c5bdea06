"""The runs that fetch: a crawl of a site, and the single URLs of `authcrawl add`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import Any, cast

from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import StopCheck, check_settings, run_spider
from authcrawl.folder import REMEMBERED_FILE, SECRET_KEY_FILE, UNFINISHED_FILE
from authcrawl.frontier.config import WAIVABLE_CHECKS, CrawlConfig, make_config
from authcrawl.frontier.seeds import Seeds
from authcrawl.index.observations import CrawlReport
from authcrawl.index.update import Sealed
from authcrawl.options.loading import load_options
from authcrawl.options.remembered import Remembered
from authcrawl.pipelines.indexer import Indexer
from authcrawl.pipelines.links import PLAIN_NOTES
from authcrawl.run import Run, check_programs
from authcrawl.signing.clock import CLOCK_FLAG, Clock
from authcrawl.spiders.crawl import Crawl
from authcrawl.spiders.site import SiteSpider
from authcrawl.urls import user_info
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest

# For publishing, and for clocks that differ.
_EXPIRY_MARGIN = timedelta(minutes=5)


# Fetches all of a crawl's rounds, or until the check says to stop, and then closes the crawl.
Fetch = Callable[[Run, Crawl, StopCheck], None]


@dataclass(frozen=True)
class CrawlArguments:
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
    accept_clock: bool = False
    clock_flag: str = CLOCK_FLAG
    is_repeat: bool = False  # the schedule has sealed a snapshot already


def fetch_here(run: Run, crawl: Crawl, stop_reason: StopCheck) -> None:
    run_spider(SiteSpider, crawl.config.options.settings, crawl=crawl, stop_reason=stop_reason)


def crawl_site(
    arguments: CrawlArguments, fetch: Fetch = fetch_here, stop_reason: StopCheck = str
) -> tuple[Sealed, list[str]]:
    """Returns the new snapshot and the warnings. Bad options are refused before anything is made."""
    directory, config = arguments.directory, _configure(arguments)
    options = config.options
    needs_browser = bool(options.render) and arguments.fetches_here
    clock = Clock(arguments.accept_clock, arguments.clock_flag)
    # A site's clock may stay wrong, but a schedule makes no long pause.
    clock.accepts_pause &= not arguments.is_repeat
    with Run(
        "crawl",
        directory,
        options,
        arguments.db,
        needs_browser=needs_browser,
        resumable=True,
        resume=arguments.resume,
        clock=clock,
    ) as run:
        config.remembered.save(directory, UNFINISHED_FILE)
        if clock.flag == CLOCK_FLAG:
            clock.flag += " --resume, which keeps the pages that were fetched"
        indexer = run.start_indexer(arguments.accept_walls)
        began, previous = monotonic(), run.update.previous
        if not config.starts and not any(entry.source is Source.CRAWL for entry, _ in indexer.known.values()):
            raise UsageError(f"{directory} has no site to recrawl; give a URL")
        old_seeds = list(map(options.address_of, previous.coverage.seeds if previous else ()))
        old_prefixes = cast(list[str], previous.coverage.scope.get("prefixes", ()) if previous else ())
        seeds = Seeds(
            config, indexer.known, [url for url in config.starts if url not in old_seeds], old_prefixes
        )
        indexer.outdated = _outdated(config, indexer, previous)

        def seal(report: CrawlReport) -> None:
            lifetime = options.lifetime or _scheduled_lifetime(arguments.every, monotonic() - began)
            run.seal(replace(report, lifetime=lifetime), config.remembered)
            (directory / UNFINISHED_FILE).unlink(missing_ok=True)

        crawl = Crawl(config, indexer, seeds, seal, clock)
        with run.after_seal():
            fetch(run, crawl, stop_reason)
            if indexer.failure:
                raise indexer.failure
        if not run.sealed:
            raise CrawlerError("the crawl was stopped before it could be sealed, so nothing was signed")

        warnings = [
            f"{seed} is no longer a seed; its pages are revisited until you remove them"
            for seed in sorted(set(old_seeds) - config.starts.keys())
        ]
        if arguments.resume and not run.update.is_resumed:
            warnings.append("no unfinished run with this filter was there to resume, so this one began anew")
        warnings += crawl.warnings
        if previous and previous.expires and not run.sealed.digest.expires:
            warnings.append("unlike the last snapshot, this one never expires; --expires sets a time")
        return run.sealed, warnings + run.endorse()


def fetch_urls(run: Run, urls: Sequence[str]) -> list[str]:
    """Record just these URLs, and where they redirect, under the folder's options. Returns warnings.

    A URL that is not in the collection and gives no page is a `CrawlerError`.
    """
    if any(map(user_info, urls)):
        raise UsageError("a URL with a password cannot be added; crawl it as a seed, with --max-depth 0")
    remembered = Remembered.load(run.directory)
    # This snapshot repeats the last crawl's coverage, so it may skip no check that the crawl made.
    checks = {check: True for check in WAIVABLE_CHECKS if check not in remembered.waived}
    options = load_options(run.directory, checks, remembered)
    check_settings(options.settings)
    check_programs(options, needs_browser=bool(options.render))
    config = make_config(options, remembered, only=urls)
    indexer = run.start_indexer()
    seeds = Seeds(config, indexer.known, [url for url in config.starts if url not in indexer.known], ())
    reports: list[CrawlReport] = []
    fetch_here(run, crawl := Crawl(config, indexer, seeds, reports.append, run.clock), str)
    if indexer.failure or not reports:
        raise indexer.failure or CrawlerError("the fetch was stopped, so nothing was signed")
    replace(remembered, addresses=config.fetch_settings.addresses).save(run.directory)
    return crawl.warnings


def _configure(arguments: CrawlArguments) -> CrawlConfig:
    directory = arguments.directory
    is_unfinished = arguments.resume and (directory / UNFINISHED_FILE).exists()
    remembered = Remembered.load(directory, UNFINISHED_FILE if is_unfinished else REMEMBERED_FILE)
    remembered = remembered.unset(arguments.unset)
    options = load_options(directory, arguments.given, remembered)
    if not options.seeds and not (directory / SECRET_KEY_FILE).exists():
        raise UsageError(f"{directory} has no site to recrawl; give a URL, as in https://example.org/")
    check_settings(options.settings)
    remembered = remembered.learn(arguments.given)
    return make_config(options, remembered, (), arguments.refetch, arguments.accept_walls)


def _scheduled_lifetime(every: timedelta | None, seconds_taken: float) -> timedelta | None:
    """Under --every, a snapshot outlasts one missed run and one slow one."""
    return 2 * (every + timedelta(seconds=round(seconds_taken))) + _EXPIRY_MARGIN if every else None


def _outdated(config: CrawlConfig, indexer: Indexer, previous: Digest | None) -> set[str]:
    """The pages that this run would not get as they are stored, though the site calls them unchanged."""
    if previous is None:
        return set()
    scope, known, render = previous.coverage.scope, indexer.known, config.fetch_settings.render
    rules = list(config.options.stripped_parameters)
    if scope.get("render", "") != render or scope.get("stripped_parameters", rules) != rules:
        return set(known)
    # A new filter reads the stored bodies again, but leaves the notes on their links as they were.
    has_new_filter = previous.filter != (new_filter := indexer.update.filter)
    # Only under OCR does a page that is a picture link to it.
    has_new_ocr = "ocr" in new_filter and "ocr" not in previous.filter
    return {
        url
        for url, (entry, hints) in known.items()
        if (render and entry.stale_since)
        or (has_new_filter and hints.notes not in ("", PLAIN_NOTES))
        or (has_new_ocr and entry.outcome is Outcome.PARTIAL)
    }

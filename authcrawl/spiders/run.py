"""One run, from the options to the seal."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import Any

from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import check_settings, run_spider
from authcrawl.fetching.urls import user_info
from authcrawl.filters.pool import FilterPool
from authcrawl.index.collection import SECRET_KEY_FILE, Collection
from authcrawl.index.observations import CrawlReport
from authcrawl.index.update import Sealed, Update
from authcrawl.memory import Memory
from authcrawl.options import OPTION_NAMES, load_options, suggestion
from authcrawl.spiders.frontier import Frontier
from authcrawl.spiders.plan import Plan, make_plan
from authcrawl.spiders.seeds import explain
from authcrawl.spiders.site import SiteSpider
from authcrawl.spiders.survey import Survey
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.entries import Source

# On top of one missed run and one slow one: for publishing, and for clocks that differ.
_EXPIRY_MARGIN = timedelta(minutes=5)
_CHECKS = ("robots", "check_certificates")


@dataclass(frozen=True)
class Orders:
    """What a command line asks for."""

    directory: Path
    db: str | None = field(default=None, repr=False)
    given: Mapping[str, Any] = field(default_factory=dict, repr=False)  # checked options
    unset: Sequence[str] = ()
    refetch: bool = False
    every: timedelta | None = None


class Run:
    """Something must fetch the survey's rounds and conclude it. Then `result` says what came of that."""

    def __init__(
        self, orders: Orders, plan: Plan, memory: Memory, collection: Collection, pool: FilterPool
    ) -> None:
        self.collection = collection
        self.warnings: list[str] = []
        self._orders = orders
        waived = [check for check in _CHECKS if not getattr(plan.options, check)]
        self._memory = replace(
            memory, login=plan.policy.login, addresses=plan.policy.addresses, waived=waived
        )
        self._began = monotonic()
        self._sealed: Sealed | None = None
        latest = collection.latest
        self._had_expiry = bool(latest and latest.expires)
        earlier = latest.coverage.seeds if latest else ()
        self._update = collection.begin(pool)
        known = self._update.known()
        if not plan.starts and not any(entry.source is Source.CRAWL for entry, _ in known.values()):
            raise UsageError(f"{orders.directory} has no site to recrawl; give a URL")
        for seed in sorted(set(earlier) - plan.starts.keys()):
            self.warnings.append(f"{seed} is no longer a seed; its pages are revisited until you remove them")
        frontier = Frontier(plan, known, [seed for seed in plan.starts if seed not in earlier])
        self.survey = Survey(plan, self._update, pool, frontier, self._seal)

    def fetch_here(self, watch: Callable[[], str]) -> None:
        run_spider(SiteSpider, self.survey.plan.options.settings, survey=self.survey, watch=watch)

    def result(self) -> Sealed:
        """Raises whatever kept the snapshot from being sealed."""
        if self.survey.indexer.failure:
            raise self.survey.indexer.failure
        if self._sealed is None:
            raise CrawlerError("the crawl was stopped before it could be sealed, so nothing was signed")
        self.warnings += [f"the seed {missed.url}: {explain(missed)}" for missed in self.survey.start_misses]
        if self._had_expiry and not self._sealed.digest.expires:
            self.warnings.append("unlike the last snapshot, this one never expires; --expires sets a time")
        if authority := self.survey.plan.options.tsa:
            self.warnings += stamp(self.collection, authority)
        return self._sealed

    def _seal(self, report: CrawlReport) -> None:
        lifetime = self.survey.plan.options.lifetime
        if self._orders.every and not lifetime:
            took = timedelta(seconds=round(monotonic() - self._began))
            lifetime = 2 * (self._orders.every + took) + _EXPIRY_MARGIN
        # First, so that no snapshot is ever followed by a run that has forgotten its login or its filter.
        self._memory.save(self._orders.directory)
        self._sealed = self._update.seal("crawl", replace(report, lifetime=lifetime))


@contextmanager
def open_run(orders: Orders) -> Iterator[Run]:
    """Holds the folder's lock. Bad options are refused before anything is made."""
    directory = orders.directory
    memory = _without(Memory.load(directory), orders.unset)
    options = load_options(directory, orders.given, memory)
    if not options.seeds and not (directory / SECRET_KEY_FILE).exists():
        raise UsageError(f"{directory} has no site to recrawl; give a URL, as in https://example.org/")
    check_settings(options.settings)
    plan = make_plan(options, memory, refetch=orders.refetch)
    with (
        FilterPool(options.filter_spec) as pool,
        Collection.open(directory, db=orders.db, create=True, published=options.published) as collection,
    ):
        run = Run(orders, plan, memory.learn(orders.given), collection, pool)
        with closing(run.survey.indexer):
            yield run


def stamp(collection: Collection, authority: str) -> list[str]:
    """Have the checkpoints time-stamped. Returns a warning if that fails."""
    try:
        collection.stamp(authority)
    except (CrawlerError, UsageError) as error:
        return [f"no time stamp yet: {error}; the next run or `authcrawl stamp` tries again"]
    return []


def fetch_urls(update: Update, pool: FilterPool, directory: Path, urls: Sequence[str]) -> list[str]:
    """Record just these URLs, and where they redirect, under the folder's options. Returns warnings.

    A URL that is not in the collection and gives no page is a `CrawlerError`.
    """
    if any(map(user_info, urls)):
        raise UsageError("a URL with a password cannot be added; crawl it as a seed, with --max-depth 0")
    memory = Memory.load(directory)
    # This snapshot repeats the last crawl's coverage, so it may skip no check that that one made.
    options = load_options(
        directory, {check: True for check in _CHECKS if check not in memory.waived}, memory
    )
    check_settings(options.settings)
    plan = make_plan(options, memory, only=urls)
    known = update.known()
    frontier = Frontier(plan, known, [url for url in plan.starts if url not in known])
    reports: list[CrawlReport] = []
    survey = Survey(plan, update, pool, frontier, reports.append)
    with closing(survey.indexer):
        run_spider(SiteSpider, options.settings, survey=survey)
    if survey.indexer.failure or not reports:
        raise survey.indexer.failure or CrawlerError("the fetch was stopped, so nothing was signed")
    replace(memory, addresses=plan.policy.addresses).save(directory)
    return [f"{missed.url}: {explain(missed)}" for missed in survey.start_misses]


def _without(memory: Memory, names: Sequence[str]) -> Memory:
    choices = [*OPTION_NAMES, "all", "login", "addresses"]
    for typed in names:
        name = typed.lstrip("-").replace("-", "_").removeprefix("no_")
        if name in ("header", "headers", "cookie", "cookies"):
            name = "login"
        if name not in choices and not name.isupper():
            raise UsageError(f"--unset: {typed} is not an option{suggestion(name, choices)}")
        memory = memory.forget(name)
    return memory

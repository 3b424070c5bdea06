"""What the site's spider does: replies become items, and their links the next visits.

It stands apart from the Scrapy spider so that the coordinator of a distributed crawl can drive it too.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count, filterfalse

from authcrawl.assets.lists import REMOVED
from authcrawl.errors import CrawlerError
from authcrawl.fetching.addresses import LOOPBACK
from authcrawl.fetching.engine import describe_ending
from authcrawl.fetching.pacing import DEFAULT_RATE, UNASKED, describe_unasked
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters.limits import TOO_LARGE
from authcrawl.filters.types import Page
from authcrawl.frontier.config import CrawlConfig
from authcrawl.frontier.frontier import Frontier, Rounds
from authcrawl.frontier.host_checks import HostChecks
from authcrawl.frontier.patterns import can_multiply
from authcrawl.frontier.report import describe_run, list_warnings
from authcrawl.frontier.seeds import Seeds, explain
from authcrawl.frontier.skip_reasons import EDIT_FORM, EXCLUDED, FRAME_OUTSIDE
from authcrawl.index.observations import CrawlReport, Fetched, Missed, Seen, Unchanged
from authcrawl.pipelines.assets import CrawlAssets
from authcrawl.pipelines.indexer import Indexer
from authcrawl.pipelines.links import Links
from authcrawl.pipelines.stages import PageItem
from authcrawl.signing.clock import Clock
from authcrawl.urls import host_of, is_edit_form
from authcrawl.walls.challenges import CHALLENGE
from authcrawl.walls.second_looks import pauses
from authcrawl_protocol.entries import Outcome

_COUNTED = {CHALLENGE: "bot challenges", TOO_LARGE: "bodies over the size limit"}


class Crawl:
    def __init__(
        self,
        config: CrawlConfig,
        indexer: Indexer,
        seeds: Seeds,
        seal: Callable[[CrawlReport], object],
        clock: Clock | None = None,
    ) -> None:
        """`seal` runs on the index's thread, and only if every item has been recorded."""
        keeps_assets = indexer.update.keeps_assets
        self.config = replace(
            config, fetch_settings=replace(config.fetch_settings, keeps_assets=keeps_assets)
        )
        self.indexer = indexer
        self.errors: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.open_visits: dict[int, Visit] = {}  # by number
        self.handed_out = 0
        self.resumed = 0
        self._seeds = seeds
        previous = indexer.update.previous
        self._frontier = Frontier(config, indexer.known, seeds, bool(previous and previous.observed_until))
        self._host_checks = HostChecks(indexer, self._frontier, seeds)
        self.assets = CrawlAssets(indexer, self._refusal_of_asset, config.refetches) if keeps_assets else None
        self._seal = seal
        self._clock = clock or Clock()
        self._rounds = self._all_rounds()
        self._numbers = count(1)
        self._done_before = set(indexer.fetched)  # by an earlier half of this run, and not yet reached again
        self._visited: dict[str, Visit] = {}  # in case they are asked for again
        self._start_misses: dict[str, Missed] = {}
        self._unasked: Counter[str] = Counter()  # by host, the URLs that a busy site was not asked for
        self._in_pipeline = 0
        self._was_answered = False

    def next_round(self) -> list[Visit]:
        """Empty at the end. A visit of the last round that got no reply counts as not visited."""
        with self.indexer.failing_on_error():
            self._abandon_open()
            while not (self.indexer.failure or self._in_pipeline):
                for visit in (visits := next(self._rounds, [])):
                    self._start(visit)
                self._start_assets(is_last=not visits)
                if self.open_visits or not visits:
                    return list(self.open_visits.values())
        return []

    async def item_for(self, visit: Visit, reply: Reply) -> PageItem | None:
        """Only a page gives an item. Pass it through the pipeline's stages, and then to `follow`."""
        with self.indexer.failing_on_error():
            if self.assets and visit.role is Role.ASSET:
                await self.assets.take(visit, reply)
                del self.open_visits[visit.number]
                return None
            self._clock.note(visit.url, reply.headers, may_be_old=bool(reply.flaw))
            self._clock.check_early()
            self._host_checks.note_cookies(visit, reply)
            earlier = self._visited.get(reply.also_withheld)
            if earlier and not self._host_checks.has_sent(earlier):
                self.indexer.walls.withheld.add(earlier.url)
            if self._host_checks.has_sent(visit):
                await self._host_checks.read(visit, reply)
            elif visit.role is not Role.PAGE:
                self._frontier.settle_sitemap(visit, reply)
            elif self._frontier.is_no_download(visit, reply):
                self._frontier.settle_wrong_guess(visit)
            elif reply.outcome is Outcome.REDIRECT:
                self._was_answered = True
                is_set_aside = self.indexer.walls.keeps_first(Missed(visit.url, Outcome.REDIRECT))
                if not is_set_aside and (missed := self._frontier.settle_redirect(visit, reply)):
                    self.indexer.walls.see(missed)
            else:
                self._was_answered |= reply.is_answer
                self._in_pipeline += 1
                is_guess = self._frontier.traps.is_guess(visit.url) and visit.url not in self.indexer.known
                return PageItem(visit, reply, is_guess, self.assets)
            del self.open_visits[visit.number]
        return None

    def follow(self, item: PageItem) -> None:
        with self.indexer.failing_on_error():
            if item.is_wrong_guess:
                self._frontier.settle_wrong_guess(item.visit)
            elif not item.is_set_aside:
                self._settle(item.visit, item.observation, item.reply)
                if counted := _COUNTED.get(item.reply.reason):
                    self.errors[counted] += 1
                if item.reply.reason in UNASKED:
                    self._unasked[host_of(item.visit.url)] += 1
            del self.open_visits[item.visit.number]
            self._in_pipeline -= 1

    async def close(self, reason: str) -> None:
        await self.indexer.finish(partial(self._conclude, describe_ending(reason)))

    def _all_rounds(self) -> Rounds:
        yield from self._frontier.seed_rounds()
        if self.config.explores:
            yield from self._host_checks.rounds(list(self.config.starts))
            yield from self._frontier.site_rounds()
        while urls := self.indexer.walls.choose_second_looks(self.config.starts):
            self.indexer.outdated.update(urls)  # a 304 would only repeat the first look
            yield from self._frontier.retry_rounds(self._second_looks(urls))

    def _second_looks(self, urls: list[str]) -> list[list[Visit]]:
        """Two rounds: the first has one page of each host, which waits for any notice there to pass."""
        settings, notices = self.config.fetch_settings, self.indexer.walls.second_looks.notices
        is_local = all(zones == [LOOPBACK] for zones in settings.addresses.values())
        rate = settings.rate or (None if is_local else DEFAULT_RATE)
        wait, pause = pauses(rate, has_notice=not notices.isdisjoint(urls))
        leaders = {host_of(url): url for url in reversed(urls)}.values()
        return [
            [replace(self._visited[url], pause=wait) for url in leaders],
            [replace(self._visited[url], pause=pause) for url in urls if url not in leaders],
        ]

    def _start(self, visit: Visit) -> None:
        known = self.indexer.known.get(visit.url) if visit.role is Role.PAGE else None
        if visit.role is Role.PAGE:
            self._visited[visit.url] = visit
        if known and visit.url in self._done_before:
            self._done_before.remove(visit.url)
            self.resumed += 1
            self._was_answered = True
            self._settle(visit, self.indexer.walls.see(Unchanged(visit.url)))
            return
        if known and not (self.config.refetches or visit.url in self.indexer.outdated):
            visit = replace(visit, etag=known.hints.etag, last_modified=known.hints.last_modified)
        self._hand_out(self._host_checks.with_entrances(visit))

    def _start_assets(self, is_last: bool) -> None:
        """They go out with pages, so that an address which is both is fetched once."""
        visits = filterfalse(self._host_checks.has_sent, self.open_visits.values())
        pages = {visit.url for visit in visits if visit.role is Role.PAGE}
        if self.assets and (pages or is_last):
            for visit in self.assets.next_visits(pages):
                self._hand_out(visit)

    def _refusal_of_asset(self, url: str) -> str:
        if (known := self.indexer.known.get(url)) and known.entry.stays_out:
            return REMOVED
        if self.config.fetch_settings.excludes(url):
            return EXCLUDED
        return EDIT_FORM if is_edit_form(url) else ""

    def _hand_out(self, visit: Visit) -> None:
        visit = replace(visit, number=next(self._numbers))
        self.open_visits[visit.number] = visit
        self.handed_out += 1

    def _settle(self, visit: Visit, observation: Seen, reply: Reply | None = None) -> None:
        """`reply` is None for a page that an earlier half of the run fetched."""
        missed = observation if isinstance(observation, Missed) else None
        if self.assets:
            self.assets.see(observation)
        links = self.indexer.links_of(observation)
        few = self.indexer.walls.made_up.links_to_follow(visit.url, links.followed)
        if visit.depth and few is not None:
            links = Links(tuple(few))
        if reply and reply.target:  # of a Refresh header
            links = replace(links, followed=(*links.followed, reply.target))
        text = self._text_of(observation) if can_multiply(visit.url) else ""
        self._frontier.settle_page(visit, links, text, missed)
        self._start_misses.pop(visit.url, None)
        if missed and visit.url in self.config.starts:
            self._start_misses[visit.url] = missed

    def _text_of(self, observation: Seen) -> str:
        if isinstance(observation, Fetched):
            return observation.reading.text if isinstance(observation.reading, Page) else ""
        known = self.indexer.known.get(observation.url)
        if not known or not known.entry.element:
            return ""
        is_gone = isinstance(observation, Missed) and not observation.is_inconclusive
        return "" if is_gone else self.indexer.update.content(known.entry).text

    def _abandon_open(self) -> None:
        visits = (visit for visit in self.open_visits.values() if visit.role is not Role.ASSET)
        self._frontier.abandon(filterfalse(self._host_checks.has_sent, visits))
        self.open_visits = {}

    def _conclude(self, ended: str) -> None:
        if self._in_pipeline:
            raise CrawlerError("a pipeline or middleware kept pages from the index, so nothing was signed")
        if not self._was_answered:
            # A new snapshot would only make old pages look fresh.
            if missed := next(iter(self._start_misses.values()), None):
                raise CrawlerError(f"cannot fetch {missed.url}: {explain(missed)}; nothing was signed")
            raise CrawlerError(
                f"no page had been fetched when the run ended ({ended}), so nothing was signed"
            )
        self._abandon_open()
        # What an earlier half of the run fetched still counts, if this half was cut short.
        for url in self._done_before:
            self.indexer.walls.see(Unchanged(url))
            if self.assets:
                self.assets.see(Unchanged(url))
        for missed in self._frontier.close():
            # A second look that was never made leaves the first as it is.
            is_set_aside = missed.is_inconclusive and self.indexer.walls.keeps_first(missed)
            if missed.url not in self._done_before and not is_set_aside:
                self.indexer.update.record(missed)
        for parent, frame in self._frontier.frames_outside():
            if frame not in self.indexer.fetched:
                self.indexer.walls.doubt(parent, f"it has {FRAME_OUTSIDE}")
        verdict = self.indexer.walls.record_verdict(self.config.starts)
        self.warnings = [f"{url}: {explain(missed)}" for url, missed in self._start_misses.items()]
        self.warnings += describe_unasked(self._unasked)
        self.warnings += list_warnings(self._frontier, self._seeds, verdict)
        self.warnings += self.assets.record_lists() if self.assets else []
        self._seal(describe_run(self.config, self._frontier, self.errors + verdict.counts, ended))

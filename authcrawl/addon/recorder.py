"""Recording the crawl of someone's own spider. Its responses pass unchanged."""

import json
import logging
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from scrapy import Request, Spider, signals
from scrapy.crawler import Crawler
from scrapy.exceptions import DontCloseSpider
from scrapy.http import Response
from scrapy.utils.asyncio import sleep
from scrapy.utils.defer import deferred_from_coro, maybe_deferred_to_future
from scrapy.utils.httpobj import urlparse_cached

from authcrawl.addon.project import Job, collection_folder, end_command_quietly
from authcrawl.addon.tally import Tally, allowed_domains
from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import FINISHED, describe_ending
from authcrawl.fetching.pacing import DEFAULT_RATE
from authcrawl.fetching.replies import FRAGMENT, reply_to_error, reply_to_response
from authcrawl.fetching.visits import Reply, Visit
from authcrawl.index.observations import Missed, Unchanged
from authcrawl.options.loading import load_options
from authcrawl.pipelines.indexer import completion
from authcrawl.pipelines.probes import Probe
from authcrawl.pipelines.stages import PageItem, run_stages
from authcrawl.reporting import describe_outages, describe_snapshot
from authcrawl.run import Run
from authcrawl.signing.clock import CLOCK_SETTING, CLOCK_SETTING_FLAG, Clock
from authcrawl.urls import host_of, origin_of
from authcrawl.walls.second_looks import pauses
from authcrawl_common.terminal import describe_error, inert
from authcrawl_protocol.entries import Outcome
from authcrawl_store.errors import StoreError

logger = logging.getLogger("authcrawl")

NOT_FETCHED = "the spider asked for it, but the request was dropped or never sent"
FRAME_NOT_FETCHED = "a frame that the spider did not fetch"
CACHED = "read from Scrapy's cache, not from the site"

_PROBE_META = dict.fromkeys(("authcrawl_probe", "dont_cache", "dont_redirect", "dont_retry"), True)


class Recorder:
    def __init__(self, crawler: Crawler) -> None:
        self._crawler = crawler
        self._job = job = Job(settings := crawler.settings)
        self._probes: dict[str, Future[None]] = {}  # by host
        self._asks_by_itself = settings.getbool("AUTHCRAWL_PROBE", True)
        self._requests: dict[str, Request] = {}  # of the pages that may get a second look
        self._is_looking = self._is_closed = False
        directory, db = collection_folder(settings), settings.get("AUTHCRAWL_DB")
        self._options = options = load_options(directory, {"assets": False})
        clock = Clock(settings.getbool(CLOCK_SETTING), CLOCK_SETTING_FLAG)
        with ExitStack() as closed_on_error:
            run = Run(
                "crawl",
                directory,
                options,
                db,
                resumable=job.can_pause,
                resume=bool(job.paused_as),
                clock=clock,
            )
            self._run = closed_on_error.enter_context(run)
            self._tally = self._first_tally()
            self._indexer = run.start_indexer(settings.getbool("AUTHCRAWL_ACCEPT_WALLS"))
            closed_on_error.pop_all()
        known = self._indexer.known.items()
        self._removed = {url for url, (entry, _) in known if entry.stays_out}
        for url in self._indexer.fetched:
            self._indexer.walls.see(Unchanged(url))
        for url, target in self._tally.redirects.items():
            self._indexer.walls.see(Missed(url, Outcome.REDIRECT, target=target))
        crawler.signals.connect(self.note_request, signals.request_scheduled)
        crawler.signals.connect(self._note_item_error, signals.item_error)
        crawler.signals.connect(self._start_second_looks, signals.spider_idle)
        crawler.signals.connect(self._close, signals.spider_closed)

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> Self:
        try:
            return cls(crawler)
        except (CrawlerError, StoreError) as error:
            logger.error("No snapshot can be signed: %s", inert(str(error)))
            end_command_quietly()
            raise

    def note_request(self, request: Request, is_start: bool = False) -> None:
        if not (url := self._page_of(request)):
            return
        if is_start:
            self._tally.seeds[url] = None
        domains, host = allowed_domains(self._crawler.spider), urlparse_cached(request).hostname
        if not domains or any(f".{host}".endswith(f".{domain}") for domain in domains):
            self._tally.asked.add(url)

    async def note_error(self, request: Request, error: Exception) -> None:
        if url := self._page_of(request):
            await self._record(url, request.url, reply_to_error(error))

    async def note_response(self, request: Request, response: Response) -> None:
        tally = self._tally
        if not (url := self._page_of(request)):
            if request.method != "GET":
                tally.errors["responses to requests other than GET, not indexed"] += 1
            elif not self._options.address_of(request.url):
                tally.errors["responses that did not come by HTTP, not indexed"] += 1
            return
        tally.was_answered = True
        tally.ignored_robots |= bool(request.meta.get("dont_obey_robotstxt"))
        # A browser follows redirects by itself, and tells only where they ended.
        if (final := self._options.address_of(response.url) or url) != url:
            await self._record(url, request.url, Reply(Outcome.REDIRECT, "redirected", final))
        reply = reply_to_response(response, final)
        if "cached" in response.flags:
            tally.errors["responses from Scrapy's cache"] += 1
            if final not in self._indexer.fetched:
                is_page = reply.outcome is Outcome.INDEXED
                await self._record(final, response.url, reply if is_page else Reply(Outcome.SKIPPED, CACHED))
                tally.cached.update({final} & self._indexer.fetched)
            return
        self._run.clock.note(final, reply.headers, may_be_old=bool(reply.flaw))
        if probing := self._probes.get(host_of(final)):
            await completion(probing)
        elif reply.outcome is Outcome.INDEXED:
            seed = self._options.address_of(request.meta.get("redirect_urls", [url])[0])
            if seed in tally.seeds and self._asks_by_itself:
                self._requests[final] = request
                await self._record_and_probe(seed, final, response, reply)
                return
        await self._record(final, response.url, reply)
        if self._asks_by_itself and final == url and self._indexer.walls.may_surprise(url):
            self._requests[url] = request

    def _first_tally(self) -> Tally:
        """The paused job's, if the unsealed work in the store is still that job's."""
        if self._job.paused_as:
            if json.loads((notes := self._run.update.notes) or "{}").get("job") == self._job.paused_as:
                return Tally.decode(notes)
            logger.warning("Another run has discarded this job's earlier pages, so they will count as stale")
            self._run.start_over()
        return Tally(self._job.name)

    async def _record(self, url: str, fetch_url: str, reply: Reply) -> None:
        is_whole = reply.outcome is Outcome.INDEXED and FRAGMENT not in reply.flaw
        if url in self._removed or (not is_whole and url in self._indexer.fetched):
            return
        await run_stages(item := PageItem(Visit(url, fetch_url), reply), self._indexer)
        if item.is_set_aside:
            return
        tally = self._tally
        tally.redirects.pop(url, None)
        (tally.failed.add if item.get("result") == Outcome.FAILED else tally.failed.discard)(url)
        if item.get("result") in ("fetched", "unchanged"):
            tally.cached.discard(url)
            if frames := self._indexer.links_of(item.observation).frames:
                tally.frames[url] = list(filter(None, map(self._options.address_of, frames)))
        elif item.get("result") == Outcome.REDIRECT:
            tally.redirects[url] = self._options.address_of(reply.target)

    async def _record_and_probe(self, seed: str, url: str, response: Response, reply: Reply) -> None:
        """The host's other responses wait, since they are compared with the made-up address."""
        self._probes[host_of(url)] = probing = Future[None]()
        try:
            await self._record(url, response.url, reply)
            probe = Probe(seed, url)
            while probe.is_due and (answer := await self._ask(Request(probe.url), probe.url)):
                await probe.read(answer, self._indexer)
        finally:
            probing.set_result(None)

    def _start_second_looks(self) -> None:
        if self._requests and not self._is_looking:
            requests, self._requests = self._requests, {}
            with self._indexer.failing_on_error():
                urls = self._indexer.walls.choose_second_looks(self._tally.seeds)
                if due := {url: requests[url] for url in urls if url in requests}:
                    self._is_looking = True
                    deferred_from_coro(self._look_again(due))
        if self._is_looking:
            raise DontCloseSpider

    async def _look_again(self, requests: dict[str, Request]) -> None:
        """With the spider's own requests, whose headers and meta may decide what the site serves."""
        delay = self._crawler.settings.getfloat("DOWNLOAD_DELAY")
        has_notice = not self._indexer.walls.second_looks.notices.isdisjoint(requests)
        wait, pause = pauses(1 / delay if delay else DEFAULT_RATE, has_notice)
        self._indexer.outdated.update(requests)
        with self._indexer.failing_on_error():
            for url, request in requests.items():
                await sleep(wait)
                reply = None if self._is_closed else await self._ask(request, url)
                if self._is_closed:
                    break
                if reply:
                    await self._record(url, request.url, reply)
                wait = pause
        self._is_looking = False

    async def _ask(self, request: Request, url: str) -> Reply | None:
        """Past the engine, so that no spider, limit or signal of the project counts it."""
        with suppress(Exception):
            download = self._crawler.engine.downloader.fetch(request.replace(meta=request.meta | _PROBE_META))
            if isinstance(response := await maybe_deferred_to_future(download), Response):
                return reply_to_response(response, url)
        return None

    def _page_of(self, request: Request) -> str:
        """The page that a request stands for, or "". What a POST returns is not what its URL says."""
        if request.method != "GET" or request.meta.get("authcrawl_probe"):
            return ""
        url = self._options.address_of(request.url)
        if url and request.meta.get("dont_obey_robotstxt") and url == f"{origin_of(url)}/robots.txt":
            return ""
        return "" if url in self._removed else url

    def _note_item_error(self) -> None:
        self._tally.errors["pipeline errors"] += 1

    async def _close(self, spider: Spider, reason: str) -> None:
        self._is_closed = True
        self._tally.count_stats(self._crawler)
        is_paused = self._job.can_pause and reason != FINISHED
        with self._run:
            await self._indexer.finish(self._pause if is_paused else partial(self._seal, spider, reason))
        if failure := self._indexer.failure:
            message = inert(describe_error(failure))
            self._crawler.stats.set_value("authcrawl/error", message)
            logger.error("No snapshot was signed: %s", message)

    def _pause(self) -> None:
        self._run.update.notes = self._tally.encode()
        self._run.update.flush()
        self._job.pause()
        self._crawler.stats.set_value("authcrawl/paused", True)
        logger.info("The job is paused; its snapshot is signed when a run with this JOBDIR finishes it")

    def _seal(self, spider: Spider, reason: str) -> None:
        tally, update = self._tally, self._run.update
        if not tally.was_answered:
            raise CrawlerError("the spider got no response to a GET request")
        dropped = tally.asked - update.observed
        for url in dropped:
            update.record(Missed(url, Outcome.SKIPPED, NOT_FETCHED))
        for parent, frames in tally.frames.items():
            for url in set(frames) - self._indexer.fetched - tally.redirects.keys():
                self._indexer.walls.doubt(parent, f"it has {FRAME_NOT_FETCHED}")
                if url not in update.observed and url not in self._indexer.known:
                    update.record(Missed(url, Outcome.SKIPPED, FRAME_NOT_FETCHED))
        verdict = self._indexer.walls.record_verdict(tally.seeds)
        for url in tally.cached:
            # On top of the cached text, this leaves the page searchable but stale.
            update.record(Missed(url, Outcome.SKIPPED, CACHED))
        failed = tally.failed - self._indexer.fetched
        tally.errors.update({"requests dropped": len(dropped), "downloads that failed": len(failed)})
        tally.errors.update(verdict.counts)
        sealed = self._run.seal(tally.report(spider, self._options, describe_ending(reason)))
        with self._run.after_seal():
            self._job.finish()
        self._crawler.stats.set_value("authcrawl/snapshot", sealed.digest.number)
        for line in describe_snapshot(sealed):
            logger.info("%s", inert(line))
        warnings = describe_outages(
            verdict.outages, f"scrapy crawl {spider.name} -s AUTHCRAWL_ACCEPT_WALLS=1"
        )
        for warning in warnings + self._run.endorse():
            logger.warning("%s", inert(warning))

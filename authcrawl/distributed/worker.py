"""A worker: it fetches the visits in the shared queue, and stages the replies. It holds no key."""

import asyncio
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from sqlalchemy import Engine, inspect

from authcrawl.distributed.shared import (
    SharedQueue,
    connect_redis,
    decode_settings,
    encode_reply,
    redis_errors,
)
from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import StopCheck, check_settings, run_spider
from authcrawl.fetching.login import Login, login_headers
from authcrawl.fetching.visits import FetchSettings, Reply, Visit
from authcrawl.options.loading import environment_options
from authcrawl.rendering.installation import require_browser
from authcrawl.rendering.spider import RenderingSpider
from authcrawl.reporting import warn
from authcrawl_protocol.errors import UsageError
from authcrawl_store import staging
from authcrawl_store.engines import parse_database_url, postgres_engine
from authcrawl_store.errors import StoreError

if TYPE_CHECKING:
    from redis import Redis
    from scrapy.core.scheduler import BaseScheduler

_POLL_SECONDS = 0.25
_RETRY_SECONDS = 5


def work(db: str, redis_url: str, given: Mapping[str, Any], once: bool, stop_reason: StopCheck) -> None:
    """Join each crawl of that database in turn. An outage ends a worker only if it meets one at its start."""
    settings, environment = given.get("settings", {}), environment_options()
    check_settings(settings)
    headers = login_headers(*([*environment[name], *given.get(name, ())] for name in ("headers", "cookies")))
    engine, server = postgres_engine(parse_database_url(db), writable=True), connect_redis(redis_url)
    with redis_errors():
        server.ping()
    engine.connect().close()
    print("Waiting for a crawl", flush=True)
    while not stop_reason():
        pause = _POLL_SECONDS
        try:
            with redis_errors():
                if _join(engine, server, headers, settings, stop_reason) and once:
                    break
        except (CrawlerError, StoreError) as error:
            warn(f"{error}; trying again")
            pause = _RETRY_SECONDS
        resume = time.monotonic() + pause
        while time.monotonic() < resume and not stop_reason():
            time.sleep(_POLL_SECONDS)
    server.close()
    engine.dispose()


def _join(
    engine: Engine, server: "Redis", headers: dict[str, str], settings: dict[str, Any], stop_reason: StopCheck
) -> bool:
    """Work on the open run until it ends. False if there is none."""
    with engine.connect() as connection:
        has_runs = inspect(connection).has_table(staging.runs.name)
        current = staging.current_run(connection) if has_runs else None
    if current is None or not (queue := SharedQueue(server, current[0])).is_open():
        return False
    fetch_settings = decode_settings(current[1])
    by_origin = {
        origin: {n: headers[n] for n in names if n in headers}
        for origin, names in fetch_settings.login.items()
    }
    login = Login(by_origin)
    if missing := login.lacks(fetch_settings.login):
        raise UsageError(f"the crawl sends {missing}; give this worker the same --header or --cookie")
    if fetch_settings.render:
        require_browser()
    print("Joined a crawl", flush=True)
    writer = ReplyWriter(engine, queue, stop_reason)
    run_spider(WorkerSpider, settings, fetch_settings=fetch_settings, login=login, writer=writer)
    if writer.failure:
        raise writer.failure
    print(f"Left the crawl after {writer.staged:,} URLs", flush=True)
    return True


class ReplyWriter:
    """Stages one worker's replies for one run."""

    def __init__(self, engine: Engine, queue: SharedQueue, stop_reason: StopCheck) -> None:
        self.queue = queue
        self.stop_reason = stop_reason
        self.staged = 0
        self.failure: Exception | None = None
        self._engine = engine
        self._waiting: list[staging.Staged] = []
        self._turn = asyncio.Lock()

    async def stage(self, visit: Visit, reply: Reply) -> None:
        """Replies that arrive during one commit share the next."""
        self._waiting.append(encode_reply(visit, reply))
        async with self._turn:
            if self._waiting:
                batch, self._waiting = self._waiting, []
                await asyncio.to_thread(self._write, batch)
                self.staged += len(batch)

    def _write(self, batch: list[staging.Staged]) -> None:
        with self._engine.begin() as connection:
            staging.stage(connection, self.queue.run, batch)


class WorkerSpider(RenderingSpider):
    name = "worker"
    custom_settings = {"SCHEDULER": "authcrawl.distributed.scheduler.VisitScheduler"}  # noqa: RUF012

    def __init__(self, fetch_settings: FetchSettings, login: Login, writer: ReplyWriter) -> None:
        super().__init__(fetch_settings, login)
        self.queue = writer.queue
        self.in_hand: set[int] = set()
        self._writer = writer
        self._identity = secrets.token_hex(8)

    async def take(self, visit: Visit, reply: Reply) -> None:
        with self.ending_on_error():
            await self._writer.stage(visit, reply)
        self.in_hand.discard(visit.number)

    def tick(self) -> str:
        with self.ending_on_error():
            if not self.queue.is_open():
                return "finished"
            engine = self.crawler.engine
            if not engine.downloader.active and engine.scraper.slot and engine.scraper.slot.is_idle():
                self.in_hand.clear()  # a middleware dropped what is left
            self.queue.sign(self._identity, sorted(self.in_hand))
            # An idle engine looks at its queue only every five seconds, unless it is given a request.
            has_room = engine.scheduler is not None and not engine.needs_backout()
            if has_room and (request := cast("BaseScheduler", engine.scheduler).next_request()):
                engine.crawl(request)
        return "failed" if self._writer.failure else self._writer.stop_reason()

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """Scrapy would log the error and carry on. Once this worker leaves, its visits go to others."""
        try:
            yield
        except Exception as error:
            self._writer.failure = self._writer.failure or error

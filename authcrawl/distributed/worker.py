"""A worker: it fetches the visits in the shared queue, and stages the replies. It holds no key."""

import asyncio
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from sqlalchemy import Engine, inspect

from authcrawl.cli.common import warn
from authcrawl.distributed.services import connect_redis, redis_errors
from authcrawl.distributed.shared import Board, decode_orders, encode_reply
from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import check_settings, run_spider
from authcrawl.fetching.login import Login, login_headers
from authcrawl.fetching.policy import Policy
from authcrawl.fetching.spider import FetchingSpider
from authcrawl.fetching.visits import Reply, Visit
from authcrawl.options import environment_options
from authcrawl.store import staging
from authcrawl.store.engines import parse_database_url, postgres_engine
from authcrawl.store.errors import StoreError
from authcrawl_verifier._errors import UsageError

if TYPE_CHECKING:
    from redis import Redis
    from scrapy.core.scheduler import BaseScheduler

_POLL_SECONDS = 0.25
_RETRY_SECONDS = 5


def work(db: str, redis_url: str, given: Mapping[str, Any], once: bool, watch: Callable[[], str]) -> None:
    """Join each crawl of that database in turn. An outage ends a worker only if it meets one at its start."""
    settings, environment = given.get("settings", {}), environment_options()
    check_settings(settings)
    headers = login_headers(*([*environment[name], *given.get(name, ())] for name in ("headers", "cookies")))
    engine, server = postgres_engine(parse_database_url(db), writable=True), connect_redis(redis_url)
    with redis_errors():
        server.ping()
    engine.connect().close()
    print("Waiting for a crawl", flush=True)
    while not watch():
        pause = _POLL_SECONDS
        try:
            with redis_errors():
                if _join(engine, server, headers, settings, watch) and once:
                    break
        except (CrawlerError, StoreError) as error:
            warn(f"{error}; trying again")
            pause = _RETRY_SECONDS
        resume = time.monotonic() + pause
        while time.monotonic() < resume and not watch():
            time.sleep(_POLL_SECONDS)
    server.close()
    engine.dispose()


def _join(
    engine: Engine,
    server: "Redis",
    headers: Mapping[str, str],
    settings: Mapping[str, Any],
    watch: Callable[[], str],
) -> bool:
    """Work on the open run until it ends. False if there is none."""
    with engine.connect() as connection:
        current = (
            staging.current_run(connection) if inspect(connection).has_table(staging.runs.name) else None
        )
    if current is None or not (board := Board(server, current[0])).is_open():
        return False
    run, policy = current[0], decode_orders(current[1])
    by_origin = {
        origin: {n: headers[n] for n in names if n in headers} for origin, names in policy.login.items()
    }
    login = Login(by_origin)
    if missing := login.lacks(policy.login):
        raise UsageError(f"the crawl sends {missing}; give this worker the same --header or --cookie")
    print("Joined a crawl", flush=True)
    shift = Shift(engine, board, run, watch)
    run_spider(WorkerSpider, settings, policy=policy, login=login, shift=shift)
    if shift.failure:
        raise shift.failure
    print(f"Left the crawl after {shift.staged:,} URLs", flush=True)
    return True


class Shift:
    """One worker's part in one run."""

    def __init__(self, engine: Engine, board: Board, run: str, watch: Callable[[], str]) -> None:
        self.board = board
        self.watch = watch
        self.staged = 0
        self.failure: Exception | None = None
        self._engine = engine
        self._run = run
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
            staging.stage(connection, self._run, batch)


class WorkerSpider(FetchingSpider):
    name = "worker"
    custom_settings = {"SCHEDULER": "authcrawl.distributed.scheduler.VisitScheduler"}  # noqa: RUF012

    def __init__(self, policy: Policy, login: Login, shift: Shift) -> None:
        super().__init__(policy, login)
        self.board = shift.board
        self.in_hand: set[int] = set()
        self._shift = shift
        self._identity = secrets.token_hex(8)

    async def take(self, visit: Visit, reply: Reply) -> None:
        with self.ending_on_error():
            await self._shift.stage(visit, reply)
        self.in_hand.discard(visit.number)

    def tick(self) -> str:
        with self.ending_on_error():
            if not self.board.is_open():
                return "finished"
            engine = self.crawler.engine
            if not engine.downloader.active and engine.scraper.slot and engine.scraper.slot.is_idle():
                self.in_hand.clear()  # a middleware dropped what is left
            self.board.sign(self._identity, sorted(self.in_hand))
            # An idle engine looks at its queue only every five seconds, unless it is given a request.
            has_room = engine.scheduler is not None and not engine.needs_backout()
            if has_room and (request := cast("BaseScheduler", engine.scheduler).next_request()):
                engine.crawl(request)
        return "failed" if self._shift.failure else self._shift.watch()

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """Scrapy would log the error and carry on. Once this worker leaves, its visits go to others."""
        try:
            yield
        except Exception as error:
            self._shift.failure = self._shift.failure or error

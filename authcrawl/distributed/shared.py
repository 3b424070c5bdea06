"""How the coordinator and its workers reach Redis, and what they exchange.

It is all JSON, since a pickle would run its sender's code. No message repeats a URL, which holds a password.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from authcrawl.errors import CrawlerError
from authcrawl.fetching.cookies import Cookie
from authcrawl.fetching.visits import FetchSettings, Loaded, Reply, Role, Visit
from authcrawl.urls import fetch_form, web_url
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import UsageError
from authcrawl_store.engines import locate
from authcrawl_store.staging import Staged

if TYPE_CHECKING:
    from redis import Redis

SETTINGS_FORMAT = 4

# A worker renews its sign of life ten times a second. If it was only slow, a URL is fetched twice.
WORKER_SECONDS = 5
# The coordinator's is longer, since workers leave a run that seems to have died.
_COORDINATOR_SECONDS = 60
_TIMEOUT_SECONDS = 10
_BYTES_FIELDS = ("body", "rendering", "screenshot")


class SharedQueue:
    """One run's keys in Redis. They expire, so a process that is killed leaves nothing for long."""

    def __init__(self, server: "Redis", run: str) -> None:
        self.server, self.run = server, run
        self.queue_key = f"authcrawl:{run}:queue"
        self._open_key = f"authcrawl:{run}:open"
        self._workers_key = f"authcrawl:{run}:workers"

    def keep_open(self) -> None:
        with self.server.pipeline() as together:
            together.set(self._open_key, 1)
            for key in (self._open_key, self.queue_key, self._workers_key):
                together.expire(key, _COORDINATOR_SECONDS)
            together.execute()

    def is_open(self) -> bool:
        return bool(self.server.exists(self._open_key))

    def close(self) -> None:
        self.server.delete(self._open_key, self.queue_key, self._workers_key)

    def push(self, visits: list[Visit]) -> None:
        if visits:
            self.server.lpush(self.queue_key, *map(encode_visit, visits))

    def sign(self, worker: str, in_hand: list[int]) -> None:
        """Say that a worker lives, and which visits it has taken and not yet staged."""
        with self.server.pipeline() as together:
            together.set(f"{self._workers_key}:{worker}", json.dumps(in_hand), ex=WORKER_SECONDS)
            together.sadd(self._workers_key, worker)
            together.expire(self._workers_key, _COORDINATOR_SECONDS)
            together.execute()

    def accounted_for(self) -> tuple[int, set[int]]:
        """How many workers live, and the visits that are queued or in their hands."""
        names = cast(set[bytes], self.server.smembers(self._workers_key))
        with self.server.pipeline() as together:
            together.lrange(self.queue_key, 0, -1)
            for name in names:
                together.get(f"{self._workers_key}:{name.decode()}")
            queue, *signs = together.execute()
        hands = [json.loads(sign) for sign in signs if sign is not None]
        return len(hands), {json.loads(entry)["number"] for entry in queue}.union(*hands)


def encode_settings(fetch_settings: FetchSettings) -> str:
    return json.dumps({"format": SETTINGS_FORMAT, **asdict(fetch_settings)})


def decode_settings(text: str) -> FetchSettings:
    fields = json.loads(text)
    if fields.pop("format") != SETTINGS_FORMAT:
        raise CrawlerError("the crawl is run by another release of authcrawl; upgrade the older one")
    return FetchSettings(**fields)


def encode_visit(visit: Visit, retries: int = 0) -> str:
    return json.dumps({**asdict(visit), "retries": retries})


def decode_visit(entry: bytes) -> tuple[Visit, int]:
    fields: dict[str, Any] = json.loads(entry)
    retries = fields.pop("retries")
    fields |= {"cookies": _cookies(fields), "entrances": tuple(fields["entrances"])}
    visit = Visit(**fields)
    url, fetch_url = web_url(visit.url), fetch_form(visit.fetch_url)
    return replace(visit, url=url, fetch_url=fetch_url, role=Role(visit.role)), retries


def encode_reply(visit: Visit, reply: Reply) -> Staged:
    """The bytes go end to end in the row's body, and the JSON has their lengths."""
    parts = {name: getattr(reply, name) for name in _BYTES_FIELDS}
    fields = asdict(reply) | {name: len(part) for name, part in parts.items()}
    fields["loaded"] = [(*each[:-1], len(each.body)) for each in reply.loaded]
    bodies = [*parts.values(), *(each.body for each in reply.loaded)]
    return Staged(visit.number, json.dumps(fields), b"".join(bodies))


def decode_reply(staged: Staged) -> Reply:
    fields, body = json.loads(staged.reply), BytesIO(staged.body)
    fields |= {name: body.read(fields[name]) for name in _BYTES_FIELDS}
    fields["loaded"] = tuple(Loaded._make([*named, body.read(size)]) for *named, size in fields["loaded"])
    fields |= {"outcome": Outcome(fields["outcome"]), "headers": tuple(map(tuple, fields["headers"]))}
    return Reply(**fields | {"cookies": _cookies(fields), "cookies_set": tuple(fields["cookies_set"])})


def _cookies(fields: dict[str, Any]) -> tuple[Cookie, ...]:
    return tuple(Cookie(*parts) for parts in fields["cookies"])


def check_services(directory: Path, db: str | None, redis_url: str) -> None:
    if locate(directory, db) is None:
        raise UsageError("--redis needs --db postgresql://..., where the workers can leave their pages")
    connect_redis(redis_url).close()


def connect_redis(url: str) -> "Redis":
    """Checks the URL, but opens no connection yet."""
    if not find_spec("scrapy_redis"):
        raise UsageError("--redis needs scrapy-redis; install this package with its [distributed] extra")
    from redis import Redis

    try:
        if "@" in url.partition("//")[2].partition("/")[2] or "#" in url:
            raise ValueError  # part of the password would be taken for the host, and shown
        server = Redis.from_url(url, socket_timeout=_TIMEOUT_SECONDS, socket_connect_timeout=_TIMEOUT_SECONDS)
        server.connection_pool.make_connection()
    except (ValueError, TypeError):
        raise UsageError("--redis is not a URL such as redis://:password@host:6379/0") from None
    return server


@contextmanager
def redis_errors() -> Iterator[None]:
    from redis import RedisError

    try:
        yield
    except RedisError as error:
        raise CrawlerError(f"Redis failed: {error}") from None

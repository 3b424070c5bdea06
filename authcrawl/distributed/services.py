"""Reaching Redis and PostgreSQL. Their URLs hold passwords, so no message repeats one."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from authcrawl.errors import CrawlerError
from authcrawl_protocol.errors import UsageError
from authcrawl_store.engines import locate

if TYPE_CHECKING:
    from redis import Redis

_TIMEOUT_SECONDS = 10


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

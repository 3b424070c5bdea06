"""Running one spider to its end. There is no Twisted reactor, so a process can do that again and again."""

import asyncio
import logging
import re
from collections.abc import Callable, Mapping
from typing import Any

from scrapy.crawler import Crawler
from scrapy.settings import BaseSettings, Settings, default_settings
from scrapy.utils.log import configure_logging

from authcrawl.fetching.spider import FetchingSpider
from authcrawl_protocol.errors import UsageError

StopCheck = Callable[[], str]  # says why to stop, or ""

FINISHED = "finished"
INTERRUPTED = "interrupted"

# Scrapy's reasons for closing a spider, in the digest's words.
_ENDINGS = {
    "shutdown": INTERRUPTED,
    "closespider_timeout": "time limit",
    "closespider_timeout_no_item": "time limit",
    "closespider_pagecount": "page limit",
    "closespider_pagecount_no_item": "page limit",
    "closespider_itemcount": "item limit",
    "closespider_errorcount": "error limit",
    "memusage_exceeded": "memory limit",
    "start_error": "the spider's start failed",
}
_PLAIN = re.compile(r"[A-Za-z _-]{1,40}")

_READERS: Mapping[type, tuple[Callable[[BaseSettings, str], float], str]] = {
    bool: (BaseSettings.getbool, "true or false"),
    int: (BaseSettings.getint, "a whole number, 0 or more"),
    float: (BaseSettings.getfloat, "a number, 0 or more"),
    dict: (lambda settings, name: len(settings.getdict(name)), "a JSON object"),
}


def check_settings(overrides: Mapping[str, Any]) -> None:
    """Refuse bad values now: Scrapy would only meet many of them in the middle of a crawl."""
    if overrides.get("LOG_LEVEL", "INFO") not in list(logging.getLevelNamesMapping()):
        raise UsageError("the setting LOG_LEVEL must be DEBUG, INFO, WARNING, ERROR or CRITICAL")
    defaults = {**vars(default_settings), "RENDER_TABS": 0}
    for name, value in overrides.items():
        kind = float if name.endswith(("_TIMEOUT", "_DELAY")) else type(defaults.get(name))
        if kind in _READERS:
            read, wanted = _READERS[kind]
            may_be_negative = name.endswith(("_ADJUST", "_PRIORITY"))
            try:
                is_usable = read(BaseSettings({name: value}), name) >= 0 or may_be_negative
            except (ValueError, TypeError, OverflowError):
                is_usable = False
            if not is_usable:
                raise UsageError(f"the setting {name} must be {wanted}")


def run_spider(spider: type[FetchingSpider], overrides: Mapping[str, Any], **arguments: Any) -> None:
    settings = Settings()
    settings.setdict(dict(overrides), "cmdline")
    if overrides.keys() & {"LOG_LEVEL", "LOG_FILE", "LOG_ENABLED"}:
        configure_logging(settings)
    else:
        # Their messages would only repeat each URL's recorded outcome.
        for name in ("scrapy", "aiohttp", spider.name):
            logging.getLogger(name).setLevel(logging.CRITICAL)

    async def crawl() -> None:
        try:
            await Crawler(spider, settings).crawl_async(**arguments)
        except (ImportError, NameError, TypeError, ValueError) as error:
            if not overrides:
                raise
            raise UsageError(f"Scrapy cannot start with these settings: {error}") from None

    asyncio.run(crawl())


def describe_ending(reason: str) -> str:
    """A spider's own reason may be any text, such as an exception with a password in it."""
    return _ENDINGS.get(reason) or (reason if _PLAIN.fullmatch(str(reason)) else "closed by the spider")

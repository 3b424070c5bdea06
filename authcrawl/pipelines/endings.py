"""Scrapy's reasons for closing a spider, in the digest's words."""

import re
from collections.abc import Callable

StopCheck = Callable[[], str]  # says why to stop, or ""

FINISHED = "finished"
INTERRUPTED = "interrupted"

_WORDS = {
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


def describe_ending(reason: str) -> str:
    """A spider's own reason may be any text, such as an exception with a password in it."""
    return _WORDS.get(reason) or (reason if _PLAIN.fullmatch(str(reason)) else "closed by the spider")

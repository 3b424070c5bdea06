"""What a response's status and headers say about a page, in a crawl, the add-on and an archive alike."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from authcrawl.walls.challenges import CHALLENGE, announces_challenge
from authcrawl_protocol.entries import Outcome

_REDIRECTS = (300, 301, 302, 303, 307, 308)
_FROM_THE_START = re.compile(r"bytes 0-([0-9]{1,18})/([0-9]{1,18})", re.IGNORECASE)


class Meaning(NamedTuple):
    outcome: Outcome  # INDEXED where the body is the page
    reason: str = ""
    is_fragment: bool = False  # the body is only a range of the page's bytes


def meaning_of(status: int, headers: Iterable[tuple[str, str]], was_conditional: bool = False) -> Meaning:
    """A 304 stands for an earlier body, and so counts only if `was_conditional`."""
    values = {name.lower(): value.strip() for name, value in headers}
    reason = f"HTTP {status}"
    if announces_challenge(values.items()):
        return Meaning(Outcome.FAILED, CHALLENGE)
    if status in _REDIRECTS and values.get("location"):
        return Meaning(Outcome.REDIRECT, reason)
    if status in (404, 410):
        return Meaning(Outcome.GONE, reason)
    if status in (204, 205):
        return Meaning(Outcome.UNSEARCHABLE, f"{reason}: no content")
    if status == 206:
        span = _FROM_THE_START.match(values.get("content-range", ""))
        return Meaning(Outcome.INDEXED, is_fragment=not span or int(span[1]) + 1 != int(span[2]))
    # 300 without a Location is a page of choices.
    if 200 <= status <= 300 or (status == 304 and was_conditional):
        return Meaning(Outcome.INDEXED)
    return Meaning(Outcome.FAILED, reason)

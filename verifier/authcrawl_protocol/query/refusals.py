"""Other search engines' syntax. Read as punctuation, it would verify the answer to another question."""

import re
from typing import NoReturn

from authcrawl_protocol.errors import UsageError

STARS = ("*", "＊")
# Enough of the query to find the place again.
_SHOWN_LENGTH = 30
_AS_TEXT = "to search for it as text, put it in quotes"
_WILDCARD = re.compile(f"[{''.join(STARS)}]")
# A star inside a URL is part of it, as in web archives. At the end, it is meant as a wildcard.
_URL = re.compile(r"(?<![A-Za-z])[A-Za-z]+://[^ ]*[^ *]")
_LOOKS_LIKE_URL = re.compile(
    r"[(<\[]?(?:[A-Za-z][A-Za-z0-9+.-]*://|[A-Za-z0-9-]+(?:\.[A-Za-z0-9-]+)+(?::[0-9]+)?/)"
)

# Each pattern is searched for in one unquoted word. The first that is found names the refusal.
_UNSUPPORTED = [
    (
        r"^/(?:[^/]+|(?=[^/]*[\[\\|^$+?{(]).*)/[gimsux]{0,3}$",
        f"regular expressions are not supported; {_AS_TEXT}",
    ),
    (r"\?(?![A-Za-z0-9_]+=)", "wildcards (?) are not supported; a question mark may only end a word"),
    (r"^~|~[0-9.]*$", f"fuzzy and proximity searches (~) are not supported; write a NEAR/5 b, or {_AS_TEXT}"),
    (
        r"^(?:O?NEAR|AROUND|ADJ)(?:/?[0-9]+|\([0-9]+\))?$|^(?:W|PRE)/[0-9]+$",
        f"proximity is written as in a NEAR/5 b, up to NEAR/9999; {_AS_TEXT}",
    ),
    (r"\^[0-9.]+$", f"boosts (^) are not supported; {_AS_TEXT}"),
    (r"^(?:[A-Za-z_]+:)?[\[{][^\]}]*$|(?<=[0-9])\.\.(?=[0-9])", f"ranges are not supported; {_AS_TEXT}"),
    (r"^(?:[A-Za-z_]+:)?[<>]=?(?:[0-9]|$)", f"ranges and comparisons are not supported; {_AS_TEXT}"),
    (r"\|", "| and || are not supported; write OR"),
    (r"&&|^&$", "& and && are not supported; leave them out, or write AND"),
    (r"^XOR$", f"XOR is not supported; {_AS_TEXT}"),
    ("^(?:ＡＮＤ|ＯＲ|ＮＯＴ)$", "operators are not read in full-width letters; write AND, OR or NOT"),
    ("^(?:AND|OR|NOT)-", f"an operator needs a space after it; {_AS_TEXT}"),
    (r"^!", "! is not supported; write NOT"),
    (r"^\+(?![0-9])", "+ is not supported; every word is required as it is"),
    ("^[\u2010-\u2015\u2212\uff0d](?!$)", "this dash is not a minus; to exclude a word, write - or NOT"),
]


def refuse(query: str, position: int, reason: str) -> NoReturn:
    """Raise a one-line `UsageError` that points at `position`."""
    rest = query[position:]
    shown = rest if len(rest) <= _SHOWN_LENGTH else rest[:_SHOWN_LENGTH] + "..."
    raise UsageError(f"query, column {position + 1}, at {shown!r}: {reason}") from None


def unsupported_syntax(text: str, *, literal: bool) -> tuple[int, str] | None:
    """Where in `text` such syntax starts, and why it is refused. In `literal` text only a star is."""
    if text.isalnum() and text.islower():
        return None
    if not literal and not _LOOKS_LIKE_URL.match(text):
        for pattern, reason in _UNSUPPORTED:
            if found := re.search(pattern, text):
                return found.start(), reason
    if star := _WILDCARD.search(_URL.sub(lambda url: " " * len(url[0]), text)):
        return star.start(), "wildcards (*) may only end a plain word, outside quotes, as in comput*"
    return None

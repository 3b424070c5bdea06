"""The rules in a robots.txt, matched as RFC 9309 says.

Scrapy's parser, Protego, departs from it: there `Allow: /a/index.html` also allows `/a/`, a group for `auth`
applies to `authcrawl`, and `%E8` equals `%E9`.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple, Self
from urllib.parse import unquote_to_bytes

from authcrawl.urls import origin_of

# Twice what the RFC asks for, so that a line which crosses its 500 KiB counts too.
PARSED_BYTES = 1_000 * 1024

# A missing colon and common misspellings are forgiven, since the site's wish is plain.
_LINE = re.compile(
    rb"\s*(?:(?P<agent>user[- ]?agent)|(?P<delay>crawl[- ]delay)|(?P<allow>allow)|di(?:ss?a|as)ll?[oa]w)"
    rb"(?:\s*:|\s)(?P<value>[^#]*)",
    re.IGNORECASE,
)
_NAME = re.compile(rb"\*|[\w-]*")
_SECONDS = re.compile(rb"\d{1,9}(?:\.\d*)?|\.\d+")
# In `Mozilla/5.0 (compatible; Foobot/1.0; +https://example.org/bot)`: Mozilla, compatible and Foobot.
_PRODUCT = re.compile(rb"(?:^|[\s(;,])([\w-]+)(?=$|[\s/);,])")
# Escaped, these three mean something else.
_STAYS_ESCAPED = re.compile(rb"(%2F|%3F|%25)", re.IGNORECASE)


class _Rule(NamedTuple):
    length: int
    allows: bool
    pieces: list[bytes]  # what lies between its wildcards; the last one ends the URL
    has_query: bool

    @classmethod
    def parse(cls, pattern: bytes, allows: bool) -> Self:
        is_anchored = pattern.endswith(b"$")
        pieces = [_unescaped(piece) for piece in _with_plain_query(pattern.removesuffix(b"$")).split(b"*")]
        length = len(b"*".join(pieces)) + is_anchored
        return cls(length, allows, pieces if is_anchored else [*pieces, b""], b"?" in pattern)

    def matches(self, target: bytes) -> bool:
        """A regular expression could take exponential time."""
        if not target.startswith(self.pieces[0]):
            return False
        position = len(self.pieces[0])
        if len(self.pieces) == 1:
            return position == len(target)
        for piece in self.pieces[1:-1]:
            if (found := target.find(piece, position)) < 0:
                return False
            position = found + len(piece)
        return target.endswith(self.pieces[-1], position)


class RobotsRules:
    def __init__(self, body: bytes, user_agent: str) -> None:
        # The last product that has a group is the crawler itself, where it also calls itself Mozilla.
        names = [*reversed(_PRODUCT.findall(user_agent.lower().encode())), b"*"]
        groups = _groups(whole_lines(body), names)
        lines = next((groups[name] for name in names if name in groups), [])
        delays = (line["value"].strip() for line in lines if line["delay"])
        self.crawl_delay = max(map(float, filter(_SECONDS.fullmatch, delays)), default=0)
        rules = (
            _Rule.parse(pattern, bool(line["allow"]))
            for line in lines
            if not line["delay"] and (pattern := line["value"].strip())
        )
        # The longest rule wins, and Allow wins a tie.
        self._rules = sorted(rules, reverse=True)

    def allows(self, url: str) -> bool:
        target = url.removeprefix(origin_of(url)).encode()
        if not self._rules or target == b"/robots.txt":
            return True
        forms = _unescaped(target), _unescaped(_with_plain_query(target))
        return next((rule.allows for rule in self._rules if rule.matches(forms[rule.has_query])), True)


def whole_lines(body: bytes) -> bytes:
    """Those within the limit. Half a rule would allow or forbid more than was meant."""
    if len(body) > PARSED_BYTES:
        body = body[: max(body.rfind(end, 0, PARSED_BYTES) for end in (b"\n", b"\r")) + 1]
    return body.removeprefix(b"\xef\xbb\xbf")


def _groups(text: bytes, names: Iterable[bytes]) -> dict[bytes, list[re.Match[bytes]]]:
    """For each of `names` that has groups, all their lines. Only a rule ends a group's list of names."""
    groups: dict[bytes, list[re.Match[bytes]]] = {}
    current: set[bytes] = set()
    has_rules = False
    for line in filter(None, map(_LINE.match, text.splitlines())):
        if line["agent"]:
            if has_rules:
                current, has_rules = set(), False
            if (name := _NAME.findall(line["value"].strip().lower())[0]) in names:
                current.add(name)
                groups.setdefault(name, [])
        else:
            has_rules |= not line["delay"]
            for name in current:
                groups[name].append(line)
    return groups


def _with_plain_query(text: bytes) -> bytes:
    """In a query, a slash is the same whether it is escaped or not."""
    path, mark, query = text.partition(b"?")
    return path + mark + query.replace(b"%2F", b"/").replace(b"%2f", b"/")


def _unescaped(text: bytes) -> bytes:
    parts = _STAYS_ESCAPED.split(text)
    return b"".join(part.upper() if index % 2 else unquote_to_bytes(part) for index, part in enumerate(parts))

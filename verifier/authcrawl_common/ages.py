"""Telling that an HTTP cache answered with its own copy. Headers are pairs, with names in lower case."""

import re
from collections.abc import Sequence

# A cache that did ask the site can still report a second, since Age is rounded and counts the transfer.
MAX_FRESH_AGE = 1
# Varnish and many other caches ignore a client's Cache-Control, but pass on any request that has a cookie.
CACHE_COOKIE = "authcrawl=fresh"

_AGE = re.compile(r"\s*([0-9]{1,20})\s*(?:,|$)")
# Each operator of nginx names the header, so any name with "cache" counts. But these say what may be
# stored, or are a site's own cache, which it empties on each edit.
_NO_VERDICT = re.compile("control|key|tag|lookup|cacheable|drupal|nextjs")
# TCP_REFRESH_HIT and RefreshHit were checked with the site, and hit-for-pass was fetched from it.
_HIT = re.compile(r"(?<![a-z/])(?<!refresh_)(?:hit|stale|updating)(?![a-z]|[-_](?:for|while|if))")
# RFC 9211: `fwd=stale` went on to the site, and is the old copy only if the site then failed.
_STANDARD_HIT = re.compile(r"(?:^|;)\s*(?:hit(?:=\?1)?|fwd-status=5[0-9]{2})\s*(?:[;,]|$)")
_QUOTED = re.compile(r'"[^"]*"')
_TIMED_HIT = re.compile(r'cache\s*;\s*desc="?hit\b')


def parse_age(value: str) -> int:
    """The seconds in an Age header: of a list the first, and 0 if it is no number (RFC 9111, 5.1)."""
    match = _AGE.match(value)
    return int(match[1]) if match else 0


def is_hit(headers: Sequence[tuple[str, str]]) -> bool:
    """A copy under a second old has the age 0, but most caches also say that they had it."""
    return parse_age(_first_age(headers)) > 0 or any(_says_hit(name, value) for name, value in headers)


def may_be_old(headers: Sequence[tuple[str, str]]) -> bool:
    """Without an Age, which nginx does not send, a cache's copy may be of any age."""
    age = _first_age(headers)
    return parse_age(age) > MAX_FRESH_AGE if _AGE.match(age) else is_hit(headers)


def _first_age(headers: Sequence[tuple[str, str]]) -> str:
    return next((value for name, value in headers if name == "age"), "")


def _says_hit(name: str, value: str) -> bool:
    if name == "x-varnish":
        return " " in value.strip()  # the number of this request, and of the one that filled the cache
    if name == "server-timing":
        return bool(_TIMED_HIT.search(value.lower()))
    if name == "cache-status" and ";" in value:
        return bool(_STANDARD_HIT.search(_QUOTED.sub("", value.lower())))
    return "cache" in name and not _NO_VERDICT.search(name) and bool(_HIT.search(value.lower()))

"""Telling that an HTTP cache answered with its own copy, for the crawler and the verifier alike."""

import re

# A cache that did ask the site can still report a second, since Age is rounded and counts the transfer.
MAX_FRESH_AGE = 1
# Varnish and many other caches ignore a client's Cache-Control, but pass on any request that has a cookie.
CACHE_COOKIE = "authcrawl=fresh"


def parse_age(value: str) -> int:
    """The seconds in an Age header: of a list the first, and 0 if it is no number (RFC 9111, 5.1)."""
    match = re.match(r"\s*([0-9]{1,20})\s*(?:,|$)", value)
    return int(match[1]) if match else 0

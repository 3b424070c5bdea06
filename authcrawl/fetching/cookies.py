"""Cookies as a browser keeps and sends them (RFC 6265, section 5). Their bytes are never changed."""

import math
import re
import time
from collections.abc import Iterable, Iterator
from http.cookiejar import http2time  # type: ignore[attr-defined]
from typing import NamedTuple

from authcrawl.urls import origin_of

# The limits of browsers.
_MOST_BYTES = 4096
_MOST_COOKIES = 180
_CONTROLS = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")
_SECONDS = re.compile(r"-?[0-9]+")
_PORT = re.compile(r":\d+$")
_ADDRESS = re.compile(r"[\d.]+|\[.*")


class Cookie(NamedTuple):
    domain: str  # with a leading dot if it is for the hosts below it too
    path: str
    name: str
    value: str  # a byte that is not UTF-8 is a lone surrogate
    is_secure: bool = False
    is_http_only: bool = False
    expires: float | None = None

    @property
    def key(self) -> tuple[str, str, str]:
        return self.domain, self.path, self.name

    @property
    def pair(self) -> str:
        return f"{self.name}={self.value}" if self.name else self.value

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and self.expires <= time.time()


class Jar:
    def __init__(self, cookies: Iterable[Cookie] = ()) -> None:
        self.by_key = {cookie.key: cookie for cookie in cookies}  # oldest first

    def __iter__(self) -> Iterator[Cookie]:
        return (cookie for cookie in self.by_key.values() if not cookie.has_expired)

    def keep(self, cookie: Cookie) -> None:
        if cookie.has_expired:
            self.by_key.pop(cookie.key, None)
        else:
            self.by_key[cookie.key] = cookie
        if len(self.by_key) > _MOST_COOKIES:
            del self.by_key[next(iter(self.by_key))]


def parse_set_cookie(line: bytes, url: str) -> Cookie | None:
    """None if a browser would ignore it."""
    pair, *rest = line.split(b";")
    if len(pair) > _MOST_BYTES or _CONTROLS.search(line) or not pair.strip(b" \t="):
        return None
    name, value = split_pair(pair.decode(errors="surrogateescape"))
    parts = (part.decode(errors="replace").partition("=") for part in rest)
    attributes = {key.strip().lower(): text.strip() for key, _, text in parts}
    host, own_path = _host_and_path(url)
    domain = attributes.get("domain", "").lower().removeprefix(".")
    if domain and domain != host and not ("." in domain and _is_within(host, f".{domain}")):
        return None
    if not (path := attributes.get("path", "")).startswith("/"):
        path = own_path.rpartition("/")[0] or "/"
    flags = "secure" in attributes, "httponly" in attributes
    return Cookie(f".{domain}" if domain else host, path, name, value, *flags, _expiry(attributes))


def split_pair(pair: str) -> tuple[str, str]:
    """Without an equals sign, all of it is the value."""
    name, equals, value = (part.strip(" \t") for part in pair.partition("="))
    return (name, value) if equals else ("", name)


def sent_to(url: str, cookies: Iterable[Cookie]) -> list[Cookie]:
    """In the order of the Cookie header: longer paths first."""
    host, path = _host_and_path(url)
    matching = (
        cookie
        for cookie in cookies
        if _is_within(host, cookie.domain)
        and (path == cookie.path or path.startswith(cookie.path.removesuffix("/") + "/"))
        and (url.startswith("https:") or not cookie.is_secure)
    )
    return sorted(matching, key=lambda cookie: -len(cookie.path))


def _host_and_path(url: str) -> tuple[str, str]:
    origin = origin_of(url)
    return _PORT.sub("", origin.partition("://")[2]), url.removeprefix(origin).partition("?")[0]


def _is_within(host: str, domain: str) -> bool:
    is_below = domain.startswith(".") and host.endswith(domain) and not _ADDRESS.fullmatch(host)
    return is_below or host == domain.removeprefix(".")


def _expiry(attributes: dict[str, str]) -> float | None:
    try:
        if _SECONDS.fullmatch(seconds := attributes.get("max-age", "")):
            moment = time.time() + float(seconds)
            return moment if moment < math.inf else None
        expires: float | None = http2time(attributes.get("expires", ""))
    except ValueError:
        return None
    return expires

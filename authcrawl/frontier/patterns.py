"""The shapes of URLs: which ones an application makes from one template, and what they vary."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from authcrawl.urls import origin_of, usable_url

# Their values say which tool an address calls, so they are part of its pattern.
_ACTIONS = frozenset({"do", "action", "act", "op", "cmd", "task", "mode", "view", "format", "feed"})
_ACTION_VALUE = re.compile(r"[A-Za-z_.-]{1,30}")
_IN_PATH = re.compile(r"[/;]([^/;=]+=[^/;]*)")
_NUMBERED_SEGMENT = re.compile(r"(?<=/)[^/\d]*\d[^/]*")
_DATE = re.compile(
    r"(?<!\d)(?:1[89]|2[01])\d\d(?:[-/_.]\d\d?|(?:0\d|1[0-2])(?:[0-3]\d)?)(?!\d)"
    r"|[?&][\w-]*(?:year|month|week|day|date)=|[?&]y=\d{4}|[?&](?:t|ts|\w*time\w*|start|from)=1\d{9}(?!\d)",
    re.IGNORECASE,
)
_PAGE_NUMBER = re.compile(
    r"[?&](?:[\w-]*page[\w-]*|pg|p|start|offset|from|first|skip|seite|pagina)=\d{1,7}(?=&|$)|/page/\d+/?",
    re.IGNORECASE,
)
_OEMBED = re.compile(r"(?:[/=]|%2F)oembed(?:[/.?&]|%2F)(?:.*[?&])?url=http")


class Pattern(NamedTuple):
    path: str  # with "*" for each segment that has a digit
    actions: tuple[str, ...]  # such as "do=edit"
    names: tuple[str, ...]  # of the other parameters

    def __str__(self) -> str:
        query = "&".join([*self.actions, *(f"{name}=*" for name in self.names)])
        return f"{self.path}?{query}" if query else self.path


def pattern_of(url: str) -> Pattern:
    actions, names = set(), set()
    for name, value in parameters_of(url):
        if name in _ACTIONS and _ACTION_VALUE.fullmatch(value):
            actions.add(f"{name}={value}")
        else:
            names.add(name)
    return Pattern(_NUMBERED_SEGMENT.sub("*", path_of(url)), tuple(sorted(actions)), tuple(sorted(names)))


def path_of(url: str) -> str:
    """Without the parameters that stand in it, as in /shop/size=9 or /shop;session=17."""
    return _IN_PATH.sub("", url.removeprefix(origin_of(url)).partition("?")[0])


def parameters_of(url: str) -> list[tuple[str, str]]:
    """Names and values. A parameter that is only a value has the name ""."""
    path, _, query = url.partition("?")
    pairs = (pair.partition("=") for pair in (*_IN_PATH.findall(path), *query.split("&")) if pair)
    return [(name, value) if equals else ("", name) for name, equals, value in pairs]


def has_date(url: str) -> bool:
    return bool(_DATE.search(url, len(origin_of(url))))


def can_multiply(url: str) -> bool:
    """Whether a site may make addresses like this one without end: by parameters, dates or page numbers."""
    return "?" in url or "=" in url or has_date(url) or is_numbered_page(url)


def is_mix(url: str, links: Iterable[str]) -> bool:
    """Whether it has several parameters, and links to other choices of them, as a page of filters does."""
    others = (link for link in map(usable_url, links) if "=" in link and link != url)
    return len(pattern_of(url).names) > 1 and any(is_variant(url, other) for other in others)


def is_variant(url: str, link: str) -> bool:
    """Whether `link` has the path of `url`, and at least its parameters."""
    own, other = pattern_of(url), pattern_of(link)
    return other.path == own.path and set(other.names).issuperset(own.names)


def adds_filter(url: str, link: str) -> bool:
    """Whether `url` has a parameter, and `link` is a variant of it with several."""
    return "=" in url and len(pattern_of(link).names) > 1 and is_variant(url, link)


def is_embed_code(url: str) -> bool:
    """Whether it asks, by the oEmbed standard, for the HTML that shows another page in a frame."""
    return "oembed" in url and bool(_OEMBED.search(url))


def listing_of(url: str) -> str:
    """What the pages of one pagination have in common."""
    path, *pairs = re.split("[?&]", _PAGE_NUMBER.sub("", url))
    return "&".join([path.rstrip("/"), *sorted(pairs)])


def is_numbered_page(url: str) -> bool:
    return bool(_PAGE_NUMBER.search(url))

"""What each option's value must be. A check returns the value as it is kept, or raises `UsageError`."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from authcrawl.fetching.login import parse_cookies, parse_header
from authcrawl.urls import origin_of, web_url
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.fields import MAX_NUMBER
from authcrawl_protocol.times import parse_duration


def _text(check: Callable[[str], object] = str) -> Callable[[object], str]:
    def checked(value: object) -> str:
        if not isinstance(value, str):
            raise UsageError("must be a string, in quotes")
        if re.search("[\ud800-\udfff]", value):
            raise UsageError("is not valid UTF-8")
        if not value.strip():
            raise UsageError("is empty")
        check(value)
        return value

    return checked


def _texts(check: Callable[[str], object] = str) -> Callable[[object], tuple[str, ...]]:
    def checked(value: object) -> tuple[str, ...]:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise UsageError("must be a list of strings, each in quotes")
        return tuple(dict.fromkeys(map(_text(check), items)))

    return checked


def _count(least: int) -> Callable[[object], int]:
    def checked(value: object) -> int:
        if type(value) is not int or not least <= value <= MAX_NUMBER:
            raise UsageError(f"must be a whole number, {least} or more{_unquote(value)}")
        return value

    return checked


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise UsageError(f"must be true or false{_unquote(value)}")
    return value


def _rate(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise UsageError(f"must be a number of requests per second above 0{_unquote(value)}")
    return value


def _unquote(value: object) -> str:
    return ", without quotes" if isinstance(value, str) else ""


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise UsageError("must be a table of Scrapy settings")
    return value


def _pattern(text: str) -> None:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise UsageError(f"{text!r} is not a regular expression: {error}") from None


def origins_of(host: str) -> list[str]:
    """A host is given with its port if it has one, or as a URL."""
    if not re.fullmatch(r"(?:https?://)?[^/?#@*\s]+/?", host):
        raise UsageError(f"{host!r} is not a host, such as files.example.org")
    urls = [host] if "://" in host else [f"http://{host}", f"https://{host}"]
    return [origin_of(web_url(url)) for url in urls]


def _parameter_name(text: str) -> None:
    if not re.fullmatch(r"[^\s&=?;#*]+\*?", text):
        raise UsageError(
            f"{text!r} is not a parameter's name, such as sid, or the start of one, such as pk_*"
        )


def _render(value: object) -> bool | str:
    if not isinstance(value, bool) and value != "shells":
        raise UsageError('must be true, false or "shells"')
    return "shells" if value == "shells" else bool(value)


def _witnesses(value: object) -> tuple[str, ...]:
    """With their keys in full, since a later run may start in another folder."""
    if not (texts := _texts()(value)):
        return ()
    from authcrawl.signing.witnesses import WitnessAddress

    return tuple(str(WitnessAddress.parse(text)) for text in texts)


CHECKS: Mapping[str, Callable[[object], object]] = {
    "seeds": _texts(web_url),
    "scope": _texts(web_url),
    "include": _texts(_pattern),
    "exclude": _texts(_pattern),
    "documents": _texts(origins_of),
    "strip_param": _texts(_parameter_name),
    "follow_all": _flag,
    "max_depth": _count(0),
    "max_pages": _count(1),
    "sitemaps": _flag,
    "robots": _flag,
    "check_certificates": _flag,
    "user_agent": _text(lambda text: parse_header(f"User-Agent: {text}")),
    "rate": _rate,
    "headers": _texts(parse_header),
    "cookies": _texts(parse_cookies),
    "include_css": _texts(),
    "exclude_css": _texts(),
    "filter": _text(),
    "ignore_text": _texts(_pattern),
    "ocr": _flag,
    "ocr_language": _texts(),
    "render": _render,
    "expires": _text(parse_duration),
    "tsa": _text(web_url),
    "witnesses": _witnesses,
    "origin": _text(),
    "published": _text(web_url),
    "settings": _table,
}

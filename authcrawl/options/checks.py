"""The checks that options are declared with.

Each returns the value to use, or raises `UsageError`. `text` and `texts` take a check for each string.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from authcrawl.fetching.login import parse_header
from authcrawl.urls import origin_of, web_url
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.fields import MAX_NUMBER


def text(check: Callable[[str], object] = str) -> Callable[[object], str]:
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


def texts(check: Callable[[str], object] = str) -> Callable[[object], tuple[str, ...]]:
    def checked(value: object) -> tuple[str, ...]:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise UsageError("must be a list of strings, each in quotes")
        return tuple(dict.fromkeys(map(text(check), items)))

    return checked


def count(least: int) -> Callable[[object], int]:
    def checked(value: object) -> int:
        if type(value) is not int or not least <= value <= MAX_NUMBER:
            raise UsageError(f"must be a whole number, {least} or more{_unquote(value)}")
        return value

    return checked


def boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise UsageError(f"must be true or false{_unquote(value)}")
    return value


def rate(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise UsageError(f"must be a number of requests per second above 0{_unquote(value)}")
    return value


def _unquote(value: object) -> str:
    return ", without quotes" if isinstance(value, str) else ""


def table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise UsageError("must be a table of Scrapy settings")
    return value


def regex(pattern: str) -> None:
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise UsageError(f"{pattern!r} is not a regular expression: {error}") from None


def origins_of(host: str) -> list[str]:
    """The origins of a host that is given as a name, with its port if it has one, or as a URL."""
    if not re.fullmatch(r"(?:https?://)?[^/?#@*\s]+/?", host):
        raise UsageError(f"{host!r} is not a host, such as files.example.org")
    urls = [host] if "://" in host else [f"http://{host}", f"https://{host}"]
    return [origin_of(web_url(url)) for url in urls]


def parameter_name(name: str) -> None:
    if not re.fullmatch(r"[^\s&=?;#*]+\*?", name):
        raise UsageError(
            f"{name!r} is not a parameter's name, such as sid, or the start of one, such as pk_*"
        )


def user_agent(name: str) -> None:
    parse_header(f"User-Agent: {name}")


def render(value: object) -> bool | str:
    if not isinstance(value, bool) and value != "shells":
        raise UsageError('must be true, false or "shells"')
    return "shells" if value == "shells" else bool(value)


def witnesses(value: object) -> tuple[str, ...]:
    """Returns them with their keys in full, since a later run may start in another folder."""
    if not (given := texts()(value)):
        return ()
    from authcrawl.signing.witnesses import WitnessAddress

    return tuple(str(WitnessAddress.parse(each)) for each in given)


def suggestion(name: str, known: Iterable[str]) -> str:
    import difflib

    close = difflib.get_close_matches(name.lower(), list(known), 1)
    return f"; did you mean {close[0]}?" if close else ""

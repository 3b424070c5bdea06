"""A crawl's options. The command line overrides DIR's config file, which overrides what is remembered."""

import difflib
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from authcrawl.fetching.login import parse_cookies, parse_header
from authcrawl.fetching.urls import web_url
from authcrawl.filters.spec import FilterSpec
from authcrawl.memory import Memory
from authcrawl.overrides import split_settings
from authcrawl_verifier._client.files import read_user_text
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.fields import MAX_NUMBER
from authcrawl_verifier._protocol.times import parse_duration

CONFIG_FILE = "authcrawl.toml"
# For secrets, since other users of a machine can read command lines. One value to a line.
_VARIABLES = {"headers": "AUTHCRAWL_HEADERS", "cookies": "AUTHCRAWL_COOKIES"}


@dataclass(frozen=True)
class Options:
    seeds: tuple[str, ...] = field(default=(), repr=False)
    scope: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    max_depth: int | None = None
    max_pages: int | None = None
    sitemaps: bool | None = None
    robots: bool = True
    check_certificates: bool = True
    user_agent: str = ""
    rate: float | None = None
    headers: tuple[str, ...] = field(default=(), repr=False)
    cookies: tuple[str, ...] = field(default=(), repr=False)
    include_css: tuple[str, ...] = ()
    exclude_css: tuple[str, ...] = ()
    filter: str = ""
    expires: str = ""
    tsa: str = field(default="", repr=False)
    published: str = field(default="", repr=False)
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def filter_spec(self) -> FilterSpec:
        return FilterSpec(self.include_css, self.exclude_css, self.filter)

    @property
    def lifetime(self) -> timedelta | None:
        return parse_duration(self.expires) if self.expires else None


def load_options(
    directory: Path, given: Mapping[str, Any] | None = None, memory: Memory | None = None
) -> Options:
    """`given` is the command line's part, after `check_options`."""
    memory = memory or Memory.load(directory)
    remembered = check_options(memory.options, lambda name: f"the remembered option {name}")
    layers = [remembered, _read_config(directory / CONFIG_FILE), environment_options(), given or {}]
    merged = {name: value for layer in layers for name, value in layer.items()}
    merged["settings"] = {
        name: value for layer in layers for name, value in layer.get("settings", {}).items()
    }
    for name in _VARIABLES:
        merged[name] = tuple(line for layer in layers for line in layer.get(name, ()))
    return Options(**merged)


def check_options(values: Mapping[str, Any], label: Callable[[str], str]) -> dict[str, Any]:
    """Validate options, and turn the Scrapy settings that mean the same as one into that option."""
    checked: dict[str, Any] = {}
    for name, value in values.items():
        if name not in _CHECKS:
            raise UsageError(f"{label(name)} is not an option{suggestion(name, _CHECKS)}")
        try:
            checked[name] = _CHECKS[name](value)
        except UsageError as error:
            raise UsageError(f"{label(name)}: {error}") from None
    if "settings" in checked:
        checked["settings"], implied = split_settings(checked["settings"])
        for name, value in check_options(implied, lambda _: label("settings")).items():
            checked[name] = checked.get(name, ()) + value if name == "headers" else checked.get(name, value)
    return checked


def environment_options() -> dict[str, Any]:
    lines = {name: os.environ.get(variable, "").strip().splitlines() for name, variable in _VARIABLES.items()}
    return check_options(lines, _VARIABLES.__getitem__)


def suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), 1)
    return f"; did you mean {close[0]}?" if close else ""


def _read_config(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        table = tomllib.loads(read_user_text(path, "the config file"))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from None
    values = {name.replace("-", "_"): value for name, value in table.items()}
    if len(values) < len(table):
        raise UsageError(f"{path} sets an option twice, once with '-' and once with '_'")
    checked = check_options(values, lambda name: f"'{name}' in {path}")
    for name in checked.get("settings", ()):
        if name.replace("-", "_") in _CHECKS:
            raise UsageError(f"'{name}' in {path} is under [settings]; move it above that line")
    return checked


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


_CHECKS: Mapping[str, Callable[[object], object]] = {
    "seeds": _texts(web_url),
    "scope": _texts(web_url),
    "include": _texts(_pattern),
    "exclude": _texts(_pattern),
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
    "expires": _text(parse_duration),
    "tsa": _text(web_url),
    "published": _text(web_url),
    "settings": _table,
}
OPTION_NAMES = tuple(_CHECKS)

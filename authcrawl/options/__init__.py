"""A crawl's options. The command line overrides DIR's config file, which overrides what is remembered."""

import difflib
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from authcrawl.filters.spec import FilterSpec
from authcrawl.folder import CONFIG_FILE
from authcrawl.options.checks import CHECKS, origins_of
from authcrawl.options.remembered import Remembered
from authcrawl.options.scrapy_settings import split_settings
from authcrawl.urls import usable_url
from authcrawl_common.files import read_user_text
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.parameters import WELL_KNOWN, strip_parameters
from authcrawl_protocol.times import parse_duration

OPTION_NAMES = tuple(CHECKS)
# For secrets, since other users of a machine can read command lines. One value to a line.
_VARIABLES = {"headers": "AUTHCRAWL_HEADERS", "cookies": "AUTHCRAWL_COOKIES"}
_OCR_LANGUAGES = ("eng",)


@dataclass(frozen=True)
class Options:
    seeds: tuple[str, ...] = field(default=(), repr=False)
    scope: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    documents: tuple[str, ...] = ()
    strip_param: tuple[str, ...] = ()
    follow_all: bool = False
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
    ignore_text: tuple[str, ...] = ()
    ocr: bool = False
    ocr_language: tuple[str, ...] = ()
    render: bool | str = False  # or "shells"
    expires: str = ""
    tsa: str = field(default="", repr=False)
    witnesses: tuple[str, ...] = field(default=(), repr=False)
    origin: str = ""
    published: str = field(default="", repr=False)
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def filter_spec(self) -> FilterSpec:
        languages = tuple(name for each in self.ocr_language for name in each.split("+")) or _OCR_LANGUAGES
        return FilterSpec(
            self.include_css,
            self.exclude_css,
            self.filter,
            self.ignore_text,
            languages if self.ocr else (),
            self.stripped_parameters,
        )

    @cached_property
    def stripped_parameters(self) -> tuple[str, ...]:
        """The user's come first, since a verifier shows only the start of a long list."""
        return tuple(dict.fromkeys([*map(str.lower, self.strip_param), *WELL_KNOWN]))

    @property
    def document_origins(self) -> list[str]:
        return [origin for host in self.documents for origin in origins_of(host)]

    def address_of(self, link: str) -> str:
        """The URL under which a link's page is signed, or "" if no browser could follow it."""
        return strip_parameters(usable_url(link), self.stripped_parameters)

    @property
    def lifetime(self) -> timedelta | None:
        return parse_duration(self.expires) if self.expires else None


def load_options(
    directory: Path, given: Mapping[str, Any] | None = None, remembered: Remembered | None = None
) -> Options:
    """`given` is the command line's part, after `check_options`."""
    remembered = remembered or Remembered.load(directory)
    earlier = check_options(remembered.options, lambda name: f"the remembered option {name}")
    layers = [earlier, _read_config(directory / CONFIG_FILE), environment_options(), given or {}]
    merged = {name: value for layer in layers for name, value in layer.items()}
    merged["settings"] = dict(pair for layer in layers for pair in layer.get("settings", {}).items())
    for name in _VARIABLES:
        merged[name] = tuple(line for layer in layers for line in layer.get(name, ()))
    return Options(**merged)


def check_options(values: Mapping[str, Any], label: Callable[[str], str]) -> dict[str, Any]:
    """Validate options, and turn the Scrapy settings that mean the same as one into that option."""
    checked: dict[str, Any] = {}
    for name, value in values.items():
        if name not in CHECKS:
            raise UsageError(f"{label(name)} is not an option{suggestion(name, CHECKS)}")
        try:
            checked[name] = CHECKS[name](value)
        except UsageError as error:
            raise UsageError(f"{label(name)}: {error}") from None
    if checked.get("ocr_language"):
        checked.setdefault("ocr", True)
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
        if name.replace("-", "_") in CHECKS:
            raise UsageError(f"'{name}' in {path} is under [settings]; move it above that line")
    return checked

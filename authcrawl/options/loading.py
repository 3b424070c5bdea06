"""Checking and merging options. Flags override the config file, which overrides what is remembered."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from authcrawl.folder import CONFIG_FILE
from authcrawl.options import OPTIONS, Options
from authcrawl.options.checks import suggestion
from authcrawl.options.remembered import Remembered
from authcrawl.options.scrapy_settings import split_settings
from authcrawl_common.files import read_user_text
from authcrawl_protocol.errors import UsageError

_VARIABLES = {name: option.variable for name, option in OPTIONS.items() if option.variable}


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
        if name not in OPTIONS:
            raise UsageError(f"{label(name)} is not an option{suggestion(name, OPTIONS)}")
        try:
            checked[name] = OPTIONS[name].check(value)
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
        if name.replace("-", "_") in OPTIONS:
            raise UsageError(f"'{name}' in {path} is under [settings]; move it above that line")
    return checked

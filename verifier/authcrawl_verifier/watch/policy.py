"""The policy file of `watch`: what the site must and must not say, and how well it must be covered."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from authcrawl_common.files import read_user_text
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_verifier.core.questions import (
    BE_EMPTY,
    MATCH,
    NOT_CHANGE,
    CoverageRule,
    QueryRule,
    WatchPolicy,
)
from authcrawl_verifier.core.schemes import check_choice

_T = TypeVar("_T")

POLICY_FORMAT = 1

_OPTIONS = {BE_EMPTY: (), MATCH: ("urls",), NOT_CHANGE: ("since", "ignore_edits", "pictures")}
_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def load_policy(path: Path, scheme: str) -> WatchPolicy:
    """Strict, since a misspelt key would be a rule that silently never fails."""
    text = read_user_text(path, "the policy")
    try:
        table = tomllib.loads(text)
        _allow(table, "version", "rule", "coverage")
        if (version := _get(table, "version", int, POLICY_FORMAT)) != POLICY_FORMAT:
            raise UsageError(f"it has version {version}, which this release cannot read; upgrade authcrawl")
        if isinstance(table.get("rule"), dict):
            raise UsageError("each rule starts with [[rule]], in double brackets")
        rules = tuple(
            _rule(each, number, scheme) for number, each in enumerate(_get(table, "rule", list, []), 1)
        )
        coverage = _coverage(_get(table, "coverage", dict, {}))
        if not rules and not coverage:
            raise UsageError("it has no [[rule]] and no [coverage]")
    except (UsageError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"the policy {path}: {error}{_pasted_character(text, str(error))}") from None
    return WatchPolicy(rules, coverage)


def _pasted_character(text: str, error: str) -> str:
    """A word processor's quotation marks and spaces look like the ones that TOML needs."""
    if place := re.search(r"\(at line (\d+), column (\d+)\)", error):
        line, column = (int(number) - 1 for number in place.groups())
        if not (character := text.split("\n")[line][column : column + 1]).isascii():
            name = unicodedata.name(character, "control character")
            return f", which is a {name}; type it again in a plain editor"
    return ""


def _rule(table: object, number: int, scheme: str) -> QueryRule:
    try:
        if not isinstance(table, dict):
            raise UsageError("it is not a table")
        must = _get(table, "must", str, "")
        if must not in _OPTIONS:
            raise UsageError(f'"must" takes "{BE_EMPTY}", "{MATCH}" or "{NOT_CHANGE}"')
        _allow(table, "name", "query", "must", *_OPTIONS[must])
        query = _get(table, "query", str, "")
        check_choice(parse_query(query), scheme, top=None)
        urls = tuple(canonical_url(str(url)) for url in _get(table, "urls", list, []))
        since = _get(table, "since", int, 0) if "since" in table else None
        return QueryRule(
            _get(table, "name", str, query),
            query,
            must,
            urls,
            since,
            _get(table, "ignore_edits", bool, False),
            _get(table, "pictures", bool, False),
        )
    except UsageError as error:
        raise UsageError(f"rule {number}: {error}") from None


def _coverage(table: dict[str, Any]) -> CoverageRule | None:
    _allow(table, "whole_site", "min_pages", "at_most")
    at_most = _get(table, "at_most", dict, {})
    _allow(at_most, *Outcome)
    rule = CoverageRule(
        _get(table, "whole_site", bool, False),
        _get(table, "min_pages", int, 0),
        {outcome: _get(at_most, outcome, int, 0) for outcome in at_most},
    )
    return rule if table else None


def _allow(table: Mapping[str, object], *keys: str) -> None:
    for key in table:
        if key not in keys:
            raise UsageError(f'"{key}" does not belong here; the keys are {", ".join(keys)}')


def _get(table: Mapping[str, object], key: str, kind: type[_T], default: _T) -> _T:
    value = table.get(key, default)
    if type(value) is not kind or (isinstance(value, int) and value < 0):
        raise UsageError(f'"{key}" takes {_TYPE_NAMES[kind]}')
    return value

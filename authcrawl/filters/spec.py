"""Which filter a collection uses, as its digests name it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.parameters import WELL_KNOWN

FILTER_NAME = "authcrawl-filter"
# Raise it whenever some document would give another text, title or links: that reindexes collections.
FILTER_VERSION = 3


@dataclass(frozen=True, slots=True)
class FilterSpec:
    include: tuple[str, ...] = ()  # CSS selectors
    exclude: tuple[str, ...] = ()
    custom: str = ""  # a `SoupFilter`, as module:Class
    ignore_text: tuple[str, ...] = ()  # regular expressions
    ocr: tuple[str, ...] = ()  # Tesseract's names of languages; none turns OCR off
    stripped_parameters: tuple[str, ...] = WELL_KNOWN
    ocr_pictures: bool = False  # whether pages are given the words of their pictures, which takes assets

    @property
    def selects_elements(self) -> bool:
        return bool(self.include or self.exclude or self.custom)

    def describe(self) -> dict[str, object]:
        """JSON for the digest. A selector, pattern or class that cannot be used is a `UsageError`."""
        description: dict[str, object] = {"name": FILTER_NAME, "version": FILTER_VERSION}
        for option, values, check in (
            ("include", self.include, _check_selector),
            ("exclude", self.exclude, _check_selector),
            ("ignore_text", self.ignore_text, _check_pattern),
        ):
            for value in values:
                check(value)
            if values:
                description[option] = sorted(set(values))
        if self.ocr:
            description["ocr"] = list(self.ocr)
        if self.ocr and self.ocr_pictures:
            description["ocr_pictures"] = True
        if set(self.stripped_parameters) != set(WELL_KNOWN):
            description["stripped_parameters"] = sorted(set(self.stripped_parameters))
        if self.custom:
            from authcrawl.filters.custom import describe_filter

            description["custom"] = describe_filter(self.custom)
        return description

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "FilterSpec":
        if description.get("name") != FILTER_NAME or description.get("version", 0) > FILTER_VERSION:
            raise UsageError("the collection was made with a filter that this authcrawl lacks; upgrade it")
        return cls(
            tuple(description.get("include", ())),
            tuple(description.get("exclude", ())),
            description.get("custom", {}).get("class", ""),
            tuple(description.get("ignore_text", ())),
            tuple(description.get("ocr", ())),
            tuple(description.get("stripped_parameters", WELL_KNOWN)),
            bool(description.get("ocr_pictures")),
        )


def _check_pattern(pattern: str) -> None:
    if not pattern:
        raise UsageError("the pattern of text to ignore is empty")
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise UsageError(f"{pattern!r} is not a regular expression: {error}") from None


def _check_selector(selector: str) -> None:
    from selectolax.lexbor import LexborHTMLParser, SelectolaxError

    try:
        # The parser closes an open bracket at the end, which would swallow the selectors after it.
        if not LexborHTMLParser("").css(f"{selector},html"):
            raise SelectolaxError
    except (SelectolaxError, ValueError):
        raise UsageError(f"{selector!r} is not a CSS selector that the filter supports") from None

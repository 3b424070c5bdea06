"""Which filter a collection uses, as its digests name it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from authcrawl_verifier._errors import UsageError

FILTER_NAME = "authcrawl-filter"
# Raise it whenever some document would give another text, title or links: that reindexes collections.
FILTER_VERSION = 1


@dataclass(frozen=True, slots=True)
class FilterSpec:
    include: tuple[str, ...] = ()  # CSS selectors
    exclude: tuple[str, ...] = ()
    custom: str = ""  # a `SoupFilter`, as module:Class

    def describe(self) -> dict[str, object]:
        """JSON for the digest. A selector or class that cannot be used is a `UsageError`."""
        description: dict[str, object] = {"name": FILTER_NAME, "version": FILTER_VERSION}
        for option, selectors in (("include", self.include), ("exclude", self.exclude)):
            for selector in selectors:
                _check_selector(selector)
            if selectors:
                description[option] = sorted(set(selectors))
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
        )


def _check_selector(selector: str) -> None:
    from selectolax.lexbor import LexborHTMLParser, SelectolaxError

    try:
        # The parser closes an open bracket at the end, which would swallow the selectors after it.
        if not LexborHTMLParser("").css(f"{selector},html"):
            raise SelectolaxError
    except (SelectolaxError, ValueError):
        raise UsageError(f"{selector!r} is not a CSS selector that the filter supports") from None

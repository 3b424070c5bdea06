"""Recognising a page that tells search engines that not all of it is free to read."""

import json
import re
from collections.abc import Iterator

from selectolax.lexbor import LexborNode

PAYWALL = "the page says that it is behind a paywall, so this may be only its beginning"

_FREE = "isAccessibleForFree"
_NOT_FREE = re.compile(rf'"{_FREE}"\s*:\s*"?(?:https?:\\?/\\?/schema\.org\\?/)?false', re.I)
# An event or a museum that is not free has the same property.
_READING_MATTER = re.compile("Article|Blog|CreativeWork|HowTo|Page|Posting|Recipe|Report|Review")
_DECLARATIONS = (
    f'meta[itemprop="{_FREE}"][content="false" i], meta[property="article:content_tier"][content="locked" i]'
)


def declares_paywall(source: str, root: LexborNode) -> bool:
    if _FREE not in source and "article:content_tier" not in source:
        return False
    for script in root.css('script[type*="ld+json" i]'):
        if _NOT_FREE.search(script.text()):
            try:
                if any(map(_is_locked, _subjects(json.loads(script.text(), strict=False)))):
                    return True
            except (ValueError, RecursionError):
                return True
    return root.css_first(_DECLARATIONS) is not None


def _subjects(data: object) -> Iterator[dict[str, object]]:
    """What the data says of this page, and not of the pages that it lists."""
    if isinstance(data, list):
        for each in data:
            yield from _subjects(each)
    elif isinstance(data, dict):
        yield data
        yield from _subjects([data.get(key) for key in ("@graph", "mainEntity", "hasPart")])


def _is_locked(subject: dict[str, object]) -> bool:
    is_not_free = str(subject.get(_FREE)).lower().endswith("false")
    return is_not_free and bool(_READING_MATTER.search(str(subject.get("@type", "Page"))))

"""The pictures, style sheets and fonts that a page's elements and its own styles name."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from selectolax.lexbor import LexborNode, SelectolaxError

from authcrawl.filters import media
from authcrawl.filters.assets import references_in, to_reference
from authcrawl.filters.content import Content
from authcrawl.filters.html.elements import Attributes
from authcrawl.filters.html.references import is_tiny, read_data_url
from authcrawl.filters.types import UNNAMED, Reference
from authcrawl_common.asset_addresses import LAZY_BACKGROUNDS, candidates, is_inline, lazy_names
from authcrawl_protocol.assets import INLINE, Kind
from authcrawl_protocol.records import hash_body

# By element, the attributes that name its picture.
_SOURCES = {
    **dict.fromkeys(("img", "amp-img"), ("src", "srcset")),
    **dict.fromkeys(("image", "use", "feImage"), ("href", "xlink:href")),
    **dict.fromkeys(("input", "embed"), ("src",)),
    "source": ("srcset",),
    "video": ("poster",),
    "object": ("data",),
}
_MAY_BE_LAZY = ("img", "source")
TAGS = frozenset(_SOURCES)
ATTRIBUTES = frozenset({"background", *LAZY_BACKGROUNDS})

# In place of an address. The parser leaves no such character in a page.
_UNREAD = "\0"
_NAMES_ASSET = re.compile(r"url\(|@import|image-set\(", re.I)
_LOOKS_LIKE_ADDRESS = re.compile(r"[./]")
_LENGTH = re.compile(r"\s*\d{2}")
# A rule for a state, or for a part that a style adds, is a rule for its element.
_STATE = re.compile(
    r"::[\w-]+(?:\([^()]*\))?|:(?:before|after|hover|active|focus[\w-]*|visited|checked|target)\b"
)
_WITHOUT_SUBJECT = re.compile(r"(?<![^\s,>+~(])(?=:)")


class AssetNames:
    """Collects addresses as they are written. `counts` says whether the filter keeps their element."""

    def __init__(self) -> None:
        self._named: list[Reference] = []

    def add_element(self, tag: str, attributes: Attributes, counts: bool) -> None:
        if tag == "link":
            self._add_link(attributes)
        elif tag in _SOURCES and _shows_picture(tag, attributes):
            self._add_picture(tag, attributes, counts)
        if style := attributes.get("style"):
            self._named += (each._replace(counts=counts and each.counts) for each in _named_in(style))
        for name in sorted(ATTRIBUTES.intersection(attributes)):
            value = attributes[name] or ""
            if named := _named_in(value):
                self._named += (each._replace(counts=counts) for each in named)
            elif _LOOKS_LIKE_ADDRESS.search(value):
                self._named.append(Reference(value, Kind.PICTURE, counts))

    def add_sheet(self, css: str) -> None:
        self._named += _named_in(css)

    def resolve_into(
        self,
        content: Content,
        base: str,
        encoding: str,
        root: LexborNode,
        is_kept: Callable[[LexborNode], bool],
    ) -> None:
        unused = unused_selectors({each.selector for each in self._named} - {""}, root, is_kept)
        for named in self._named:
            if named.url == _UNREAD:
                content.assets.append(UNNAMED._replace(counts=named.counts))
                continue
            named = named._replace(counts=named.counts and named.selector not in unused, selector="")
            if not is_inline(named.url):
                content.assets += to_reference(named, base, encoding)
            elif named.kind == Kind.PICTURE and (held := read_data_url(named.url)):
                content.inline_pictures[url := INLINE + hash_body(held[1]).hex()] = held
                content.assets.append(named._replace(url=url))

    def _add_link(self, attributes: Attributes) -> None:
        relations, address = (attributes.get("rel") or "").lower().split(), attributes.get("href") or ""
        if "stylesheet" in relations or ("preload" in relations and attributes.get("as") == "style"):
            self._named.append(Reference(address, Kind.STYLE))
        elif "icon" in relations:
            self._named.append(Reference(address, Kind.PICTURE))

    def _add_picture(self, tag: str, attributes: Attributes, counts: bool) -> None:
        lazy = lazy_names(attributes) if tag in _MAY_BE_LAZY else ()
        addresses = (each for name in (*_SOURCES[tag], *lazy) for each in _addresses(name, attributes))
        counts = counts and not is_tiny(attributes)
        is_stretched = all(_LENGTH.match(attributes.get(name) or "") for name in ("width", "height"))
        self._named += (
            Reference(each, Kind.PICTURE, counts, is_stretched) for each in dict.fromkeys(addresses)
        )


def unused_selectors(
    selectors: Iterable[str], root: LexborNode, is_kept: Callable[[LexborNode], bool]
) -> set[str]:
    """Those that surely match no element which the filter keeps."""

    def is_unused(selector: str) -> bool:
        try:
            plain = _STATE.sub("", _WITHOUT_SUBJECT.sub("*", selector.replace("&", "*")))
            return not any(map(is_kept, root.css(plain)))
        except (SelectolaxError, ValueError):
            return False

    return set(filter(is_unused, selectors))


def _shows_picture(tag: str, attributes: Attributes) -> bool:
    kind = (attributes.get("type") or "").lower()
    if tag in ("object", "embed"):
        named = media.type_by_name((attributes.get(_SOURCES[tag][0]) or "").partition("#")[0])
        return (kind or named).startswith("image/")
    return tag != "input" or kind == "image"


def _addresses(name: str, attributes: Attributes) -> Iterator[str]:
    value = attributes.get(name) or ""
    for address in [address for address, _ in candidates(value)] if "set" in name else [value]:
        # A lazy loader's attribute may hold a mere setting, such as "true".
        if address and ("-" not in name or _LOOKS_LIKE_ADDRESS.search(address)):
            yield address


def _named_in(css: str) -> tuple[Reference, ...]:
    return _parsed(css) if _NAMES_ASSET.search(css) else ()


# The pages of a site repeat their styles, and parsing CSS is slow.
@lru_cache(64)
def _parsed(css: str) -> tuple[Reference, ...]:
    try:
        return tuple(references_in(css))
    except (ValueError, RecursionError):  # which must not cost the page its words
        return (UNNAMED._replace(url=_UNREAD),)

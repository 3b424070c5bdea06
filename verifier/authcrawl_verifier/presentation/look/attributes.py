"""An element's attributes, without any that could run a script or make a request."""

import re

from authcrawl_protocol.text.urls import trim_url
from authcrawl_verifier.presentation.look.css import MOVED, rewrite_css
from authcrawl_verifier.presentation.look.parsing import Attributes, Tag
from authcrawl_verifier.presentation.look.pictures import lazy_background
from authcrawl_verifier.presentation.look.supply import Place

_PLAIN_NAME = re.compile(r"[a-z_][\w:.-]*", re.A)
# Where a look needs one of these, it writes its own.
_DROPPED = re.compile(
    "on.*|(?:.*:)?(?:href|base)|src|srcset|srcdoc|imagesrcset|lowsrc|dynsrc|attributionsrc|data|poster"
    "|background|action|formaction|formmethod|target|formtarget|ping|download|manifest|codebase|archive"
    "|integrity|crossorigin|http-equiv|charset|sandbox|allow|csp|autofocus|autoplay|data-authcrawl-css"
)
# SVG reads these as CSS too.
_HOLDS_CSS = re.compile("style|fill|stroke|filter|mask|clip-path|marker(?:-.*)?|cursor|from|to|by|values")
_MAX_MOVED = 2_000


def clean_attributes(tag: Tag, place: Place) -> Attributes:
    kept: Attributes = {}
    # The parser copies an unclosed element such as <b>, with its attributes, into each later paragraph.
    size = sum(len(name) + len(value) for name, value in tag.attributes.items())
    if not place.supply.spend(place.url, size, "attributes"):
        return kept
    for name, value in tag.attributes.items():
        if trim_url(value)[:11].lower() == "javascript:" and name not in ("alt", "title", "value"):
            continue
        if name in MOVED:
            kept[MOVED[name]] = value[:_MAX_MOVED]
        if not _PLAIN_NAME.fullmatch(name) or _DROPPED.fullmatch(name):
            continue
        if "(" in value and _HOLDS_CSS.fullmatch(name):
            value = rewrite_css(value, place)
        elif name == "id":
            value = place.prefix + value
        elif name == "class":
            # Style sheets hide a lazy picture until a script has changed this class.
            value = re.sub(r"(?<!\S)lazyload(?!\S)", "lazyloaded", value)
        kept[name] = value
    if place.prefix:
        kept[f"data-{place.prefix}"] = ""
    if background := lazy_background(tag, place):
        kept["style"] = kept.get("style", "") + background
    return kept

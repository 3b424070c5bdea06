"""CSS with a data: URL for each address. Imports stay imports, so the browser keeps their order and terms."""

import re
from base64 import b64decode
from contextlib import suppress
from urllib.parse import quote, unquote_to_bytes

import tinycss2
from tinycss2.ast import IdentToken, URLToken

from authcrawl_common.asset_addresses import Mention, Tokens, decode_css, is_inline, mentions, parse_css
from authcrawl_protocol.assets import Kind
from authcrawl_verifier.presentation.look.decoding import media_type
from authcrawl_verifier.presentation.look.supply import NOTHING, Place

# A look changes these attributes. It keeps each under another name, for selectors to match.
MOVED = {name: f"data-{name}-was" for name in ("href", "src", "target")}

_MAX_IMPORT_DEPTH = 8
_SHEET_WEIGHT = 8
_EMPTY_SHEET = "data:text/css,"


def css_url(address: str) -> str:
    return 'url("{}")'.format(re.sub(r'["\\\n\r\f]', lambda match: f"\\{ord(match[0]):x} ", address))


def rewrite_css(css: str, place: Place, chain: tuple[str, ...] = ()) -> str:
    """`chain` has the style sheets that import this CSS, and its own."""
    try:
        tokens = parse_css(css)
        for mention in list(mentions(tokens)):
            is_sheet = mention.kind == Kind.STYLE
            address = sheet_url(mention.address, place, chain) if is_sheet else _asset(mention, place)
            mention.tokens[mention.place] = URLToken(0, 0, address, css_url(address))
        _follow_moved(tokens)
        return str(tinycss2.serialize(tokens))
    except (RecursionError, ValueError):  # brackets in their thousands, or a number of as many digits
        place.supply.miss(chain[-1] if chain else place.url, "too_large")
        return ""


def _asset(mention: Mention, place: Place) -> str:
    if mention.address.startswith("#"):
        return f"#{place.prefix}{mention.address[1:]}"
    # A font has spare formats, and a browser loads only those pictures of a style sheet that it shows.
    if mention.kind == Kind.PICTURE and not place.supply.look.is_rendering:
        place.supply.expect(place.base, mention.address)
    return place.supply.inline(place.base, mention.address) or NOTHING


def _follow_moved(tokens: Tokens, names_attribute: bool = False) -> None:
    for index, token in enumerate(tokens):
        if names_attribute and token.type == "ident" and token.lower_value in MOVED:
            tokens[index] = IdentToken(0, 0, MOVED[token.lower_value])
        elif token.type == "function":
            _follow_moved(token.arguments, token.lower_name == "attr")
        elif token.type.endswith(" block"):
            _follow_moved(token.content, token.type == "[] block")
        names_attribute &= token.type in ("whitespace", "comment")


def sheet_url(reference: str, place: Place, chain: tuple[str, ...] = ()) -> str:
    """The style sheet that a link or an import names, as a data: URL."""
    supply = place.supply
    supply.expect(place.base, reference)
    asset = supply.find(place.base, reference)
    url = asset.url if asset else place.url
    content_type, held = (asset.content_type, b"") if asset else _inline_sheet(reference)
    if (url in chain) if asset else not held:
        return _EMPTY_SHEET
    if place.has_doctype and media_type(content_type) not in ("text/css", ""):
        supply.miss(url, "not_css")
    elif len(chain) >= _MAX_IMPORT_DEPTH:
        supply.miss(url, "too_large")
    elif body := supply.take(asset, _SHEET_WEIGHT) if asset else held:
        inner = place._replace(base=asset.found_at or url) if asset else place
        return _as_url(rewrite_css(decode_css(body, content_type), inner, (*chain, url)), url, place)
    return _EMPTY_SHEET


def _inline_sheet(reference: str) -> tuple[str, bytes]:
    if is_inline(reference) and (parts := re.match("[^:]*:([^,]*),([^#]*)", reference)):
        with suppress(ValueError):
            body = unquote_to_bytes(parts[2])
            return parts[1], b64decode(body + b"==") if parts[1].lower().endswith("base64") else body
    return "", b""


def _as_url(css: str, url: str, place: Place) -> str:
    """Not in base64, by which every picture would grow again at each import."""
    encoded = re.sub(r"[^\w+/=,;:.~-]+", lambda match: quote(match[0], errors="replace"), css, flags=re.A)
    fits = place.supply.spend(url, len(encoded) - len(css))
    return f"data:text/css;charset=utf-8,{encoded}" if fits else _EMPTY_SHEET


def style_text(css: str, place: Place) -> str:
    """The content of a style element. It has no "<" or "&", and so means the same however it is parsed."""
    text = rewrite_css(css, place)
    return f'@import "{_as_url(text, place.url, place)}";' if "<" in text or "&" in text else text

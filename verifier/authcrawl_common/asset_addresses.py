"""Where HTML and CSS name their assets. The crawler fetches these, and a look puts each in its place."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import tinycss2
import tinycss2.bytes

from authcrawl_common.links import resolve
from authcrawl_protocol.assets import Kind
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.urls import canonical_url, trim_url

# Lazy loaders each have their own names for the source that they put in later.
_LAZY = re.compile(r"data-(?:.*src(?:set)?(?:-.*)?|original(?:-?set)?|lazy|url|echo)|.+-src(?:set)?")
# The attributes of any element, from which lazy loaders make its background.
LAZY_BACKGROUNDS = ("data-bg", "data-background", "data-background-image", "data-bg-image")
# An address in a `srcset` ends at white space, and so may hold commas.
_CANDIDATE = re.compile(r"[\s,]*+(\S*[^\s,])(?:,+(?=\s|$)|((?:\([^)]*\)?|[^,(])*+))", re.A)
_NOT_A_SOURCE = re.compile(r"\s*(?:#|$)")
_OLD_FONT = re.compile(r"\.(?:eot|svgz?)(?:[?#]|$)", re.I)
_LISTS_PICTURES = ("image-set", "-webkit-image-set")
_MAX_NESTING = 32

Tokens = list[Any]  # tinycss2's component values


class Mention(NamedTuple):
    """An address in CSS, as it is written, which the token at `tokens[place]` holds."""

    address: str
    kind: Kind
    selector: str  # of the innermost rule around it; empty in a `style` attribute or in key frames
    is_spare: bool  # a font's other format, which no current browser asks for
    tokens: Tokens
    place: int


def asset_url(base: str, reference: str, encoding: str = "utf-8") -> str:
    """The address under which a list has the asset, or "" if the reference names none on the web."""
    with suppress(UsageError):
        return canonical_url(asset_link(base, reference, encoding))
    return ""


def asset_link(base: str, reference: str, encoding: str = "utf-8") -> str:
    """The same, as it is spelled."""
    return "" if _NOT_A_SOURCE.match(reference) else resolve(base, reference, encoding)


def is_inline(reference: str) -> bool:
    return trim_url(reference)[:5].lower() == "data:"


def lazy_names(attributes: Mapping[str, object]) -> list[str]:
    """Those of a picture's attributes that hold its later source. With "set" in its name, one is a srcset."""
    return [name for name in attributes if "-" in name and _LAZY.fullmatch(name)]


def candidates(srcset: str) -> list[tuple[str, str]]:
    """Each address with its descriptor, such as "2x"."""
    return [(address, descriptor.strip()) for address, descriptor in _CANDIDATE.findall(srcset)]


def parse_css(css: str) -> Tokens:
    tokens: Tokens = tinycss2.parse_component_value_list(css)
    return tokens


def decode_css(body: bytes, content_type: str) -> str:
    """By the byte-order mark, the media type, or `@charset`, and else as UTF-8."""
    charset = re.search(r"""charset\s*=\s*["']?([\w.:-]+)""", content_type, re.I)
    text: str = tinycss2.bytes.decode_stylesheet_bytes(body, charset[1] if charset else None)[0]
    return text


def mentions(tokens: Tokens, selector: str = "", in_font: bool = False, depth: int = 0) -> Iterator[Mention]:
    """Of a style sheet or a `style` attribute, in order."""
    start = 0  # of the rule or the declaration that is being read
    has_font = False
    for index, token in enumerate(tokens if depth < _MAX_NESTING else ()):
        if token.type in ("whitespace", "comment"):
            start += start == index
        elif token.type == "{} block" or token == ";":
            if token.type == "{} block":
                rule = _at_rule(tokens[start])
                inner = tinycss2.serialize(tokens[start:index]).strip() if not rule else selector
                inner = "" if rule.endswith("keyframes") or _is_key_frame(inner) else inner
                yield from mentions(token.content, inner, rule == "font-face", depth + 1)
            start, has_font = index + 1, False
        elif rule := _at_rule(tokens[start]):
            is_first = not any(
                each.type not in ("whitespace", "comment") for each in tokens[start + 1 : index]
            )
            if rule == "import" and start < index and is_first and (address := _address(token, True)):
                yield Mention(address, Kind.STYLE, "", False, tokens, index)
        elif address := _address(token, False):
            is_spare = in_font and (has_font or bool(_OLD_FONT.search(address[:2_000])))
            has_font |= in_font and not is_spare
            yield Mention(address, Kind.FONT if in_font else Kind.PICTURE, selector, is_spare, tokens, index)
        elif token.type == "function":
            yield from _in_function(token, selector, depth + 1)


def _in_function(function: Any, selector: str, depth: int) -> Iterator[Mention]:
    for index, token in enumerate(function.arguments if depth < _MAX_NESTING else ()):
        if address := _address(token, function.lower_name in _LISTS_PICTURES):
            yield Mention(address, Kind.PICTURE, selector, False, function.arguments, index)
        elif token.type == "function":
            yield from _in_function(token, selector, depth + 1)


def _address(token: Any, may_be_string: bool) -> str:
    if token.type == "url" or (may_be_string and token.type == "string"):
        return str(token.value)
    if token.type == "function" and token.lower_name == "url":
        return next((str(each.value) for each in token.arguments if each.type == "string"), "")
    return ""


def _at_rule(token: Any) -> str:
    return str(token.lower_value) if token.type == "at-keyword" else ""


def _is_key_frame(selector: str) -> bool:
    return bool(re.match(r"[\d.]+%|(?:from|to)\b(?!-)", selector))

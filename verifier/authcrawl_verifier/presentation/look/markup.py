"""Writes a parsed page out again, with its assets in place and without all that could run or load.

Every "<" in the result starts a tag that is written here: there is none in a text, a value or a style, and
there are no comments. An element is cleaned by its name, in any namespace. So a browser that builds another
tree from the result still meets only clean tags.
"""

import re
from collections.abc import Sequence
from html import escape, unescape

from authcrawl_verifier.presentation.look.attributes import clean_attributes
from authcrawl_verifier.presentation.look.css import sheet_url, style_text
from authcrawl_verifier.presentation.look.decoding import decode_markup, media_type
from authcrawl_verifier.presentation.look.parsing import VOID, Attributes, Tag, parse
from authcrawl_verifier.presentation.look.pictures import picture_sources, without_repeats
from authcrawl_verifier.presentation.look.supply import MAX_URL, NOTHING, Place, fragment_of

Part = str | Tag  # finished markup, or an element that is still to be written

_MAX_DEPTH = 16
_SPRITE_WEIGHT = 8
_PLAIN_NAME = re.compile(r"[a-z][\w:.-]*", re.A)
_NEVER_SHOWN = ("script", "base", "noembed", "noframes", "param", "track")
_RENAMED = {
    **dict.fromkeys(("xmp", "plaintext", "listing"), "pre"),
    "noscript": "x-noscript",
    "applet": "span",
    "amp-img": "img",
    "fencedframe": "iframe",
}
_TAKES_BACKGROUND = ("body", "table", "thead", "tbody", "tfoot", "tr", "td", "th")
# It draws nothing, and keeps the place of an element for selectors such as :first-child.
_STAND_IN = "<template></template>"
_SELECTOR = re.compile(r"(?<![^{}])[^{}@]++(?=\{)")
_NOWHERE = "#authcrawl-no-link"


def write_document(source: str, outer: Place) -> str:
    root = parse(source, outer.is_xml)
    base = next((outer.supply.url(outer.base, each.get("href")) for each in root.find_all("base[href]")), "")
    return _Writer(outer._replace(base=base) if 0 < len(base) <= MAX_URL else outer).write([root])


def _element(name: str, attributes: Attributes, content: Sequence[Part] = ()) -> list[Part]:
    start = f"<{name}" + "".join(f' {key}="{escape(value)}"' for key, value in attributes.items())
    return [f"{start}/>"] if name in VOID else [f"{start}>", *content, f"</{name}>"]


class _Writer:
    """Of one tree in which ids are looked up: a document, or a shadow root."""

    def __init__(self, place: Place) -> None:
        self._place, self._supply, self._base = place, place.supply, place.base
        self._prefixes: dict[str, str] = {}  # by the address of each sprite
        self._sprites = ""

    def write(self, parts: Sequence[Part]) -> str:
        # A page may be nested more deeply than calls can be.
        out, pending = [], list(reversed(parts))
        while pending:
            if isinstance(part := pending.pop(), str):
                out.append(part)
            else:
                pending += reversed(self._expand(part))
        if self._sprites:
            out.append(f'<svg style="position:absolute;width:0;height:0"><defs>{self._sprites}</defs></svg>')
        return "".join(out)

    def _content(self, tag: Tag) -> list[Part]:
        parts: list[Part] = []
        for child in without_repeats(tag.children(), self._place):
            if isinstance(child, str):
                parts.append(escape(child, quote=False))
            else:
                # Under any other name it would end the head.
                parts += self._content(child) if (tag.name, child.name) == ("head", "noscript") else [child]
        return parts

    def _expand(self, tag: Tag) -> list[Part]:
        place, supply = self._place, self._supply
        href = tag.attributes.get("href", tag.attributes.get("xlink:href"))
        name = _RENAMED.get(tag.name, tag.name if _PLAIN_NAME.fullmatch(tag.name) else "span")
        if name in _NEVER_SHOWN or "href" in tag.get("attributename").lower():
            return [_STAND_IN]
        if place.has_styles and "data-authcrawl-generated" in tag.attributes:
            return []
        kept = clean_attributes(tag, place)
        if name in _TAKES_BACKGROUND:
            kept |= self._picture("background", tag.get("background"))

        match name:
            case "meta" if tag.get("name").lower() not in ("viewport", "color-scheme"):
                return [_STAND_IN]
            case "link":
                return self._link(tag.get("rel").lower().split(), tag.get("href"), kept)
            case "style":
                return _element(name, kept, [style_text(self._css_of(tag), place)])
            case "template":
                if not tag.get("shadowrootmode") or not self._may_nest():
                    return [_STAND_IN]
                inner = _Writer(place._replace(depth=place.depth + 1))
                return _element(name, kept, [inner.write(self._content(tag))])
            case "object" | "embed":
                address = tag.get("data" if name == "object" else "src")
                asset = supply.find(self._base, address)
                kind = asset.content_type if asset else tag.get("type") or address.removeprefix("data:")
                if media_type(kind).startswith("image/"):
                    return _element("img", kept | self._picture("src", address))
                if address:
                    self._miss(address, "frame")
                name = "span"
            case "iframe" | "frame":
                if tag.get("srcdoc") and self._may_nest():
                    kept["srcdoc"] = self._framed(tag.get("srcdoc"), tag.get("src") or tag.get("data"))
                elif supply.url(self._base, tag.get("src")):
                    self._miss(tag.get("src"), "frame")
                return _element(name, kept | {"sandbox": ""})
            case "video" | "audio":
                kept |= self._picture("poster", tag.get("poster"))
                sources = (each.get("src") for each in (tag, *tag.find_all("source")))
                self._miss(next(filter(None, sources), ""), "video")
                return _element(name, kept)
            case "form":
                kept["method"] = "dialog"  # which sends nothing
            case "canvas":
                supply.miss(place.url, "canvas")
            case "img" | "source" | "input" if name != "input" or tag.get("type").lower() == "image":
                kept |= picture_sources(tag, place)
            case "image" | "feimage" if href and not href.startswith("#"):
                kept |= self._picture("href", href)
            case "a" | "area" if href is not None:
                # A link that led to the live site would pass that off as the snapshot.
                own = self._own_id(href)
                kept["href"] = "about:blank" if place.depth else own or _NOWHERE
                # A frame's sandbox refuses to open the new window.
                kept |= {"target": "_blank"} if place.depth else {}
            case "pre" | "textarea":
                # The parser drops a first line break.
                return _element(name, kept, ["\n", *self._content(tag)])
            case _ if href:
                kept["href"] = self._own_id(href) or (self._in_sprite(href) if name == "use" else _NOWHERE)
        return _element(name, kept, self._content(tag))

    def _picture(self, name: str, reference: str) -> Attributes:
        self._supply.expect(self._base, reference)
        return {name: self._supply.inline(self._base, reference) or NOTHING} if reference else {}

    def _miss(self, reference: str, why: str) -> None:
        self._supply.miss(self._supply.url(self._base, reference) or self._place.url, why)

    def _may_nest(self) -> bool:
        if self._place.depth >= _MAX_DEPTH:
            self._miss("", "too_large")
        return self._place.depth < _MAX_DEPTH

    def _link(self, relations: list[str], href: str, kept: Attributes) -> list[Part]:
        if "stylesheet" in relations:
            relation = "alternate stylesheet" if "alternate" in relations else "stylesheet"
            return _element("link", kept | {"rel": relation, "href": sheet_url(href, self._place)})
        icon = "icon" in relations and self._supply.inline(self._base, href)
        return _element("link", kept | {"rel": "icon", "href": icon}) if icon else [_STAND_IN]

    def _css_of(self, tag: Tag) -> str:
        css = "".join(child for child in tag.children() if isinstance(child, str))
        if self._supply.look.is_rendering:
            css = tag.attributes.get("data-authcrawl-css", css)
        if self._place.is_xml:
            css = re.sub("&(?:lt|gt|quot|amp);", lambda match: unescape(match[0]), css)
        # A sprite's rules are for its own elements, each of which has this attribute.
        prefix = self._place.prefix
        return _SELECTOR.sub(rf":is(\g<0>)[data-{prefix}]", css) if prefix else css

    def _framed(self, source: str, address: str) -> str:
        # In a rendering, this is the document that the frame had loaded.
        loaded = self._supply.url(self._base, address)[:MAX_URL] if self._supply.look.is_rendering else ""
        url, depth = loaded or self._base, self._place.depth + 1
        return write_document(source, self._place._replace(url=url, base=url, is_xml=False, depth=depth))

    def _own_id(self, reference: str) -> str:
        """The fragment, if the reference is to a part of this document."""
        if not (fragment := fragment_of(reference)):
            return ""
        is_own = reference.lstrip()[0] == "#" or (
            self._supply.url(self._base, reference) in (self._place.url, self._base)
        )
        return f"#{self._place.prefix}{fragment[1:]}" if is_own else ""

    def _in_sprite(self, reference: str) -> str:
        """Browsers take no sprite from a data: URL, so it is copied in, and cleaned as the page is."""
        self._supply.expect(self._base, reference)
        asset = self._supply.find(self._base, reference)
        if not asset or self._place.prefix:
            return _NOWHERE
        if asset.url not in self._prefixes:
            prefix = self._prefixes[asset.url] = f"authcrawl-sprite-{len(self._prefixes)}-"
            source = decode_markup(self._supply.take(asset, _SPRITE_WEIGHT) or b"", asset.content_type)[0]
            inner = self._place._replace(base=asset.found_at or asset.url, is_xml=True, prefix=prefix)
            self._sprites += _Writer(inner).write(parse(source, True).find_all("svg")[:1])
        return f"#{self._prefixes[asset.url]}{fragment_of(reference)[1:]}"

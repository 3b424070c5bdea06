"""The addresses that a page's elements lead to: links, frames, and guesses at what scripts open."""

import base64
import re
from html import unescape
from urllib.parse import unquote_to_bytes

from selectolax.lexbor import LexborNode

from authcrawl.filters.content import Content
from authcrawl.filters.html import elements
from authcrawl.filters.html.elements import Attributes
from authcrawl.filters.media import SVG, type_by_name
from authcrawl_common.links import resolve, web_links
from authcrawl_protocol.text.urls import trim_url

_REFRESH = re.compile(r"""\s*[\d.]*[\s;,]+(?:url\s*=\s*)?(?:"([^"]*)|'([^']*)|(.*))""", re.I | re.S | re.A)
_NOFOLLOW = re.compile(r"(?:^|[\s,])(?:nofollow|none)(?![^\s,])", re.I | re.A)
# Lazy loaders and consent managers each have their own name for the source that they put in later.
_LATER_SOURCE = re.compile(r"data-(?:.*src(?:-.*)?|original|url|lazy)|.+-src(?:-.*)?")
_TINY = re.compile(r"\s*[01](?:px)?\s*")
_TINY_STYLE = re.compile(r"(?<![\w-])(?:width|height)\s*:\s*[01](?:px)?\s*(?:[;!]|$)", re.I)

_PAGE_SUFFIX = (
    r"\.(?:[sx]?html?|php|aspx?|jsp|cfm|cgi|do|pdf|txt|csv|rtf|(?:doc|xls|ppt)x?|od[tsp])(?:[?#]|$)"
)
_NAMES_PAGE = re.compile(_PAGE_SUFFIX, re.I)
_ADDRESS = re.compile(rf"^(?:https?://|\.{{0,2}}/|\?\w)|{_PAGE_SUFFIX}", re.I)
_UNFILLED_TEMPLATE = re.compile(r"\{\{|\$\{|<%")
_SCRIPT_LINK = re.compile(r"\0\s*(?i:javascript):([^\0]*)")
_LITERAL = re.compile(r"""(["'`])((?:(?!\1)[^\\]|\\.)*+)\1?""", re.S)
# What stands before a literal: an assignment or a call that surely navigates, or any other call.
_NAVIGATION = re.compile(
    r"(?:location(?:\.href)?\s*=|(?:location\.(?:assign|replace)|window\.open)\s*\()\s*$"
)
_CALL = re.compile(r"([\w.$]+)\s*\([^()]*$")
_OPENS_PAGE = re.compile("go|nav|open|redirect|route|visit|popup|link|page|jump|url|window", re.I)
_SENDS_REQUEST = re.compile("fetch|ajax|xhr|post|get$|send|track|gtag|_gaq|delete|remove", re.I)
_LOOK_BEHIND = 80

_DATA_URL = re.compile(r"data:([^,]*?)(;\s*base64\s*)?,([^#]*)", re.I)

# Cloudflare masks e-mail addresses, and its script turns such a link back into mailto:, so it is no page.
_MASKED_LINK = "/cdn-cgi/l/email-protection"


class References:
    """Collects addresses as they are written. They are resolved at the end, since `<base>` may come late."""

    def __init__(self) -> None:
        self.base: str | None = None
        self.links: list[str] = []
        self._nofollow: list[str] = []
        self._frames: list[str] = []
        self._guesses: list[str] = []
        self._is_nofollow_page = False

    def add_link(self, tag: str, attributes: Attributes) -> None:
        reference = attributes.get("href") or attributes.get("xlink:href")
        relations = (attributes.get("rel") or "").lower().split()
        if reference and (tag != "link" or elements.RESOURCE_RELATIONS.isdisjoint(relations)):
            (self._nofollow if "nofollow" in relations else self.links).append(reference)

    def add_image(self, attributes: Attributes) -> None:
        if type_by_name(source := attributes.get("src") or "") == SVG:  # a drawing can hold text
            self.links.append(source)

    def add_frame(self, tag: str, attributes: Attributes, is_indexed: bool) -> list[str]:
        """Returns the frame's sources. Only a frame that a reader sees counts as part of the page."""
        names = [elements.FRAME_SOURCES[tag], "xlink:href", *filter(_LATER_SOURCE.fullmatch, attributes)]
        sources = list(filter(None, map(attributes.get, names)))
        self.links += sources
        if is_indexed and "srcdoc" not in attributes and not is_tiny(attributes):
            self._frames += sources
        return sources

    def add_meta(self, attributes: Attributes, is_top: bool) -> None:
        value = attributes.get("content") or ""
        if (attributes.get("http-equiv") or "").lower() == "refresh":
            if (target := _REFRESH.match(value)) and any(target.groups()):
                self.links.append(target[1] or target[2] or target[3])
        elif is_top and (attributes.get("name") or "").lower() in ("robots", "authcrawl"):
            self._is_nofollow_page |= bool(_NOFOLLOW.search(value))

    def add_guesses(self, attributes: Attributes) -> None:
        for name in elements.HANDLERS.intersection(attributes):
            self._guesses += _addresses_in_script(attributes[name] or "")
        for name in elements.ADDRESS_ATTRIBUTES.intersection(attributes):
            value = (attributes[name] or "").strip()
            if value and (name == "data-href" or "/" in value or _ADDRESS.search(value)):
                self._guesses.append(value)

    def add_menu(self, select: LexborNode) -> None:
        handler = select.attributes.get("onchange") or ""
        if "+" in handler:
            return  # the values are only parts of addresses
        for option in select.css("option[value]"):
            value = (option.attributes["value"] or "").strip()
            if _ADDRESS.search(value) or (value and "location" in handler):
                self._guesses.append(value)

    def base_for(self, url: str, encoding: str) -> str:
        return (self.base and resolve(url, self.base, encoding)) or url

    def resolve_into(self, content: Content, url: str, encoding: str) -> None:
        base = self.base_for(url, encoding)
        for script in _SCRIPT_LINK.findall("\0".join(["", *self.links, *self._nofollow])):
            self._guesses += _addresses_in_script(script)
        guesses = [guess for guess in self._guesses if not _UNFILLED_TEMPLATE.search(guess)]
        links, nofollow, frames, guessed, pictures = (
            web_links(base, references, encoding) if references else []
            for references in (self.links, self._nofollow, self._frames, guesses, content.pictures)
        )
        content.links += [link for link in links + nofollow if not link.endswith(_MASKED_LINK)]
        content.frames, content.guessed_links, content.pictures = frames, guessed, pictures
        content.nofollow_links = list(set(nofollow).difference(links))
        content.is_nofollow = self._is_nofollow_page


def is_tiny(attributes: Attributes) -> bool:
    """Whether the element has no room to show anything, as with frames and pictures that count visitors."""
    sizes = (attributes.get(name) or "" for name in ("width", "height"))
    if "%" in (style := attributes.get("style") or ""):
        return False  # the size is set again, as for a frame that keeps its proportions
    return any(map(_TINY.fullmatch, sizes)) or bool(_TINY_STYLE.search(style))


def _addresses_in_script(script: str) -> list[str]:
    """The whole literals that a handler opens as pages."""
    if "confirm(" in script:
        return []  # a handler that asks for confirmation probably changes something
    addresses = []
    for literal in _LITERAL.finditer(script):
        before = script[max(0, literal.start() - _LOOK_BEHIND) : literal.start()].rstrip()
        after = script[literal.end() : literal.end() + _LOOK_BEHIND].lstrip()
        if not literal[2] or before.endswith("+") or after.startswith("+"):
            continue
        function = call[1] if (call := _CALL.search(before)) else ""
        shape = _ADDRESS if _OPENS_PAGE.search(function) else _NAMES_PAGE
        is_likely = function and shape.search(literal[2]) and not _SENDS_REQUEST.search(function)
        if is_likely or _NAVIGATION.search(before):
            addresses.append(literal[2].replace("\\/", "/"))
    return addresses


def read_data_url(url: str) -> tuple[str, bytes] | None:
    """A `data:` URL's content type and body. None for other URLs, and if a browser would show nothing."""
    if not (parts := _DATA_URL.match(trim_url(url))):
        return None
    body = unquote_to_bytes(parts[3])
    if parts[2]:
        try:
            body = base64.b64decode(body + b"==")  # browsers need no padding
        except ValueError:
            return None
    return (parts[1] if "/" in parts[1] else f"text/plain{parts[1]}", body) if body else None


def unmask_email(attributes: Attributes) -> str:
    """The e-mail address that Cloudflare masked here, or "". The first byte is the key to the others."""
    if not (masked := attributes.get("data-cfemail")):
        return ""
    try:
        key, *others = bytes.fromhex(masked)
        return unescape(bytes(byte ^ key for byte in others).decode()).replace("\0", "")
    except ValueError:
        return ""

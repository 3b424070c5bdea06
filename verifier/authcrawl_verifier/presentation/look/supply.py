"""The verified assets of one look, how much room they have taken, and what is missing."""

import re
from base64 import b64encode
from typing import NamedTuple

from authcrawl_common.asset_addresses import asset_url, is_inline
from authcrawl_protocol.assets import CODE_KINDS, Asset
from authcrawl_verifier.core.verdicts import Look
from authcrawl_verifier.presentation.look.decoding import media_type
from authcrawl_verifier.vocabulary import phrase

# It loads at once, and is neither a picture nor a font.
NOTHING = "data:,"
MAX_URL = 4_096
_SHOWN_TYPES = re.compile(r"image/(?:svg\+xml|a?png|jpeg|gif|webp|avif|bmp|x-icon)")
_FRAGMENT = re.compile(r"#[^\s\"'<>\\]*")


class Missing(NamedTuple):
    url: str
    reason: str


def well_formed(text: str) -> str:
    """An escape in JSON or CSS can give half of a character, which no file can hold."""
    return text.encode(errors="replace").decode()


def fragment_of(reference: str) -> str:
    return found[0] if (found := _FRAGMENT.search(reference)) else ""


def data_url(body: bytes, content_type: str) -> str:
    """Its type is never one that could be taken for a page. Pictures and fonts are known by their bytes."""
    kind = media_type(content_type)
    kind = kind if _SHOWN_TYPES.fullmatch(kind) else "application/octet-stream"
    return f"data:{kind};base64,{b64encode(body).decode()}"


class Supply:
    def __init__(self, look: Look, encoding: str) -> None:
        self.look, self._encoding = look, encoding
        self.missing: dict[Missing, None] = {}
        self._listed: dict[str, Asset] = {}
        self._used: set[bytes] = set()
        # In bytes. Repeats have room of their own, so that they cannot crowd out an asset's first use.
        self._room = {"first": 2**27, "repeated": 2**25, "attributes": 2**27}
        for asset in look.assets or ():
            if asset.kind in CODE_KINDS:
                continue
            if not self._listed.setdefault(asset.url, asset).body_hash:
                self._listed[asset.url] = asset
            if not asset.body_hash:
                self.miss(asset.url or look.url, "not_had", reason=asset.reason)

    def url(self, base: str, reference: str) -> str:
        """The address under which a list has the asset, or "" if the reference names none on the web."""
        if is_inline(reference):
            return ""
        # A query is sent in the page's encoding, unless a style sheet of its own encoding names it.
        url = asset_url(base, reference, self._encoding)
        return url if url in self._listed or reference.isascii() else asset_url(base, reference)

    def miss(self, url: str, why: str, **values: str) -> None:
        self.missing[Missing(well_formed(url[:MAX_URL]), phrase(f"missing_{why}", **values))] = None

    def expect(self, base: str, reference: str) -> None:
        """Notes a reference that the list lacks. An entry without bytes has been noted already."""
        url = self.url(base, reference)
        if not (is_inline(reference) or reference.strip()[:1] in ("", "#") or (url and url in self._listed)):
            self.miss(url or reference.strip(), "no_list" if self.look.assets is None else "not_listed")

    def find(self, base: str, reference: str) -> Asset | None:
        asset = self._listed.get(self.url(base, reference))
        return asset if asset and asset.body_hash in self.look.bodies else None

    def take(self, asset: Asset, weight: int = 1) -> bytes | None:
        """Its bytes, if there is room to put it in once more. `weight` is for those that are slow to read."""
        body, is_repeat = self.look.bodies[asset.body_hash], asset.body_hash in self._used
        self._used.add(asset.body_hash)
        size, room = ((len(body) + 200) * weight, "repeated") if is_repeat else (len(body), "first")
        return body if self.spend(asset.url, size, room) else None

    def spend(self, url: str, size: int, room: str = "repeated") -> bool:
        if size > self._room[room]:
            self.miss(url, "too_large")
            return False
        self._room[room] -= size
        return True

    def inline(self, base: str, reference: str) -> str:
        """A picture or a font as a data: URL, or ""."""
        if is_inline(reference):
            return reference
        if (asset := self.find(base, reference)) and (body := self.take(asset)):
            return data_url(body, asset.content_type) + fragment_of(reference)
        return ""


class Place(NamedTuple):
    """Where markup or CSS stands."""

    supply: Supply
    url: str  # of the document
    base: str  # from which relative addresses start
    has_doctype: bool  # only a page without one may use a style sheet that was served as something else
    is_xml: bool
    has_styles: bool  # whether it is a rendering whose styles will generate their text again
    depth: int = 0  # how many frames and shadow roots are around it
    prefix: str = ""  # in a sprite, what is put before each id to keep it apart from the page's

"""The asset tree's leaves, and the lists that they name: what a browser needs to draw each page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from authcrawl_protocol.encoding import HASH_BYTES, decode_text, pack, u64, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.records import hash_body

MAX_LISTED_ASSETS = 4_096
# The address of a picture that the page itself holds, in a `data:` URL.
INLINE = "data:"

_LIST, _LEAF = "a list of assets", "a leaf of the asset tree"
GONE_STATUSES = (404, 410)


class Kind(StrEnum):
    PICTURE = "picture"
    STYLE = "style"
    FONT = "font"
    SCRIPT = "script"
    DATA = "data"


# Only a rendered page lists these, and no look uses them.
CODE_KINDS = (Kind.SCRIPT, Kind.DATA)


@dataclass(frozen=True, slots=True)
class Asset:
    url: str  # canonical, or `INLINE`, or empty for all that are past the limit
    kind: Kind
    counts: bool = False  # as one of the page's pictures
    status: int = 0  # 0 where there was no HTTP
    content_type: str = ""
    body_hash: bytes = b""  # empty if it could not be had
    found_at: str = ""  # where its redirects end, if it has any
    reason: str = ""  # why it could not be had

    @property
    def is_unseen(self) -> bool:
        """Whether a visitor may have got something that the crawler did not."""
        return not self.body_hash and self.status not in GONE_STATUSES

    def encode(self) -> bytes:
        named = (self.url.encode(), self.kind.encode(), bytes([self.counts]), u64(self.status))
        had = (self.content_type.encode(), self.body_hash, self.found_at.encode(), self.reason.encode())
        return pack((*named, *had))

    @classmethod
    def decode(cls, value: bytes) -> "Asset":
        url, kind, counts, status, content_type, body_hash, found_at, reason = unpack(value, _LIST, 8)
        is_known = kind in [each.encode() for each in Kind] and counts in (b"\0", b"\1")
        if not is_known or len(status) != 8 or len(body_hash) not in (0, HASH_BYTES):
            raise Rejected(f"{_LIST} has a malformed kind, flag, status or hash")
        return cls(
            decode_text(url, _LIST),
            Kind(kind.decode()),
            counts == b"\1",
            int.from_bytes(status),
            decode_text(content_type, _LIST),
            body_hash,
            decode_text(found_at, _LIST),
            decode_text(reason, _LIST),
        )


def encode_assets(assets: Iterable[Asset]) -> bytes:
    return pack(asset.encode() for asset in assets)


def decode_assets(data: bytes) -> tuple[Asset, ...]:
    return tuple(map(Asset.decode, unpack(data, _LIST, at_most=MAX_LISTED_ASSETS)))


@dataclass(frozen=True, slots=True)
class AssetLeaf:
    url: str  # of the page
    list_hash: bytes  # a list is stored and served as a body is
    pictures: int  # how many of the listed assets count as pictures
    unseen_pictures: int

    @classmethod
    def of(cls, url: str, assets: Sequence[Asset]) -> "AssetLeaf":
        pictures = [asset for asset in assets if asset.counts]
        unseen = sum(picture.is_unseen for picture in pictures)
        return cls(url, hash_body(encode_assets(assets)), len(pictures), unseen)

    def encode(self) -> bytes:
        return pack((self.url.encode(), self.list_hash, u64(self.pictures), u64(self.unseen_pictures)))

    @classmethod
    def decode(cls, value: bytes) -> "AssetLeaf":
        url, list_hash, *counts = unpack(value, _LEAF, 4)
        if [len(list_hash), *map(len, counts)] != [HASH_BYTES, 8, 8]:
            raise Rejected(f"{_LEAF} has a malformed hash or count")
        return cls(decode_text(url, _LEAF), list_hash, *map(int.from_bytes, counts))

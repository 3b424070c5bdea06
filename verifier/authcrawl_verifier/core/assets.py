"""What the asset tree says of given pages, and the lists that its leaves name."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from authcrawl_protocol.assets import Asset, AssetLeaf, Kind, decode_assets
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import BATCH_ITEMS
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.pages import leaves_unless_erased
from authcrawl_verifier.core.replies import if_served
from authcrawl_verifier.core.verdicts import AssetChange

Assets = tuple[Asset, ...]

# A look runs no script.
DRAWN_KINDS = (Kind.PICTURE, Kind.STYLE, Kind.FONT)
_PAIRS_SHOWN = 24
_ENOUGH_BYTES = 64 * 2**20


def asset_leaves(inquiry: Inquiry, digest: Digest, urls: Sequence[str]) -> list[AssetLeaf | None]:
    """A1: each canonical URL's leaf, or None where it provably has no list."""
    return list(
        map(as_asset_leaf, leaves_unless_erased(inquiry, digest.number, "assets", digest.asset_root, urls))
    )


def as_asset_leaf(leaf: bytes | None) -> AssetLeaf | None:
    return None if leaf is None else AssetLeaf.decode(leaf)


def lists_of(inquiry: Inquiry, number: int, leaves: Iterable[AssetLeaf | None]) -> dict[bytes, Assets]:
    """A1: the lists that these leaves name, by their hashes."""
    found = Contents(inquiry, number).bodies((leaf.list_hash for leaf in leaves if leaf), BATCH_ITEMS)
    return {list_hash: decode_assets(data) for list_hash, data in found.items()}


def lists_at(inquiry: Inquiry, digest: Digest, urls: Sequence[str]) -> dict[str, Assets]:
    """A1: the lists of those of the URLs that have one."""
    leaves = asset_leaves(inquiry, digest, urls)
    lists = lists_of(inquiry, digest.number, leaves)
    return {url: lists[leaf.list_hash] for url, leaf in zip(urls, leaves, strict=True) if leaf}


def bytes_to_show(inquiry: Inquiry, number: int, changes: Iterable[AssetChange]) -> dict[bytes, bytes]:
    """A4: the first changed pictures, as far as they are given."""
    pairs = list(dict.fromkeys(each.hashes for each in changes if each.kind is Kind.PICTURE))[:_PAIRS_SHOWN]
    contents, found = Contents(inquiry, number), dict[bytes, bytes]()
    for body_hash in dict.fromkeys(each for pair in pairs for each in pair if each):
        if sum(map(len, found.values())) < _ENOUGH_BYTES:
            found |= if_served(partial(contents.bodies, [body_hash], 1)) or {}
    return found


def holds_html(entry: PageEntry | None, records: Mapping[int, Record]) -> bool:
    """Whether the page may have pictures that are not in its own bytes."""
    if not (entry and entry.body_hash):
        return False
    return is_html(records[entry.element].media_type if entry.element else entry.content_type)


def is_html(media_type: str) -> bool:
    return media_type.partition(";")[0].strip().lower() in ("text/html", "application/xhtml+xml")

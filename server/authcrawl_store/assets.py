"""The asset tree of a sealed snapshot, and the lists and bodies that one snapshot added to it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl_protocol.assets import Asset, AssetLeaf, decode_assets
from authcrawl_store.bodies import read_body
from authcrawl_store.errors import DamagedStore
from authcrawl_store.merkle import Tree


class NamedBody(NamedTuple):
    """A list of assets, or an asset's bytes."""

    hash: bytes
    url: str  # of the first page that needs it
    is_list: bool
    follows: bytes = b""  # the hash of the list that the page had before


def read_assets(connection: Connection, leaf: AssetLeaf) -> tuple[Asset, ...]:
    return decode_assets(read_body(connection, leaf.list_hash))


def named_bodies(
    connection: Connection, old: Tree, new: Tree, known: set[bytes], was_deleted: Callable[[bytes], bool]
) -> Iterator[NamedBody]:
    """What the changed leaves lead to, in key order, but for erased content and the `known` hashes.

    It adds to `known`. A list is read only after it has been given, so the caller may store or mend it first.
    One that is still damaged then is passed over, so the caller must check each.
    """
    for _, before, after in new.changes_since(old):
        if (
            after is None
            or (leaf := AssetLeaf.decode(after)).list_hash in known
            or was_deleted(leaf.list_hash)
        ):
            continue
        known.add(leaf.list_hash)
        follows = AssetLeaf.decode(before).list_hash if before else b""
        yield NamedBody(leaf.list_hash, leaf.url, True, follows)
        try:
            assets = read_assets(connection, leaf)
        except DamagedStore:
            continue
        for asset in assets:
            if asset.body_hash and asset.body_hash not in known and not was_deleted(asset.body_hash):
                known.add(asset.body_hash)
                yield NamedBody(asset.body_hash, leaf.url, False)

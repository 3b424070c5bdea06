"""One sealed snapshot, for reading."""

from collections.abc import Iterator
from functools import cached_property

from sqlalchemy import Connection

from authcrawl_protocol.assets import AssetLeaf
from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.bodies import read_body
from authcrawl_store.errors import MissingContent
from authcrawl_store.merkle import Tree, TreeName, lacks_tree, signed_tree
from authcrawl_store.snapshots import newest_number, read_digest, read_signed


class SnapshotView:
    def __init__(self, connection: Connection, number: int | None = None, checked: bool = True) -> None:
        """A server need not have what it reads `checked` against the digest, since its verifiers do that."""
        self._checked = checked
        self.connection = connection
        self.signed = read_signed(connection, newest_number(connection) if number is None else number)
        self.number = self.signed.number

    @cached_property
    def digest(self) -> Digest:
        return (
            read_digest(self.connection, self.number) if self._checked else Digest.decode(self.signed.digest)
        )

    @cached_property
    def page_tree(self) -> Tree:
        return self.tree(TreeName.PAGES)

    @cached_property
    def term_tree(self) -> Tree:
        return self.tree(TreeName.TERMS)

    def has(self, name: TreeName) -> bool:
        """Whether the digest names that tree, and the store holds it."""
        return name.root_in(self.digest) is not None and not lacks_tree(self.connection, name, self.digest)

    def captures(self) -> dict[str, Capture]:
        """By URL, if the store has any."""
        return {capture.url: capture for capture in map(Capture.decode, self._leaves(TreeName.CAPTURES))}

    def asset_leaves(self) -> dict[str, AssetLeaf]:
        """By URL, if the store has any."""
        return {leaf.url: leaf for leaf in map(AssetLeaf.decode, self._leaves(TreeName.ASSETS))}

    def entries(self) -> Iterator[PageEntry]:
        return (PageEntry.decode(value) for _, value in self.page_tree.items())

    def body(self, body_hash: bytes) -> bytes:
        return read_body(self.connection, body_hash, self._checked)

    def _leaves(self, name: TreeName) -> Iterator[bytes]:
        return (value for _, value in (self.tree(name).items() if self.has(name) else ()))

    def tree(self, name: TreeName) -> Tree:
        if name in (TreeName.CAPTURES, TreeName.ASSETS) and not self.has(name):
            what = name.name.lower()
            if name.root_in(self.digest) is None:
                raise MissingContent(f"snapshot {self.number} was signed without {what}")
            raise MissingContent(f"this store was imported without the {what} of snapshot {self.number}")
        if self._checked:
            return signed_tree(self.connection, name, self.digest)
        return Tree(self.connection, name, self.number)

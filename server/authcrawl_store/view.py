"""One sealed snapshot, for reading."""

from collections.abc import Iterator
from functools import cached_property

from sqlalchemy import Connection

from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.bodies import read_body
from authcrawl_store.captures import lacks_captures
from authcrawl_store.errors import MissingContent
from authcrawl_store.merkle import Tree, TreeName, signed_tree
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
        return self._tree(TreeName.PAGES)

    @cached_property
    def term_tree(self) -> Tree:
        return self._tree(TreeName.TERMS)

    @cached_property
    def has_captures(self) -> bool:
        return self.digest.capture_root is not None and not lacks_captures(self.connection, self.digest)

    @cached_property
    def capture_tree(self) -> Tree:
        if self.digest.capture_root is None:
            raise MissingContent(f"snapshot {self.number} was signed without captures")
        if not self.has_captures:
            raise MissingContent(f"this store was imported without the captures of snapshot {self.number}")
        return self._tree(TreeName.CAPTURES)

    def captures(self) -> dict[str, Capture]:
        """By URL. There are none if the digest names none, or the store lacks them."""
        leaves = self.capture_tree.items() if self.has_captures else ()
        return {capture.url: capture for capture in (Capture.decode(value) for _, value in leaves)}

    def entries(self) -> Iterator[PageEntry]:
        return (PageEntry.decode(value) for _, value in self.page_tree.items())

    def body(self, body_hash: bytes) -> bytes:
        return read_body(self.connection, body_hash, self._checked)

    def _tree(self, name: TreeName) -> Tree:
        if self._checked:
            return signed_tree(self.connection, name, self.digest)
        return Tree(self.connection, name, self.number)

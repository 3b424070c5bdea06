"""One sealed snapshot, for reading."""

from collections.abc import Iterator
from functools import cached_property

from sqlalchemy import Connection

from authcrawl.store.contents import read_body
from authcrawl.store.snapshots import newest_number, read_signed
from authcrawl.store.trees import Tree, TreeName
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import PageEntry


class SnapshotView:
    def __init__(self, connection: Connection, number: int | None = None) -> None:
        self.connection = connection
        self.signed = read_signed(connection, newest_number(connection) if number is None else number)
        self.number = self.signed.number

    @cached_property
    def digest(self) -> Digest:
        return Digest.decode(self.signed.digest)

    @cached_property
    def page_tree(self) -> Tree:
        return Tree(self.connection, TreeName.PAGES, self.number)

    @cached_property
    def term_tree(self) -> Tree:
        return Tree(self.connection, TreeName.TERMS, self.number)

    def entries(self) -> Iterator[PageEntry]:
        return (PageEntry.decode(value) for _, value in self.page_tree.items())

    def body(self, body_hash: bytes) -> bytes:
        return read_body(self.connection, body_hash)

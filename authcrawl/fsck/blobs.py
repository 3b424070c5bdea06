"""Mending records, texts, links and bodies. Bytes from anywhere count if they have the signed hash."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import Connection, select

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Page
from authcrawl.index.rereading import stored_document
from authcrawl.index.states import UrlTrees
from authcrawl_protocol.assets import AssetLeaf, decode_assets
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_protocol.erasures import NO_ERASURES
from authcrawl_protocol.errors import VerifierError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import hash_body
from authcrawl_store import schema
from authcrawl_store.bodies import read_body
from authcrawl_store.captures import capture_changes
from authcrawl_store.contents import NAMERS, Content, compress, decode_record, name_of, write_blobs
from authcrawl_store.erasures import read_erasures
from authcrawl_store.errors import DamagedStore
from authcrawl_store.merkle import TreeName, signed_tree
from authcrawl_store.page_changes import page_changes


class Blob(NamedTuple):
    kind: str  # a key of `NAMERS`
    url: str
    number: int  # the first snapshot that needs it

    def __str__(self) -> str:
        return f"the {self.kind} of {self.url} in snapshot {self.number}"


class BlobMender:
    def __init__(
        self, connection: Connection, backups: Sequence[Connection], digests: Sequence[Digest]
    ) -> None:
        self._connection = connection
        self._backups = backups
        self._digests = digests
        self._needed: set[bytes] = set()
        self._erasures = NO_ERASURES
        self.mended: list[Blob] = []
        self.lost: dict[bytes, Blob] = {}  # by hash

    def mend(self) -> None:
        # The lists come first, so that no erased page is brought back from a backup.
        for digest in self._digests:
            if digest.erasure:
                self._need(digest.erasure, Blob("body", "the list of what was erased", digest.number))
        self._find_lost()
        if self.lost:
            return
        self._erasures = read_erasures(self._connection)
        for previous, digest in zip([None, *self._digests], self._digests, strict=False):
            self._check_snapshot(previous, digest)
        self._find_lost()

    def _find_lost(self) -> None:
        """A mended record names a text, and a mended body is the base of others."""
        while self.lost:
            count = len(self.mended)
            for data in self._copies():
                self._offer(data)
                if not self.lost:
                    return
            if len(self.mended) == count:
                return

    def _check_snapshot(self, previous: Digest | None, digest: Digest) -> None:
        """As far as its trees can be read."""
        with suppress(DamagedStore):
            signed_tree(self._connection, TreeName.PAGES, digest)
            for change in page_changes(self._connection, digest.number, afresh=False):
                if change.born:
                    self._need(encode_scalar(change.born), Blob("record", change.url, digest.number))
                if change.new_body:
                    self._need(change.new_body, Blob("body", change.url, digest.number))
        with suppress(DamagedStore):
            old, new = (signed_tree(self._connection, TreeName.CAPTURES, each) for each in (previous, digest))
            for capture in capture_changes(old, new):
                for part in capture.new_parts():
                    assert capture.new
                    self._need(part.hash, Blob("body", capture.new.url, digest.number))
        with suppress(DamagedStore):
            old, new = (signed_tree(self._connection, TreeName.ASSETS, each) for each in (previous, digest))
            for _, _, value in new.changes_since(old):
                if value:
                    leaf = AssetLeaf.decode(value)
                    self._need(leaf.list_hash, Blob("list of assets", leaf.url, digest.number))

    def _need(self, name: bytes, blob: Blob) -> None:
        if name in self._needed or self._erasures.was_deleted(blob.number, name):
            return
        self._needed.add(name)
        data = next(_read_all(self._connection, [name]), None)
        if data is None or name_of(blob.kind, data) != name:
            self.lost[name] = blob
        else:
            self._follow(blob, data)

    def _follow(self, blob: Blob, data: bytes) -> None:
        if blob.kind == "record":
            record = decode_record(data)
            self._need(record.text_hash, blob._replace(kind="text"))
            self._need(record.links_hash, blob._replace(kind="list of links"))
        if blob.kind == "list of assets":
            for asset in decode_assets(data):
                if asset.body_hash:
                    self._need(
                        asset.body_hash, blob._replace(kind="body", url=f"{asset.url}, on {blob.url},")
                    )

    def _offer(self, data: bytes) -> None:
        for kind in NAMERS:
            if blob := self.lost.pop(name := name_of(kind, data), None):
                write_blobs(self._connection, blob.number, {name: compress(data)})
                self.mended.append(blob)
                self._follow(blob, data)

    def _copies(self) -> Iterator[bytes]:
        """The cheapest first."""
        yield b""
        for source in (self._connection, *self._backups):
            yield from _read_all(source, list(self.lost))
        # A row whose hash is damaged is one that nothing needs.
        names = self._connection.scalars(select(schema.blobs.c.hash)).all()
        yield from _read_all(self._connection, [name for name in names if name not in self._needed])
        filtered = sorted(
            {(blob.number, blob.url) for blob in self.lost.values() if NAMERS[blob.kind] is not hash_body}
        )
        for number, pages in groupby(filtered, lambda each: each[0]):
            with suppress(VerifierError):
                yield from self._filter_again(self._digests[number - 1], [url for _, url in pages])

    def _filter_again(self, digest: Digest, urls: list[str]) -> Iterator[bytes]:
        """Even a newer filter reads most pages alike."""
        documents = []
        for url in urls:
            with suppress(DamagedStore):
                trees = UrlTrees.of(partial(signed_tree, self._connection, digest=digest))
                entry, capture, _ = trees.read([url])[url]
                assert entry
                documents.append(stored_document(self._connection, entry, capture))
        with FilterPool(FilterSpec.from_description(digest.filter)) as pool:
            for _, page in pool.read_all(documents):
                if isinstance(page, Page):
                    yield from map(
                        zlib.decompress, Content(page.record, page.text, page.links).blobs().values()
                    )


def _read_all(connection: Connection, names: Iterable[bytes]) -> Iterator[bytes]:
    """The bytes of each of these blobs that can be read, unchecked."""
    for name in names:
        with suppress(DamagedStore):
            yield read_body(connection, name, checked=False)

"""Applying an update bundle.

Everything is checked against a signed root, except cosignatures and time stamps, for which only an auditor
has the keys.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO, TypeVar

from sqlalchemy import Connection, delete

from authcrawl_protocol.encoding import HASH_BYTES, decode_text, encode_scalar, unpack
from authcrawl_protocol.erasures import Erasure, Erasures
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.merkle import MerkleLog, leaf_hash
from authcrawl_protocol.log.notes import OtherKey, VerifierKey
from authcrawl_protocol.postings.ranking import RANKING
from authcrawl_protocol.records import hash_body, hash_links, hash_text
from authcrawl_protocol.text import analyzer
from authcrawl_protocol.wire import MAX_STAMPS
from authcrawl_store import schema, snapshots
from authcrawl_store.accumulators.powers import (
    BLOCK_POWERS,
    BLOCKS_PER_CHECK,
    are_true_powers,
    powers_kept,
    read_powers,
    write_block,
)
from authcrawl_store.accumulators.term_lists import IndexBatch, retire_all
from authcrawl_store.assets import named_bodies
from authcrawl_store.bodies import NewBody, apply_delta, is_intact, read_body, write_bodies
from authcrawl_store.captures import NewPart, bundled_parts
from authcrawl_store.contents import Content, compress, decode_links, decode_record, write_blobs
from authcrawl_store.erasures import read_erasures
from authcrawl_store.errors import FalseAmendment
from authcrawl_store.frames import MAX_FRAME_BYTES, Frame, FrameReader
from authcrawl_store.merkle import Tree, TreeName, lacks_tree, signed_tree
from authcrawl_store.page_changes import page_changes, starts_afresh
from authcrawl_store.purging import erasure_faults, needed_content, purge
from authcrawl_store.segments.amendments import plan_amendments, rebuild
from authcrawl_store.segments.manifests import has_segments
from authcrawl_store.segments.updates import as_first_signed, read_elements, write_postings
from authcrawl_store.sql import chunks

_T = TypeVar("_T")

# Compressed contents that are held before a write. Their term lists take about ten times as much memory.
_BATCH_BYTES = 32 * 2**20
_BATCH_PAGES = 5000
_BUNDLE = "a part of the bundle"


class Importer:
    def __init__(self, file: BinaryIO, key: VerifierKey) -> None:
        """Reads the head alone, so that a foreign bundle is refused before any store is made."""
        self._frames = FrameReader(file)
        since, note = unpack(self._frames.read(Frame.HEAD), _BUNDLE, 2)
        self._since = int.from_bytes(since)
        # What the last digest and the lists say is taken on trust until their own snapshots are reached.
        try:
            has_last = self._frames.at(Frame.LAST_DIGEST)
            self._last = Digest.decode(self._frames.read(Frame.LAST_DIGEST)) if has_last else None
            self.chain = KeyChain(key, self._last.handovers if self._last else ())
            self._head = self.chain.open(note)
        except Rejected as error:
            is_same_log = isinstance(error, OtherKey) and error.has_same_name
            hint = ". If it is from before the key was replaced, give the earlier key" * is_same_log
            raise Rejected(f"the bundle is foreign, or damaged: {error}{hint}") from None
        self.erasures = self._last.erasures if self._last else ()
        numbers = [each for each in self.erasures if each > self._since]
        self._lists = {number: self._frames.read(Frame.ERASURE) for number in numbers}
        # The bundle leaves out what these have deleted.
        self._omitted = Erasures([Erasure.decode(*each) for each in self._lists.items()])
        self._erasures = self._omitted

    def apply(self, connection: Connection) -> tuple[int, int]:
        """Returns the log's size before and after. Call within one transaction, to apply all or nothing."""
        log = snapshots.SignedLog(connection, None)
        snapshots.discard_unsealed(connection)
        had = len(log)
        if had and not self._is_same_log(log):
            raise Rejected("the bundle is foreign: the store holds snapshots under another key")
        if self._since > had:
            raise Rejected(
                f"there is a gap: the store ends at snapshot {had}, and the bundle starts at "
                f"{self._since + 1}; export again with --since {had}"
            )
        stored = read_erasures(connection)
        new = [each for each in self._omitted.all if each.number > had]
        self._erasures = Erasures([*stored.all, *new])
        self._amend_segments(connection, stored, new)
        for number in range(self._since + 1, self._head.size + 1):
            self._apply_snapshot(connection, log, number)
        while self._frames.at(Frame.ATTESTATIONS):
            self._apply_attestations(connection, log)
        self._frames.end()
        if self._head.size > len(log) or log.root(self._head.size) != self._head.root:
            raise Rejected("the bundle is from a fork of the store's log, or is damaged")
        last = snapshots.read_digest(connection, self._head.size)
        if (last if last.erasures or last.handovers else None) != self._last:
            raise Rejected("the bundle is damaged: it names other keys or erasures than its last snapshot")
        # Also where nothing is new, since an older bundle may have filled in captures that were erased.
        if any(each.number > self._since for each in self._erasures.all):
            self._erase(connection)
        return had, len(log)

    def _is_same_log(self, log: snapshots.SignedLog) -> bool:
        """Either the store or the bundle may be the one that has seen more hand-overs."""
        longer = max(log.handovers, self.chain.handovers, key=len)
        try:
            KeyChain(self.chain.known, longer).open(log.signed(len(log)).checkpoint)
        except Rejected:
            return False
        return True

    def _amend_segments(self, connection: Connection, stored: Erasures, new: list[Erasure]) -> None:
        """Rebuild those that the store has already. The bundle's own are built without the erased pages."""
        plans = (plan_amendments(connection, stored, each) for each in new)
        for segment, last in {each: planned.last for plan in plans for planned, each in plan.items()}.items():
            built = rebuild(connection, segment, last, self._erasures.elements)
            with _blaming_the_bundle():
                as_first_signed(built, read_elements(connection, built), self._erasures)

    def _erase(self, connection: Connection) -> None:
        """The store works out for itself what to delete, and keeps all that any other page needs."""
        if fault := next(erasure_faults(connection, self._erasures), None):
            raise Rejected(f"the bundle has an erasure that is not what it claims: {fault}")
        purge(connection, self._erasures, needed_content(connection, self._erasures))
        connection.execute(delete(schema.hints))

    def _apply_snapshot(self, connection: Connection, log: MerkleLog, number: int) -> None:
        encoded, note = unpack(self._frames.read(Frame.SNAPSHOT), _BUNDLE, 2)
        is_new = number > len(log)
        if is_new:
            log.append(leaf_hash(encoded))
        checkpoint = self.chain.open(note)
        if (checkpoint.size, checkpoint.root) != (number, log.root(number)):
            raise Rejected(f"the bundle's snapshot {number} is from a fork of the store's log, or is damaged")
        previous = snapshots.read_digest(connection, number - 1) if number > 1 else None
        # The checkpoint vouches for the bundle's digest only if that has just entered the log.
        digest = Digest.decode(encoded) if is_new else snapshots.read_digest(connection, number)
        if is_new:
            self._check_succession(previous, digest)
        if digest.capture_root and self._frames.version == 1:
            raise Rejected(
                f"the bundle has format 1, which leaves out the captures that snapshot {number} signs; "
                "export it again without --format 1"
            )
        if is_new:
            self._apply_index(connection, previous, digest)
        else:
            self._frames.skip(Frame.PAGES, Frame.TERMS, Frame.BLOB, Frame.POWERS)
        if lacks_tree(connection, TreeName.CAPTURES, digest):
            self._apply_captures(connection, previous, digest)
        elif not is_new:
            self._frames.skip(Frame.CAPTURES, Frame.BLOB, Frame.DELTA)
        if self._frames.version > 2 and lacks_tree(connection, TreeName.ASSETS, digest):
            self._apply_assets(connection, previous, digest)
        elif not is_new:
            self._frames.skip(Frame.ASSETS, Frame.ASSET)
        if digest.postings_root and not has_segments(connection, number):
            _derive_postings(connection, digest, self._erasures)
        if is_new and digest.erasure:
            write_blobs(connection, number, {digest.erasure: compress(self._lists[number])})
        if is_new:
            snapshots.append_snapshot(connection, number, encoded, note)

    def _check_succession(self, previous: Digest | None, digest: Digest) -> None:
        """So a retired key cannot go on, and the keys and the lists that the bundle began with are signed."""
        is_as_announced = (
            self._last.continues(digest) if self._last else not (digest.erasures or digest.handovers)
        )
        if not is_as_announced or (previous and not digest.follows(previous)):
            raise Rejected(
                f"the bundle's snapshot {digest.number} disowns an erasure or a change of key, or goes back "
                "in time"
            )
        if digest.erasure and hash_body(self._lists[digest.number]) != digest.erasure:
            raise Rejected(f"the bundle's list of what snapshot {digest.number} erased is not the signed one")

    def _apply_index(self, connection: Connection, previous: Digest | None, digest: Digest) -> None:
        number = digest.number
        if digest.analyzer != analyzer.ANALYZER:
            raise Rejected(f"snapshot {number} needs the analyzer '{digest.analyzer}'; upgrade authcrawl")
        snapshots.start_snapshot(connection, previous)
        pages, terms = (
            Tree(connection, name, number, audited=True) for name in (TreeName.PAGES, TreeName.TERMS)
        )
        self._apply_leaves(pages, Frame.PAGES, digest.urls, digest.page_root)
        old_and_new_terms = digest.terms + (previous.terms if previous else 0)
        self._apply_leaves(terms, Frame.TERMS, old_and_new_terms, digest.term_root)
        self._apply_contents(connection, number, starts_afresh(previous, digest))
        self._apply_powers(connection, powers_kept(previous, digest.era), digest)

    def _apply_captures(self, connection: Connection, previous: Digest | None, digest: Digest) -> None:
        old, new = self._apply_tree(connection, TreeName.CAPTURES, previous, digest)
        bodies: dict[bytes, NewBody] = {}
        size = 0
        for part in bundled_parts(signed_tree(connection, TreeName.PAGES, digest), old, new):
            if self._omitted.was_deleted(digest.number, part.hash):
                continue
            data = self._read_part(connection, part)
            bodies[part.hash] = NewBody(data, self._as_base(digest, part.follows))
            size += len(data)
            if size > _BATCH_BYTES:
                write_bodies(connection, digest.number, bodies)
                bodies, size = {}, 0
        write_bodies(connection, digest.number, bodies)

    def _apply_assets(self, connection: Connection, previous: Digest | None, digest: Digest) -> None:
        """The bundle leaves out what an earlier snapshot has, so each body is the next frame or is stored."""
        old, new = self._apply_tree(connection, TreeName.ASSETS, previous, digest)
        offered = b""
        for body in named_bodies(
            connection, old, new, set(), partial(self._omitted.was_deleted, digest.number)
        ):
            if not offered and self._frames.at(Frame.ASSET):
                offered = self._frames.read(Frame.ASSET)
            if offered.startswith(body.hash):
                data, offered = _inflate(offered[HASH_BYTES:]), b""
                if hash_body(data) != body.hash:
                    raise Rejected("the bundle has an asset that is not what the crawler signed")
                follows = self._as_base(digest, body.follows)
                write_bodies(connection, digest.number, {body.hash: NewBody(data, follows)})
            elif not is_intact(connection, body.hash):
                raise Rejected(f"the bundle lacks an asset of {body.url}; export again without --since")
        if offered:
            raise Rejected("the bundle has an asset that the crawler did not sign")

    def _as_base(self, digest: Digest, follows: bytes) -> bytes:
        return b"" if self._erasures.was_deleted(digest.number - 1, follows) else follows

    def _apply_tree(
        self, connection: Connection, name: TreeName, previous: Digest | None, digest: Digest
    ) -> tuple[Tree, Tree]:
        """The captures or the assets. Returns the tree before the snapshot, and the snapshot's own."""
        if lacks_tree(connection, name, previous):
            raise Rejected(
                f"the store was imported without the {name.name.lower()} of snapshot {digest.number - 1}, "
                "which those of the next build on; export again without --since"
            )
        old = signed_tree(connection, name, previous)
        old.carry_into(digest.number)
        new = Tree(connection, name, digest.number, audited=True)
        self._apply_leaves(new, Frame[name.name], digest.urls, name.root_in(digest) or b"")
        return old, new

    def _read_part(self, connection: Connection, part: NewPart) -> bytes:
        if part.follows and self._frames.at(Frame.DELTA):
            try:
                data = apply_delta(read_body(connection, part.follows), self._frames.read(Frame.DELTA))
            except ValueError:
                raise Rejected("the bundle is damaged: a capture's delta does not decompress") from None
        else:
            data = _inflate(self._frames.read(Frame.BLOB))
        if hash_body(data) != part.hash:
            raise Rejected("the bundle has a capture that is not what the crawler signed")
        return data

    def _apply_leaves(self, tree: Tree, kind: Frame, allowance: int, root: bytes) -> None:
        """The signed counts bound how many leaves can have changed."""
        what = kind.name.lower()
        while self._frames.at(kind):
            leaves = unpack(self._frames.read(kind), _BUNDLE, at_most=allowance)
            if not leaves or min(map(len, leaves)) < HASH_BYTES:
                raise Rejected(f"the bundle is damaged: one of its {what} has no key")
            allowance -= len(leaves)
            tree.update({leaf[:HASH_BYTES]: leaf[HASH_BYTES:] or None for leaf in leaves})
        if tree.root_hash != root:
            raise Rejected(f"the bundle's {what} do not lead to the root that the crawler signed")

    def _apply_contents(self, connection: Connection, number: int, afresh: bool) -> None:
        """The term lists are derived here from verified texts, so the bundle has none to forge."""
        if afresh:
            retire_all(connection, number)
        index, blobs = IndexBatch(connection, number), _Blobs(self._frames)
        for count, change in enumerate(page_changes(connection, number, afresh), 1):
            if change.retired:
                index.retire(change.retired)
            if change.born in self._omitted.elements:
                index.add(change.born, 0, ())
            elif change.born:
                content = blobs.read_content(change.born)
                index.add(change.born, content.record.token_count, content.terms().items())
            if change.new_body and not self._omitted.was_deleted(number, change.new_body):
                blobs.read(change.new_body, bytes, hash_body)
            if blobs.size > _BATCH_BYTES or count % _BATCH_PAGES == 0:
                index.write()
                write_blobs(connection, number, blobs.verified)
                index, blobs = IndexBatch(connection, number), _Blobs(self._frames)
        index.write()
        write_blobs(connection, number, blobs.verified)

    def _apply_powers(self, connection: Connection, have: int, digest: Digest) -> None:
        for numbers in chunks(range(have // BLOCK_POWERS, digest.powers // BLOCK_POWERS), BLOCKS_PER_CHECK):
            blocks = [unpack(self._frames.read(Frame.POWERS), _BUNDLE, 2) for _ in numbers]
            start = numbers[0] * BLOCK_POWERS
            last_trusted = read_powers(connection, 1, start - 1, start, digest.era) if start else b""
            if not are_true_powers(last_trusted, blocks, digest.public_point):
                raise Rejected("the bundle's powers are not those of the signed public point")
            for number, (g1, g2) in zip(numbers, blocks, strict=True):
                write_block(connection, number, g1, g2, digest.era)

    def _apply_attestations(self, connection: Connection, log: MerkleLog) -> None:
        parts = unpack(self._frames.read(Frame.ATTESTATIONS), _BUNDLE, at_most=1 + MAX_STAMPS)
        note, *stamps = parts or [b""]
        checkpoint = self.chain.open(note)
        if not 0 < checkpoint.size <= len(log):
            raise Rejected("the bundle attests a snapshot that it does not have")
        snapshots.attest(connection, checkpoint.size, note, stamps)


class _Blobs:
    """Contents that have been read and found to have the hash that the page tree leads to."""

    def __init__(self, frames: FrameReader) -> None:
        self._frames = frames
        self.verified: dict[bytes, bytes] = {}
        self.size = 0

    def read_content(self, element: int) -> Content:
        name = encode_scalar(element)
        record = self.read(name, decode_record, lambda found: encode_scalar(found.element()))
        text = self.read(record.text_hash, lambda data: decode_text(data, _BUNDLE), hash_text)
        return Content(record, text, self.read(record.links_hash, decode_links, hash_links))

    def read(self, name: bytes, decode: Callable[[bytes], _T], hash_of: Callable[[_T], bytes]) -> _T:
        compressed = self._frames.read(Frame.BLOB)
        found = decode(_inflate(compressed))
        if hash_of(found) != name:
            raise Rejected("the bundle has a page that is not what the crawler signed")
        self.verified[name] = compressed
        self.size += len(compressed)
        return found


def _derive_postings(connection: Connection, digest: Digest, erasures: Erasures) -> None:
    if digest.ranking != RANKING:
        raise Rejected(f"snapshot {digest.number} needs the ranking '{digest.ranking}'; upgrade authcrawl")
    with _blaming_the_bundle():
        root = write_postings(connection, digest.number, erasures)
    if root != digest.postings_root:
        raise Rejected(
            f"the pages of snapshot {digest.number} do not give the postings that the crawler signed"
        )


def _inflate(compressed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(compressed, MAX_FRAME_BYTES)
        if inflater.eof and not inflater.unused_data:
            return data
    except zlib.error:
        pass
    raise Rejected(f"the bundle is damaged: a page does not decompress to at most {MAX_FRAME_BYTES:,} bytes")


@contextmanager
def _blaming_the_bundle() -> Iterator[None]:
    try:
        yield
    except FalseAmendment as error:
        raise Rejected(f"the bundle has an erasure that is not what it claims: {error.args[0]}") from None

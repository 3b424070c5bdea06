"""The nodes of a reply, which count only where the digest leads to them."""

from authcrawl_protocol.encoding import unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.manifest import Segment, decode_dead, decode_manifest
from authcrawl_protocol.postings.nodes import DEAD_PAGES, MANIFEST, hash_node
from authcrawl_protocol.wire import MAX_SEGMENT_PAGES, MAX_SEGMENTS


class Bag:
    """P1: a node is found by its kind and hash alone, so only one that a signed hash names is read."""

    def __init__(self, reply: Fields) -> None:
        nodes = unpack(reply.binary("nodes"), "the proof's bag of nodes")
        self._nodes = {node[:1] + hash_node(node): node for node in nodes}

    def find(self, kind: bytes, node_hash: bytes) -> bytes | None:
        return self._nodes.get(kind + node_hash)

    def open(self, kind: bytes, node_hash: bytes) -> bytes:
        """P1, P3: a node without which nothing can be settled."""
        node = self.find(kind, node_hash)
        if node is None:
            raise Rejected("the proof lacks a part of the signed index that the question needs")
        return node

    def live_pages(self, digest: Digest) -> dict[Segment, int]:
        """P2: the snapshot's segments, oldest first, each with the bitmap of its live pages."""
        entries = decode_manifest(self.open(MANIFEST, digest.postings_root or b""))
        if len(entries) > MAX_SEGMENTS or not all(
            0 < segment.pages <= MAX_SEGMENT_PAGES and segment.keys for segment, _ in entries
        ):
            raise Rejected("the signed index has too many segments, or one of an impossible size")
        live = {
            segment: ((1 << segment.pages) - 1) ^ decode_dead(self.open(DEAD_PAGES, dead_hash), segment.pages)
            for segment, dead_hash in entries
        }
        if len(live) != len(entries) or sum(pages.bit_count() for pages in live.values()) != digest.pages:
            raise Rejected(
                "the signed index repeats a segment, or has another number of pages than the digest"
            )
        return live

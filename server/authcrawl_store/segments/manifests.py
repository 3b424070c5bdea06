"""A snapshot's manifest as it is stored: the signed nodes, and where each segment lies."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.erasures import Erasures
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.postings.manifest import (
    Segment,
    decode_dead,
    decode_manifest,
    encode_dead,
    encode_manifest,
)
from authcrawl_protocol.postings.nodes import hash_node
from authcrawl_store.errors import DamagedStore
from authcrawl_store.segments.rows import Place, has_table, manifest_id, read_rows

_LOCATION = struct.Struct(">IQQ")


class StoredSegment(NamedTuple):
    segment: Segment
    written_in: int  # the snapshot
    dictionary_root: Place


class Manifest(NamedTuple):
    dead: dict[StoredSegment, int]  # each segment, oldest first, with the bitmap of its dead pages
    nodes: list[bytes]  # the manifest's own, then those of the dead pages

    @classmethod
    def of(cls, dead: dict[StoredSegment, int]) -> "Manifest":
        dead_nodes = {
            stored.segment: encode_dead(pages, stored.segment.pages) for stored, pages in dead.items()
        }
        node = encode_manifest((segment, hash_node(each)) for segment, each in dead_nodes.items())
        return cls(dead, [node, *dead_nodes.values()])

    @property
    def root(self) -> bytes:
        return hash_node(self.nodes[0])

    def amended(self, number: int, erasures: Erasures) -> "Manifest":
        """X3: the signed nodes of snapshot `number`, with its segments as they are stored and searched."""
        dead = {}
        for stored, pages in self.dead.items():
            rebuilt, erased = erasures.amend(number, stored.segment)
            if rebuilt.keys:
                dead[stored._replace(segment=rebuilt)] = pages | erased
        return Manifest(dead, self.nodes)

    def encode(self) -> bytes:
        places = b"".join(_LOCATION.pack(stored.written_in, *stored.dictionary_root) for stored in self.dead)
        return pack((places, *self.nodes))

    @classmethod
    def decode(cls, row: bytes) -> "Manifest":
        try:
            places, *nodes = unpack(row, "a stored manifest")
            parts = zip(decode_manifest(nodes[0]), _LOCATION.iter_unpack(places), nodes[1:], strict=True)
            dead = {
                StoredSegment(segment, written_in, Place(*root)): decode_dead(dead_node, segment.pages)
                for (segment, _), (written_in, *root), dead_node in parts
            }
        except (Rejected, ValueError, IndexError, struct.error):
            raise DamagedStore("a manifest of the postings cannot be read") from None
        return cls(dead, nodes)


def read_manifests(connection: Connection, numbers: Sequence[int]) -> dict[int, Manifest]:
    """By number. A snapshot whose postings the store lacks is left out."""
    rows = read_rows(connection, list(map(manifest_id, numbers))) if has_table(connection) else {}
    return {
        number: Manifest.decode(rows[name]) for number in numbers if (name := manifest_id(number)) in rows
    }


def has_segments(connection: Connection, number: int) -> bool:
    """A release 1 importer stores snapshots without the postings that their digests sign."""
    return bool(read_manifests(connection, [number]))

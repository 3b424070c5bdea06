"""The update bundle's envelope: a version line, then frames of a kind, a length and a payload."""

import hashlib
import re
from enum import Enum
from pathlib import Path
from typing import BinaryIO

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.wire import MAX_REPLY_BYTES

# Format 2 is format 1 with captures, and format 3 also has assets, erasures and hand-overs.
BUNDLE_FORMAT = 3
# Nothing larger could be served.
MAX_FRAME_BYTES = MAX_REPLY_BYTES

_FIRST_LINE = re.compile(rb"authcrawl-bundle ([0-9]{1,9})\n")


class Frame(Enum):
    HEAD = b"H"  # the snapshot that the bundle follows, and the checkpoint that it ends with
    LAST_DIGEST = b"K"  # that checkpoint's own digest, where it names erasures or hand-overs
    ERASURE = b"R"  # the list of what one snapshot erased
    SNAPSHOT = b"S"  # digest, checkpoint
    PAGES = b"P"  # changed leaves of the page tree
    TERMS = b"T"  # changed leaves of the term tree
    CAPTURES = b"C"  # changed leaves of the capture tree
    BLOB = b"B"  # a record, text, list of links, body or other captured part, compressed
    DELTA = b"D"  # a captured part, as a delta on the one that was in its place
    ASSETS = b"L"  # changed leaves of the asset tree
    ASSET = b"F"  # a list of assets or an asset's bytes, compressed, behind its hash
    POWERS = b"W"  # one block, in G1 and in G2
    ATTESTATIONS = b"A"  # a checkpoint with its cosignatures, then its time stamps
    END = b"E"  # SHA-256 of all before it


def is_bundle(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_FIRST_LINE.fullmatch(file.readline(64)))


class FrameWriter:
    def __init__(self, file: BinaryIO, version: int = BUNDLE_FORMAT) -> None:
        self._file = file
        self._checksum = hashlib.sha256()
        self._put(b"authcrawl-bundle %d\n" % version)

    def write(self, kind: Frame, payload: bytes) -> None:
        self._put(kind.value + len(payload).to_bytes(4))
        self._put(payload)

    def end(self) -> None:
        self.write(Frame.END, self._checksum.digest())

    def _put(self, data: bytes) -> None:
        self._checksum.update(data)
        self._file.write(data)


class FrameReader:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        line = file.readline(64)
        if not (match := _FIRST_LINE.fullmatch(line)):
            raise Rejected("this is not an authcrawl bundle")
        self.version = int(match[1])
        if not 1 <= self.version <= BUNDLE_FORMAT:
            raise Rejected(
                f"the bundle has format {self.version}, which this release cannot read; upgrade authcrawl"
            )
        self._checksum = hashlib.sha256(line)
        self._header = self._take(5)

    def at(self, *kinds: Frame) -> bool:
        return any(self._header[:1] == kind.value for kind in kinds)

    def read(self, *kinds: Frame) -> bytes:
        """The next frame's payload, which must be of one of these kinds."""
        size = int.from_bytes(self._header[1:])
        if not self.at(*kinds) or size > MAX_FRAME_BYTES:
            raise Rejected("the bundle is damaged: a part is missing, out of place or too large")
        payload = self._take(size)
        self._checksum.update(self._header)
        self._checksum.update(payload)
        self._header = self._take(5)
        return payload

    def skip(self, *kinds: Frame) -> None:
        while self.at(*kinds):
            self.read(*kinds)

    def end(self) -> None:
        checksum = self._checksum.digest()
        if self._header != Frame.END.value + len(checksum).to_bytes(4):
            raise Rejected("the bundle is damaged: it does not end where it should")
        if self._take(len(checksum)) != checksum or self._file.read(1):
            raise Rejected("the bundle is damaged: its checksum does not match")

    def _take(self, size: int) -> bytes:
        data = self._file.read(size)
        if len(data) != size:
            raise Rejected("the bundle is truncated; copy or export it again")
        return data

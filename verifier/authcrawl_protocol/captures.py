"""The capture tree's leaves: what was served at each URL. Its keys are those of the page tree."""

from dataclasses import dataclass

from authcrawl_protocol.encoding import HASH_BYTES, decode_text, pack, u64, unpack
from authcrawl_protocol.entries import Source
from authcrawl_protocol.errors import Rejected

Headers = tuple[tuple[str, str], ...]

_WHAT = "a capture"


@dataclass(frozen=True, slots=True)
class Served:
    """One response or file. Each hash is `hash_body` of that part, or empty if there is none."""

    source: Source
    status: int = 0  # 0 where there was no HTTP
    content_type: str = ""
    headers: Headers = ()  # lower-case names, sorted
    body_hash: bytes = b""
    rendering_hash: bytes = b""
    screenshot_hash: bytes = b""
    ocr_hash: bytes = b""

    @property
    def hashes(self) -> tuple[bytes, bytes, bytes, bytes]:
        return self.body_hash, self.rendering_hash, self.screenshot_hash, self.ocr_hash

    def encode(self) -> bytes:
        headers = pack(text.encode() for header in self.headers for text in header)
        return pack(
            (self.source.encode(), u64(self.status), self.content_type.encode(), headers, *self.hashes)
        )

    @classmethod
    def decode(cls, value: bytes) -> "Served":
        source, status, content_type, headers, *hashes = unpack(value, _WHAT, 8)
        texts = [decode_text(text, _WHAT) for text in unpack(headers, _WHAT)]
        if len(status) != 8 or len(texts) % 2 or any(len(each) not in (0, HASH_BYTES) for each in hashes):
            raise Rejected(f"{_WHAT} has a malformed status, header or hash")
        try:
            known_source = Source(decode_text(source, _WHAT))
        except ValueError:
            raise Rejected(f"{_WHAT} has an unknown source") from None
        pairs = tuple(zip(texts[::2], texts[1::2], strict=True))
        return cls(known_source, int.from_bytes(status), decode_text(content_type, _WHAT), pairs, *hashes)


@dataclass(frozen=True, slots=True)
class Capture:
    url: str
    served: Served | None = None  # the last answer that was the page's own
    wall: Served | None = None  # what has since been served in its place, such as a maintenance notice

    def encode(self) -> bytes:
        served, wall = (each.encode() if each else b"" for each in (self.served, self.wall))
        return pack((self.url.encode(), served, wall))

    @classmethod
    def decode(cls, value: bytes) -> "Capture":
        url, *answers = unpack(value, _WHAT, 3)
        served, wall = (Served.decode(each) if each else None for each in answers)
        return cls(decode_text(url, _WHAT), served, wall)

"""A page version's record, and its element in Z_p*."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from authcrawl_protocol.encoding import decode_text, hash_to_scalar, tagged_hash, u64


@dataclass(frozen=True, slots=True)
class Record:
    """No time goes in, so an unchanged page keeps its element."""

    url: str
    title: str
    media_type: str
    token_count: int
    text_hash: bytes
    links_hash: bytes

    def fields(self) -> tuple[bytes, ...]:
        return (
            self.url.encode(),
            self.title.encode(),
            self.media_type.encode(),
            u64(self.token_count),
            self.text_hash,
            self.links_hash,
        )

    @classmethod
    def from_fields(cls, fields: Sequence[bytes]) -> "Record":
        url, title, media_type = (decode_text(field, "a record") for field in fields[:3])
        return cls(url, title, media_type, int.from_bytes(fields[3]), fields[4], fields[5])

    def element(self) -> int:
        return hash_to_scalar("element", *self.fields())


def hash_text(text: str) -> bytes:
    return tagged_hash("text", text.encode())


def hash_links(links: Iterable[str]) -> bytes:
    """Hash a page's outgoing links, in the order given."""
    return tagged_hash("links", *(link.encode() for link in links))


def hash_body(body: bytes) -> bytes:
    return tagged_hash("body", body)

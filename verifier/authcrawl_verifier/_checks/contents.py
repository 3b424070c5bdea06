"""Records, texts, links and bodies: each is believed only when it hashes to what is already proved."""

from collections.abc import Sequence

from authcrawl_protocol.encoding import decode_text, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.records import Record, hash_body, hash_links, hash_text
from authcrawl_protocol.wire import decode_record


def check_records(reply: Fields, elements: Sequence[int]) -> dict[int, Record]:
    records = [decode_record(fields) for fields in reply.objects("records", len(elements))]
    if any(record.element() != element for record, element in zip(records, elements, strict=False)):  # R1
        raise Rejected("a result's URL, title or other details are not what the crawler signed")
    return dict(zip(elements, records, strict=False))


def check_texts(reply: Fields, records: Sequence[Record]) -> list[str]:
    texts = reply.texts("texts", len(records))
    for text, record in zip(texts, records, strict=False):
        if hash_text(text) != record.text_hash:  # R2
            raise Rejected(f"the text of {record.url} is not what the crawler signed")
    return texts


def check_links(reply: Fields, record: Record) -> tuple[str, ...]:
    return _checked_links(reply.texts("links"), record)


def check_packed_links(reply: Fields, records: Sequence[Record]) -> list[tuple[str, ...]]:
    what = "a list of links"
    return [
        _checked_links([decode_text(link, what) for link in unpack(packed, what)], record)
        for packed, record in zip(reply.binaries("links", len(records)), records, strict=False)
    ]


def _checked_links(links: list[str], record: Record) -> tuple[str, ...]:
    if hash_links(links) != record.links_hash:  # R3
        raise Rejected(f"the links of {record.url} are not what the crawler signed")
    return tuple(links)


def check_body(reply: Fields, body_hash: bytes) -> bytes:
    body = reply.binary("body")
    if hash_body(body) != body_hash:  # R4
        raise Rejected("the page's original bytes are not what the crawler signed")
    return body

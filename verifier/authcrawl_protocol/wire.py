"""The sizes of requests and replies, which server and verifier must agree on."""

from authcrawl_protocol.encoding import HASH_BYTES, encode_base64
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.records import Record

# Hashes in one request; 100 keep its URL under the 8 kB that proxies allow.
BATCH_ITEMS = 100
# Snapshots in one request for digests or for a page's history.
BATCH_SNAPSHOTS = 200
BATCH_POWERS = 4096
# A search answer brings the records of this many results with it.
INLINE_RECORDS = 100
# A checkpoint has a stamp or two; this bounds the work that a server can ask for.
MAX_STAMPS = 16
# The largest body that the crawler reads, in base64, with room to spare.
MAX_REPLY_BYTES = 256 * 2**20
# Listings are asked for in parts of about this many URLs at most, a few megabytes each.
_URLS_PER_PART = 16_384


def prefix_length(url_count: int) -> int:
    """How many hex digits of the page key name one part of a listing."""
    length = 0
    while url_count > _URLS_PER_PART * 16**length:
        length += 1
    return length


def prefixes(url_count: int) -> list[str]:
    length = prefix_length(url_count)
    return [f"{part:0{length}x}" for part in range(16**length)] if length else [""]


def encode_record(record: Record) -> dict[str, object]:
    return {
        "url": record.url,
        "title": record.title,
        "media_type": record.media_type,
        "token_count": record.token_count,
        "text_hash": encode_base64(record.text_hash),
        "links_hash": encode_base64(record.links_hash),
    }


def decode_record(fields: Fields) -> Record:
    return Record(
        fields.text("url"),
        fields.text("title"),
        fields.text("media_type"),
        fields.number("token_count"),
        fields.binary("text_hash", HASH_BYTES),
        fields.binary("links_hash", HASH_BYTES),
    )


# Each of the best results comes with its record. This many take a few megabytes.
MAX_TOP = 10_000
# Snapshots in one request for a range: years of daily crawls, which share most of their segments.
MAX_RANGE = 1000
# Each segment has over twice the pages of the next, so the crawler writes at most 26.
MAX_SEGMENTS = 64
# A set of pages is held as one bit for each, which makes 8 MB at most.
MAX_SEGMENT_PAGES = 2**26
# Words shown on each side of one that no page has.
NEIGHBOURS = 4

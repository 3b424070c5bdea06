"""P2: even a signed index is refused, and cheaply, where it does not fit its own counts."""

import random
from types import SimpleNamespace

import pytest

from authcrawl_protocol.encoding import encode_base64, pack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.postings.numbers import pages_of, spans_to_bitmap
from authcrawl_protocol.query import parse_query
from authcrawl_verifier.core.postings.ranges import check_range
from tests.support.postings_reference import node_hash

ELEMENT = bytes(31) + b"\1"


def check(query='"a a"', *, pages=1, keys=1, count=1, segments=1, dead=b"\0", **parts):
    """An index of one page, `a a`, in which each part can be replaced."""
    nodes = []

    def add(node):
        nodes.append(node)
        return node_hash(node)

    block = add(b"B" + add(b"P" + parts.get("positions", b"\1\1\0")) + parts.get("postings", b"\x50\1"))
    width = parts.get("width", 1)
    root = add(b"E" + block * width + count.to_bytes(4) * width + parts.get("words", b"\0a"))
    for _ in range(parts.get("branches", 0)):
        root = add(b"D" + root * 16 + b"\xff".join([b"\0aaa"] * 16))
    entry = pages.to_bytes(4) + keys.to_bytes(4) + ELEMENT + root + add(b"X" + dead)
    digest = SimpleNamespace(number=1, pages=1, postings_root=add(b"M" + entry * segments))
    reply = {"nodes": pack(nodes), "tables": pack([parts.get("opened", b"\1"), b""]), "elements": ELEMENT}
    reply = {name: encode_base64(data) for name, data in reply.items()}
    return check_range([digest], parse_query(query), Fields({**reply, "records": []}, "the reply")).matches


def test_P2_the_smallest_index_is_accepted():
    assert check() == check(dead=b"\1\0") == [(1, 1, 1)]


@pytest.mark.parametrize(
    ("flaw", "reason"),
    [
        ({"segments": 65}, "too many segments"),
        ({"segments": 2}, "repeats a segment"),
        ({"pages": 2**26 + 1}, "impossible size"),
        ({"pages": 0}, "impossible size"),
        ({"keys": 0}, "impossible size"),
        ({"dead": b"\0\2"}, "dead pages"),
        ({"dead": b"\1\0\0"}, "dead pages"),
        ({"dead": b"\2"}, "dead pages"),
        ({"keys": 2}, "dictionary is malformed"),
        ({"keys": 2, "width": 2, "words": b"\0b\xff\0a"}, "dictionary is malformed"),
        ({"keys": 2, "width": 2}, "dictionary is malformed"),
        ({"keys": 2, "width": 2, "words": b"\xff\0a"}, "dictionary is malformed"),
        ({"count": 0}, "impossible length"),
        ({"count": 2}, "impossible length"),
        ({"postings": b"\x50"}, "list is malformed"),
        ({"postings": b"\x50\2"}, "list is malformed"),
        ({"postings": b"\x50\1\1"}, "list is malformed"),
        ({"opened": b"\2"}, "a page that its segment does not have"),
        ({"opened": b"\0\0"}, "a page that its segment does not have"),
        ({"positions": b""}, "positions is malformed"),
        ({"positions": b"\1\1"}, "positions is malformed"),
        ({"positions": b"\1\1\0\1\0"}, "positions is malformed"),
    ],
    ids=str,
)
def test_P2_a_part_that_does_not_fit(flaw, reason):
    with pytest.raises(Rejected, match=reason):
        check(**flaw)


def test_P2_a_few_nodes_cannot_make_a_long_walk():
    with pytest.raises(Rejected, match="dictionary is malformed"):
        check("aa*", keys=16**4, width=16, words=b"\xff".join([b"\0aaa"] * 16), branches=3)


def test_spans_join_however_they_overlap():
    chance = random.Random(1)
    for _ in range(200):
        spans = [sorted(chance.choices(range(40), k=2)) for _ in range(chance.randrange(6))]
        assert pages_of(spans_to_bitmap(spans)) == sorted({page for span in spans for page in range(*span)})

"""A list of assets and its leaf read back as they were written, and any other shape is rejected."""

import pytest

from authcrawl_protocol.assets import MAX_LISTED_ASSETS, Asset, AssetLeaf, Kind, decode_assets, encode_assets
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.records import hash_body

URL = "https://example.org/"
CHART = Asset(URL + "é.png", Kind.PICTURE, True, 200, "image/png", b"h" * 32, URL + "cdn/é.png")
LIST = (
    CHART,
    Asset(URL + "pixel.gif", Kind.PICTURE, False, reason="timed out"),
    Asset(URL + "gone.png", Kind.PICTURE, True, 404, reason="HTTP 404"),
    Asset(URL + "busy.png", Kind.PICTURE, True, 503, reason="HTTP 503"),
    CHART,
)
LEAF = AssetLeaf.of(URL, LIST)


def with_field(encoded, index, value):
    fields = unpack(encoded, "")
    fields[index : index + 1] = [] if value is None else [value]
    return pack(fields)


def test_a_list_and_its_leaf_read_back():
    assert decode_assets(encode_assets(LIST)) == LIST
    assert decode_assets(encode_assets(())) == ()
    assert AssetLeaf.decode(LEAF.encode()) == LEAF == AssetLeaf(URL, hash_body(encode_assets(LIST)), 4, 1)


@pytest.mark.parametrize(
    ("index", "value"),
    [
        *((index, b"\xff") for index in (0, 4, 6, 7)),
        (1, b"video"),
        (2, b"\2"),
        (2, b""),
        (3, b"\xc8"),
        (5, b"short"),
        (7, None),
        (8, b"more"),
    ],
)
def test_a1_a_malformed_entry_is_rejected(index, value):
    with pytest.raises(Rejected, match="a list of assets"):
        decode_assets(pack([with_field(CHART.encode(), index, value)]))


@pytest.mark.parametrize(
    ("index", "value"), [(0, b"\xff"), (1, b""), (2, b"\1"), (3, bytes(9)), (3, None), (4, b"more")]
)
def test_a1_a_malformed_leaf_is_rejected(index, value):
    with pytest.raises(Rejected, match="a leaf of the asset tree"):
        AssetLeaf.decode(with_field(LEAF.encode(), index, value))


def test_a1_a_list_has_a_longest_length():
    assert len(decode_assets(encode_assets([CHART] * MAX_LISTED_ASSETS))) == MAX_LISTED_ASSETS
    with pytest.raises(Rejected, match="a list of assets"):
        decode_assets(encode_assets([CHART] * (MAX_LISTED_ASSETS + 1)))

"""A capture's leaf reads back as it was written, and any other shape is rejected."""

import pytest

from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.entries import Source
from authcrawl_protocol.errors import Rejected

URL = "https://example.org/"
SERVED = Served(Source.CRAWL, 200, "text/html", (("etag", '"1"'), ("server", "é")), b"b" * 32, b"r" * 32)


def test_a_capture_reads_back():
    for capture in (
        Capture(URL, SERVED),
        Capture(URL, None, SERVED),
        Capture(URL, Served(Source.FILE), SERVED),
    ):
        assert Capture.decode(capture.encode()) == capture


@pytest.mark.parametrize(
    ("index", "value", "message"),
    [
        (0, b"rumour", "unknown source"),
        (1, b"\xc8", "malformed status"),
        (2, b"\xff", "not UTF-8"),
        (3, pack([b"etag"]), "malformed status, header"),
        (6, b"short", "or hash"),
    ],
)
def test_v1_a_malformed_capture_is_rejected(index, value, message):
    fields = unpack(SERVED.encode(), "")
    fields[index] = value
    with pytest.raises(Rejected, match=message):
        Capture.decode(pack([URL.encode(), pack(fields), b""]))

"""The strict readers that everything from outside passes through."""

from datetime import UTC, datetime, timedelta

import pytest

from authcrawl_protocol.encoding import decode_base64, pack, split, tagged_hash, unpack
from authcrawl_protocol.entries import Outcome, PageEntry, Source
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.times import parse_date, parse_duration
from authcrawl_protocol.tree import BRANCH, EMPTY, PRUNED, parse_proof
from authcrawl_verifier import Rejected, UsageError


def test_fields_and_tags_cannot_run_together():
    hashes = {
        tagged_hash("t", b"ab", b"c"),
        tagged_hash("t", b"a", b"bc"),
        tagged_hash("t", b"abc"),
        tagged_hash("u", b"abc"),
    }
    assert len(hashes) == 4


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: unpack(pack([b"abc"])[:-1], "it"), "cut short"),
        (lambda: unpack(b"\0\0", "it"), "cut short"),
        (lambda: unpack(pack([b"", b""]), "it", 1), "too many"),
        (lambda: unpack(pack([b""]), "it", 2), "cut short"),
        (lambda: unpack(pack([b""] * 3), "it", at_most=2), "too many"),
        (lambda: split(b"abc", 2, "it"), "whole number"),
        (lambda: decode_base64("QQ", "it"), "not base64"),
        (lambda: decode_base64("é", "it"), "not base64"),
        (lambda: decode_base64("QR==", "it"), "not canonical"),
        (lambda: Fields({"n": True}, "it").number("n"), "well-formed"),
        (lambda: Fields({"n": -1}, "it").number("n"), "out of range"),
        (lambda: Fields({"n": 2**64}, "it").number("n"), "out of range"),
        (lambda: Fields({"b": "QQ=="}, "it").binary("b", 32), "32 are due"),
        (lambda: parse_proof(PRUNED + bytes(31), 9), "cut short"),
        (lambda: parse_proof(EMPTY + EMPTY, 9), "after its end"),
        (lambda: parse_proof(b"\x09" + bytes(36), 9), "no known kind"),
        (lambda: parse_proof(BRANCH * 257 + EMPTY * 258, 999), "too deep"),
        (lambda: parse_proof(BRANCH * 5 + EMPTY * 6, 9), "more nodes"),
        (
            lambda: PageEntry.decode(PageEntry("u", Outcome.GONE).encode().replace(b"gone", b"gore")),
            "unknown outcome",
        ),
    ],
)
def test_malformed_bytes_are_rejected(read, message):
    with pytest.raises(Rejected, match=message):
        read()


def test_an_entry_survives_its_encoding():
    entry = PageEntry(
        "https://example.org/", Outcome.STALE, Source.ARCHIVE, "é", "t", 7, 2**254, bytes(32), "a/b", "f"
    )
    assert PageEntry.decode(entry.encode()) == entry


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2030-03-14", (23, 59, 59, 999_000)),
        ("2030-03-14 09:30", (9, 30, 59, 999_000)),
        ("2030-03-14 09:30:05 UTC", (9, 30, 5, 999_000)),
        ("2030-03-14T09:30:05.250Z", (9, 30, 5, 250_000)),
        ("2030-03-14T09:30:05+02:00", (7, 30, 5, 999_000)),
    ],
)
def test_a_date_means_the_end_of_its_last_unit(text, moment):
    assert parse_date(text) == datetime(2030, 3, 14, *moment, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["", "yesterday", "14.3.2030", "2030-02-30", "2030-03", "9999-12-31T23:00-05:00"]
)
def test_an_unclear_date_is_refused(text):
    with pytest.raises(UsageError, match="not a date"):
        parse_date(text)


def test_durations():
    assert parse_duration("1d12h") == parse_duration("1.5d") == timedelta(hours=36)
    for text in ("", "6", "0s", "-1h", "1M", "999999w"):
        with pytest.raises(UsageError, match="not a duration"):
            parse_duration(text)

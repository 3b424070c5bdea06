"""A WARC holds a snapshot's own bytes, and says where they are not current."""

from dataclasses import replace
from pathlib import Path

import pytest
from warcio.archiveiterator import ArchiveIterator

from authcrawl.index.observations import Missed
from authcrawl.sources.warc_export import BYTES_FIELD, LAST_CAPTURE, Format, format_of, write_archive
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import UsageError
from authcrawl_store.database import Store
from tests.crawler.sources.adding import add, outcomes
from tests.support.collection import BASE, seal, served


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    directory = tmp_path_factory.mktemp("exported")
    headers = [("Content-Disposition", "inline; filename=é\r\nX-Planted: yes"), ("Set-Cookie", "id=hunter2")]
    shown = served("shown", b"<p>app", screenshot=b"picture", flaw="a cache's copy")
    first = {
        "chart": served("chart", b"<p>chart<img src=1>", status=203, headers=headers),
        "closed": served("closed", b"<p>open"),
        "shown": replace(shown, document=replace(shown.document, rendering=b"drawn")),
        "soft": Missed(BASE + "soft", Outcome.GONE, "a soft 404", status=200, body=b"Nothing here"),
        "moved": Missed(BASE + "moved", Outcome.REDIRECT, "HTTP 308", BASE + "chart", status=308),
    }
    seal(directory, first)
    wall = Missed(BASE + "closed", Outcome.FAILED, "HTTP 503", status=503, body=b"Back soon")
    seal(directory, {"chart": served("chart", b"<p>chart<img src=2>"), "closed": wall})
    return directory


def export(folder, path, number):
    """Each record but the notes, with its payload, by target."""
    with Store.open(folder) as store, store.engine.connect() as connection, path.open("wb") as file:
        written = write_archive(connection, range(number, number + 1), file, Format.WARC)
    assert (written.documents, written.uncaptured) == (3, 0)
    with path.open("rb") as file:
        return {
            record.rec_headers["WARC-Target-URI"].replace(BASE, ""): (record, record.content_stream().read())
            for record in ArchiveIterator(file)
            if record.rec_type in ("response", "resource")
        }


def test_each_snapshot_gives_its_own_status_headers_and_bytes(folder, tmp_path):
    first, second = (export(folder, tmp_path / "out.warc", number) for number in (1, 2))
    assert (first["chart"][1], second["chart"][1]) == (b"<p>chart<img src=1>", b"<p>chart<img src=2>")
    http, redirect = first["chart"][0].http_headers, first["moved"][0].http_headers
    assert http.get_statuscode() == "203"
    assert [name for name, _ in http.headers] == ["Content-Type", "Content-Disposition", "Content-Length"]
    assert (redirect.get_statuscode(), redirect["Location"]) == ("308", BASE + "chart")
    assert (first["urn:rendering:shown"][1], first["urn:view:shown"][1]) == (b"drawn", b"picture")
    assert (second["closed"][1], second["urn:wall:closed"][1]) == (b"<p>open", b"Back soon")
    assert [each["closed"][0].rec_headers[BYTES_FIELD] for each in (first, second)] == [None, LAST_CAPTURE]


def test_importing_it_again_keeps_what_no_status_says(folder, tmp_path):
    export(folder, tmp_path / "out.warc", 2)
    add(tmp_path / "again", tmp_path / "out.warc")
    assert outcomes(tmp_path / "again") == outcomes(folder)
    assert set(outcomes(folder).values()) == {"indexed", "partial", "stale", "gone", "redirect"}


@pytest.mark.parametrize("name", ["a.WACZ.gz", "a.warc.zst", "a.arc.gz", "a.tar.gz", "a.zip", "a.pdf"])
def test_a_name_that_promises_another_format_is_refused(name):
    with pytest.raises(UsageError, match=r"ends in \.warc or \.warc\.gz"):
        format_of(Path(name))


def test_any_other_name_says_only_whether_to_compress():
    plain = ("a.warc", "wacz", "example.org", "a.zip.warc", "a.warc.tmp", "a.txt", "a.2031-01-02")
    packed = ("a.warc.gz", "A.WARC.GZ", "a.gz", "example.org.gz")
    assert [name for name in plain + packed if format_of(Path(name)) is not Format.WARC] == list(packed)

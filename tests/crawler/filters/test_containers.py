import gzip
import io
import tarfile

import pytest

from authcrawl.filters import media, nesting
from authcrawl.filters.limits import MAX_BODY_BYTES, MAX_EMBEDDING
from tests.crawler.filters.documents import has, lines_of_text, missing, pdf, read, zipped
from tests.crawler.filters.office.samples import saved

FILES = {
    "minutes/März.txt": "geräumt".encode("utf-16"),
    "plan.bin": pdf(lines_of_text("thinning plan")),
    "inner.zip": zipped({"sums.xls": saved("xls")}),
    "page.html": b'<p>caf&eacute; <a href="near">a</a> <a href="https://example.net/far">b</a>',
    "__MACOSX/._plan.bin": bytes(90),
}


def tarred(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, body in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(body)
            archive.addfile(member, io.BytesIO(body))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("body", "media_type"),
    [(zipped(FILES), media.ZIP), (tarred(FILES), media.TAR), (gzip.compress(tarred(FILES)), media.GZIP)],
    ids=["zip", "tar", "tar.gz"],
)
def test_names_and_texts_of_files(body, media_type):
    page = read(body, "application/octet-stream")
    assert missing(page, "märz.txt", "geräumt", "thinning plan", "oakformula", "café") == []
    assert (page.flaw, page.record.media_type) == ("", media_type)
    assert page.links == ("https://example.net/far", "https://example.org/linked")


def test_a_gzipped_page_keeps_its_title_and_its_place():
    page = read(gzip.compress(b"# Notes\n\n[on](next)"), "", "https://example.org/a/notes.md.gz")
    assert (page.record.title, page.links) == ("Notes", ("https://example.org/a/next",))


def test_each_file_that_cannot_be_read_is_named_with_its_cause():
    body = bytearray(
        zipped({"locked.txt": "x", "ok.txt": "kept", "cut.docx": saved("docx")[:900], "a.gif": "GIF89a"})
    )
    body[body.index(b"PK\1\2") + 8] |= 1
    page = read(bytes(body), "")
    assert has(page, "kept")
    assert page.flaw.split("; ") == [
        "a.gif: no text is read from image/gif",
        "cut.docx: the file is damaged",
        "locked.txt: the file is encrypted",
    ]


def test_the_list_of_flaws_is_bounded():
    page = read(zipped({f"{'x' * 900}{n}.gif": "GIF89a" for n in range(60)}), "")
    assert page.flaw.endswith("and 50 more") and len(page.flaw) < 2000


def test_archives_that_are_cut_short():
    assert read(gzip.compress(b"words " * 999)[:-12], "").reason == "the file is damaged"
    assert "cut short" in read(tarred({"a.txt": b"one", "b.txt": b"two"})[:1024], "").flaw


def test_nesting_is_limited():
    body = b"core"
    for _ in range(MAX_EMBEDDING):
        body = zipped({"a": body})
    assert has(read(body, ""), "core")
    deeper = read(zipped({"a": body}), "")
    assert not has(deeper, "core") and deeper.flaw.endswith("nested too deeply")


def test_a_file_that_expands_hugely_costs_only_itself():
    bomb = gzip.compress(bytes(2**20)) * (MAX_BODY_BYTES // 2**20 + 1)
    page = read(zipped({"a.gz": bomb, "b.txt": "kept"}), "")
    assert has(page, "kept") and page.flaw == "a.gz: unpacked, it is larger than the limit of 64 MiB"


def test_all_files_share_one_limit(monkeypatch):
    monkeypatch.setattr(nesting, "MAX_UNPACKED_BYTES", 2500)
    page = read(zipped({f"{name}.txt": f"{name}word ".ljust(1000) for name in "abc"}), "")
    assert missing(page, "aword", "bword", "cword") == ["cword"]
    assert page.flaw.startswith("c.txt: past the limit")


def test_a_local_archive_with_a_secret_key_is_refused_whole():
    body = zipped({"a.txt": "notes", "deep.zip": zipped({"id": "-----BEGIN EC PRIVATE KEY-----\n"})})
    assert read(body, "", "file:///backup.zip").reason == media.SECRET_KEY
    assert has(read(body, ""), "notes")


@pytest.mark.parametrize("suffix", ["docx", "xls"])
def test_what_a_program_printed_before_a_file_is_passed_over(suffix):
    assert read(b"\xef\xbb\xbf\r\n" + saved(suffix), "text/html").text == read(saved(suffix), "").text

import random

import pytest

from authcrawl.filters import media
from authcrawl.filters.types import Page
from tests.crawler.filters.documents import has, missing, read
from tests.crawler.filters.office.samples import SOURCE_OF, SOURCES, save, saved, words_in

# What LibreOffice itself leaves out of these formats.
NOT_SAVED = {
    "epub": {"oakheader", "oakfooter", "oakcomment", "oakreviewer", "oakeditor", "oakchart", "oakembedded"},
    "rtf": {"oakchart"},
}
PHRASES = {
    "text.fodt": (
        "we felled seven trees",
        "we felled twelve trees",
        "no rot was found in the beams or the roof",
    ),
    "workbook.fods": ("1,234,567.50", "1234567.5", "37.5%", "9 March 2031", "2031-03-09"),
    "talk.fodp": (),
}


def assert_loses_nothing(body, source_name, suffix):
    page = read(body, "")
    words = words_in(SOURCES[source_name][0]) - NOT_SAVED.get(suffix, set())
    phrases = () if suffix == "epub" else PHRASES[source_name]
    assert missing(page, *words, *phrases, "Žluťoučký лес 森林 غابة 𠀀") == []
    assert (page.flaw, page.record.title) == ("", "Über den Forst")
    assert page.record.media_type == media.type_by_name(f"a.{suffix}")
    assert page.links == ("https://example.org/linked",)


@pytest.mark.parametrize("suffix", SOURCE_OF)
def test_every_place_is_read(suffix):
    assert_loses_nothing(saved(suffix), SOURCE_OF[suffix], suffix)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", SOURCES)
def test_flat_files(name, encoding):
    source = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\n{SOURCES[name][0]}'
    assert_loses_nothing(source.encode(encoding), name, name.rpartition(".")[2])


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["docx", "xls", "ppt"])
def test_files_from_the_installed_libreoffice(suffix, tmp_path):
    assert_loses_nothing(save(suffix, tmp_path).read_bytes(), SOURCE_OF[suffix], suffix)


@pytest.mark.parametrize("suffix", SOURCE_OF)
@pytest.mark.parametrize("declared", ["text/html", media.PDF, media.XLS, "image/png"])
def test_a_wrong_type_or_name_changes_nothing(suffix, declared):
    assert not media.is_opaque(declared, saved(suffix)[: media.SNIFFED_BYTES])
    assert read(saved(suffix), declared, "https://example.org/a.txt").text == read(saved(suffix), "").text


@pytest.mark.parametrize("suffix", SOURCE_OF)
def test_a_file_that_is_cut_short_is_never_plainly_indexed(suffix):
    body = saved(suffix)
    for size in (12, len(body) // 3, len(body) * 2 // 3):
        reading = read(body[:size], "")
        assert reading.flaw if isinstance(reading, Page) else reading.reason


@pytest.mark.parametrize("suffix", ["doc", "xls", "rtf", "docx", "ods"])
def test_altered_bytes_give_a_page_or_a_reason(suffix):
    generator = random.Random(suffix)
    for _ in range(12):
        body = bytearray(saved(suffix))
        for _ in range(8):
            body[generator.randrange(8, len(body))] = generator.randrange(256)
        reading = read(bytes(body), "")
        assert "\0" not in reading.text if isinstance(reading, Page) else reading.reason


def test_encrypted_files_say_so():
    word = bytearray(saved("doc"))
    word[word.index(b"\xec\xa5") + 11] |= 1
    password = saved("xls").replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\x01\x00")
    for body in (bytes(word), password):
        assert read(body, "").reason == "the file is encrypted"


@pytest.mark.parametrize("body", ["<table><tr><td>net<td>gross</table>", "net\tgross\n"])
def test_text_under_the_name_of_a_workbook(body):
    assert has(read(body, media.XLS, "https://example.org/export.xls"), "net gross")

import io
import shutil
from dataclasses import replace

import pypdfium2
import pytest

from authcrawl.filters import media, ocr
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl_protocol.errors import UsageError
from tests.crawler.filters.documents import URL, has, missing, pdf, read, text_at, zipped
from tests.support.services import require

ENGLISH = FilterSpec(ocr=("eng",))


@pytest.fixture(autouse=True)
def tesseract():
    require(shutil.which("tesseract"), "Tesseract")


def scan(text):
    page = pypdfium2.PdfDocument(pdf(text_at(20, 750, text, 14)))[0]
    return page.render(scale=2, crop=(0, 720, 300, 0), grayscale=True).to_pil()


def saved_as(picture, kind):
    picture.save(file := io.BytesIO(), kind, resolution=144)
    return file.getvalue()


def test_a_scanned_pdf_is_read_in_a_worker_and_again_without_tesseract(monkeypatch):
    document = Document(URL, saved_as(scan("The felling licence was refused"), "pdf"), media.PDF)
    assert "scanned" in read(document.body, media.PDF).reason
    with FilterPool(ENGLISH) as pool:
        page = pool.submit(document).result(300)
    assert has(page, "felling licence was refused") and ocr.BY_OCR in page.flaw

    monkeypatch.setenv("PATH", "")
    assert DocumentReader(ENGLISH).read(replace(document, ocr=page.ocr)) == page
    # What was read in one language does not stand for another.
    assert (
        "not installed"
        in DocumentReader(FilterSpec(ocr=("deu",))).read(replace(document, ocr=page.ocr)).reason
    )


def test_pictures_alone_and_in_archives():
    picture = saved_as(scan("Keep out of the quarry"), "png")
    assert media.is_opaque("image/png", picture) and not media.is_opaque("", picture, reads_pictures=True)
    page = read(picture, "text/html", ocr=("eng",))
    assert (page.text, page.flaw, page.record.media_type) == (
        "Keep out of the quarry",
        ocr.BY_OCR,
        "image/png",
    )

    archive = Document(URL, zipped({"a.png": picture, "b.png": picture[:60]}), "", ocr=page.ocr)
    packed = DocumentReader(ENGLISH).read(archive)
    assert missing(packed, "the quarry") == [] and "b.png: OCR failed" in packed.flaw


def test_only_pictures_reach_tesseract(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert read(b"\1\2\3\4 names.txt", "image/png", ocr=("eng",)).reason == "no text is read from image/png"
    assert read(pdf(text_at(60, 700, "typed")), media.PDF, ocr=("eng",)).ocr == b""


def test_the_number_of_pictures_is_limited(monkeypatch):
    monkeypatch.setattr(ocr, "MAX_PICTURES", 0)
    assert "past the limit" in read(b"GIF89a", "", ocr=("eng",)).reason


def test_what_is_missing_is_named_with_the_way_to_install_it(monkeypatch):
    ocr.require_tesseract(["eng"])
    with pytest.raises(UsageError, match="apt install tesseract-ocr-no-such"):
        ocr.require_tesseract(["eng", "no_such"])
    monkeypatch.setenv("PATH", "")
    ocr.require_tesseract([])
    with pytest.raises(UsageError, match="apt install tesseract-ocr`"):
        ocr.require_tesseract(["eng"])

"""A PDF, page by page, with its metadata and attachments."""

import hashlib
import math
from contextlib import closing
from functools import partial

import pypdfium2
import pypdfium2.raw as pdfium

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.limits import MAX_TEXT_CHARACTERS, allow_more_time
from authcrawl.filters.nesting import Nesting
from authcrawl.filters.ocr import BY_OCR
from authcrawl.filters.pdf import layout
from authcrawl.filters.pdf.annotations import add_annotations, add_attachment, link_targets, stamped_lines
from authcrawl.filters.pdf.fonts import font_trouble, with_plain_letters
from authcrawl.filters.pdf.layout import Edges, across_page_breaks, edges_of
from authcrawl.filters.pdf.pdfium_calls import Characters, Handle, wide_string
from authcrawl.filters.pdf.scans import scan_trouble
from authcrawl.filters.pdf.shaped_scripts import SHAPED_LETTER, read_shaped_words
from authcrawl.filters.pdf.words import mark_raised, read_words
from authcrawl.filters.word_boundaries import BREAK, add_marked_text, mended_words
from authcrawl_common.links import web_links

_LISTED_PAGES = 10
# A PDF's size says little about its text. Placing a character takes a tenth of this.
_SECONDS_PER_CHARACTER = 50e-6
# What Tesseract is made for, unless the page is a poster.
_OCR_DOTS_PER_POINT = 300 / 72
_MOST_OCR_DOTS = 40_000_000


def read_pdf(body: bytes, url: str, nesting: Nesting) -> Content:
    try:
        with closing(pypdfium2.PdfDocument(body)) as document:
            return _PdfReader(document, hashlib.sha256(body).hexdigest(), url, nesting).read()
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY):
            raise CannotRead("the PDF is encrypted") from None
        raise CannotRead("the PDF is damaged") from None


class _PdfReader:
    def __init__(self, document: Handle, document_id: str, url: str, nesting: Nesting) -> None:
        self._document = document
        self._document_id = document_id
        self._url = url
        self._nesting = nesting
        self._content = Content()
        self._other = Content()  # its lines are other readings
        self._edges: list[Edges] = []
        self._troubled: dict[str, list[int]] = {}
        self._characters = 0

    def read(self) -> Content:
        document, content = self._document, self._content
        content.title = one_line(wide_string(pdfium.FPDF_GetMetaText, document, b"Title"))
        for key in (b"Author", b"Subject", b"Keywords"):
            content.labels += tidy_lines(wide_string(pdfium.FPDF_GetMetaText, document, key))
        content.asides += (one_line(bookmark.get_title()) for bookmark in document.get_toc())
        document.init_forms()
        fields: list[str] = []
        for number in range(1, len(document) + 1):
            try:
                with closing(document[number - 1]) as page:
                    self._add_page(page, number)
                    content.links += web_links(self._url, link_targets(document, page))
                    is_stamped = add_annotations(content, fields, document, page, self._nesting)
                if is_stamped:
                    content.asides += stamped_lines(document, number - 1)
            except pypdfium2.PdfiumError:
                self._note("damaged", number)
            if self._characters > MAX_TEXT_CHARACTERS:
                content.flaws.append(f"pages after {number} were not read")
                break
        add_marked_text(self._other, BREAK.join(across_page_breaks(self._edges)))
        content.other_readings += mended_words(content.lines) + with_plain_letters(content.lines)
        content.other_readings += self._other.lines + self._other.other_readings
        content.lines += fields  # not asides, of which equal ones count once
        content.flaws += (f"{trouble}: {_name_pages(pages)}" for trouble, pages in self._troubled.items())
        if not pdfium.FPDF_DocumentHasValidCrossReferenceTable(document):
            content.flaws.append("the PDF is damaged, so parts may be missing")
        if document.get_formtype() == pdfium.FORMTYPE_XFA_FULL:
            content.flaws.append("the PDF's XFA form was not read")
        for index in range(document.count_attachments()):
            add_attachment(content, pdfium.FPDFDoc_GetAttachment(document, index), self._nesting)
        return content

    def _add_page(self, page: Handle, number: int) -> None:
        with closing(page.get_textpage()) as text_page:
            characters = Characters(text_page)
            self._characters += len(characters.text)
            allow_more_time(_SECONDS_PER_CHARACTER * min(len(characters.text), MAX_TEXT_CHARACTERS))
            trouble = font_trouble(characters)
            is_shaped = SHAPED_LETTER.search(characters.text)
            pieces, other_pieces = (
                read_shaped_words(page, characters.text) if is_shaped else (read_words(characters), [])
            )
        mark_raised(pieces)
        stretches = layout.stretches(pieces)
        blocks = layout.blocks(stretches)
        self._edges.append(edges_of(stretches, blocks))
        add_marked_text(self._content, layout.marked_text(pieces))
        readings = (
            layout.marked_text(other_pieces),
            *layout.without_raised(pieces),
            *layout.spaced_words(pieces),
            *layout.with_initials(stretches),
            layout.columns(stretches, blocks),
        )
        add_marked_text(self._other, BREAK.join(readings))
        if trouble := trouble or scan_trouble(page, pieces):
            self._note(trouble, number)
            if self._nesting.ocr.languages:
                self._add_ocr(page, number)

    def _add_ocr(self, page: Handle, number: int) -> None:
        try:
            self._content.lines += self._nesting.ocr.read(
                f"{self._document_id} {number}", partial(_draw, page)
            )
            self._note(BY_OCR, number)
        except CannotRead as error:
            self._note(str(error), number)

    def _note(self, trouble: str, number: int) -> None:
        self._troubled.setdefault(trouble, []).append(number)


def _draw(page: Handle) -> bytes:
    """The page as a grey picture in PGM, which needs no library to write."""
    scale = min(_OCR_DOTS_PER_POINT, math.sqrt(_MOST_OCR_DOTS / (page.get_width() * page.get_height())))
    with closing(page.render(scale=scale, grayscale=True)) as bitmap:
        return b"P5 %d %d 255\n" % (bitmap.stride, bitmap.height) + bytes(bitmap.buffer)


def _name_pages(pages: list[int]) -> str:
    listed = ", ".join(map(str, pages[:_LISTED_PAGES]))
    more = f" and {len(pages) - _LISTED_PAGES} more" if len(pages) > _LISTED_PAGES else ""
    return f"page{'s' if len(pages) > 1 else ''} {listed}{more}"

"""PDF: the text of its pages, notes and form fields, and its links."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import pypdfium2
import pypdfium2.raw as pdfium

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines, unify_line_ends
from authcrawl.filters.limits import MAX_TEXT_CHARACTERS
from authcrawl.filters.links import web_links
from authcrawl.filters.plain import mended_words
from authcrawl.filters.seams import BREAK, OPEN, add_marked_text
from authcrawl_verifier._protocol.analyzer import tokenize

# A scan may carry a stamp or a page number as real text, and still hide everything else.
_MOST_WORDS_ON_SCAN = 20
_LEAST_SHARE_OF_SCAN = 0.5
# Text that was turned into outlines takes a path per letter or line; a blank page has a rule or two.
_MOST_PATH_SEGMENTS_ON_BLANK = 200
# Symbols often lack a meaning. Beyond this share it is the letters that do.
_MOST_UNMAPPED_SHARE = 0.2
_SAMPLED_CHARACTERS = 100
_LISTED_PAGES = 10
_TEXT_FIELDS = (
    pdfium.FPDF_FORMFIELD_TEXTFIELD,
    pdfium.FPDF_FORMFIELD_COMBOBOX,
    pdfium.FPDF_FORMFIELD_LISTBOX,
)
# What PDFium puts for a hyphen at the end of a line, which may or may not belong to the word.
_LINE_END_HYPHENS = ("\ufffe", "\x02")


def read_pdf(body: bytes, url: str) -> Content:
    try:
        with closing(pypdfium2.PdfDocument(body)) as document:
            return _read_document(document, url)
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY):
            raise CannotRead("the PDF is encrypted") from None
        raise CannotRead("the PDF is damaged") from None


def _read_document(document: Any, url: str) -> Content:
    content = Content(title=one_line(_wide_string(pdfium.FPDF_GetMetaText, document, b"Title")))
    for key in (b"Author", b"Subject", b"Keywords"):
        content.labels += tidy_lines(_wide_string(pdfium.FPDF_GetMetaText, document, key))
    document.init_forms()
    troubled: dict[str, list[int]] = {}
    texts = []
    characters = 0
    for index in range(len(document)):
        try:
            with closing(document[index]) as page:
                text, trouble = _page_text(page)
                content.labels += (line for note in _notes(document, page) for line in tidy_lines(note))
                content.links += web_links(url, _link_targets(document, page))
        except pypdfium2.PdfiumError:
            text, trouble = "", "damaged"
        if trouble:
            troubled.setdefault(trouble, []).append(index + 1)
        texts.append(text)
        if (characters := characters + len(text)) > 2 * MAX_TEXT_CHARACTERS:
            content.flaws.append(f"pages after {index + 1} were not read")
            break
    add_marked_text(content, BREAK.join(texts))
    content.other_readings += mended_words(content.lines)
    content.flaws += (f"{trouble}: {_name_pages(pages)}" for trouble, pages in troubled.items())
    content.flaws += _unread_parts(document)
    if not content.lines and content.flaws:
        raise CannotRead("the PDF has no text; " + "; ".join(content.flaws))
    return content


def _unread_parts(document: Any) -> Iterator[str]:
    if not pdfium.FPDF_DocumentHasValidCrossReferenceTable(document):
        yield "the PDF is damaged, so parts may be missing"
    if document.count_attachments():
        yield "files attached to the PDF were not read"
    if document.get_formtype() == pdfium.FORMTYPE_XFA_FULL:
        yield "the PDF's XFA form was not read"


def _page_text(page: Any) -> tuple[str, str]:
    """The page's text with its marks, and what keeps that from being all that it shows."""
    with closing(page.get_textpage()) as text_page:
        text = text_page.get_text_range().replace("\0", " ")
        sampled = range(0, text_page.count_chars(), text_page.count_chars() // _SAMPLED_CHARACTERS + 1)
        unmapped = sum(pdfium.FPDFText_HasUnicodeMapError(text_page, index) == 1 for index in sampled)
    trouble = ""
    if unmapped > len(sampled) * _MOST_UNMAPPED_SHARE:
        trouble = "fonts that do not say which letters they draw"
    elif (words := len(tokenize(text))) <= _MOST_WORDS_ON_SCAN and _is_picture(page, words):
        trouble = "scanned or drawn, not text"
    text = unify_line_ends(text)
    for hyphen in _LINE_END_HYPHENS:
        text = text.replace(hyphen + "\n", hyphen).replace(hyphen, OPEN)
    return text.replace("\n", BREAK), trouble


def _is_picture(page: Any, words: int) -> bool:
    image_area = segments = 0
    for item in page.get_objects(filter=(pdfium.FPDF_PAGEOBJ_IMAGE, pdfium.FPDF_PAGEOBJ_PATH)):
        if item.type == pdfium.FPDF_PAGEOBJ_PATH:
            segments += pdfium.FPDFPath_CountSegments(item)
        elif not words:
            return True
        else:
            left, bottom, right, top = item.get_bounds()
            image_area += (right - left) * (top - bottom)
    if not words:
        return segments > _MOST_PATH_SEGMENTS_ON_BLANK
    return bool(image_area > page.get_width() * page.get_height() * _LEAST_SHARE_OF_SCAN)


def _notes(document: Any, page: Any) -> Iterator[str]:
    for index in range(pdfium.FPDFPage_GetAnnotCount(page)):
        annotation = pdfium.FPDFPage_GetAnnot(page, index)
        try:
            # A note's text, and a field's value and tooltip.
            for key in (b"Contents", b"V", b"TU"):
                if pdfium.FPDFAnnot_GetValueType(annotation, key) != pdfium.FPDF_OBJECT_NAME:
                    yield _wide_string(pdfium.FPDFAnnot_GetStringValue, annotation, key)
            # Only the form knows a value that several boxes share.
            form = document.formenv
            if form and pdfium.FPDFAnnot_GetFormFieldType(form, annotation) in _TEXT_FIELDS:
                yield _wide_string(pdfium.FPDFAnnot_GetFormFieldValue, form, annotation)
        finally:
            pdfium.FPDFPage_CloseAnnot(annotation)


def _link_targets(document: Any, page: Any) -> Iterator[str]:
    position, link = ctypes.c_int(0), pdfium.FPDF_LINK()
    while pdfium.FPDFLink_Enumerate(page, position, link):
        action = pdfium.FPDFLink_GetAction(link)
        if action and (size := pdfium.FPDFAction_GetURIPath(document, action, None, 0)) > 1:
            buffer = ctypes.create_string_buffer(size)
            pdfium.FPDFAction_GetURIPath(document, action, buffer, size)
            yield buffer.value.decode(errors="replace")


def _wide_string(getter: Callable[..., int], *arguments: object) -> str:
    """Call one of PDFium's getters twice: for the size, then for the UTF-16 text."""
    size = getter(*arguments, None, 0)
    buffer = (ctypes.c_ushort * (size // 2 + 1))()
    getter(*arguments, buffer, size)
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")


def _name_pages(pages: list[int]) -> str:
    listed = ", ".join(map(str, pages[:_LISTED_PAGES]))
    more = f" and {len(pages) - _LISTED_PAGES} more" if len(pages) > _LISTED_PAGES else ""
    return f"page{'s' if len(pages) > 1 else ''} {listed}{more}"

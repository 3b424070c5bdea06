"""What is laid over a PDF's pages: notes, form fields, links and attached files."""

import ctypes
from collections.abc import Iterator
from contextlib import closing

import pypdfium2.raw as pdfium

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.pdf.pdfium_calls import Handle, wide_string

_STAMPS = (pdfium.FPDF_ANNOT_STAMP, pdfium.FPDF_ANNOT_FREETEXT, pdfium.FPDF_ANNOT_WATERMARK)
_TEXT_FIELDS = (
    pdfium.FPDF_FORMFIELD_TEXTFIELD,
    pdfium.FPDF_FORMFIELD_COMBOBOX,
    pdfium.FPDF_FORMFIELD_LISTBOX,
)


def add_annotations(content: Content, document: Handle, page: Handle, nesting: Nesting) -> bool:
    """Returns whether any of them draws text of its own."""
    kinds = set()
    for index in range(pdfium.FPDFPage_GetAnnotCount(page)):
        annotation = pdfium.FPDFPage_GetAnnot(page, index)
        try:
            kinds.add(kind := pdfium.FPDFAnnot_GetSubtype(annotation))
            if kind == pdfium.FPDF_ANNOT_FILEATTACHMENT:
                add_attachment(content, pdfium.FPDFAnnot_GetFileAttachment(annotation), nesting)
            content.labels += tidy_lines("\n".join(_texts(document.formenv, annotation)))
        finally:
            pdfium.FPDFPage_CloseAnnot(annotation)
    return not kinds.isdisjoint(_STAMPS)


def _texts(form: Handle, annotation: Handle) -> Iterator[str]:
    # A note's text, and a field's value and tooltip.
    for key in (b"Contents", b"V", b"TU"):
        if pdfium.FPDFAnnot_GetValueType(annotation, key) != pdfium.FPDF_OBJECT_NAME:
            yield wide_string(pdfium.FPDFAnnot_GetStringValue, annotation, key)
    # Only the form knows a value that several boxes share.
    if form and pdfium.FPDFAnnot_GetFormFieldType(form, annotation) in _TEXT_FIELDS:
        yield wide_string(pdfium.FPDFAnnot_GetFormFieldValue, form, annotation)


def stamped_lines(document: Handle, index: int) -> list[str]:
    """What stamps and typed notes draw on a page. It changes the page, so it comes last."""
    with closing(document[index]) as page:
        before = set(_lines_of(page))
        pdfium.FPDFPage_Flatten(page, pdfium.FLAT_NORMALDISPLAY)
    with closing(document[index]) as page:
        return [line for line in _lines_of(page) if line not in before]


def _lines_of(page: Handle) -> list[str]:
    with closing(page.get_textpage()) as text_page:
        return tidy_lines(text_page.get_text_range())


def add_attachment(content: Content, attachment: Handle, nesting: Nesting) -> None:
    name = wide_string(pdfium.FPDFAttachment_GetName, attachment) or "an attachment"
    content.labels.append(one_line(name))
    with reading_part(content, name):
        size = ctypes.c_ulong()
        if not pdfium.FPDFAttachment_GetFile(attachment, None, 0, size):
            raise CannotRead("the PDF does not hold it")
        nesting.count_unpacked(size.value)
        buffer = ctypes.create_string_buffer(size.value)
        pdfium.FPDFAttachment_GetFile(attachment, buffer, size.value, size)
        nesting.add(content, name, buffer.raw)


def link_targets(document: Handle, page: Handle) -> Iterator[str]:
    position, link = ctypes.c_int(0), pdfium.FPDF_LINK()
    while pdfium.FPDFLink_Enumerate(page, position, link):
        action = pdfium.FPDFLink_GetAction(link)
        if action and (size := pdfium.FPDFAction_GetURIPath(document, action, None, 0)) > 1:
            buffer = ctypes.create_string_buffer(size)
            pdfium.FPDFAction_GetURIPath(document, action, buffer, size)
            yield buffer.value.decode(errors="replace")

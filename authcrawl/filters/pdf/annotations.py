"""What is laid over a PDF's pages: notes, form fields, links and attached files."""

import ctypes
from collections.abc import Iterator
from contextlib import closing

import pypdfium2.raw as pdfium

from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.marks import TICKED, UNTICKED, struck, unseen
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.pdf.pdfium_calls import Handle, wide_string

_STAMPS = (pdfium.FPDF_ANNOT_STAMP, pdfium.FPDF_ANNOT_FREETEXT, pdfium.FPDF_ANNOT_WATERMARK)
_CHOICES = (pdfium.FPDF_FORMFIELD_COMBOBOX, pdfium.FPDF_FORMFIELD_LISTBOX)
_BOXES = (pdfium.FPDF_FORMFIELD_CHECKBOX, pdfium.FPDF_FORMFIELD_RADIOBUTTON)
_NOT_SHOWN = pdfium.FPDF_ANNOT_FLAG_HIDDEN | pdfium.FPDF_ANNOT_FLAG_NOVIEW


def add_annotations(
    content: Content, fields: list[str], document: Handle, page: Handle, nesting: Nesting
) -> bool:
    """The lines of a form's fields go to `fields`. Returns whether any annotation draws text of its own."""
    kinds = set()
    for index in range(pdfium.FPDFPage_GetAnnotCount(page)):
        annotation = pdfium.FPDFPage_GetAnnot(page, index)
        try:
            kinds.add(kind := pdfium.FPDFAnnot_GetSubtype(annotation))
            if kind == pdfium.FPDF_ANNOT_FILEATTACHMENT:
                add_attachment(content, pdfium.FPDFAnnot_GetFileAttachment(annotation), nesting)
            is_shown = not pdfium.FPDFAnnot_GetFlags(annotation) & _NOT_SHOWN
            is_note = is_shown and kind not in (pdfium.FPDF_ANNOT_WIDGET, pdfium.FPDF_ANNOT_LINK)
            (content.asides if is_note else content.labels).extend(tidy_lines(_text(annotation, b"Contents")))
            content.labels += tidy_lines(_text(annotation, b"TU"))  # a tooltip
            if kind == pdfium.FPDF_ANNOT_WIDGET:
                lines = _field_lines(content, document.formenv, annotation)
                fields += lines if is_shown else map(unseen, lines)
            elif kind == pdfium.FPDF_ANNOT_STRIKEOUT and is_shown:
                content.asides += map(struck, tidy_lines(" ".join(_words_under(page, annotation))))
        finally:
            pdfium.FPDFPage_CloseAnnot(annotation)
    return not kinds.isdisjoint(_STAMPS)


def _text(annotation: Handle, key: bytes) -> str:
    return wide_string(pdfium.FPDFAnnot_GetStringValue, annotation, key)


def _field_lines(content: Content, form: Handle, widget: Handle) -> list[str]:
    """Without a `form`, which the file may lack, only what the widget says of itself is known."""
    kind = pdfium.FPDFAnnot_GetFormFieldType(form, widget) if form else pdfium.FPDF_FORMFIELD_UNKNOWN
    state = _text(widget, b"AS")  # which of its pictures a box shows
    if kind in _BOXES or (state and kind <= pdfium.FPDF_FORMFIELD_UNKNOWN):
        name = _text(widget, b"T")
        if kind in _BOXES:
            name = wide_string(pdfium.FPDFAnnot_GetFormFieldName, form, widget)
            state = state or _text(widget, b"V") or "Off"
        if kind == pdfium.FPDF_FORMFIELD_RADIOBUTTON:
            name += " " + wide_string(pdfium.FPDFAnnot_GetFormFieldExportValue, form, widget)
        box, name = UNTICKED if state == "Off" else TICKED, one_line(name)
        return [f"{box} {unseen(name)}" if name else box]
    is_name = pdfium.FPDFAnnot_GetValueType(widget, b"V") == pdfium.FPDF_OBJECT_NAME
    value = "" if is_name else _text(widget, b"V")
    if kind in (*_CHOICES, pdfium.FPDF_FORMFIELD_TEXTFIELD):  # only the form knows a value that widgets share
        value = value or wide_string(pdfium.FPDFAnnot_GetFormFieldValue, form, widget)
    chosen: list[str] = []
    for index in range(pdfium.FPDFAnnot_GetOptionCount(form, widget) if kind in _CHOICES else 0):
        option = wide_string(pdfium.FPDFAnnot_GetOptionLabel, form, widget, index)
        is_chosen = pdfium.FPDFAnnot_IsOptionSelected(form, widget, index)
        (chosen if is_chosen else content.labels).append(one_line(option))
    if chosen and one_line(value) not in chosen:  # the value is what the form would send for the choice
        content.labels.append(one_line(value))
    return list(filter(None, chosen)) or tidy_lines(value)


def _words_under(page: Handle, annotation: Handle) -> Iterator[str]:
    with closing(page.get_textpage()) as text_page:
        for index in range(pdfium.FPDFAnnot_CountAttachmentPoints(annotation)):
            pdfium.FPDFAnnot_GetAttachmentPoints(annotation, index, quad := pdfium.FS_QUADPOINTSF())
            xs, ys = (quad.x1, quad.x2, quad.x3, quad.x4), (quad.y1, quad.y2, quad.y3, quad.y4)
            # Only the middle, since the lines above and below may reach into it.
            margin = (max(ys) - min(ys)) / 3
            yield text_page.get_text_bounded(min(xs), min(ys) + margin, max(xs), max(ys) - margin)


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

"""Picking the reader for each format that is not plain text or markup, also inside other documents.

The readers take long to import, so each is loaded when first needed.
"""

import re
from functools import partial

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead, Content
from authcrawl.filters.media import wide_encoding
from authcrawl.filters.nesting import Nesting, ReadText, damage_as_cause
from authcrawl.filters.ocr import Ocr
from authcrawl.filters.types import Document

# A page's flaws are published, and an archive of pictures has one for each.
_LISTED_FLAWS = 10
# Relays put this much in front of a message's own headers.
_MAIL_HEADER_BYTES = 2**16
_HEADERS = re.compile(rb"(?:From [^\n]*\n)?(?:\w[!-9;-~]*+:[^\n]*\n(?:[ \t][^\n]*\n)*+)++")
# A byte-order mark, or the length that Apple Mail puts before a message.
_BEFORE_START = re.compile(rb"\A(?:\xef\xbb\xbf|\d+ *\n)?")
_MIME_HEADER = re.compile(rb"^(?:mime-version|content-transfer-encoding):", re.I | re.M)
_OFFICE_XML = re.compile(
    rb"(?:<\?.*?\?>|<!--.*?-->|\s)*+<(office:document|w:wordDocument|pkg:package)\s", re.S
)


def read_binary(
    document: Document, ocr_languages: tuple[str, ...], read_text: ReadText
) -> tuple[str, Content, bytes] | None:
    """The media type, the content and what OCR read; or None for plain text and markup."""
    if not _format_of(document):
        return None
    ocr = Ocr(ocr_languages, document.ocr)
    nesting = Nesting(partial(_read_any, read_text), ocr, refuses_keys=document.url.startswith("file:"))
    media_type, content = _read_any(read_text, document, nesting)
    flaws = list(dict.fromkeys(filter(None, content.flaws)))
    if len(flaws) > _LISTED_FLAWS:
        flaws[_LISTED_FLAWS:] = [f"and {len(flaws) - _LISTED_FLAWS:,} more"]
    content.flaws = flaws
    if flaws and not content.lines:
        raise CannotRead("no text was found; " + "; ".join(flaws))
    return media_type, content, ocr.to_store()


def _format_of(document: Document) -> str:
    """The media type that picks a reader, or "" for plain text and markup."""
    if binary := media.binary_type(document.content_type, document.body):
        return binary
    head = _as_first_saved(document.body[:_MAIL_HEADER_BYTES], document.content_type).lstrip()
    declared = media.declared_type(document.content_type)
    if _OFFICE_XML.match(head):
        return media.XML
    if headers := _HEADERS.match(head):
        is_named = {declared, media.type_by_name(document.url)} & {media.MAIL, media.MHTML}
        return media.MAIL if is_named or _MIME_HEADER.search(headers[0]) else ""
    if head.startswith(b"{\\rtf"):
        return media.RTF
    # Whatever else is served as a PDF is mostly an error or login page, which is worth reading.
    return media.PDF if declared == media.PDF and not head.startswith(b"<") else ""


def _as_first_saved(body: bytes, content_type: str) -> bytes:
    """Undo what an editor may do in saving a format that is made of ASCII."""
    if wide := wide_encoding(body, content_type):
        body = body.decode(wide, "replace").encode()
    body = _BEFORE_START.sub(b"", body, count=1)
    return body if b"\n" in body else body.replace(b"\r", b"\n")


def _read_any(read_text: ReadText, document: Document, nesting: Nesting) -> tuple[str, Content]:
    if not (media_type := _format_of(document)):
        return read_text(document)
    with damage_as_cause():
        return _read_format(media_type, document, nesting)


def _read_format(media_type: str, document: Document, nesting: Nesting) -> tuple[str, Content]:
    body, url = document.body, document.url
    if media_type == media.PDF:
        from authcrawl.filters.pdf.document import read_pdf

        return media_type, read_pdf(body, url, nesting)
    if media_type == media.MAIL:
        from authcrawl.filters.containers.mail import read_mail

        return read_mail(_as_first_saved(body, document.content_type), nesting)
    if media_type == media.RTF:
        from authcrawl.filters.office.rtf import read_rtf

        return media_type, read_rtf(
            body if body.startswith(b"{\\rtf") else _as_first_saved(body, ""), url, nesting
        )
    if media_type == media.XML:
        from authcrawl.filters.office.packages import read_flat

        return read_flat(document, nesting)
    if media_type == media.COMPOUND or media.binary_type("", body) == media.XLS:
        from authcrawl.filters.office.compound import read_compound

        return read_compound(re.sub(rb"\A" + media.STRAY_START + rb"(?=\xd0)", b"", body), url, nesting)
    if media_type in (media.ZIP, media.GZIP, media.TAR):
        from authcrawl.filters.containers.archives import read_container

        return read_container(media_type, body, url, nesting)
    if nesting.ocr.languages and media.is_picture(body):
        return media_type, nesting.ocr.read_picture(body)
    if media.is_opaque(document.content_type, body):
        raise CannotRead(media.no_text_in(media_type))
    raise CannotRead(f"the file is damaged, or is not {media_type}")

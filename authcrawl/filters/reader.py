"""Reading one document, of any format, in this process. `FilterPool` adds the limits on time and memory."""

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead, Content, tidy_lines
from authcrawl.filters.decoding import Decoded, decode
from authcrawl.filters.html import read_html
from authcrawl.filters.json import is_json_text, read_json
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl.filters.markup import xml_as_html
from authcrawl.filters.pages import build_page
from authcrawl.filters.plain import read_plain
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl.filters.xml import UNEXPANDED, read_xml


class Reader:
    """Readers of the rarer formats take long to import, so each is loaded when first needed."""

    def __init__(self, spec: FilterSpec) -> None:
        self._spec = spec
        self._custom = None
        if spec.custom:
            from authcrawl.filters.custom import load_filter

            self._custom = load_filter(spec.custom)()

    def read(self, document: Document) -> Page | Unreadable:
        try:
            media_type, content = self._read(document)
        except CannotRead as error:
            return Unreadable(str(error))
        if document.content_type.endswith(media.TRUNCATED):
            content.flaws.append("the archive holds only part of it")
        flaw = "; ".join(dict.fromkeys(filter(None, content.flaws)))
        return build_page(document.url, content.title, media_type, content.text(), content.links, flaw)

    def _read(self, document: Document) -> tuple[str, Content]:
        if len(document.body) > MAX_BODY_BYTES:
            raise CannotRead(TOO_LARGE)
        declared = media.declared_type(document.content_type)
        binary = media.binary_type(document.content_type, document.body)
        if binary == media.PDF or (not binary and _is_damaged_pdf(declared, document.body)):
            from authcrawl.filters.pdf import read_pdf

            return media.PDF, read_pdf(document.body, document.url)
        if binary:
            raise CannotRead(media.no_text_in(binary))
        decoded = decode(document.body, document.content_type)
        media_type = media.text_type(declared, document.url, decoded.text)
        if media_type in (media.HTML, media.TEXT) and is_json_text(decoded.text):
            media_type = media.JSON
        content = self._read_text(media_type, decoded, document.url)
        if declared == media.TEXT and media_type in (media.HTML, media.XML):
            content.other_readings += tidy_lines(decoded.text)  # a browser shows the source
        content.flaws.insert(0, decoded.flaw)
        return media_type, content

    def _read_text(self, media_type: str, decoded: Decoded, url: str) -> Content:
        if media_type in (media.CSS, media.SCRIPT):
            raise CannotRead("scripts and style sheets are not indexed")
        if media_type == media.HTML:
            return self._read_html(decoded.text, url, decoded.encoding)
        if media_type in (media.XHTML, media.SVG):
            source = xml_as_html(decoded.text)
            is_drawing = media_type == media.SVG
            content = read_html(source, url) if is_drawing else self._read_html(source, url, decoded.encoding)
            if "<!ENTITY" in source and self._spec != FilterSpec():
                content.flaws.append(UNEXPANDED)  # the XML reading would bring back what is filtered out
            elif "<!ENTITY" in source:
                content.other_readings += read_xml(decoded.text, url).lines
            return content
        if media_type == media.MARKDOWN:
            from authcrawl.filters.markdown import read_markdown

            return read_markdown(decoded.text, url)
        if media.is_xml(media_type):
            return read_xml(decoded.text, url)
        return read_json(decoded.text, url) if media.is_json(media_type) else read_plain(decoded.text)

    def _read_html(self, source: str, url: str, encoding: str) -> Content:
        if self._custom is None:
            return read_html(source, url, encoding, self._spec.include, self._spec.exclude)
        from authcrawl.filters.custom import apply_filter

        whole = read_html(source, url, encoding)
        kept = apply_filter(self._custom, source, url)
        content = read_html(kept, url, encoding, self._spec.include, self._spec.exclude)
        content.links, content.flaws = whole.links, whole.flaws + content.flaws
        return content


def _is_damaged_pdf(declared: str, body: bytes) -> bool:
    """Whatever else is served as a PDF is mostly an error or login page, which is worth reading."""
    return declared == media.PDF and not body[: media.SNIFFED_BYTES].lstrip().startswith(b"<")

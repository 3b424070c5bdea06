"""Reading one document, of any format, in this process. `FilterPool` adds the limits on time and memory."""

from dataclasses import replace
from functools import partial

from authcrawl.filters import media
from authcrawl.filters.archived_text import with_archived_text
from authcrawl.filters.binary import read_binary
from authcrawl.filters.content import CannotRead, Content, tidy_lines
from authcrawl.filters.decoding import Decoded, decode
from authcrawl.filters.html.page import read_html, try_selectors
from authcrawl.filters.html.parsing import xml_as_html
from authcrawl.filters.ignored_text import remove_ignored_text
from authcrawl.filters.limits import (
    MAX_ASSETS_OF_A_PAGE,
    MAX_BODY_BYTES,
    MAX_EMBEDDING,
    MAX_LINKS,
    MAX_TEXT_CHARACTERS,
    MAX_TITLE_CHARACTERS,
    TOO_DEEP,
    TOO_LARGE,
)
from authcrawl.filters.picture_words import add_picture_words
from authcrawl.filters.rendered import plain_texts, with_rendering
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.text_formats import (
    UNEXPANDED,
    is_json_text,
    read_json,
    read_markdown,
    read_plain,
    read_tab_separated,
    read_xml,
)
from authcrawl.filters.types import Document, Page, Unreadable
from authcrawl_protocol.records import Record, hash_links, hash_text
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_protocol.text.terms import page_terms


class DocumentReader:
    def __init__(self, spec: FilterSpec) -> None:
        self._spec = spec
        self._custom = None
        if spec.custom:
            from authcrawl.filters.custom import load_filter

            self._custom = load_filter(spec.custom)()

    def read(self, document: Document) -> Page | Unreadable:
        if len(document.body) > MAX_BODY_BYTES:
            return Unreadable(TOO_LARGE)
        try:
            media_type, content, ocr = self._read(document, 0)
        except CannotRead as error:
            return Unreadable(str(error))
        if document.content_type.endswith(media.TRUNCATED):
            content.flaws.append("the archive holds only part of it")
        has_assets = media_type in (media.HTML, media.XHTML) and media.may_be_html(document.content_type)
        if self._spec.ocr and has_assets:
            add_picture_words(content, document.ocr)
        if self._spec.ignore_text:
            remove_ignored_text(content, self._spec.ignore_text)
        if self._spec.ocr:
            content.guessed_links += content.pictures
        page = build_page(document.url, media_type, content, self._spec.stripped_parameters, ocr)
        return _with_assets(page, content) if has_assets else page

    def _read(self, document: Document, embedding: int) -> tuple[str, Content, bytes]:
        """The media type, the content and what OCR read. `embedding` counts the frames around it."""
        read_inner_text = partial(_read_inner_text, embedding)
        return read_binary(document, self._spec.ocr, read_inner_text) or (
            *self._read_text(document, embedding),
            b"",
        )

    def _read_text(self, document: Document, embedding: int) -> tuple[str, Content]:
        declared = media.declared_type(document.content_type)
        decoded = decode(document.body, document.content_type)
        media_type = media.text_type(declared, document.url, decoded.text)
        if media_type in (media.HTML, media.TEXT) and is_json_text(decoded.text):
            media_type = media.JSON
        content = self._read_format(media_type, decoded, document)
        if document.rendering and (texts := plain_texts(document.rendering)):
            is_narrowed = self._spec.selects_elements
            whole = _WHOLE_READER._read_format(media_type, decoded, document) if is_narrowed else None
            content = with_archived_text(content, texts, whole)
        elif document.rendering and media_type in (media.HTML, media.XHTML):
            read_view = partial(self._read_html, document=document, encoding="utf-8", is_view=True)
            content = with_rendering(content, document.rendering, read_view, self._spec.selects_elements)
        if declared == media.TEXT and media_type in (media.HTML, media.XML):
            content.other_readings += tidy_lines(decoded.text)  # a browser shows the source
        content.flaws.insert(0, decoded.flaw)
        for content_type, body in dict.fromkeys(content.embedded):
            _add_frame(content, Document(document.url, body, content_type), embedding + 1)
        return media_type, content

    def _read_format(self, media_type: str, decoded: Decoded, document: Document) -> Content:
        url = document.url
        if media_type in (media.CSS, media.SCRIPT):
            raise CannotRead("scripts and style sheets are not indexed")
        if media_type == media.HTML:
            return self._read_html(decoded.text, document, decoded.encoding)
        if media_type in (media.XHTML, media.SVG):
            source = xml_as_html(decoded.text)
            is_drawing = media_type == media.SVG
            content = (
                read_html(source, url) if is_drawing else self._read_html(source, document, decoded.encoding)
            )
            if "<!ENTITY" in source and self._spec.selects_elements:
                content.flaws.append(UNEXPANDED)  # the XML reading would bring back what is filtered out
            elif "<!ENTITY" in source:
                content.other_readings += read_xml(decoded.text, url).lines
            return content
        if media_type == media.MARKDOWN:
            return read_markdown(decoded.text, url)
        if media.is_xml(media_type):
            return read_xml(decoded.text, url)
        if media_type == media.TAB_SEPARATED:
            return read_tab_separated(decoded.text)
        return read_json(decoded.text, url) if media.is_json(media_type) else read_plain(decoded.text)

    def _read_html(self, source: str, document: Document, encoding: str, is_view: bool = False) -> Content:
        url, spec = document.url, self._spec
        if self._custom is None and document.is_trial and not document.rendering:
            return try_selectors(source, spec.include, spec.exclude, document.selectors)
        if self._custom is None:
            return read_html(source, url, encoding, spec.include, spec.exclude, is_view, document.selectors)
        from authcrawl.filters.custom import apply_filter

        whole = read_html(source, url, encoding)
        kept = apply_filter(self._custom, source, url)
        content = read_html(kept, url, encoding, spec.include, spec.exclude, is_view, document.selectors)
        pictures = {each.url for each in content.assets if each.counts}
        # The text is what the filter kept. The links and the flaws are the whole page's.
        return replace(
            whole,
            title=content.title,
            lines=content.lines,
            asides=content.asides,
            labels=content.labels,
            other_readings=content.other_readings,
            frames=[frame for frame in whole.frames if frame in content.frames],
            embedded=content.embedded,
            flaws=whole.flaws + content.flaws,
            assets=[each._replace(counts=each.url in pictures) for each in whole.assets],
            unused_selectors=content.unused_selectors,
        )


# Selectors and a user's filter are meant for pages, not for the files inside other files.
_WHOLE_READER = DocumentReader(FilterSpec())


def _read_inner_text(embedding: int, document: Document) -> tuple[str, Content]:
    """Plain text or markup inside another file, such as an archive or an e-mail."""
    media_type, content = _WHOLE_READER._read_text(document, embedding)
    if content.shell_flaw:
        content.flaws.append("JavaScript supplies its text")
    content.flaws.append(content.picture_flaw)
    content.shell_flaw = content.picture_flaw = ""
    return media_type, content


def _add_frame(content: Content, frame: Document, embedding: int) -> None:
    """Add a document that a `data:` URL holds."""
    if embedding > MAX_EMBEDDING:
        content.flaws.append(TOO_DEEP)
        return
    try:
        _, inner, _ = _WHOLE_READER._read(frame, embedding)
    except CannotRead as error:
        content.flaws.append(f"a frame was not read: {error}")
        return
    content.lines += filter(None, [inner.title, *inner.lines])
    content.asides += inner.asides
    content.labels += inner.labels
    content.other_readings += inner.other_readings
    content.links += inner.links
    content.flaws += (*inner.flaws, inner.shell_flaw, inner.picture_flaw)


def _with_assets(page: Page, content: Content) -> Page:
    # Only pictures that count are listed twice. One more than the limit shows that there are too many.
    distinct = {place if each.counts else each.url: each for place, each in enumerate(content.assets)}
    assets = list(distinct.values())[: MAX_ASSETS_OF_A_PAGE + 1]
    held = {
        each.url: content.inline_pictures[each.url] for each in assets if each.url in content.inline_pictures
    }
    return replace(
        page,
        inline_pictures=tuple((url, *picture) for url, picture in held.items()),
        unused_selectors=tuple(content.unused_selectors),
        assets=tuple(assets),
    )


def build_page(
    url: str, media_type: str, content: Content, stripped_parameters: tuple[str, ...], ocr: bytes = b""
) -> Page:
    """Cut `content` to the limits and analyze it. Terms follow from the record's inputs alone."""
    title, text = content.title, content.text()
    linked = list(dict.fromkeys(content.links))
    flaws = [*content.flaws, content.shell_flaw or content.picture_flaw]
    if len(linked) > MAX_LINKS:
        flaws.append(f"only the first {MAX_LINKS:,} links were kept")
    if len(text) > MAX_TEXT_CHARACTERS:
        flaws.append(f"only the first {MAX_TEXT_CHARACTERS:,} characters were indexed")
    if len(title) > MAX_TITLE_CHARACTERS:
        flaws.append(f"only the first {MAX_TITLE_CHARACTERS:,} characters of the title count as its title")
    text, title = text[:MAX_TEXT_CHARACTERS], title[:MAX_TITLE_CHARACTERS]

    fetch_links = set(linked[:MAX_LINKS])
    guessed_links = set(content.guessed_links[:MAX_LINKS]) - fetch_links
    links = tuple(sorted({strip_parameters(link, stripped_parameters) for link in fetch_links}))
    terms, token_count = page_terms(url, title, media_type, text, links)
    return Page(
        Record(url, title, media_type, token_count, hash_text(text), hash_links(links)),
        text,
        links,
        terms,
        flaw="; ".join(dict.fromkeys(filter(None, flaws))),
        fetch_links=tuple(sorted(fetch_links)),
        frames=tuple(sorted(fetch_links.intersection(content.frames))),
        guessed_links=tuple(sorted(guessed_links)),
        nofollow_links=tuple(sorted(fetch_links.intersection(content.nofollow_links))),
        is_nofollow=content.is_nofollow,
        is_shell=bool(content.shell_flaw),
        ocr=ocr,
    )

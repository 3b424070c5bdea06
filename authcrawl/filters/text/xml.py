"""XML: its text, CDATA and attribute values. Nothing outside the document is ever loaded."""

from html import unescape
from html.entities import html5
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from authcrawl.filters.content import Content, one_line, one_line_each
from authcrawl.filters.links import web_links
from authcrawl.filters.seams import BREAK, CLOSE, OPEN, add_marked_text
from authcrawl.filters.text.embedded import add_embedded_html
from authcrawl.filters.text.plain import read_plain

# Real entities stand for short names. A document that they grow more than this would exhaust memory.
MAX_ENTITY_GROWTH = 10
_ENTITY_ALLOWANCE = 2**20
UNEXPANDED = "the XML's entities were not expanded"
_SPACE = " \t\r\n"


class _TooMuchExpansion(Exception):
    pass


def read_xml(source: str, url: str) -> Content:
    content = Content()
    try:
        root = _parse(source.lstrip(_SPACE), content.flaws)
    except (expat.ExpatError, _TooMuchExpansion):
        # Reading it as plain text loses no word, though it adds the names of its elements.
        content = read_plain(unescape(source))
        if "<!ENTITY" in source:
            content.flaws.append(UNEXPANDED)
        return content
    add_marked_text(content, _marked_text(root))
    references = []
    for element in root.iter():
        name, text = _local_name(element.tag), element.text or ""
        if name == "title" and not content.title:
            content.title = one_line("".join(element.itertext()))
        elif name in ("link", "loc") and text.lstrip(_SPACE).startswith(("http://", "https://")):
            references.append(text)
        add_embedded_html(content, text, url)
        for attribute, value in element.items():
            if _local_name(attribute) == "href":
                references.append(value)
            if attribute.partition(":")[0] != "xmlns":
                content.labels.append(value)
    content.labels = one_line_each(content.labels)
    content.links += web_links(url, references)
    return content


def _parse(source: str, flaws: list[str]) -> Element:
    builder = TreeBuilder()
    allowance = MAX_ENTITY_GROWTH * len(source) + _ENTITY_ALLOWANCE

    def spend(characters: int) -> None:
        nonlocal allowance
        allowance -= characters
        if allowance < 0:
            raise _TooMuchExpansion

    def start(tag: str, attributes: dict[str, str]) -> None:
        spend(len(tag) + sum(map(len, attributes.values())))
        builder.start(tag, attributes)

    def data(text: str) -> None:
        spend(len(text))
        builder.data(text)

    def undefined_entity(name: str, _is_parameter: bool) -> None:
        if f"{name};" not in html5:
            flaws.append("entities defined outside the XML were not read")
        builder.data(html5.get(f"{name};", f" {name} "))

    def external_entity(context: str | None, *_: str | None) -> int:
        if context is not None:
            undefined_entity("", False)
        return 1

    parser = expat.ParserCreate("utf-8")
    parser.UseForeignDTD(True)  # so that HTML's entities, common in feeds, are no error
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = data
    parser.SkippedEntityHandler = undefined_entity
    parser.ExternalEntityRefHandler = external_entity
    parser.Parse(source.encode(), True)
    return builder.close()


def _marked_text(root: Element) -> str:
    """An element amid text is inline. Any other is a block."""
    pieces = []
    pending: list[Element | str] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            pieces.append(item)
            continue
        pieces.append(item.text or "")
        is_mixed = any(text and text.strip(_SPACE) for text in (item.text, *(child.tail for child in item)))
        start, end = (OPEN, CLOSE) if is_mixed else (BREAK, BREAK)
        for child in reversed(item):
            pending += (child.tail or "", end, child, start)
    return "".join(pieces)


def _local_name(name: str) -> str:
    return name.rpartition(":")[2]

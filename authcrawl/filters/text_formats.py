"""The formats that are text but not HTML: plain text, Markdown, JSON and XML, with any HTML inside them."""

import json
import re
from collections.abc import Iterator
from functools import cache
from html import unescape
from html.entities import html5
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from authcrawl.filters.content import Content, one_line, one_line_each, tidy_lines, unify_line_ends
from authcrawl.filters.html.page import read_html_fragment
from authcrawl.filters.html.script_data import MARKUP
from authcrawl.filters.marks import flattened, table_lines, without_marks
from authcrawl.filters.word_boundaries import BREAK, CLOSE, OPEN, add_marked_text, mended_words
from authcrawl_common.links import web_links
from authcrawl_protocol.text.analyzer import tokenize

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token

_CALENDAR_OR_CARD = re.compile("BEGIN:V(?:CALENDAR|CARD)", re.I)
_FOLD = re.compile(r"\r?\n[ \t]")

# Without one of these, a paragraph of Markdown renders to its own words.
_INLINE_SYNTAX = frozenset("*_`[<&~\\")

_JSON_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_JSON_MEMBER = re.compile(rf'(?:{_JSON_STRING}|[^"{{}}\[\],])++')
_JSON_STRINGS = re.compile(_JSON_STRING)
_JSON_ESCAPES = re.compile(r'(?:\\u[0-9A-Fa-f]{4}|\\["\\/bfnrt])++')

# Real entities stand for short names. A document that they grow more than this would exhaust memory.
MAX_ENTITY_GROWTH = 10
_ENTITY_ALLOWANCE = 2**20
UNEXPANDED = "the XML's entities were not expanded"
_SPACE = " \t\r\n"


def read_plain(text: str) -> Content:
    lines = tidy_lines(text)
    readings = mended_words(lines)
    if _CALENDAR_OR_CARD.match(text):  # these fold lines anywhere, and escape the real line ends
        as_written = set(lines)
        unfolded = tidy_lines(_FOLD.sub("", text).replace("\\n", " "))
        readings += (line for line in unfolded if line not in as_written)
    return Content(lines=lines, other_readings=readings)


def read_tab_separated(text: str) -> Content:
    """As plain text, it would lose its empty cells with its tabs."""
    rows = (list(map(tidy_lines, line.split("\t"))) for line in unify_line_ends(text).split("\n"))
    return Content(lines=table_lines(rows))


@cache
def _markdown() -> "MarkdownIt":
    from markdown_it import MarkdownIt  # slow to load, and few pages need it

    return MarkdownIt("commonmark").enable(["table", "strikethrough"])


def read_markdown(source: str, url: str) -> Content:
    """The source, as a browser shows it, and what it renders to where the words differ.

    Blocks are rendered one at a time, and only if need be: the parser's tokens take much memory.
    """
    content = read_plain(source)
    references: dict[str, object] = {}
    for block, is_html, is_title in list(_blocks_to_render(source, references)):
        rendered = read_html_fragment(block if is_html else _markdown().renderInline(block, references), url)
        _add_rendering(content, block, rendered)
        if is_title and not content.title:
            content.title = " ".join(map(flattened, rendered.lines))
    return content


def _blocks_to_render(source: str, references: dict[str, object]) -> Iterator[tuple[str, bool, bool]]:
    """The source of each, whether it is HTML, and whether it is a top-level heading."""
    tokens: list[Token] = []
    _markdown().block.parse(unify_line_ends(source).replace("\0", "\ufffd"), _markdown(), references, tokens)
    in_title = False
    for token in tokens:
        if token.type in ("inline", "html_block") and (
            in_title or not _INLINE_SYNTAX.isdisjoint(token.content)
        ):
            yield token.content, token.type == "html_block", in_title
        in_title = token.type == "heading_open" and token.tag == "h1"


def read_json(source: str, url: str) -> Content:
    """One line for each member or item. It does not parse, so it also reads JSON Lines and broken files."""
    content = Content()

    def decode(match: re.Match[str]) -> str:
        text = _JSON_ESCAPES.sub(
            lambda escapes: json.loads(f'"{escapes[0]}"'), match[0][1:].removesuffix('"')
        )
        _add_embedded_html(content, text.encode(errors="replace").decode(), url)
        return f" {text} "

    members = _JSON_MEMBER.findall(unify_line_ends(source))
    lines = (_JSON_STRINGS.sub(decode, member) for member in members)
    content.lines = [line.replace(" :", ":", 1) for line in one_line_each(lines)]
    return content


def is_json_text(source: str) -> bool:
    """Whether something served as HTML or plain text is a JSON object or array."""
    if not source[:64].lstrip(" \t\r\n").startswith(("{", "[")):
        return False
    try:
        json.loads(source)
    except (ValueError, RecursionError):
        return False
    return True


class _TooMuchExpansion(Exception):
    pass


def read_xml(source: str, url: str) -> Content:
    """The text, CDATA and attribute values. Nothing outside the document is ever loaded."""
    content = Content()
    try:
        root = _parse_xml(source.lstrip(_SPACE), content.flaws)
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
        _add_embedded_html(content, text, url)
        for attribute, value in element.items():
            if _local_name(attribute) == "href":
                references.append(value)
            if attribute.partition(":")[0] != "xmlns":
                content.asides.append(value)
    content.asides = one_line_each(content.asides)
    content.links += web_links(url, references)
    return content


def _parse_xml(source: str, flaws: list[str]) -> Element:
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
        pieces.append(without_marks(item.text or ""))
        is_mixed = any(text and text.strip(_SPACE) for text in (item.text, *(child.tail for child in item)))
        start, end = (OPEN, CLOSE) if is_mixed else (BREAK, BREAK)
        for child in reversed(item):
            pending += (without_marks(child.tail or ""), end, child, start)
    return "".join(pieces)


def _local_name(name: str) -> str:
    return name.rpartition(":")[2]


def _add_embedded_html(content: Content, text: str, url: str) -> None:
    """Feeds and web APIs carry HTML inside their strings."""
    if MARKUP.search(text):
        _add_rendering(content, text, read_html_fragment(text, url))


def _add_rendering(content: Content, source: str, rendered: Content) -> None:
    """Add the links of `rendered`, and its text unless `source` has the same words in a row."""
    content.links += rendered.links
    lines = rendered.all_lines()
    rendered_words, source_words = " ".join(tokenize("\n".join(lines))), " ".join(tokenize(source))
    if f" {rendered_words} " not in f" {source_words} ":
        content.other_readings += lines

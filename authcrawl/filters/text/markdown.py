"""Markdown: its source, as a browser shows it, and what it renders to where the words differ."""

from collections.abc import Iterator

from markdown_it import MarkdownIt
from markdown_it.token import Token

from authcrawl.filters.content import Content, unify_line_ends
from authcrawl.filters.html.page import read_html_fragment
from authcrawl.filters.text.embedded import add_rendering
from authcrawl.filters.text.plain import read_plain

_PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
# Without one of these, a paragraph renders to its own words.
_INLINE_SYNTAX = frozenset("*_`[<&~\\")


def read_markdown(source: str, url: str) -> Content:
    """Blocks are rendered one at a time, and only if need be: the parser's tokens take much memory."""
    content = read_plain(source)
    references: dict[str, object] = {}
    for block, is_html, is_title in list(_blocks_to_render(source, references)):
        rendered = read_html_fragment(block if is_html else _PARSER.renderInline(block, references), url)
        add_rendering(content, block, rendered)
        if is_title and not content.title:
            content.title = " ".join(rendered.lines)
    return content


def _blocks_to_render(source: str, references: dict[str, object]) -> Iterator[tuple[str, bool, bool]]:
    """The source of each, whether it is HTML, and whether it is a top-level heading."""
    tokens: list[Token] = []
    _PARSER.block.parse(unify_line_ends(source).replace("\0", "\ufffd"), _PARSER, references, tokens)
    in_title = False
    for token in tokens:
        if token.type in ("inline", "html_block") and (
            in_title or not _INLINE_SYNTAX.isdisjoint(token.content)
        ):
            yield token.content, token.type == "html_block", in_title
        in_title = token.type == "heading_open" and token.tag == "h1"

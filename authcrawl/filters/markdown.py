"""Markdown: its source, as a browser shows it, and what it renders to where the words differ."""

from markdown_it import MarkdownIt

from authcrawl.filters.content import Content, unify_line_ends
from authcrawl.filters.embedded import add_rendering
from authcrawl.filters.html import read_html
from authcrawl.filters.plain import read_plain

_PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
# Without one of these, a paragraph renders to its own words.
_INLINE_SYNTAX = frozenset("*_`[<&~\\")


def read_markdown(source: str, url: str) -> Content:
    content = read_plain(source)
    environment: dict[str, object] = {}
    in_heading = False
    for token in _PARSER.parse(unify_line_ends(source), environment):
        if token.type in ("inline", "html_block"):
            is_title = in_heading and not content.title
            if is_title or not _INLINE_SYNTAX.isdisjoint(token.content):
                rendered = read_html(_PARSER.renderer.render([token], _PARSER.options, environment), url)
                add_rendering(content, token.content, rendered)
                if is_title:
                    content.title = " ".join(rendered.lines)
        in_heading = token.type == "heading_open" and token.tag == "h1"
    return content

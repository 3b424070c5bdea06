"""HTML inside the strings of other formats, as feeds and web APIs carry it."""

from authcrawl.filters.content import Content
from authcrawl.filters.html.page import read_html_fragment
from authcrawl.filters.html.prose import MARKUP
from authcrawl_protocol.text.analyzer import tokenize


def add_embedded_html(content: Content, text: str, url: str) -> None:
    if MARKUP.search(text):
        add_rendering(content, text, read_html_fragment(text, url))


def add_rendering(content: Content, source: str, rendered: Content) -> None:
    """Add the links of `rendered`, and its text unless `source` has the same words in a row."""
    content.links += rendered.links
    lines = rendered.all_lines()
    rendered_words, source_words = " ".join(tokenize("\n".join(lines))), " ".join(tokenize(source))
    if f" {rendered_words} " not in f" {source_words} ":
        content.other_readings += lines

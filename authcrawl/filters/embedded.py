"""HTML inside the strings of other formats, as feeds and web APIs carry it."""

import re

from authcrawl.filters.content import Content
from authcrawl.filters.html import read_html
from authcrawl_verifier._protocol.analyzer import tokenize

_MARKUP = re.compile(r"</[A-Za-z][A-Za-z0-9]*>|<br ?/?>|&#?[A-Za-z0-9]+;")


def add_embedded_html(content: Content, text: str, url: str) -> None:
    if _MARKUP.search(text):
        add_rendering(content, text, read_html(text, url))


def add_rendering(content: Content, source: str, rendered: Content) -> None:
    """Add the links of `rendered`, and its text unless `source` has the same words in a row."""
    content.links += rendered.links
    lines = rendered.all_lines()
    if " ".join(["", *tokenize("\n".join(lines)), ""]) not in " ".join(["", *tokenize(source), ""]):
        content.other_readings += lines

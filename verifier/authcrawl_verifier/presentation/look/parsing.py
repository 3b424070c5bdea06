"""Markup as a tree to read from."""

import re
from html import escape
from typing import NamedTuple

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

VOID = frozenset(
    {"area", "base", "basefont", "bgsound", "br", "col", "embed", "frame", "hr", "img", "input", "keygen"}
    | {"link", "meta", "param", "source", "track", "wbr"}
)
_XML_SYNTAX = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)|<([A-Za-z][\w:.-]*+)(?:\s[^<>]*)?/>|</br>", re.S | re.A
)

Attributes = dict[str, str]


class Tag(NamedTuple):
    name: str  # in lower case, as are the names of the attributes
    attributes: Attributes
    node: LexborNode

    def get(self, name: str) -> str:
        return self.attributes.get(name, "")

    def children(self) -> "list[Tag | str]":
        """Elements and texts. Comments are left out."""
        fragments = self.node.template_fragments() if self.name == "template" else []
        return [
            _tag(child) if child.is_element_node else child.text_content or ""
            for child in (fragments or [self.node])[0].iter(include_text=True)
            if child.is_element_node or child.is_text_node
        ]

    def find_all(self, selector: str) -> "list[Tag]":
        return list(map(_tag, self.node.css(selector)))


def parse(source: str, is_xml: bool) -> Tag:
    source = _XML_SYNTAX.sub(_as_html, source) if is_xml else source
    root = LexborHTMLParser(source, options=LexborDocumentOptions.WO_EVENTS).root
    assert root is not None, "the parser supplies <html>"
    return _tag(root)


def _as_html(match: re.Match[str]) -> str:
    """To an HTML parser `<script/>` never ends, CDATA is a comment, and `</br>` is a second break."""
    if match[2]:
        return match[0] if match[2] in VOID else f"{match[0][:-2]}></{match[2]}>"
    return escape(match[1] or "", quote=False)


def _tag(node: LexborNode) -> Tag:
    attributes = {name.lower(): value or "" for name, value in node.attributes.items()}
    return Tag((node.tag or "").lower(), attributes, node)

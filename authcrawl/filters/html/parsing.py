"""Parsing HTML, with changes to its source where the parser alone would lose text or take too long."""

import re
from collections import Counter
from html import escape

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

from authcrawl.filters.html.elements import BLOCKS, EMPHASES, GAPS, PREFORMATTED, SHALLOW
from authcrawl.filters.limits import MAX_NESTING
from authcrawl.filters.marks import without_marks

_STRIDE = 2_048
# A longer page mostly has more tags than `MAX_NESTING`, so counting them first would save nothing.
_LONG_SOURCE = 2**17
_TAG_NAME = re.compile(r"<(/?[A-Za-z][^\s/<>]*+)(?![^<>]*+(?<=/)>)", re.A)
_XML_SYNTAX = re.compile(
    r"""<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)|<([A-Za-z][\w:.-]*+)(?:"[^"<]*+"|'[^'<]*+'|[^"'<>])*+(?<=/)>""",
    re.S | re.A,
)
_TRAILER_CHARACTERS = 2**14
_BEFORE_TRAILER = re.compile(r"</(?:body|html)>(?=[^\s<])", re.I | re.A)
# U+FDD0 to U+FDEF.
_REFERENCE_TO_MARK = re.compile(
    r"&#(?:x0*+fd[de][0-9a-f](?![0-9a-f])|0*+(?:6497[6-9]|649[89]\d|6500[0-7])(?!\d));?", re.I | re.A
)
_FRAME_TAG = re.compile(r"<(/?)frame(set)?(?=[\s/>])", re.I | re.A)


def parse(source: str) -> LexborNode:
    source = _REFERENCE_TO_MARK.sub(" ", without_marks(source))
    tree = LexborHTMLParser(_with_trailer_apart(source), options=LexborDocumentOptions.WO_EVENTS)
    if tree.body is None or tree.body.tag != "body":
        tree = LexborHTMLParser(_without_frameset(source), options=LexborDocumentOptions.WO_EVENTS)
    assert tree.root is not None, "the parser supplies <html>"
    return tree.root


def xml_as_html(source: str) -> str:
    """To an HTML parser `<script/>` never ends, and CDATA is a comment."""

    def respell(match: re.Match[str]) -> str:
        if match[1] is not None:
            return escape(match[1], quote=False)
        return f"{match[0][:-2]}></{match[2]}>" if match[2] else match[0]

    return _XML_SYNTAX.sub(respell, source)


def _with_trailer_apart(source: str) -> str:
    """The parser appends text that follows the body to the body's last word."""
    start = max(0, len(source) - _TRAILER_CHARACTERS)
    return source[:start] + _BEFORE_TRAILER.sub(r"\g<0><area>", source[start:])


def _without_frameset(source: str) -> str:
    """The parser drops whatever stands beside a frameset. Each frame becomes `<embed frame>`."""
    return _FRAME_TAG.sub(lambda match: f"<{match[1]}{'div' if match[2] else 'embed frame '}", source)


def flattened(source: str) -> str | None:
    """`source` with empty elements in place of those nested too deeply, or None if there are none."""
    if not _may_be_deep(source):
        return None
    kept: Counter[str] = Counter()
    replaced: Counter[str] = Counter()
    depth = 0

    def flatten(match: re.Match[str]) -> str:
        nonlocal depth
        name = match[1].lstrip("/").lower()
        step = -1 if match[1].startswith("/") else 1
        if name in SHALLOW:
            return match[0]
        if replaced[name] if step < 0 else depth >= MAX_NESTING:
            replaced[name] += step
            return _stand_in(name)
        if kept[name] + step >= 0:
            kept[name] += step
            depth += step
        return match[0]

    result = _TAG_NAME.sub(flatten, source)
    return result if replaced else None


def _may_be_deep(source: str) -> bool:
    """Whether start tags ever get far ahead of end tags. Ordinary pages need only this quick look."""
    if len(source) < _LONG_SOURCE and source.count("<") <= MAX_NESTING:
        return False
    unclosed = 0
    for start in range(0, len(source), _STRIDE):
        stop = start + _STRIDE
        unclosed = max(0, unclosed + source.count("<", start, stop) - 2 * source.count("</", start, stop + 1))
        if unclosed > MAX_NESTING:
            return True
    return False


def _stand_in(name: str) -> str:
    if name in BLOCKS or name in PREFORMATTED or name in GAPS:
        return "<br"
    return "<wbr" if name in EMPHASES else "<area"

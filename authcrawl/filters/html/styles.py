"""What a page's own style sheets add to its text, and which elements they hide or raise."""

import re
from collections.abc import Iterator
from contextlib import suppress

from selectolax.lexbor import LexborNode, SelectolaxError

from authcrawl_protocol.text.analyzer import tokenize

HIDING = re.compile(
    r"(?<![\w-])(?:display\s*:\s*none|visibility\s*:\s*(?:hidden|collapse)|clip\s*:\s*rect"
    r"|(?:font-size|opacity|(?:max-)?width)\s*:\s*0[a-z%]*\s*(?:[;!]|$)|(?:left|top|text-indent)\s*:\s*-\d{4})",
    re.I,
)
RAISING = re.compile(r"vertical-align\s*:\s*super", re.I)
# Each selector is tried on every element, so a whole framework pasted into a page must not be.
_MOST_HIDING_SELECTORS = 300

_STRING = r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'"""
_COMMENT = re.compile(rf"({_STRING})|/\*.*?(?:\*/|\Z)", re.S)
_VALUE = rf"""((?:{_STRING}|url\([^()]*+\)|[^;{{}}"'])*+)"""
_DECLARATION = re.compile(
    rf"(?<![\w.#-])(content|quotes|list-style(?:-type)?|--[\w-]++)\s*:{_VALUE}", re.I | re.S
)
_VALUE_PART = re.compile(rf"(?:url|counters?)\([^()]*+\)|(attr|var)\(\s*([\w-]+)|({_STRING})|/", re.I | re.S)
_ESCAPE = re.compile(r"\\(?:([0-9A-Fa-f]{1,6})\s?|\n|(.))", re.S)
# Icon fonts draw pictures for these.
_PRIVATE_USE = re.compile("[\ue000-\uf8ff\U000f0000-\U0010ffff]")
# One selector that the parser rejects would void all the others.
_TEST = r"""[.#][A-Za-z_][\w-]*+|\[[a-z][\w-]*+(?:[~|^$*]?=(?:"[^"\\\n]*"|'[^'\\\n]*'|[A-Za-z][\w-]*+))?\]"""
_COMPOUND = rf"(?:[A-Za-z][\w-]*+|{_TEST})(?:{_TEST}|:not\((?:{_TEST})\)|:(?:first|last)-child)*+"
_PLAIN_SELECTOR = re.compile(rf"{_COMPOUND}(?:(?:\s*+[>+~]\s*+|\s++){_COMPOUND})*+", re.A)


def generated_text(sheet: str, root: LexborNode) -> Iterator[str]:
    """The words of each `content` property, with those of the attributes and variables that it names."""
    if not sheet:
        return
    declarations = _DECLARATION.findall(_without_comments(sheet))
    values = [value for name, value in declarations if not name.startswith("--")]
    named = {(kind.lower(), name) for value in values for kind, name, _ in _VALUE_PART.findall(value) if kind}
    variables = {name for kind, name in named if kind == "var"}
    if variables:
        for element in root.css('[style*="--"]'):
            declarations += _DECLARATION.findall(element.attributes["style"] or "")
    values += (value for name, value in declarations if name in variables)
    texts = list(map(_strings_in, values))
    for name in sorted(name.lower() for kind, name in named if kind == "attr"):
        with suppress(SelectolaxError):
            texts += (element.attributes.get(name) or "" for element in root.css(f"[{name}]"))
    for text in texts:
        if tokenize(text := _PRIVATE_USE.sub(" ", text)):
            yield text


def hidden_elements(root: LexborNode) -> list[LexborNode]:
    """Those that are raised, as footnote marks are, count too."""
    sheet = "}".join(style.text() for style in root.parser.tags("style"))
    selectors: list[str] = []
    for rule in _without_comments(sheet).split("}"):
        head, _, declarations = rule.rpartition("{")
        if HIDING.search(declarations) or RAISING.search(declarations):
            listed = (selector.strip() for selector in head.rpartition("{")[2].split(","))
            selectors += filter(_PLAIN_SELECTOR.fullmatch, listed)
    with suppress(SelectolaxError):
        return root.css(",".join(selectors[:_MOST_HIDING_SELECTORS])) if selectors else []
    return []


def _without_comments(sheet: str) -> str:
    return _COMMENT.sub(r"\1", sheet) if "/*" in sheet else sheet


def _strings_in(value: str) -> str:
    """Strings that follow each other are shown joined."""
    return "".join(
        _ESCAPE.sub(_unescape, part[3][1:-1]) if part[3] else " " for part in _VALUE_PART.finditer(value)
    )


def _unescape(escape: re.Match[str]) -> str:
    if not escape[1]:
        return escape[2] or ""
    code = int(escape[1], 16)
    return chr(code) if code <= 0x10FFFF else " "

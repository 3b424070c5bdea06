"""JSON, with its escapes decoded. Going by its strings alone, it also reads JSON Lines and broken files."""

import json
import re

from authcrawl.filters.content import Content, one_line_each, unify_line_ends
from authcrawl.filters.text.embedded import add_embedded_html

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_MEMBER = re.compile(rf'(?:{_STRING}|[^"{{}}\[\],])++')
_STRINGS = re.compile(_STRING)
_ESCAPES = re.compile(r'(?:\\u[0-9A-Fa-f]{4}|\\["\\/bfnrt])++')


def read_json(source: str, url: str) -> Content:
    """One line for each member or item, however the file is laid out."""
    content = Content()

    def decode(match: re.Match[str]) -> str:
        text = _ESCAPES.sub(lambda escapes: json.loads(f'"{escapes[0]}"'), match[0][1:].removesuffix('"'))
        add_embedded_html(content, text.encode(errors="replace").decode(), url)
        return f" {text} "

    members = _MEMBER.findall(unify_line_ends(source))
    lines = (_STRINGS.sub(decode, member) for member in members)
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

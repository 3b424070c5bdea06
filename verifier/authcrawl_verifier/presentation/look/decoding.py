"""Bytes as text, as a browser reads them."""

import re
from collections.abc import Iterable

import webencodings

# Browsers obey a late <meta> too, by parsing again.
_DECLARATION_BYTES = 2**16
_IN_HEADER = re.compile(r"""charset\s*=\s*["']?([\w.:-]+)""", re.I | re.A)
_IN_MARKUP = re.compile(
    r"""<!--.*?(?:-->|\Z)|<meta\s[^<>]*?charset\s*=\s*["']?\s*([\w.:-]+)"""
    r"""|\A<\?xml\s[^<>]*?encoding\s*=\s*["']([\w.:-]+)""",
    re.I | re.S | re.A,
)


def media_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


def decode_markup(body: bytes, content_type: str) -> tuple[str, str]:
    """The text, and the name of its codec."""
    declared = map("".join, _IN_MARKUP.findall(body[:_DECLARATION_BYTES].decode("latin-1")))
    # It was just read as ASCII, so it is wrong if it says UTF-16.
    return _decode(body, content_type, (re.sub("(?i)^utf-16.*", "utf-8", label) for label in declared))


def decode_text(body: bytes, content_type: str) -> str:
    return _decode(body, content_type, ())[0]


def _decode(body: bytes, content_type: str, declared: Iterable[str]) -> tuple[str, str]:
    """By the byte-order mark, the header, or what the text declares."""
    is_utf8 = body.decode(errors="ignore").encode() == body
    labels = [*_IN_HEADER.findall(content_type), *declared, "utf-8" if is_utf8 else "windows-1252"]
    known = (each for each in map(webencodings.lookup, labels) if each)
    chosen = next(each for each in known if each.name not in ("replacement", "x-user-defined"))
    # Python's codec of this name is narrower than a browser's.
    text, encoding = webencodings.decode(body, "gb18030" if chosen.name == "gbk" else chosen)
    return text, encoding.codec_info.name

"""Bytes to text. A byte-order mark counts most, then valid UTF-8, then declarations, then a guess."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

import webencodings
from selectolax.lexbor import LexborHTMLParser

from authcrawl.filters.media import wide_encoding
from authcrawl_protocol.text.analyzer import tokenize

# How far to look for a declaration. Browsers obey a late <meta> too, by parsing again.
_DECLARATION_BYTES = 2**16
# Fewer characters of Chinese or Korean in a legacy encoding can be valid UTF-8 by chance.
_SURE_UTF8_CHARACTERS = 8
# Good UTF-8 characters per bad byte that overrule a legacy label. Chance gives fewer than one.
_UTF8_ODDS_AGAINST_LABEL = 4

_CHARSET = r"""charset\s*=\s*["']?\s*([\w.:-]+)"""
_IN_HEADER = re.compile(_CHARSET, re.I | re.A)
_IN_CONTENT = re.compile(r"""charset\s*=\s*(?:(["'])(.*?)\1|([^\s;"'][^\s;]*))""", re.I | re.A)
_IN_BODY = re.compile(
    rf"""<!--.*?(?:-->|\Z)|<meta\s[^<>]*?{_CHARSET}|\A\s*<\?xml\s[^<>]*?encoding\s*=\s*["']([\w.:-]+)""",
    re.I | re.S | re.A,
)
_MULTIBYTE = ("gb18030", "big5hkscs", "cp932", "cp949", "euc_jp")
# Where Python's codec of a browser's name is narrower, and labels that browsers lack or refuse.
_WIDER_CODECS = {"gbk": "gb18030", "iso2022_jp": "iso2022_jp_ext"}
_OTHER_LABELS = re.compile(
    r"(cp|ibm)-?(437|8[56]\d|9(32|36|49|50))|iso-2022-kr|hz-gb-2312|latin-1|mac-?roman"
)
_BAD_BYTES = re.compile("[\udc80-\udcff]+")

_BROWSER_DEFAULT = "cp1252"
_CANDIDATES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("iso8859-2", "iso8859-5", "iso8859-7", "koi8-r", "koi8-u", "cp850", "cp866", "mac-roman"),
    *("cp932", "euc_jis_2004", "gb18030", "big5hkscs", "cp949"),
]
_GUESSED_BYTES = 2**16
# No candidate uses these bytes inside a character.
_PIECE_ENDS = re.compile(rb"[<>\r\n]")
# An encoding that scores this share of the best one's confidence is plausible too.
_CLOSE = 0.75
# A few accents in Latin text score less, and are too little to go by.
_CONVINCING = 0.1
_CONVINCING_AGAINST_DECLARATION = 0.25


class Decoded(NamedTuple):
    text: str
    encoding: str
    flaw: str = ""


def decode(body: bytes, content_type: str) -> Decoded:
    if wide := wide_encoding(body, content_type):
        return _decode_as(body, wide)
    if body.startswith(codecs.BOM_UTF8):
        return _decode_utf8(body)
    in_header = _codec(label[1]) if (label := _IN_HEADER.search(content_type)) else ""
    head = body[:_DECLARATION_BYTES].decode("latin-1")
    intended = _intended_encoding(head)
    decoded = _decode_by(body, [in_header, intended])
    if not intended or decoded.encoding == "utf-8":
        return decoded
    obeyed = _body_codec(_obeyed_label(head))
    if obeyed == intended:
        return decoded
    as_in_browser = _decode_by(body, [in_header, obeyed])
    if obeyed or in_header or not as_in_browser.flaw:
        return as_in_browser
    return decoded._replace(
        flaw=f"read as {_web_name(decoded.encoding)}, by a declaration that browsers ignore"
    )


def _decode_by(body: bytes, declarations: list[str]) -> Decoded:
    declared = list(filter(None, declarations))
    if body.isascii():
        return _decode_as(body, _seven_bit_encoding(body, declared))
    legacy = [encoding for encoding in declared if encoding != "utf-8"]
    if not legacy:
        with suppress(UnicodeDecodeError):
            return Decoded(body.decode().lstrip("\ufeff"), "utf-8")
    valid = body.decode("utf-8", "ignore")
    bad_bytes = len(body) - len(valid.encode())
    good_characters = len(valid) - len(valid.encode("ascii", "ignore"))
    if bad_bytes:
        is_utf8 = good_characters >= bad_bytes * (_UTF8_ODDS_AGAINST_LABEL if legacy else 1)
    elif legacy and declared[0] in _MULTIBYTE and good_characters < _SURE_UTF8_CHARACTERS:
        is_utf8 = bool(_decode_as(body, declared[0]).flaw)
    else:
        is_utf8 = True
    if is_utf8:
        return _decode_utf8(body)
    return _decode_declared(body, legacy) if legacy else _decode_guessed(body)


def _intended_encoding(head: str) -> str:
    """The first encoding that the document names, even in bad markup. This is far quicker than parsing."""
    encodings = (_body_codec(match[1] or match[2] or "") for match in _IN_BODY.finditer(head))
    return next(filter(None, encodings), "")


def _obeyed_label(head: str) -> str:
    """The first declaration that a browser takes: in a real `<meta>`, well formed, and of a known name."""
    if (first := _IN_BODY.match(head)) and first[2]:
        return first[2]  # an XML declaration
    for meta in LexborHTMLParser(head).tags("meta"):
        label = meta.attributes.get("charset") or ""
        if not label and (meta.attributes.get("http-equiv") or "").lower() == "content-type":
            named = _IN_CONTENT.search(meta.attributes.get("content") or "")
            label = named[2] or named[3] if named else ""
        if label and webencodings.lookup(label):
            return label.strip()
    return ""


def _body_codec(label: str) -> str:
    encoding = _codec(label)
    # The declaration was just read as ASCII, so it is wrong if it says UTF-16.
    return "utf-8" if encoding.startswith("utf") else encoding


def _codec(label: str) -> str:
    label = label.lower()
    if _OTHER_LABELS.fullmatch(label):
        try:
            name = codecs.lookup(label.replace("ibm", "cp").replace("cp-", "cp")).name
        except LookupError:
            return ""
        return "cp1252" if name == "iso8859-1" else _WIDER_CODECS.get(name, name)
    known = webencodings.lookup(label) or webencodings.lookup(label.replace("_", "-"))
    if known is None or known.name in ("replacement", "x-user-defined"):
        return ""
    name = str(known.codec_info.name)
    return _WIDER_CODECS.get(name, name)


def _seven_bit_encoding(body: bytes, declared: list[str]) -> str:
    for encoding in declared:
        if encoding.startswith(("iso2022", "hz")):
            return encoding
    if b"\x1b$B" in body:
        return "iso2022_jp_ext"
    return next((encoding for encoding in declared if not encoding.startswith("utf")), "utf-8")


def _decode_declared(body: bytes, encodings: list[str]) -> Decoded:
    # Servers add Latin-1 to whatever they send, so any other declaration counts for more.
    readings = [_decode_as(body, encoding) for encoding in sorted(encodings, key="cp1252".__eq__)]
    chosen, *others = [reading for reading in readings if not reading.flaw] or readings[:1]
    if others and others[0].text != chosen.text:
        doubt = f"is also declared as {_web_name(others[0].encoding)}"
    elif likelier := _likelier_encoding(body, chosen.encoding):
        doubt = f"looks like {_web_name(likelier)}"
    else:
        return chosen
    return chosen._replace(flaw=f"read as {_web_name(chosen.encoding)}, but {doubt}")


def _decode_guessed(body: bytes) -> Decoded:
    encoding, is_sure = _guess_encoding(body)
    decoded = _decode_as(body, encoding)
    doubt = f"no valid encoding is declared; read as {_web_name(encoding)}, which is a guess"
    return decoded if is_sure else decoded._replace(flaw=doubt)


def _decode_as(body: bytes, encoding: str) -> Decoded:
    try:
        return Decoded(body.decode(encoding).lstrip("\ufeff"), encoding)
    except UnicodeDecodeError:
        text = body.decode(encoding, "replace").lstrip("\ufeff")
        return Decoded(text, encoding, f"some bytes are not valid {_web_name(encoding)}")


def _decode_utf8(body: bytes) -> Decoded:
    """Stray bytes are mostly pasted from Windows text, and reading them so keeps their words."""
    with suppress(UnicodeDecodeError):
        return Decoded(body.decode().lstrip("\ufeff"), "utf-8")
    text = _BAD_BYTES.sub(
        lambda match: match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        body.decode("utf-8", "surrogateescape"),
    )
    return Decoded(text.lstrip("\ufeff"), "utf-8", "some bytes are not valid utf-8")


def _web_name(encoding: str) -> str:
    known = webencodings.lookup(encoding.replace("_", "-"))
    return str(known.name) if known else encoding


def _guess_encoding(body: bytes) -> tuple[str, bool]:
    """The likeliest encoding, and whether every plausible one gives the same words."""
    sample = _sample(body)
    scores = _scores(sample)
    best = max(scores.values(), default=0)
    plausible = [encoding for encoding, score in scores.items() if score >= _CLOSE * best]
    # The browsers' default wins a tie, and wins a near tie if no score is convincing.
    bar = best if best >= _CONVINCING else best * _CLOSE
    chosen = _BROWSER_DEFAULT if not scores or scores.get(_BROWSER_DEFAULT, 0) >= bar else plausible[0]
    rivals = plausible if best >= _CONVINCING else _CANDIDATES
    words = _words(sample, chosen)
    return chosen, all(_words(sample, rival) == words for rival in rivals)


def _likelier_encoding(body: bytes, declared: str) -> str:
    """An encoding that fits clearly better than the declared one and gives other words, or ""."""
    sample = _sample(body)
    scores = _scores(sample)
    best = next(iter(scores), "")
    if declared not in _CANDIDATES or not best or scores[best] < _CONVINCING_AGAINST_DECLARATION:
        return ""
    fits_badly = scores.get(declared, 0) < scores[best] / 2
    return best if fits_badly and _words(sample, best) != _words(sample, declared) else ""


def _sample(body: bytes) -> bytes:
    """The passages that tell encodings apart, without the markup that would dilute them."""
    return b" ".join(piece for piece in _PIECE_ENDS.split(body) if not piece.isascii())[:_GUESSED_BYTES]


def _scores(sample: bytes) -> dict[str, float]:
    """Each candidate's confidence, by the statistics of the bytes, best first."""
    import chardet  # slow to load, and few pages need it

    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_CANDIDATES, compat_names=False
    )
    return {codecs.lookup(each["encoding"]).name: each["confidence"] for each in found if each["encoding"]}


def _words(sample: bytes, encoding: str) -> list[str]:
    return tokenize(sample.decode(encoding, "replace"))

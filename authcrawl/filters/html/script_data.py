"""Prose in the data that a page carries for its scripts: JSON-LD, `__NEXT_DATA__` and the like.

Data is scanned for its strings rather than parsed, so that JavaScript's literals and broken JSON read too.
"""

import re
from base64 import b64decode
from collections.abc import Iterator
from html import unescape
from urllib.parse import unquote

from authcrawl.filters.limits import MAX_EMBEDDING

# A string that never closes matches too. Otherwise each quote within it would start another scan.
_STRING = r""""(?:[^"\\]++|\\.)*+"?|'(?:[^'\\\n]++|\\.)*+'?|`(?:[^`\\]++|\\.)*+`?"""
_TOKEN = re.compile(rf"({_STRING}|[\w$]++)(\s*+:)?|[\[\]{{}}()]", re.S)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|x([0-9A-Fa-f]{2})|(.))", re.S)
_CONTROL_ESCAPES = dict.fromkeys("bfnrtv0", " ")
# Where data starts in a script: a framework's global, plain JSON that is assigned, or a call that takes data.
_DATA_START = re.compile(
    r"""(?:__\w{1,40}+(?:["']\])?\s*=|=(?=\s*(?:\[\s*)?\{\s*")|JSON\.parse(?=\()|\.enqueue(?=\()"""
    r"""|\bdata\s*[:=](?=\s*\[(?:null,)*+\{"?type))\s*(?=[\[{(])"""
)
# JSON in a string, plain or percent-encoded.
_PACKED_DATA = re.compile(rf"""(?=["'](?:\[?\{{\\?"[\w@]|(?:%5B)?%7B%22))(?:{_STRING})""", re.S)
_SIGNS_OF_PACKED_DATA = ('{\\"', "'{\"", "'[{\"", "%7B%22")  # far quicker to look for
_BASE64_JSON = re.compile("(?=eyJ)(?:[A-Za-z0-9+/]{2}(?:[A-Za-z0-9+/]{2}|(?:[A-Za-z0-9+/]=|==)$))++")
_DATA_TYPE = re.compile("json|state|data", re.I)
# Any other literal may be a page's data or a script's settings.
_LITERAL_START = re.compile(r"""[=(,]\s*+(?=\[\s*+[\[{"'`]|\{\s*+["']?[\w$@-]++["']?\s*+:)""")
# A quick first test for `_JSON_IN_ATTRIBUTE`, since "{" is rarer than a space.
_OPENS_JSON = re.compile(r"""\{(?:(?<==["']\{)|(?<==["']\[\{))""")
_JSON_IN_ATTRIBUTE = re.compile(r"""\s([\w:.@-]++)=(?:'\[?\{\s*+"|"\[?\{\s*+&)""")
_NESTED_DATA = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{"])')
# Next.js sends rows of data in pieces, which may be cut anywhere.
_NEXT_PIECE = re.compile(rf"__next_f\.push\(\[1,\s*({_STRING})", re.S)
_NEXT_ROW = re.compile(rb"[0-9a-f]{0,8}+:(?:T([0-9a-f]{1,8}),|([^\n]*+)\n?)")
# A key is judged by how it ends, once for each item of its list.
_KEY_CHARACTERS = 40
# Angular's own escapes, in a block of JSON.
_ANGULAR_ESCAPES = {"&q;": '"', "&s;": "'", "&l;": "<", "&g;": ">", "&a;": "&"}

MARKUP = re.compile(r"</[A-Za-z][A-Za-z0-9]*>|<br ?/?>|<p>|&#?[A-Za-z0-9]+;")

# A key ends in [] for the items of a list.
_CODE_KEY = re.compile(
    r"(?:(?:(?<![a-z])|(?-i:(?=[CS])))(?:class(?:_?names?|es)?|styles?)|css|srcset|sizes|viewbox|transform|font-?_?family|user_?-?agent"
    r"|selectors?|query-input|cache-control|stack|^d|^rel|^sql)(?:\[\])?$",
    re.I,
)
_IDENTIFIER_KEY = re.compile(
    r"(?:^@(?!value).*|(?:^|[_-])ids?|(?-i:I[Dd]s?)|type|typename|kind|key|token|hash|nonce|slug|component"
    r"|template|layout|variant|theme|icon|mode|locale|env|version|action|method|event)(?:\[\])?$",
    re.I,
)
_PROSE_KEY = re.compile(
    r"(?:(?<!file)(?<!host)(?<!tag)name|title|headline|heading|text|body|description|caption|label|summary"
    r"|answer|question|message|content|excerpt|children|value|(?:keywords|tags|categories)(?:\[\])?)$",
    re.I,
)
_TITLE_KEY = re.compile("(?:title|headline|heading|caption|description|body|answer)$", re.I)
_CODE = re.compile(r"=>|==|&&|\|\||\)\s*[;{]|;\s*\}|\{\s|\s\}|\w\(\)|\{[\w-]+:|\b(?:var|let|const) \w+ ?=")
# Prose about programs has this many words, or more, for each sign of code.
_WORDS_PER_SIGN_OF_CODE = 8
_ADDRESS = re.compile(r"(?:[a-z][a-z+.-]*:|\.{0,2}/|[#$])\S*")
_EMAIL_ADDRESS = re.compile(r"[\w.+-]+@[\w-]+\.[\w.-]+")
# The time of the request would make every page differ from itself.
_TIMESTAMP = re.compile(r"\d:\d\d:\d\d")
_MOST_WORDS_IN_TIMESTAMP = 10
_FEWEST_WORDS_OF_SENTENCE, _FEWEST_CHARACTERS_OF_SENTENCE = 4, 8
_EDGE_PUNCTUATION = "\"'()[]*_,.;:!?"
_WORD = re.compile(r"(?:(?:Ma?c)?[A-Z]?[a-z]+|[A-Z]+)(?:'[A-Za-z]+|-[A-Z][a-z]*)*|.*[^\x00-\x7f].*")
_IDENTIFIER = re.compile("[A-Za-z]")
_NAME = re.compile(r"(?:Ma?c)?[A-Z][a-z]+(?:['-][A-Za-z]+)*[.!?]?")
# Nuxt and SvelteKit tag values with these, in lists that have no keys.
_TYPE_TAGS = frozenset(("Reactive", "Ref", "Set", "Map", "Date", "Object", "Error"))


class ScriptData:
    """Collects the prose in one page's data. Some of it is HTML."""

    def __init__(self) -> None:
        self._texts: list[str] = []
        self._next_pieces: list[str] = []

    def add_script(self, script: str, media_type: str) -> None:
        if _DATA_TYPE.search(media_type):
            if script.lstrip().startswith("{&q;"):
                for escape, character in _ANGULAR_ESCAPES.items():
                    script = script.replace(escape, character)
            self.add_data(_unpacked(script.strip()))
        elif "__next_f" in script:
            self._next_pieces += map(_unquoted, _NEXT_PIECE.findall(script))
        else:
            position = 0
            while start := _DATA_START.search(script, position):
                position = _end_of_data(script, start.end())
                self.add_data(script[start.end() : position])
            if any(sign in script for sign in _SIGNS_OF_PACKED_DATA):
                self.add_data(" ".join(_PACKED_DATA.findall(script)))
            for literal in _plain_literals(script):
                self.add_data(literal, is_for_page=False)

    def add_data(self, data: str, is_for_page: bool = True) -> None:
        """Of data that is not known to be for the page, only sentences are taken."""
        self._texts += (text for text in _prose(data, 0) if is_for_page or _is_sentence(text))

    def texts(self) -> list[str]:
        rows = "".join(self._next_pieces).encode(errors="replace")
        position = 0
        while row := _NEXT_ROW.search(rows, position):
            position = row.end() + int(row[1] or b"0", 16)
            if row[1]:  # a long text, by its length in bytes
                self._texts += _prose_in_string(rows[row.end() : position].decode(errors="replace"), "", 0)
            elif not row[2][:1].isupper():  # a capital marks a row that names code or styles
                self.add_data(row[2].decode(errors="replace"))
        return list(dict.fromkeys(self._texts))


def attributes_with_json(source: str) -> set[str]:
    """The names of attributes that hold JSON somewhere in a page."""
    if not _OPENS_JSON.search(source):
        return set()
    return {name.lower() for name in _JSON_IN_ATTRIBUTE.findall(source)}


def _plain_literals(script: str) -> Iterator[str]:
    """The script's objects and lists, each up to its end or to the first call or function in it."""
    end = 0
    while start := _LITERAL_START.search(script, end):
        depth, end = 0, len(script)
        for token in _TOKEN.finditer(script, start.end()):
            if not token[1]:
                depth += 1 if token[0] in "[{" else -1
                if depth == 0 or token[0] in "()":
                    end = token.start()
                    break
        yield script[start.end() : end]


def _end_of_data(script: str, start: int) -> int:
    """Where the bracket at `start` closes, with the arguments that follow it if it holds a function."""
    depth = 0
    for token in _TOKEN.finditer(script, start):
        if not token[1]:
            depth += 1 if token[0] in "[{(" else -1
            if depth == 0 and not script.startswith("(", token.end()):
                return token.end()
    return len(script)


def _prose(data: str, nesting: int) -> Iterator[str]:
    key = ""
    outer_keys = []
    for token in _TOKEN.finditer(data):
        if token[2]:
            key = token[1].strip("\"'")[-_KEY_CHARACTERS:]
        elif token[1]:
            if token[1][0] in "\"'`":
                yield from _prose_in_string(_unquoted(token[1]), key, nesting)
        elif token[0] in "[{(":
            outer_keys.append(key)
            key = f"{key[-_KEY_CHARACTERS:]}[]" if token[0] == "[" else ""
        elif outer_keys:
            key = outer_keys.pop()


def _prose_in_string(text: str, key: str, nesting: int) -> Iterator[str]:
    data = _unpacked(text)
    if _NESTED_DATA.match(data) and data.rstrip().endswith(("]", "}")) and nesting < MAX_EMBEDDING:
        yield from _prose(data, nesting + 1)
    elif _is_prose(text, key):
        yield text


def _unpacked(text: str) -> str:
    """JSON that is percent-encoded, in base64 or escaped as HTML; any other text as it is."""
    if text.startswith(("%7B%22", "%5B%7B%22")):
        return unquote(text)
    if text.startswith(("{&quot;", "[{&quot;")):
        return unescape(text)
    return b64decode(text).decode(errors="replace") if _BASE64_JSON.fullmatch(text) else text


def _unquoted(literal: str) -> str:
    if "\\" not in literal:
        return literal[1:-1]
    text = _ESCAPE.sub(_unescape, literal[1:-1])
    # This joins the halves of a surrogate pair, and replaces a lone one.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _unescape(escape: re.Match[str]) -> str:
    if escape[3] == "n":
        return "\n"
    return _CONTROL_ESCAPES.get(escape[3], escape[3]) if escape[3] else chr(int(escape[1] or escape[2], 16))


def _is_prose(text: str, key: str) -> bool:
    """Whether a string under this key is meant for readers, and is no identifier, address or code."""
    pieces = text.split()
    if not pieces or (_CODE_KEY.search(key) and not (_is_sentence(text) and text[-1] in ".!?")):
        return False
    if "</" not in text and len(_CODE.findall(text)) * _WORDS_PER_SIGN_OF_CODE > len(pieces):
        return False
    if MARKUP.search(text) and not _ADDRESS.fullmatch(text):
        return True
    if len(pieces) == 1:
        return _is_lone_word(pieces[0], key)
    if len(pieces) <= _MOST_WORDS_IN_TIMESTAMP and _TIMESTAMP.search(text):
        return bool(_TITLE_KEY.search(key))
    pieces = [piece.strip(_EDGE_PUNCTUATION) for piece in pieces]
    words = sum(bool(_WORD.fullmatch(piece)) for piece in pieces)
    identifiers = sum(bool(_IDENTIFIER.search(piece)) for piece in pieces if not _WORD.fullmatch(piece))
    return bool(_PROSE_KEY.search(key)) or words >= max(1, identifiers)


def _is_sentence(text: str) -> bool:
    if not text.isascii():
        return len(text) >= _FEWEST_CHARACTERS_OF_SENTENCE  # some scripts have no spaces and no capitals
    starts_well = text.lstrip()[:1].isupper() or bool(MARKUP.search(text))
    return starts_well and len(text.split()) >= _FEWEST_WORDS_OF_SENTENCE


def _is_lone_word(text: str, key: str) -> bool:
    """Alone, a word in lower case is more often a setting, so its key must say that it is shown."""
    if _ADDRESS.fullmatch(text) or _IDENTIFIER_KEY.search(key):
        return False
    if not text.isascii() or _EMAIL_ADDRESS.fullmatch(text):
        return True
    if _TITLE_KEY.search(key) and text.replace("-", "").isalnum():
        return True
    if _PROSE_KEY.search(key):
        return all(_WORD.fullmatch(word.strip(_EDGE_PUNCTUATION)) for word in text.split(","))
    return bool(_NAME.fullmatch(text)) and text not in _TYPE_TAGS

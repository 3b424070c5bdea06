"""Telling the strings in a page's data that are meant for readers from identifiers, addresses and code."""

import re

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


def is_prose(text: str, key: str) -> bool:
    pieces = text.split()
    if not pieces or (_CODE_KEY.search(key) and not (is_sentence(text) and text[-1] in ".!?")):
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


def is_sentence(text: str) -> bool:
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

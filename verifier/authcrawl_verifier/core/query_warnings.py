"""Where a query does not ask what it seems to: invisible characters, look-alike letters, dropped signs.

Only advice rests on this, so it may use Python's own Unicode data, which the analyzer may not.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from authcrawl_protocol.text.analyzer import stands_alone, tokenize
from authcrawl_verifier.vocabulary import CodedWarning, warning

# These show as nothing or as a blank, although Unicode does not class them as controls or spaces.
_BLANK = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)
# Syntax, and the fields whose values are taken as they stand.
_NO_WORDS = re.compile(
    r'(?i:\b(?:site|path|type|link)[:：](?:"[^"]*"|\([^)]*\)|\S+))|\bNEAR/\d+|\btitle[:：]'
)
_MEANINGFUL_PUNCTUATION = "%‰‱#&@§"
# What a number's value rests on: its sign, and whatever stands between its digits.
_IN_NUMBER = re.compile(r"(?<!\w)[-‐‑‒–.,](?=\W?\d)|(?<=\d)[^\w\s](?=\d)")
_NAMED = 3
# Latin letters before this one are in everyday spelling, as the Turkish dotless i is.
_FIRST_RARE_LATIN = "\u0180"


def about_query(text: str, understood: str) -> Iterator[CodedWarning]:
    yield from about_spelling(text, understood)
    words = _NO_WORDS.sub(" ", text)
    if signs := dict.fromkeys([*filter(_is_dropped_sign, words), *_IN_NUMBER.findall(words)]):
        yield warning("query_signs_dropped", signs=" ".join(signs), understood=understood)


def about_spelling(text: str, understood: str) -> Iterator[CodedWarning]:
    """What may keep a query from ever matching."""
    if invisible := [character for character in text if _is_invisible(character)]:
        yield warning("query_invisible_character", characters=_named(invisible), understood=understood)
    if not text.isascii():
        # As typed, since folding drops the accents and capitals that tell letters apart.
        typed = unicodedata.normalize("NFKC", text)
        spaced = "".join(" " if stands_alone(each) else each for each in typed if not _is_invisible(each))
        yield from _look_alikes(list(dict.fromkeys(re.findall(r"\w+", spaced))))


def _is_invisible(character: str) -> bool:
    is_control = unicodedata.category(character) in ("Cf", "Cc") and character not in "\t\n\r"
    return is_control or bool(_BLANK.match(character))


def _is_dropped_sign(character: str) -> bool:
    is_sign = unicodedata.category(character).startswith("S") or character in _MEANINGFUL_PUNCTUATION
    return is_sign and not tokenize(character) and not _is_invisible(character)


def _look_alikes(words: list[str]) -> Iterator[CodedWarning]:
    """Words that mix scripts, or pass for Latin in a query with no other sign of their script."""
    from confusable_homoglyphs.categories import alias as script_of

    letters = {character for word in words for character in word if character.isalpha()}
    in_plain_use = {script_of(letter) for letter in letters if not _passes_for_latin(letter)} - {"LATIN"}
    for word in words:
        scripts = [script_of(character) if character.isalpha() else "COMMON" for character in word]
        real = [script for script in scripts if script not in ("COMMON", "INHERITED")]
        if len(set(real)) > 1 and any(not each.isascii() and _passes_for_latin(each) for each in word):
            usual = max(real, key=real.count)
            odd = [
                letter
                for letter, script in zip(word, scripts, strict=True)
                if script in real and script != usual
            ]
        elif in_plain_use.isdisjoint(real):
            odd = [letter for letter in word if letter >= _FIRST_RARE_LATIN and _passes_for_latin(letter)]
        else:
            odd = []
        if odd:
            yield warning("query_look_alike", word=word, characters=_named(odd))


def _passes_for_latin(letter: str) -> bool:
    from confusable_homoglyphs.confusables import confusables_data

    twins = (twin["c"] for twin in confusables_data.get(letter, ()))
    return letter.isascii() or any(len(twin) == 1 and twin.isascii() and twin.isalnum() for twin in twins)


def _named(characters: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(characters))[:_NAMED]
    return " and ".join(f"U+{ord(each):04X} {unicodedata.name(each, '')}".strip() for each in distinct)

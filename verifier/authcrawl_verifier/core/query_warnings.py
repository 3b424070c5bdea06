"""Where a query does not ask what it seems to: invisible characters, look-alike letters, dropped signs.

Only advice rests on this, so it may use Python's own Unicode data, which the analyzer may not.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby

from authcrawl_protocol.text.analyzer import stands_alone, tokenize
from authcrawl_verifier.quoting.spelling import BLOCK, joins
from authcrawl_verifier.vocabulary import LETTERS, CodedWarning, warning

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


def about_query(text: str, understood: str) -> Iterator[CodedWarning]:
    yield from about_spelling(text, understood)
    words = _NO_WORDS.sub(" ", text)
    if signs := dict.fromkeys([*filter(_is_dropped_sign, words), *_IN_NUMBER.findall(words)]):
        yield warning("query_signs_dropped", signs=" ".join(signs), understood=understood)


def about_spelling(text: str, understood: str) -> Iterator[CodedWarning]:
    """What may keep a query from ever matching."""
    if invisible := [character for character in text if _is_invisible(character)]:
        characters = _named(invisible, _name_invisible)
        yield warning("query_invisible_character", characters=characters, understood=understood)
    if not text.isascii():
        for word, letters in _look_alikes("".join(each for each in text if not _is_invisible(each))):
            yield warning("query_look_alike", word=word, characters=_named(letters, _name_letter))


def _is_invisible(character: str) -> bool:
    is_control = unicodedata.category(character) in ("Cf", "Cc") and character not in "\t\n\r"
    return is_control or bool(_BLANK.match(character))


def _is_dropped_sign(character: str) -> bool:
    is_sign = unicodedata.category(character).startswith("S") or character in _MEANINGFUL_PUNCTUATION
    return is_sign and not tokenize(character) and not _is_invisible(character)


def _named(characters: Iterable[str], name: Callable[[str], str]) -> str:
    return " and ".join(map(name, list(dict.fromkeys(characters))[:_NAMED]))


def _name_invisible(character: str) -> str:
    return f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()


@lru_cache(1024)
def _script(character: str) -> str:
    """Empty for what fits into a word of any script. Else a name, or the number of a block."""
    folded = "".join(tokenize(character))[:1]
    if not folded or "0" <= folded <= "9" or character in LETTERS["symbols"]:
        return ""
    name = next((name for name, codes in LETTERS["scripts"].items() if re.match(f"[{codes}]", folded)), "")
    is_false_latin = name == "Latin" and character in LETTERS["twins"]
    return name if name and not is_false_latin else str(ord(folded) // BLOCK)


def _name_letter(letter: str) -> str:
    script = _script(letter)
    return f"U+{ord(letter):04X} {script} {letter}" if script.isalpha() else f"U+{ord(letter):04X} {letter}"


def _words(text: str) -> Iterator[str]:
    """Unspaced scripts stand against Latin words as a matter of course, but not one character inside one."""
    for is_word, characters in groupby(text, lambda each: joins(each) or stands_alone(each)):
        run = "".join(characters)
        if is_word and re.fullmatch("[A-Za-z][a-z]*[^a-z][a-z]+", run):
            yield run
        else:
            yield from ("".join(word) for is_joined, word in groupby(run, joins) if is_joined)


def _look_alikes(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each word with its letters that are not of its main script, or with all if it only seems Latin."""
    twins, composed = LETTERS["twins"], unicodedata.normalize("NFC", text)
    plain = "".join(each if each in twins else unicodedata.normalize("NFKC", each) for each in composed)
    words = {word: list(filter(_script, word)) for word in _words(plain)}
    in_plain_use = {_script(each) for letters in words.values() for each in letters if each not in twins}
    # Its script excuses no word beside Latin ones, or beside an OR or a minus, where that costs nothing.
    is_in_one_script = not re.search(r"[A-Za-z]|(?:^|[ (])-", text)
    for word, letters in words.items():
        counts = Counter(map(_script, letters))
        main = max(counts, key=lambda script: (counts[script], script == "Latin"), default="")
        odd = [letter for letter in letters if _script(letter) != main]
        is_excused = main in in_plain_use and (is_in_one_script or len(letters) == 1)
        if not is_excused and not any(each in LETTERS["symbols"] for each in word):
            odd = letters if all(letter in twins for letter in letters) else odd
        if odd:
            yield word, odd

"""Print the analyzer's character table, from the Unicode Character Database in unicodedata2.

    pip install unicodedata2==18.0.0
    python tools/make_unicode_table.py > verifier/authcrawl_protocol/text/unicode_table.py

The table is part of a stored format: different output needs a new analyzer name.
"""

import re
import sys
import textwrap
import unicodedata as interpreter_data
from collections.abc import Iterable, Iterator
from itertools import groupby

import unicodedata2 as ucd

UNICODE_VERSION = "18.0.0"
SEPARATOR = " "

# Marks that writers add or leave out at will. Those of other scripts spell the word.
OPTIONAL_MARK = re.compile(
    "COMBINING (?!KATAKANA)|(HEBREW|ARABIC|SYRIAC|SAMARITAN|VEDIC|MUSICAL) |.*VARIATION SELECTOR"
)
# Scripts without spaces between words, apart from the East Asian ones, which are known by their width.
UNSPACED = re.compile(
    "(THAI|LAO|KHMER|MYANMAR|TAI|NEW TAI LUE|AHOM|JAVANESE|BALINESE|BUGINESE|BATAK|KAWI|HANGUL) "
)
DECORATED_LATIN = re.compile("LATIN SMALL LETTER (?:DOTLESS )?([A-Z])(?: WITH .*| BAR)?")
# Superscripts, fractions and the like are written against a word without being part of it.
SET_APART = ("<super>", "<sub>", "<fraction>", "<circle>", "<square>")
# Default-ignorable characters outside the format category, and the ranges reserved for more.
INVISIBLE = {0x115F, 0x1160, 0x17B4, 0x17B5, 0x2065, 0x3164, *range(0xFFF0, 0xFFF9), *range(0xE0000, 0xE1000)}
# Format characters that are drawn, such as the Arabic end of a verse.
VISIBLE_FORMAT = {*range(0x600, 0x606), 0x6DD, 0x890, 0x891, 0x8E2, 0x110BD, 0x110CD}
# PDFs often give a radical for the ideograph that looks the same. This is the database's property
# Equivalent_Unified_Ideograph from U+2E80 on, which unicodedata2 lacks.
RADICALS = (
    " 厂乛乚乙亻冂𠘨刀刂卜㔾小小兀尣尢𡯂巳幺彑彐忄心扌攵 旡日月歺母民氵氺灬爫爫丬牛"
    "犭王𤴔目示礻𥫗糹纟罓罒㓁冗𦉫羊𦍌𦍋耂肀聿肉𦥑艹艹艹虎衤覀西见角𧢲讠贝𧾷车辶辶辶邑"
    "钅長镸长门𨸏阝雨青韦页风飞食𩙿飠饣𩠐马骨鬼鱼鸟卤麦黄黾斉齐歯齿竜龙龜亀龟"
)
SPELLINGS = {
    **{chr(code): ideograph for code, ideograph in enumerate(RADICALS, 0x2E80) if ideograph != " "},
    "æ": "ae",
    "œ": "oe",
    "ð": "d",
    "þ": "th",
    "ŋ": "n",
    "\N{ARABIC TATWEEL}": "",
    "\N{ARABIC LETTER ALEF WASLA}": "\N{ARABIC LETTER ALEF}",
    "\N{ARABIC LETTER ALEF MAKSURA}": "\N{ARABIC LETTER YEH}",
    "\N{ARABIC LETTER FARSI YEH}": "\N{ARABIC LETTER YEH}",
    "\N{ARABIC LETTER KEHEH}": "\N{ARABIC LETTER KAF}",
    # Letters by category, but used interchangeably with the apostrophe.
    **dict.fromkeys("\u02b9\u02ba\u02bb\u02bc\u02bd\u02be\u02bf\u02c8\u02ca\u02cb\u02ee\ua78c", SEPARATOR),
}


def fold_case(character: str) -> str:
    """unicodedata2 has no case data. Foldings never change, and capitals newer than Python go by name."""
    if interpreter_data.category(character) != "Cn":
        return character.casefold()
    name = ucd.name(character, "")
    if ucd.category(character) == "Lu" and not ucd.decomposition(character):
        return str(ucd.lookup(name.replace("CAPITAL", "SMALL")))
    return character


def fold_all(characters: Iterable[str]) -> str:
    return "".join(map(fold, characters))


def fold(character: str) -> str:
    code, category, name = ord(character), ucd.category(character), ucd.name(character, "")
    if character in SPELLINGS:
        return SPELLINGS[character]
    if code in INVISIBLE or (category == "Cf" and code not in VISIBLE_FORMAT):
        return ""
    if name.startswith(("HANGUL SYLLABLE", "HANGUL LETTER")):
        return character  # decomposed, a lone letter would fuse with its neighbours
    if decomposition := ucd.decomposition(character).split():
        tag = decomposition.pop(0) if decomposition[0].startswith("<") else ""
        folded = fold_all(chr(int(part, 16)) for part in decomposition)
        if tag in SET_APART or (tag and category[0] not in "LM" and category != "Nd"):
            return SEPARATOR + folded + SEPARATOR
        return folded
    if category[0] == "M":
        return "" if OPTIONAL_MARK.match(name) else character
    if (lower := fold_case(character)) != character:
        return fold_all(lower)
    if decorated := DECORATED_LATIN.fullmatch(name):
        return decorated[1].lower()
    if category == "Nd" and not UNSPACED.match(name):
        return str(ucd.decimal(character))
    is_noncharacter = 0xFDD0 <= code <= 0xFDEF or code & 0xFFFE == 0xFFFE
    if category[0] in "LN" or (category in ("Cn", "Co") and not is_noncharacter):
        return character
    return SEPARATOR


def stands_alone(character: str) -> bool:
    return (
        ucd.category(character) in ("Cn", "Co", "No", "Nl")
        or ucd.east_asian_width(character) == "W"
        or bool(UNSPACED.match(ucd.name(character, "")))
    )


def runs(codes: Iterable[int]) -> Iterator[str]:
    for _, group in groupby(enumerate(codes), lambda pair: pair[1] - pair[0]):
        first, *rest = (code for _, code in group)
        yield f"{first:x}-{rest[-1]:x}" if rest else f"{first:x}"


def replacements(folds: dict[int, str]) -> Iterator[str]:
    def shift(code: int) -> int | str:
        return ord(folds[code]) - code if len(folds[code]) == 1 else hex(code)

    for _, group in groupby(folds, shift):
        for run in runs(list(group)):
            target = folds[int(run.partition("-")[0], 16)]
            yield run + ":" + ",".join(f"{ord(character):x}" for character in target)


def section(comment: str, name: str, entries: Iterable[str]) -> str:
    body = textwrap.fill(" ".join(entries), 110, break_on_hyphens=False, break_long_words=False)
    return f'\n# {comment}\n{name} = """\n{body}\n"""'


def main() -> None:
    if ucd.unidata_version != UNICODE_VERSION:
        sys.exit(f"unicodedata2 has Unicode {ucd.unidata_version}, not {UNICODE_VERSION}")
    folds = {code: re.sub(" +", " ", fold(chr(code))) for code in range(0x80, sys.maxunicode + 1)}
    kept = [code for code, folded in folds.items() if folded == chr(code)]
    changed = {code: folded for code, folded in folds.items() if folded not in ("", SEPARATOR, chr(code))}
    classes = (
        f"{run}:{value:x}"
        for value, codes in groupby(kept, lambda code: ucd.combining(chr(code)))
        if value
        for run in runs(codes)
    )
    voiced = {
        code: folds[code] for code in changed if re.fullmatch("30.. 309[9A]", ucd.decomposition(chr(code)))
    }
    alone = (code for code in sorted([*kept, *voiced]) if stands_alone(chr(code)))
    print(
        '"""The analyzer\'s characters above ASCII. Written by tools/make_unicode_table.py; never edit it.\n',
        f"Derived from the Unicode Character Database {UNICODE_VERSION}, copyright Unicode, Inc., under the",
        "Unicode License v3 (https://www.unicode.org/license.txt).\n",
        'Entries are hexadecimal: CODE or FIRST-LAST, then any values after a colon.\n"""',
        section("Removed.", "IGNORED", runs(code for code in folds if not folds[code])),
        section("Replaced by a space.", "SEPARATORS", runs(c for c in folds if folds[c] == SEPARATOR)),
        section(
            "Replaced by these characters, which count up along a range.", "FOLDS", replacements(changed)
        ),
        section("The canonical combining classes of the marks that stay.", "MARK_CLASSES", classes),
        section(
            "Kana, each with the letter and the sound mark that make it.", "VOICED_KANA", replacements(voiced)
        ),
        section("A token each.", "ALONE", runs(alone)),
        sep="\n",
    )


if __name__ == "__main__":
    main()

"""Signs that a font does not say which letters it draws, or names others."""

import re
from collections import defaultdict
from statistics import median

import pypdfium2.raw as pdfium

from authcrawl.filters.pdf.pdfium_calls import Characters, address

_UNMAPPED = "fonts that do not say which letters they draw"

_WORD = re.compile(r"[^ \r\n]+")
# Adobe gave small capitals and old-style digits private codes, whose low byte is the plain one.
_SMALL_CAPITAL = re.compile("[\uf730-\uf739\uf761-\uf77a\uf7e0-\uf7ff]")
_MEANINGLESS = re.compile(f"(?!{_SMALL_CAPITAL.pattern})[\ue000-\uf8ff\ufffd\x01\x03-\x08\x0e-\x1f]")
# A font of bullets or brackets lends a page fewer of its characters.
_FEWEST_CHARACTERS_OF_TEXT = 8
_SHORTEST_WORD = 3
_MOST_WORDS_LOST = 2
_MOST_WRONG_SHARE = 0.2
# Letters of one class are equally tall, in any typeface but a script.
_ALIKE_LETTERS = ("acemnorsuvwxzавгежзиклмнопстхчшыьэюяαεικνοπτυω", "ABCDEFGHIKLMNOPRSTUVWXYZ")
_CLASS_OF = {letter: number for number, letters in enumerate(_ALIKE_LETTERS) for letter in letters}
_HEIGHT_TOLERANCE = 0.13
_FEWEST_LETTERS_COMPARED = 5
# In units of the font's size. These marks are lower than any letter, and an ideograph is wider than most.
_SMALL_MARKS, _TALLEST_MARK = ",.-'\"", 0.42
_IDEOGRAPH, _NARROWEST_IDEOGRAPH = re.compile("[\u3400-\u9fff]"), 0.7
_FEWEST_OF_WRONG_SIZE = 2
# Cyrillic or Greek under the names of Latin-1's accented letters. No language has so many in a row.
_MISNAMED_WORD = re.compile("[À-ÖØ-öø-ÿ]{5}")


def with_plain_letters(lines: list[str]) -> list[str]:
    """Another reading of each line that has small capitals under private codes."""
    return [
        _SMALL_CAPITAL.sub(lambda letter: chr(ord(letter[0]) & 0xFF), line)
        for line in filter(_SMALL_CAPITAL.search, lines)
    ]


def font_trouble(characters: Characters) -> str:
    """Why the page's characters may not be those that it shows; or "". Each is judged at its first use."""
    text = characters.text
    first_uses: dict[int, dict[str, int]] = defaultdict(dict)  # by font and character
    words: dict[int, list[str]] = defaultdict(list)  # by font
    for word in _WORD.finditer(text):
        font = _font_at(characters, (word.start() + word.end()) // 2)
        words[font].append(word[0])
        if new := set(word[0]).difference(first_uses[font]):
            for index in range(*word.span()):
                if text[index] in new:
                    first_uses[_font_at(characters, index)].setdefault(text[index], index)
    lost_words, lost_characters = len(_MISNAMED_WORD.findall(text)), 0
    for font, sample in first_uses.items():
        if wrong := _wrong_characters(characters, sample):
            spoiled = [word for word in words[font] if not wrong.isdisjoint(word)]
            lost_characters += sum(map(len, spoiled))
            if len(sample) >= _FEWEST_CHARACTERS_OF_TEXT:
                lost_words += sum(len(word) >= _SHORTEST_WORD for word in spoiled)
    return (
        _UNMAPPED if lost_words > _MOST_WORDS_LOST or lost_characters > _MOST_WRONG_SHARE * len(text) else ""
    )


def _font_at(characters: Characters, index: int) -> int:
    return address(pdfium.FPDFTextObj_GetFont(characters.text_object(index)))


def _wrong_characters(characters: Characters, sample: dict[str, int]) -> set[str]:
    if _has_other_shapes(characters, sample) or _has_other_sizes(characters, sample):
        return set(sample)
    return {
        character
        for character, index in sample.items()
        if _MEANINGLESS.match(character) or pdfium.FPDFText_HasUnicodeMapError(characters.handle, index) == 1
    }


def _has_other_shapes(characters: Characters, sample: dict[str, int]) -> bool:
    """Where a map is shuffled, what it calls an a or an o is as often as tall as a b or a p."""
    extents = defaultdict(list)
    for character, index in sample.items():
        if character in _CLASS_OF and (glyph := characters.piece(index, index)).angle == 0:
            _, _, bottom, top = characters.ink(index)
            extents[_CLASS_OF[character], round(glyph.size, 1)].append((top - glyph.baseline, top - bottom))
    compared = odd = 0
    for alike in extents.values():
        if len(alike) >= _FEWEST_LETTERS_COMPARED:
            usual = median(top for top, _ in alike)
            compared += len(alike)
            odd += sum(
                max(abs(top - usual), abs(height - usual)) > _HEIGHT_TOLERANCE * usual
                for top, height in alike
            )
    return odd > _MOST_WRONG_SHARE * compared


def _has_other_sizes(characters: Characters, sample: dict[str, int]) -> bool:
    """Whether letters are passed off as punctuation, or as Chinese."""
    wrong = 0
    for character, index in sample.items():
        is_mark = character in _SMALL_MARKS
        if (is_mark or _IDEOGRAPH.match(character)) and (glyph := characters.piece(index, index)).angle == 0:
            _, _, bottom, top = characters.ink(index)
            if is_mark:
                wrong += top - bottom > _TALLEST_MARK * glyph.size
            else:
                wrong += 0 < glyph.right - glyph.left < _NARROWEST_IDEOGRAPH * glyph.size
    return wrong >= _FEWEST_OF_WRONG_SIZE

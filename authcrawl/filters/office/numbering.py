"""The automatic numbers of clauses. A file stores only the rules by which its program counts them."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from authcrawl.filters.content import Content, one_line
from authcrawl.filters.marks import list_number
from authcrawl_protocol.text.analyzer import tokenize

# Styles of numbers go by the names that Word's XML gives them.
DECIMAL, BULLET, NO_NUMBER = "decimal", "bullet", "none"
_LIST_STYLES = {DECIMAL: "1", "decimalZero": "01", "lowerRoman": "i", "upperRoman": "I"}
_LIST_STYLES |= {"lowerAlphabetic": "a", "upperAlphabetic": "A"}  # z, aa, ab, as only OpenDocument counts
_LATIN, _RUSSIAN = "abcdefghijklmnopqrstuvwxyz", "абвгдежзиклмнопрстуфхцчшщыэюя"
# After z come aa and bb.
_ALPHABETS = {"lowerLetter": _LATIN, "upperLetter": _LATIN.upper(), "chicago": "*†‡§"}
_ALPHABETS |= {"russianLower": _RUSSIAN, "russianUpper": _RUSSIAN.upper()}
_HAN = "〇一二三四五六七八九"
_DIGITS = {
    **dict.fromkeys(("decimalFullWidth", "decimalFullWidth2"), "０１２３４５６７８９"),
    "decimalHalfWidth": "0123456789",
    "hindiNumbers": "०१२३४५६७८९",
    "thaiNumbers": "๐๑๒๓๔๕๖๗๘๙",
    "ideographDigital": _HAN,
}
_HAN_COUNTING = ["", *(f"{ten}十".lstrip("一") for ten in _HAN[1:])]
_ONES = "one two three four five six seven eight nine".split()  # noqa: SIM905
_TEENS = "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen".split()  # noqa: SIM905
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split()  # noqa: SIM905
_IN_WORDS = [*_ONES, *_TEENS, *(ten + one for ten in _TENS for one in ("", *(f"-{one}" for one in _ONES)))]
_ORDINAL_ENDS = {"one": "first", "two": "second", "three": "third", "eight": "eighth"}
_ORDINAL_ENDS |= {"nine": "ninth", "twelve": "twelfth", "five": "fifth", "y": "ieth"}
_ORDINAL_END = re.compile("(one|two|three|five|eight|nine|twelve|y|)$")
# These name the numbers from 1, as far as they reach.
_SERIES = {
    **dict.fromkeys(("decimalEnclosedCircle", "decimalEnclosedCircleChinese"), "①②③④⑤⑥⑦⑧⑨⑩⑪⑫⑬⑭⑮⑯⑰⑱⑲⑳"),
    **dict.fromkeys(
        ("japaneseCounting", "chineseCounting", "chineseCountingThousand", "taiwaneseCountingThousand"),
        tuple(ten + one for ten in _HAN_COUNTING for one in ("", *_HAN[1:]))[1:],
    ),
    "ideographTraditional": "甲乙丙丁戊己庚辛壬癸",
    "aiueoFullWidth": "アイウエオカキクケコサシスセソタチツテトナニヌネノ",
    "ganada": "가나다라마바사아자차카타파하",
    "hebrew1": "אבגדהוזחטי",
    "cardinalText": [name.capitalize() for name in _IN_WORDS],
    "ordinalText": [
        _ORDINAL_END.sub(lambda end: _ORDINAL_ENDS.get(end[0], "th"), name, 1).capitalize()
        for name in _IN_WORDS
    ],
}
_IN_ENGLISH = ("ordinal", "cardinalText", "ordinalText")
_MOST_REPEATED_LETTERS = 30
_LONGEST_LABEL = 255
_PLACE = re.compile("%(10|[1-9])")
_TICKS = "☐☑☒✓✔✗✘"
_UNREAD_NUMBERS = "some automatic numbers may be shown otherwise than they were read"


class Level(NamedTuple):
    text: str = ""  # in which %1 stands for the number of the first level
    style: str = DECIMAL
    start: int = 1
    restarts_under: int = 10  # only the levels above this one restart it
    is_legal: bool = False  # it shows the numbers of the other levels in digits


@dataclass(slots=True)
class List:
    """Lists with the same `counter` count on from each other, except at a list's first use of a restart."""

    counter: Hashable
    levels: Mapping[int, Level]
    restarts: dict[int, int] = field(default_factory=dict)  # by level


class Counters:
    def __init__(self, content: Content) -> None:
        self._content = content
        self._counts: dict[Hashable, dict[int, int]] = {}
        self.is_english = True

    def label(self, numbered: List, depth: int, counts: bool = True) -> str:
        """What stands before the list's next paragraph. A deleted one has a number, but `counts` for none."""
        if not (level := numbered.levels.get(depth)):
            return ""
        before = self._counts.get(numbered.counter, {})
        numbers = {
            other: number
            for other, number in before.items()
            if other <= depth or depth >= numbered.levels.get(other, level).restarts_under
        }
        for above in range(depth):
            numbers.setdefault(above, numbered.levels.get(above, Level()).start)
        following = before[depth] + 1 if depth in before else level.start
        numbers[depth] = numbered.restarts.get(depth, following)
        if counts:
            self._counts[numbered.counter] = numbers
            numbered.restarts.pop(depth, None)

        def written(place: re.Match[str]) -> str:
            other = int(place[1]) - 1
            if other > depth:
                return ""
            style = numbered.levels.get(other, Level()).style
            is_in_digits = level.is_legal and style not in ("decimalZero", NO_NUMBER)
            return self._written(numbers[other], DECIMAL if is_in_digits else style)

        label = without_bullet(_PLACE.sub(written, level.text[:_LONGEST_LABEL]))
        return label and label + " "

    def _written(self, number: int, style: str) -> str:
        written = _written(number, style)
        if written is None or (style in _IN_ENGLISH and not self.is_english):
            self._content.flaws.append(_UNREAD_NUMBERS)
        return str(number) if written is None else written


def _written(number: int, style: str) -> str | None:
    if style in (BULLET, NO_NUMBER):
        return ""
    if style in _LIST_STYLES:
        return list_number(number, _LIST_STYLES[style])
    if style in _DIGITS:
        return str(number).translate(str.maketrans("0123456789", _DIGITS[style]))
    if style == "ordinal":
        last = 0 if number // 10 % 10 == 1 else number % 10
        return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last, "th")
    if letters := _ALPHABETS.get(style):
        rounds, place = divmod(number - 1, len(letters))
        return letters[place] * (rounds + 1) if rounds < _MOST_REPEATED_LETTERS else None
    series = _SERIES.get(style, "")
    return series[number - 1] if 0 < number <= len(series) else None


def without_bullet(label: str) -> str:
    """A bullet says nothing, unless it is a tick or a box. Word's second bullet is the letter "o"."""
    label = one_line(label)
    is_sign = label == "o" or "\ue000" <= label <= "\uf8ff" or not tokenize(label)
    return "" if len(label) == 1 and is_sign and label not in _TICKS + "*†‡§" else label

"""Numbers and dates as Excel's cells show them, and the codes in its headers and footers."""

import math
import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from xlfmt import format_value  # type: ignore[import-untyped]

from authcrawl.filters.content import Content, one_line
from authcrawl.filters.marks import unseen

# A file gives only the number of these. They stand here as Excel shows them in American English.
BUILT_IN_FORMATS = {
    number: code
    for code, numbers in {
        "0": (1, 59),
        "0.00": (2, 60),
        "#,##0": (3, 61),
        "#,##0.00": (4, 62),
        "#,##0;(#,##0)": (5, 6, 23, 24, 37, 38, 41, 42, 63, 64),
        "#,##0.00;(#,##0.00)": (7, 8, 25, 26, 39, 40, 43, 44, 65, 66),
        "0%": (9, 67),
        "0.00%": (10, 68),
        "0.00E+00": (11,),
        "##0.0E+0": (48,),
        "# ?/?": (12, 69),
        "# ??/??": (13, 70),
        "m/d/yyyy": (14, *range(27, 32), 36, 50, 51, 54, 57, 58, 71, 81),
        "d-mmm-yy": (15, 72),
        "d-mmm": (16, 73),
        "mmm-yy": (17, 74),
        "h:mm AM/PM": (18,),
        "h:mm:ss AM/PM": (19,),
        "h:mm": (20, 32, 75),
        "h:mm:ss": (21, 33, 76),
        "m/d/yyyy h:mm": (22, 77),
        "mm:ss": (45, 78),
        "[h]:mm:ss": (46, 79),
        "mm:ss.0": (47, 80),
        # Times in China, and dates in Japan and Korea.
        "[<1]h:mm:ss;m/d/yyyy": (34, 35, 52, 53, 55, 56),
    }.items()
    for number in numbers
}
GENERAL = "General"

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_LITERAL_OR_DOT = re.compile(rf"({_LITERALS.pattern})|\.(?!0)")
_DATE_OR_TIME_CODE = re.compile("[dmyhs]", re.IGNORECASE)
_DATE_CODE = re.compile("[dy]|mmm", re.IGNORECASE)
_NAME_CODE = re.compile("ddd|mmm|aaa", re.IGNORECASE)
# The low ten bits of a locale's number name the language: 9 is English, and 0 the computer's own.
_LOCALE = re.compile(r"\[\$[^]-]*-(?:([0-9A-Fa-f]+)]|([a-z]{2,3})-)")
_LANGUAGE_BITS, _ENGLISH = 0x3FF, (0, 9)
_HEADER_CODE = re.compile(r'&(?:(&)|"[^"]*"|[0-9]+|K[0-9A-Fa-f+-]{6}|[BIUESXYOH]|([A-Za-z]))')
# Eras and Buddhist years, or a calendar other than the first two in the third byte of a locale's number.
_OTHER_YEARS = re.compile("[beg]", re.IGNORECASE)
_OTHER_CALENDAR = re.compile(
    r"\[\$[^]-]*-(?:[0-9A-F]{2})?(?:0?[3-9A-F]|1[0-9A-F])[0-9A-F]{4}]", re.IGNORECASE
)
_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?\s*")
_DIGITS = re.compile("-?[1-9][0-9]*|0")
# A number that would have more digits before or after its point is typed with an exponent.
_MOST_PLACES = 30
_SECONDS_A_DAY, _MINUTES_A_DAY = 86_400, 1_440
# Excel takes 1900 for a leap year, so its days before March are one off.
_DAY_0, _MARCH_1900, _YEAR_1904 = datetime(1899, 12, 30), 61, 1462  # noqa: DTZ001
_REMEMBERED_CELLS = 2**12


def show_number(content: Content, stored: str, number_format: str, counts_from_1904: bool) -> str:
    """What a cell shows of the number that is `stored`. What was typed for it is added as another reading."""
    if number_format == GENERAL and len(stored) < 12 and _DIGITS.fullmatch(stored):
        return stored
    if not _NUMBER.fullmatch(stored) or math.isinf(float(stored)):
        return one_line(stored)
    shown, spellings, flaw = _format(stored, number_format, counts_from_1904)
    if flaw and flaw not in content.flaws:
        content.flaws.append(flaw)
    if not shown:  # Excel shows nothing, #### or an error
        return unseen(spellings[0])
    content.other_readings += (spelling for spelling in spellings if spelling != shown)
    return shown


def show_date(content: Content, stored: str, number_format: str, counts_from_1904: bool) -> str:
    """The strict edition of the format stores a date or a time in ISO form, and not as a count of days."""
    is_time = stored[2:3] == ":" or stored.startswith("T")
    try:
        moment = datetime.fromisoformat(f"1899-12-30T{stored.removeprefix('T')}" if is_time else stored)
    except ValueError:
        return one_line(stored)
    days = (moment.replace(tzinfo=None) - _DAY_0) / timedelta(days=1)
    if days >= 1:
        days -= _YEAR_1904 if counts_from_1904 else days < _MARCH_1900
    if days < 0 or not _DATE_OR_TIME_CODE.search(_LITERALS.sub("", number_format)):
        return one_line(stored.replace("T", " "))
    return show_number(content, repr(days), number_format, counts_from_1904)


def as_typed(stored: str) -> list[str]:
    """A number with all its digits. Excel keeps 15 of those that are typed, and a script can store more."""
    if not _NUMBER.fullmatch(stored):
        return [one_line(stored)]
    value = float(stored)
    kept = Decimal(f"{value + 0:.15g}")
    spellings = [f"{kept:f}" if abs(kept.adjusted()) <= _MOST_PLACES else f"{kept:E}"]
    if _DIGITS.fullmatch(stored) or (value.is_integer() and abs(value) <= 2**53):
        spellings.insert(0, stored if _DIGITS.fullmatch(stored) else str(int(value)))
    return spellings


@lru_cache(_REMEMBERED_CELLS)
def _format(stored: str, number_format: str, counts_from_1904: bool) -> tuple[str, list[str], str]:
    """What the cell shows, the other spellings, and a flaw."""
    value, spellings = float(stored), as_typed(stored)
    codes = _LITERALS.sub("", number_format)
    try:
        if _DATE_OR_TIME_CODE.search(codes):
            return _format_date(value, number_format, codes, counts_from_1904)
        shown = one_line(str(format_value(value, number_format)))
    except (ArithmeticError, ValueError):
        return "", spellings, ""
    if number_format in (GENERAL, "@") and value.is_integer():  # Excel shows 12 digits as 1.23457E+11
        return spellings[0], [*spellings, shown], ""
    return shown, spellings, ""


def _format_date(value: float, number_format: str, codes: str, from_1904: bool) -> tuple[str, list[str], str]:
    # xlfmt would drop the dots of dd.mm.yyyy, and round what Excel cuts off.
    number_format = _LITERAL_OR_DOT.sub(lambda match: match[1] or "\\.", number_format)
    seconds = round(value * _SECONDS_A_DAY)
    cut = value if "s" in codes.lower() else seconds // 60 / _MINUTES_A_DAY
    shown = one_line(str(format_value(cut, number_format, date1904=from_1904)))
    if shown.startswith("##"):
        raise ValueError(value)
    if value < 1 or (not _DATE_CODE.search(codes) and "[h" in number_format.lower()):
        typed = "[hh]:mm:ss"
    else:
        typed = "yyyy-mm-dd hh:mm:ss" if seconds % _SECONDS_A_DAY else "yyyy-mm-dd"
    flaw = ""
    if _OTHER_YEARS.search(codes.replace(GENERAL, "")) or _OTHER_CALENDAR.search(number_format):
        flaw = "dates of another calendar were read as Western ones"
    elif _NAME_CODE.search(codes) and not _is_english(number_format):
        flaw = "the names of months and days were read in English"
    return shown, [str(format_value(value, typed, date1904=from_1904))], flaw


def _is_english(number_format: str) -> bool:
    if not (locale := _LOCALE.search(number_format)):
        return True
    return int(locale[1], 16) & _LANGUAGE_BITS in _ENGLISH if locale[1] else locale[2] == "en"


def show_text(text: str, number_format: str) -> str:
    """A format can put words of its own around a cell's text, or hide the text."""
    sections = _LITERALS.sub("", number_format).split(";") if number_format != GENERAL else []
    if len(sections) == 4 and "@" not in sections[3]:
        shown, text = one_line(str(format_value(text, number_format))), one_line(text)
        return " ".join(filter(None, (shown, text and unseen(text))))
    return one_line(
        str(format_value(text, number_format)) if "@" in number_format and '"' in number_format else text
    )


def header_text(coded: str) -> str:
    """Codes for fonts may stand within a word. Those for sections and page numbers part words."""
    return _HEADER_CODE.sub(lambda code: code[1] or (" " if code[2] else ""), coded)

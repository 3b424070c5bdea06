"""Numbers and dates as Excel's cells show them, and the codes in its headers and footers."""

import re
from functools import lru_cache

from xlfmt import format_value  # type: ignore[import-untyped]

from authcrawl.filters.content import Content

# A file gives only the number of these. They stand here as Excel shows them in American English.
BUILT_IN_FORMATS = {
    1: "0",
    2: "0.00",
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    15: "d-mmm-yy",
    16: "d-mmm",
    17: "mmm-yy",
    18: "h:mm AM/PM",
    19: "h:mm:ss AM/PM",
    20: "h:mm",
    21: "h:mm:ss",
    22: "m/d/yyyy h:mm",
    45: "mm:ss",
    46: "[h]:mm:ss",
    47: "mm:ss.0",
    48: "##0.0E+0",
    **dict.fromkeys((3, 5, 6, 37, 38, 41, 42), "#,##0"),
    **dict.fromkeys((4, 7, 8, 39, 40, 43, 44), "#,##0.00"),
    **dict.fromkeys((14, *range(27, 32), 36, *range(50, 59)), "m/d/yyyy"),
}
GENERAL = "General"

_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_LITERAL_OR_DOT = re.compile(rf"({_LITERALS.pattern})|\.(?!0)")
_DATE_OR_TIME_CODE = re.compile("[dmyhs]", re.IGNORECASE)
_DATE_CODE = re.compile("[dy]|mmm", re.IGNORECASE)
_NAME_CODE = re.compile("ddd|mmm|aaa|gg", re.IGNORECASE)
# The low ten bits of a locale's number name the language: 9 is English, and 0 the computer's own.
_LOCALE = re.compile(r"\[\$[^]-]*-(?:([0-9A-Fa-f]+)]|([a-z]{2,3})-)")
_LANGUAGE_BITS, _ENGLISH = 0x3FF, (0, 9)
_HEADER_CODE = re.compile(r'&(?:(&)|"[^"]*"|[0-9]+|K[0-9A-Fa-f+-]{6}|[BIUESXYOH]|([A-Za-z]))')
_REMEMBERED_CELLS = 2**12


def show_number(content: Content, value: float, number_format: str, counts_from_1904: bool) -> str:
    """What the cell shows. The value behind it, or its date in ISO form, is added as a label."""
    plain = f"{value:.15g}"
    if number_format == GENERAL and value.is_integer():
        return plain
    shown, behind, flaw = _format(value, number_format, counts_from_1904)
    if (behind or plain) != shown:
        content.labels.append(behind or plain)
    if flaw and flaw not in content.flaws:
        content.flaws.append(flaw)
    return shown


@lru_cache(_REMEMBERED_CELLS)
def _format(value: float, number_format: str, counts_from_1904: bool) -> tuple[str, str, str]:
    codes = _LITERALS.sub("", number_format)
    if _DATE_OR_TIME_CODE.search(codes):
        # xlfmt would drop the dots of dd.mm.yyyy.
        number_format = _LITERAL_OR_DOT.sub(lambda match: match[1] or "\\.", number_format)
    try:
        shown = str(format_value(value, number_format, date1904=counts_from_1904))
        is_date = _DATE_CODE.search(codes) and not shown.startswith("#")
        date = str(format_value(value, "yyyy-mm-dd", date1904=counts_from_1904)) if is_date else ""
    except (ArithmeticError, ValueError):
        return "", "", ""  # Excel shows #### or an error
    is_foreign = _NAME_CODE.search(codes) and not _is_english(number_format)
    return shown, date, "the names of months and days were read in English" if is_foreign else ""


def _is_english(number_format: str) -> bool:
    if not (locale := _LOCALE.search(number_format)):
        return True
    return int(locale[1], 16) & _LANGUAGE_BITS in _ENGLISH if locale[1] else locale[2] == "en"


def show_text(text: str, number_format: str) -> str:
    """A format can put words of its own around a cell's text."""
    return str(format_value(text, number_format)) if "@" in number_format and '"' in number_format else text


def header_text(coded: str) -> str:
    """Codes for fonts may stand within a word. Those for sections and page numbers part words."""
    return _HEADER_CODE.sub(lambda code: code[1] or (" " if code[2] else ""), coded)

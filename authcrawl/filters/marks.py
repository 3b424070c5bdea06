"""Keeping what a reader sees in a flat text: struck and unseen words, cells, boxes and automatic numbers.

Until a text is signed, each mark is a character that Unicode reserves for use inside programs. Those are
taken out of a document's own text, so no document can forge a mark or end one early.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from authcrawl_protocol.text import marks as signed

_MARKS = "".join(chr(0xFDE0 + number) for number in range(len(signed.MARKS)))
STRUCK_START, STRUCK_END, UNSEEN_START, UNSEEN_END, _TOP_CELL, _CELL, _LINE_IN_CELL = list(_MARKS[:7])
SPANS_FROM_LEFT, SPANS_FROM_ABOVE, PICTURE = list(_MARKS[7:])
SPAN_MARKS, TABLE_MARKS = _MARKS[:4], _MARKS[4:]
# A page's own boxes mean the same, so these are plain text.
TICKED, UNTICKED = "☑", "☐"

# A row that has more text, in cells of several lines, is likely a page's layout. It keeps its lines.
_LONGEST_JOINED_ROW = 2_000

_RESERVED = re.compile("[\ufdd0-\ufdef]")
_BEFORE_MARK = "\ufdea"
_DEPTHS = {STRUCK_START: (1, 0), STRUCK_END: (-1, 0), UNSEEN_START: (0, 1), UNSEEN_END: (0, -1)}
# Line ends and all that belongs to a table, and then what takes no room in a line.
_ENDS = f"\n\f\x85\u2028\u2029{_TOP_CELL}-\ufdef"
_BLANKS = "\0-\t\v\r-\x20\x7f\xa0\ufdd0-\ufddf"
_WORDS = re.compile(f"[^{_BLANKS}{_ENDS}](?:[^{_ENDS}]*[^{_BLANKS}{_ENDS}])?")
_BETWEEN_SPANS = [
    re.compile(f"{end}([{_BLANKS}]*+){start}")
    for start, end in ((UNSEEN_START, UNSEEN_END), (STRUCK_START, STRUCK_END))
]
LETTER = r"[^\x00-/:-@\[-`{-\x7f\ufdd0-\ufdef]"  # or anything else that may be part of a word
_SPANS_BESIDE_WORD = re.compile(
    f"(?<!{LETTER})(?<![{SPAN_MARKS}])[{SPAN_MARKS}]++|[{SPAN_MARKS}]++(?!{LETTER})"
)
_SPACED_MARKS = re.compile(" ?[\ufdd0-\ufdef][ \ufdd0-\ufdef]*+")
_ROMAN = {
    1000: "m",
    900: "cm",
    500: "d",
    400: "cd",
    100: "c",
    90: "xc",
    50: "l",
    40: "xl",
    10: "x",
    9: "ix",
    5: "v",
    4: "iv",
    1: "i",
}

Cell = Sequence[str]  # its lines


def struck(text: str) -> str:
    return STRUCK_START + text + STRUCK_END


def unseen(text: str) -> str:
    return UNSEEN_START + text + UNSEEN_END


def without_marks(text: str) -> str:
    """For a document's own text, before any marks are put in."""
    may_have_one = not text.isascii() and b"\xef\xb7" in text.encode(errors="replace")  # quicker than `re`
    return _RESERVED.sub(" ", text) if may_have_one else text


def bare(marked: str) -> str:
    """With nothing in place of its marks."""
    return _RESERVED.sub("", marked)


def flattened(line: str) -> str:
    """A finished line with the same words, and no marks."""
    if line.isascii() or not _RESERVED.search(line):
        return line
    return _SPACED_MARKS.sub(" ", _SPANS_BESIDE_WORD.sub("", line)).strip(" ")


def without_spans(text: str) -> str:
    for mark in SPAN_MARKS:
        text = text.replace(mark, "")
    return text


def has_spans(text: str) -> bool:
    return UNSEEN_START in text or STRUCK_START in text


def stretches(text: str) -> Iterator[tuple[str, bool, bool]]:
    """Each stretch between the marks of spans, whether it is struck, and whether it is unseen."""
    for mark in SPAN_MARKS:  # quicker than `re`
        text = text.replace(mark, _BEFORE_MARK + mark)
    first, *pieces = text.split(_BEFORE_MARK)
    struck_depth = unseen_depth = 0
    yield first, False, False
    for piece in pieces:
        struck_depth += _DEPTHS[piece[0]][0]
        unseen_depth += _DEPTHS[piece[0]][1]
        yield piece[1:], struck_depth > 0, unseen_depth > 0


def with_plain_spans(text: str) -> str:
    """Spans may nest, be empty or run over lines. Afterwards each hugs its words, within one line or cell.

    So a line can be quoted alone, and other markup for the same look is no change.
    """
    if not has_spans(text):
        return text
    pieces = []
    for piece, is_struck, is_unseen in stretches(text):
        words = struck(r"\g<0>") if is_struck else r"\g<0>"
        pieces.append(
            _WORDS.sub(unseen(words) if is_unseen else words, piece) if is_struck or is_unseen else piece
        )
    text = "".join(pieces)
    for between in _BETWEEN_SPANS:
        text = between.sub(r"\1", text)
    return text


def table_lines(rows: Iterable[Sequence[Cell]], heading_rows: int = 1) -> list[str]:
    """A line for each row that has words. A table of one column is just its lines."""
    filled = [(number, row) for number, row in enumerate(rows) if any(map(_has_text, row))]
    if all(len(row) == 1 for _, row in filled):
        return [line for _, row in filled for line in row[0]]
    lines: list[str] = []
    is_under_a_row = False
    for number, row in filled:
        mark = _CELL if is_under_a_row and number >= heading_rows else _TOP_CELL
        if is_under_a_row := _fits_one_line(row):
            cells = (f"{f' {_LINE_IN_CELL} '.join(cell)} {mark}" if cell else mark for cell in row)
            lines.append(f"{mark} {' '.join(cells)}")
            continue
        for cell in row:
            starts_with_text = bool(cell) and not _is_row(cell[0])
            lines += [f"{_CELL} {cell[0]}", *cell[1:]] if starts_with_text else [_CELL, *cell]
    return lines


def _has_text(cell: Cell) -> bool:
    return bool(cell) and cell[0] not in (SPANS_FROM_LEFT, SPANS_FROM_ABOVE, PICTURE)


def _is_row(line: str) -> bool:
    return line.startswith((_TOP_CELL, _CELL))


def _fits_one_line(row: Sequence[Cell]) -> bool:
    text = "".join(line for cell in row for line in cell)
    if _TOP_CELL in text or _CELL in text:  # a table within it
        return False
    return len(text) <= _LONGEST_JOINED_ROW or all(len(cell) <= 1 for cell in row)


def list_number(number: int, style: str) -> str:
    """`style` is how the first item is numbered: "1", "01", "a", "A", "i" or "I"."""
    written = ""
    if style in ("a", "A") and number > 0:
        while number:
            number, letter = divmod(number - 1, 26)
            written = chr(ord("a") + letter) + written
    elif style in ("i", "I") and 0 < number < 4_000:
        for value, letters in _ROMAN.items():
            times, number = divmod(number, value)
            written += letters * times
    else:
        return f"{number:02}" if style == "01" else str(number)
    return written.upper() if style.isupper() else written


def as_signed(text: str) -> str:
    """With the marks as they are signed, and an escape before each of the page's own."""
    if text.isascii():
        return text
    text = signed.escaped(text)
    for mark, signed_mark in zip(_MARKS, signed.MARKS, strict=True):
        text = text.replace(mark, signed_mark)
    return text

"""A page's words in PDFium's order, with what PDFium gets wrong put right by their places."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from unicodedata import ucd_3_2_0 as unicode  # the one edition that every Python has

from authcrawl.filters.pdf.pdfium_calls import Characters, Piece
from authcrawl.filters.word_boundaries import BREAK, CLOSE, OPEN

# In units of the font's size. Kerning stays below the first, and a squeezed space above the second.
NO_GAP, SURE_GAP = 0.05, 0.15
_LEAST_RAISE = 0.15
_LARGEST_RAISED_TYPE = 0.9
_LONGEST_MARK = 8  # as in 12,14–17
_OVERPRINT_POINTS = 0.5

# PDFium puts \x02 for a hyphen at the end of a line, and no line end after it.
LINE_END_HYPHEN = "\x02"
_WORD = re.compile("[^ \t\r\n\x02]+\x02?|\x02")
# Where a word may have left its line: at its last letter, and at the end of each number in it.
_PROBE = re.compile(r"[0-9](?![0-9])|[^!-@\[-`{-~”’»](?=[!-@\[-`{-~”’»]*+$)")
# TeX draws an accent as a glyph of its own, over or under the letter.
_COMBINING = dict(zip("`´ˆ^˜~¯ˉ˘˙¨˚˝ˇ¸˛", "̧̨̀́̂̂̃̃̄̄̆̇̈̊̋̌", strict=True))
ACCENT = re.compile(f"[{re.escape(''.join(_COMBINING))}]")
_DOTLESS = {"ı": "i", "ȷ": "j"}
# In characters. PDFium can move an accent along its line; those of ASCII are mostly code, and are many.
_ACCENT_REACH, _ASCII_ACCENT_REACH = 60, 3


def read_words(characters: Characters) -> list[Piece]:
    text = characters.text
    accented = _accented_letters(characters)
    pieces: list[Piece] = []
    end = 0
    for word in _WORD.finditer(text):
        indexes: range | list[int] = range(*word.span())
        if word[0][::2] == word[0][1::2] and _is_overprinted(characters, word.start()):
            indexes = indexes[::2]
        if accented and not (indexes := [index for index in indexes if accented.get(index) != ""]):
            continue
        for part in _parts(characters, indexes):
            piece = characters.piece(part[0], part[-1])
            if accented or len(part) != len(piece.text):
                piece.text = "".join([accented.get(index, text[index]) for index in part])
            if pieces:
                piece.joint = _joint(characters, pieces[-1], piece, end, part[0])
            pieces.append(piece)
            end = part[-1] + 1
    return pieces


def _is_overprinted(characters: Characters, index: int) -> bool:
    """Outlined or emboldened type may draw each glyph twice. The letters of a ligature share a place too."""
    distance = math.dist(characters.origin(index), characters.origin(index + 1))
    return distance < _OVERPRINT_POINTS and characters.text[index : index + 4].split()[0] != "ff"


def _parts(characters: Characters, indexes: range | list[int]) -> Iterator[range | list[int]]:
    """The word, cut where it leaves its baseline. Asking for every letter's place would be slow."""
    first, last = indexes[0], indexes[-1]
    probes = {probe.start() for probe in _PROBE.finditer(characters.text, first + 1, last + 1)}
    had_accent = last - first >= len(indexes)
    start = 0
    if had_accent or (probes and len({characters.origin(index)[1] for index in (first, *probes)}) > 1):
        glyphs = [characters.piece(index, index) for index in indexes]
        for number, (before, glyph) in enumerate(pairwise(glyphs), 1):
            step = abs(glyph.baseline - before.baseline)
            # In vertical writing every glyph stands under the last.
            leaves_line = step > NO_GAP * before.size and (
                glyph.size != before.size or before.shares_line(glyph)
            )
            if leaves_line or (had_accent and before.gap_to(glyph) > SURE_GAP):
                yield indexes[start:number]
                start = number
    yield indexes[start:]


def _joint(characters: Characters, before: Piece, piece: Piece, start: int, end: int) -> str:
    """What the characters from `start` to `end`, between two pieces, stand for."""
    between = characters.text[start:end]
    if not before.shares_line(piece):
        return " " if between == " " else BREAK
    if (gap := before.gap_to(piece)) < SURE_GAP:
        spaces = (index for index in range(start, end) if characters.text[index] == " ")
        if all(map(characters.is_generated, spaces)) and piece.left >= before.left:
            # As between siblings in HTML, one reading splits only where CLOSE meets OPEN.
            return CLOSE + OPEN if between else CLOSE
    return CLOSE if not between and gap < 1 and not before.text.endswith(LINE_END_HYPHEN) else " "


def _accented_letters(characters: Characters) -> dict[int, str]:
    """By index: each letter that has an accent of its own glyph, composed, and "" for the accent."""
    text, changed = characters.text, dict[int, str]()
    for match in ACCENT.finditer(text):
        at = match.start()
        accent = characters.piece(at, at)
        reach = _ASCII_ACCENT_REACH if match[0].isascii() else _ACCENT_REACH
        nearby = (at + step * side for step in range(1, reach + 1) for side in (1, -1))
        for index in nearby:
            if 0 <= index < len(text) and bears(characters.piece(index, index), accent):
                changed[index], changed[at] = with_accent(changed.get(index, text[index]), match[0]), ""
                break
    return changed


def bears(letter: Piece, accent: Piece) -> bool:
    is_letter = unicode.category(letter.text[0]) in ("Lu", "Ll")
    middle = (accent.left + accent.right) / 2
    # A slanted letter's box reaches into its neighbour's.
    return (
        is_letter
        and letter.shares_line(accent)
        and letter.left < middle < letter.right - NO_GAP * letter.size
    )


def with_accent(letter: str, accent: str) -> str:
    return unicode.normalize("NFC", _DOTLESS.get(letter, letter) + _COMBINING[accent])


def mark_raised(pieces: list[Piece]) -> None:
    """Tell which pieces are small type or digits above the line, as the marks of footnotes are."""
    if not pieces:
        return
    ground = pieces[0]
    for piece in pieces:
        piece.is_raised = (
            (piece.size < _LARGEST_RAISED_TYPE * ground.size or piece.text.isdigit())
            and piece.baseline - ground.baseline > _LEAST_RAISE * ground.size
            and len(piece.text) <= _LONGEST_MARK
            and ground.shares_line(piece)
        )
        if not piece.is_raised:
            ground = piece

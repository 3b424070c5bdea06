"""Paragraphs from runs of text, which may be struck, hidden or tracked changes, and the fields among them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from authcrawl.filters.content import Content, one_line
from authcrawl.filters.marks import TICKED, UNTICKED, struck, unseen, without_marks
from authcrawl.filters.office.symbols import inserted_symbol
from authcrawl.filters.word_boundaries import BREAK, CLOSE, EMPHASIS, OPEN, add_marked_text
from authcrawl_common.links import web_links

# What a run may be, as bits.
PLAIN, DELETED, INSERTED, HIDDEN, RAISED, STRUCK, STRUCK_TWICE = 0, 1, 2, 4, 8, 16, 32
_LINED_THROUGH = DELETED | STRUCK | STRUCK_TWICE

# A paragraph that has runs of both kinds is read once more, without runs of the third.
_OTHER_READINGS = (
    (DELETED, INSERTED, INSERTED),  # before the tracked changes
    (RAISED, RAISED, _LINED_THROUGH | HIDDEN | RAISED),  # without the marks of footnotes
)

Run = tuple[int, str]

_QUOTED = re.compile('"([^"]*)"')
_LINK = re.compile(r'HYPERLINK[ (]+"?([^"\s]+)', re.IGNORECASE)
# These fields have no result: what they show stands unquoted in the instruction.
_SHOWS_INSTRUCTION = re.compile(r"\s*(MACROBUTTON|GOTOBUTTON|EQ)\b", re.IGNORECASE)
_SYMBOL = re.compile(
    r'\s*SYMBOL\s+(?:0x([0-9a-f]{1,4})|([0-9]{1,5}))\b(?:.*?\\f\s*(?:"([^"]*)"|(\S+)))?', re.I
)


def paragraph_lines(content: Content, runs: list[Run]) -> list[str]:
    """The paragraph's lines. Its other readings go to `content`. NULs in runs count as spaces."""
    paragraph = Content(other_readings=content.other_readings)
    add_marked_text(paragraph, _marked(runs, PLAIN))
    kinds = 0
    for kind, _ in runs:
        kinds |= kind
    for first, second, left_out in _OTHER_READINGS:
        if kinds & first and kinds & second:
            other = Content(lines=content.other_readings, other_readings=content.other_readings)
            add_marked_text(other, _marked(runs, left_out))
    return paragraph.lines


def _marked(runs: list[Run], left_out: int) -> str:
    """Programs cut runs anywhere, also within words. A change of kind is likelier to part two words."""
    pieces: list[str] = []
    last_kind = PLAIN
    for kind, text in runs:
        if text and not kind & left_out:
            if pieces:
                pieces.append(EMPHASIS if kind == last_kind else OPEN if kind else CLOSE)
            pieces.append(marked_as(kind, without_marks(text).replace("\0", " ").replace("\n", BREAK)))
            last_kind = kind
    return "".join(pieces)


def marked_as(kind: int, text: str) -> str:
    if kind & _LINED_THROUGH:
        text = struck(text)
    return unseen(text) if kind & HIDDEN else text


def switched(kind: int, bit: int, is_on: object) -> int:
    return kind | bit if is_on else kind & ~bit


@contextmanager
def hiding(content: Content, is_hidden: bool = True) -> Iterator[None]:
    """Mark all that is added meanwhile as unseen, as for a hidden sheet or slide."""
    starts = [(lines, len(lines)) for lines in (content.lines, content.asides) if is_hidden]
    try:
        yield
    finally:
        for lines, start in starts:
            lines[start:] = map(unseen, lines[start:])


def taken_since(lines: list[str], start: int) -> list[str]:
    taken = lines[start:]
    del lines[start:]
    return taken


def box(is_ticked: object) -> str:
    return TICKED if is_ticked else UNTICKED


def chosen(content: Content, options: list[str], index: int) -> str:
    """What a drop-down list shows. Its other options become labels."""
    content.labels += (one_line(option) for number, option in enumerate(options) if number != index)
    return options[index] if 0 <= index < len(options) else ""


def add_instruction(content: Content, instruction: str, url: str) -> str:
    """Add the text and links in a Word field's instruction or a cell's formula. Give any symbol it shows."""
    if symbol := _SYMBOL.match(instruction):
        code = int(symbol[1], 16) if symbol[1] else int(symbol[2])
        return inserted_symbol(content, code, symbol[3] or symbol[4] or "")
    if '"' in instruction or "://" in instruction:
        content.labels += map(one_line, _QUOTED.findall(instruction))
        content.links += web_links(url, _LINK.findall(instruction))
    if _SHOWS_INSTRUCTION.match(instruction):
        content.asides.append(one_line(instruction))
    return ""

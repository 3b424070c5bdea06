"""Paragraphs from runs of text, which may be hidden or tracked changes, and the fields among them."""

import re

from authcrawl.filters.content import Content, one_line
from authcrawl.filters.links import web_links
from authcrawl.filters.word_boundaries import BREAK, CLOSE, EMPHASIS, OPEN, add_marked_text

# What a run may be, as bits.
PLAIN, DELETED, INSERTED, HIDDEN, RAISED = 0, 1, 2, 4, 8

# A paragraph that has a run of the first kind is read once more, without runs of the second.
_OTHER_READINGS = (
    (DELETED, INSERTED),  # before the tracked changes
    (HIDDEN, DELETED),
    (RAISED, DELETED | HIDDEN | RAISED),  # without the marks of footnotes
)

Run = tuple[int, str]

_QUOTED = re.compile('"([^"]*)"')
_LINK = re.compile(r'HYPERLINK[ (]+"?([^"\s]+)', re.IGNORECASE)
# These fields have no result: what they show stands unquoted in the instruction.
_SHOWS_INSTRUCTION = re.compile(r"\s*(MACROBUTTON|GOTOBUTTON|EQ)\b", re.IGNORECASE)


def add_paragraph(content: Content, runs: list[Run]) -> None:
    """Add the paragraph as it is shown, and every other reading of it. NULs in runs count as spaces."""
    kinds = 0
    for kind, text in runs:
        kinds |= kind
        # No reading has what one author put in and another took out.
        if kind & DELETED and kind & INSERTED:
            content.labels.append(one_line(text))
    add_marked_text(content, _marked(runs, DELETED | HIDDEN))
    for present, left_out in _OTHER_READINGS:
        if kinds & present:
            other = Content()
            add_marked_text(other, _marked(runs, left_out))
            content.other_readings += other.lines + other.other_readings


def _marked(runs: list[Run], left_out: int) -> str:
    """Programs cut runs anywhere, also within words. A change of kind is likelier to part two words."""
    pieces: list[str] = []
    last_kind = PLAIN
    for kind, text in runs:
        if text and not kind & left_out:
            if pieces:
                pieces.append(EMPHASIS if kind == last_kind else OPEN if kind else CLOSE)
            pieces.append(text.replace("\0", " ").replace("\n", BREAK))
            last_kind = kind
    return "".join(pieces)


def add_instruction(content: Content, instruction: str, url: str) -> None:
    """Add the text and links in the instruction of a Word field, or in a cell's formula."""
    if '"' in instruction or "://" in instruction:
        content.labels += map(one_line, _QUOTED.findall(instruction))
        content.links += web_links(url, _LINK.findall(instruction))
    if _SHOWS_INSTRUCTION.match(instruction):
        content.labels.append(one_line(instruction))

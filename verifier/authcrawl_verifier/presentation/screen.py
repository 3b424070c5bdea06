"""Lines for a terminal, and fitting them to one screen."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from typer import style

from authcrawl_common.terminal import cells, inert
from authcrawl_verifier.presentation.sentences import counted
from authcrawl_verifier.vocabulary import CodedWarning

CUT_HINT = "--full shows all"
INDENT = " " * 6

# Columns and rows, where the output is no terminal.
_ASSUMED_SIZE = (110, 40)
# However little room is left: a heading, an old line, a new one, and the count of what is cut.
_LEAST_ROWS = 4
_STYLE = re.compile("\x1b\\[[0-9;]*m")
# What the further rows of a long line are indented past: a label, a result's number, or a sign.
_MARGIN = re.compile(r"  [A-Za-z][A-Za-z ]{8} (?=\S)| +(?:[0-9]+\. |\| |[-+>])?")


class Section(NamedTuple):
    noun: str  # what each block is about
    blocks: Sequence[Sequence[str]]


def verdict(word: str, colour: str, sentence: str) -> str:
    return f"{style(word, fg=colour, bold=True)}: {inert(sentence)}"


def labelled(rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    return (f"  {style(label.ljust(9), dim=True)} {inert(text)}" for label, text in rows)


def warning_lines(warnings: Iterable[CodedWarning]) -> Iterator[str]:
    for each in warnings:
        label = style("Warning  ", dim=True) if each.is_routine else style("Warning  ", fg="yellow")
        yield f"  {label} {each.lead and f'{each.lead}; '}{inert(each.text)}"


def caution(text: str) -> str:
    return INDENT + style(inert(text), fg="yellow")


def heading(title: str | None, url: str) -> str:
    address = style(inert(url), fg="cyan")
    return f"{style(inert(title), bold=True)}  {address}" if title else address


def cut_note(count: int, noun: str, indent: str = "  ") -> str:
    return indent + style(f"… and {counted(count, f'more {noun}')}; {CUT_HINT}", dim=True)


def columns() -> int:
    return shutil.get_terminal_size(_ASSUMED_SIZE).columns


def rows_left(lines: Iterable[str]) -> int:
    """On one screen, beside these lines and the prompt."""
    return shutil.get_terminal_size(_ASSUMED_SIZE).lines - 1 - rows(lines)


def wrapped(line: str) -> list[str]:
    """Broken between words, and indented, so that a page's text never starts a row. URLs stay whole."""
    width = columns()
    if _width(line) <= width:
        return [line]
    margin = _MARGIN.match(unstyled(line))
    indent = " " * (margin.end() if margin else 2)
    first, *words = re.findall(r" *[^ ]+", line) or [line]
    parts, used = [first], _width(first)
    for word in words:
        if used > len(indent) and used + _width(word) > width:
            parts.append(indent + word.lstrip(" "))
            used = _width(parts[-1])
        else:
            parts[-1] += word
            used += _width(word)
    return parts


def fitted(sections: Sequence[Section], room: int) -> Iterator[str]:
    """Earlier sections get the room first, and none is left out. Whatever is cut is counted."""
    sizes = [rows(chain(*section.blocks)) for section in sections]
    for index, section in enumerate(sections):
        reserved = sum(min(size, _LEAST_ROWS) for size in sizes[index + 1 :])
        lines = list(_within(section, max(room - reserved, _LEAST_ROWS)))
        room -= rows(lines)
        yield from lines


def _within(section: Section, room: int) -> Iterator[str]:
    """The longest blocks are shortened first, so that one long block hides no other."""
    sizes = list(map(rows, section.blocks))
    fitting = (cap for cap in range(room, _LEAST_ROWS, -1) if sum(min(size, cap) for size in sizes) <= room)
    cap = next(fitting, max(room // 2, _LEAST_ROWS))
    for index, block in enumerate(section.blocks):
        left = len(sizes) - index
        room -= min(sizes[index], cap)
        if index and room < (left > 1):
            yield cut_note(left, section.noun)
            return
        yield from block if sizes[index] <= cap else _start_of(block, cap)


def _start_of(block: Sequence[str], room: int) -> Iterator[str]:
    for index, line in enumerate(block):
        # A lone old line would read as a removal, so it waits for room for its new form.
        if index > 1 and _is_edit(block[index : index + 2]) and rows(block[index : index + 2]) >= room:
            yield cut_note(len(block) - index, "line", INDENT)
            return
        if rows([line]) >= room:
            # A line's start, without the styles that its end would have closed.
            yield from (unstyled(row)[: columns()] for row in wrapped(line)[: room - 1])
            yield cut_note(len(block) - index, "line", INDENT)
            return
        room -= rows([line])
        yield line


def unstyled(text: str) -> str:
    return _STYLE.sub("", text)


def _is_edit(lines: Sequence[str]) -> bool:
    return [unstyled(line)[: len(INDENT) + 1] for line in lines] == [f"{INDENT}-", f"{INDENT}+"]


def _width(text: str) -> int:
    return cells(unstyled(text))


def rows(lines: Iterable[str]) -> int:
    width = columns()
    return sum(max(1, -(-_width(row) // width)) for line in lines for row in wrapped(line))

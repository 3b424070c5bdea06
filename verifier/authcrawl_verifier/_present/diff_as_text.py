"""A diff for a terminal."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from typer import style

from authcrawl_common.terminal import inert
from authcrawl_verifier._edits import Edit
from authcrawl_verifier._present.changes import DiffItem, diff_items
from authcrawl_verifier._present.screen import INDENT, Section, heading
from authcrawl_verifier._results import DiffAnswer
from authcrawl_verifier._text_diff import DiffLine

# Unchanged characters on each side of changed words, so that an edited paragraph takes about a row.
_CONTEXT = 30
_PART_OF_FIRST_WORD, _PART_OF_LAST_WORD = re.compile(r"^\S{0,12} "), re.compile(r" \S{0,12}$")
# A line's sign and colour, and the brackets of `git diff --word-diff`, which survive a pipe.
_MARKS = {"old": ("-", "red", "[-{}-]"), "new": ("+", "green", "{{+{}+}}")}


def diff_sections(answer: DiffAnswer, full: bool) -> list[Section]:
    """Each kind of item is a section, so that a long one hides no other."""
    return [
        Section("shared edit" if kind == "shared" else "change", [list(_item(each, full)) for each in items])
        for kind, items in groupby(diff_items(answer), lambda item: item.kind)
    ]


def _item(item: DiffItem, full: bool) -> Iterator[str]:
    title = f"{item.title}, as on" if len(item.urls) > 1 else item.title
    yield f"  {style(item.kind.ljust(9), bold=True)} {heading(title, item.urls[0])}"
    yield from _edit_lines(item.edits, full)
    yield from (INDENT + inert(remark) for remark in item.remarks)
    if full:
        yield from (f"{INDENT}also on {heading(None, url)}" for url in item.urls[1:])


def _edit_lines(edits: Iterable[Edit], full: bool) -> Iterator[str]:
    for edit in edits:
        for line in edit.marked():
            if line.kind != "same":
                shown = line if full or edit.is_links else _with_less_context(line)
                yield INDENT + _changed_line(shown, "link to " if edit.is_links else "")
            elif full:
                yield f"{INDENT} {style(inert(line.pieces[0][0]), dim=True)}"


def _with_less_context(line: DiffLine) -> DiffLine:
    pieces = []
    for index, (text, changed) in enumerate(line.pieces):
        head = _PART_OF_LAST_WORD.sub("", text[: _CONTEXT + 1]) if index else ""
        tail = _PART_OF_FIRST_WORD.sub("", text[-_CONTEXT - 1 :]) if index < len(line.pieces) - 1 else ""
        is_kept = changed or len(line.pieces) == 1 or len(text) <= len(head + tail) + _CONTEXT // 2
        pieces.append((text if is_kept else f"{head}…{tail}", changed))
    return DiffLine(line.kind, pieces)


def _changed_line(line: DiffLine, prefix: str) -> str:
    sign, colour, brackets = _MARKS[line.kind]
    is_partly_changed = not all(changed for text, changed in line.pieces if text.strip())
    marked = (
        style(brackets.format(inert(text)), fg=colour, bold=True)
        if changed and is_partly_changed
        else style(inert(text), fg=colour)
        for text, changed in line.pieces
    )
    return style(sign + prefix, fg=colour) + "".join(marked)

"""Uncertain word boundaries: places where two pieces of text may be one word or two.

Only a style sheet tells whether `<a>Home</a><a>About</a>` shows a gap. So the text has the pieces joined,
and another reading has them apart, with enough context for phrases. A hyphen at a line's end is as unsure.

Each format's reader puts the marks below into its text. Parsed text never holds NUL. The others may stand in
a text by chance, which loses nothing, since each is also read as a space.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from authcrawl.filters.content import CONTEXT_WORDS, Content, tidy_lines
from authcrawl_protocol.text.analyzer import tokenize

BREAK = "\f"
OPEN = "\x11"
CLOSE = "\x12"
EMPHASIS = "\0"  # either end of bold, italics and the like, which seldom part words
INLINE_MARKS = OPEN + CLOSE + EMPHASIS
# Around what a reader passes over, such as a footnote's mark.
SKIP_START, SKIP_END = "\ufdd2", "\ufdd3"

_INNERMOST_SKIP = re.compile(f"{SKIP_START}[^{SKIP_START}{SKIP_END}]*+{SKIP_END}")
_SKIPPED = "\ufdd4"
# A mark in a link in a hidden panel is three deep. Each level costs a pass over the text.
_DEEPEST_SKIP = 4

# These stand for uncertain boundaries while tidying. Unicode reserves them for use inside programs.
_BOUNDARY = "\ufdd0"
_SIBLING_BOUNDARY = "\ufdd1"
_LETTER = r"[^\x00-/:-@\[-`{-\x7f]"
_MARKS_INSIDE_WORD = re.compile(f"[{INLINE_MARKS}](?<={_LETTER}.)[{INLINE_MARKS}]*+(?={_LETTER})")
_NEW_WORD = re.compile(r"[a-z][A-Z]|[0-9][A-Za-z]|[A-Za-z][0-9]|.e?s(?![A-Za-z])")
_BOUNDARIES = re.compile(f"[{_BOUNDARY}{_SIBLING_BOUNDARY}]")

HYPHENS = "-\xad\u2010"


def add_marked_text(content: Content, marked: str) -> None:
    """Add the lines of `marked`, in which only `BREAK` ends one, and their other readings."""
    marked = _joined(marked).replace("\n", " ").replace("\r", " ")
    if SKIP_START in marked:
        uninterrupted = Content()
        add_marked_text(uninterrupted, BREAK.join(_lines_without_skips(marked)))
        content.other_readings += uninterrupted.lines + uninterrupted.other_readings
        marked = without_skip_marks(marked)
    marked, boundary_count = _MARKS_INSIDE_WORD.subn(_boundary, marked)
    lines = tidy_lines(marked, dropped=INLINE_MARKS)
    if boundary_count:
        for number, line in enumerate(lines):
            if _BOUNDARY in line or _SIBLING_BOUNDARY in line:
                lines[number] = _joined(line)
                for passage in _passages(line):
                    content.other_readings += _other_readings(passage)
    content.lines += lines


def _lines_without_skips(marked: str) -> Iterator[str]:
    """Each line that has skipped text amid its words, without that text. People quote whole sentences."""
    for _ in range(_DEEPEST_SKIP):
        marked = _INNERMOST_SKIP.sub(_SKIPPED, marked)
        for line in marked.split(BREAK):
            if _SKIPPED in line and sum(map(_has_words, line.split(_SKIPPED))) > 1:
                yield without_skip_marks(line.replace(_SKIPPED, OPEN))
        if SKIP_START not in marked:
            return
        marked = marked.replace(_SKIPPED, OPEN)


def _has_words(marked: str) -> bool:
    return bool(tokenize(marked))  # marks are punctuation


def without_skip_marks(marked: str) -> str:
    return marked.replace(SKIP_START, "").replace(SKIP_END, "")


def _joined(text: str) -> str:
    return text.replace(_BOUNDARY, "").replace(_SIBLING_BOUNDARY, "")


def _boundary(marks: re.Match[str]) -> str:
    if CLOSE in marks[0] and OPEN in marks[0].partition(CLOSE)[2]:
        return _SIBLING_BOUNDARY
    if marks[0].replace(EMPHASIS, ""):
        return _BOUNDARY
    around = marks.string[marks.start() - 1] + marks.string[marks.end() : marks.end() + 3]
    return _BOUNDARY if _NEW_WORD.match(around) else ""


def _passages(line: str) -> Iterator[str]:
    """Each stretch of `line` around uncertain boundaries. Stretches that meet are one."""
    words = line.split(" ")
    start = stop = 0
    for index, word in enumerate(words):
        if _BOUNDARY in word or _SIBLING_BOUNDARY in word:
            if index - CONTEXT_WORDS > stop:
                if stop:
                    yield " ".join(words[start:stop])
                start = index - CONTEXT_WORDS
            stop = index + 1 + CONTEXT_WORDS
    yield " ".join(words[start:stop])


def _other_readings(passage: str) -> Iterator[str]:
    seen = [tokenize(_joined(passage))]
    # The first splits only between siblings, so <a><span>H</span>ome</a><a>About</a> gives "Home About".
    for reading in (
        passage.replace(_BOUNDARY, "").replace(_SIBLING_BOUNDARY, " "),
        _BOUNDARIES.sub(" ", passage),
    ):
        if (tokens := tokenize(reading)) not in seen:
            seen.append(tokens)
            yield reading


def mended_words(lines: list[str]) -> list[str]:
    """Each word that a hyphen may have broken at the end of a line, whole and in its context."""
    passages = []
    for line, following in pairwise(lines):
        if line[-1] in HYPHENS and tokenize(line[-2:-1]) and tokenize(following[0]):
            before = line[:-1].split(" ")[-CONTEXT_WORDS - 1 :]
            after = following.split(" ")[: CONTEXT_WORDS + 1]
            passages.append(" ".join(before) + " ".join(after))
    return passages

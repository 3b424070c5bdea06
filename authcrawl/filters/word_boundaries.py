"""Uncertain word boundaries: places where two pieces of text may be one word or two.

Only a style sheet tells whether `<a>Home</a><a>About</a>` shows a gap. So the text has the pieces joined,
and another reading has them apart, with enough context for phrases. A hyphen at a line's end is as unsure.

Each format's reader puts the marks below into its text, and those of `marks` for struck and unseen words.
Parsed text never holds NUL. The other control characters may stand in a text by chance, which loses nothing,
since each is also read as a space.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from authcrawl.filters import marks
from authcrawl.filters.content import CONTEXT_WORDS, Content, tidy_marked_lines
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
_MARK_IN_LINE = f"[{INLINE_MARKS}{marks.SPAN_MARKS}]"
_MARKS_INSIDE_WORD = re.compile(f"{_MARK_IN_LINE}(?<={marks.LETTER}.){_MARK_IN_LINE}*+(?={marks.LETTER})")
_NEW_WORD = re.compile(r"[a-z][A-Z]|[0-9][A-Za-z]|[A-Za-z][0-9]|.e?s(?![A-Za-z])")
_BOUNDARIES = re.compile(f"[{_BOUNDARY}{_SIBLING_BOUNDARY}]")

HYPHENS = "-\xad\u2010"


def add_marked_text(content: Content, marked: str) -> None:
    """Add the lines of `marked`, in which only `BREAK` ends one, and their other readings."""
    marked = _joined(marked).replace("\n", " ").replace("\r", " ")
    if marks.STRUCK_START in marked:
        _add_readings(content, _standing_lines(marked))
    if SKIP_START in marked or marks.UNSEEN_START in marked:
        _add_readings(content, _lines_without_skips(_with_unseen_as_skips(marked)))
    marked, boundary_count = _MARKS_INSIDE_WORD.subn(
        _boundary, marks.with_plain_spans(_without_skip_marks(marked))
    )
    lines = tidy_marked_lines(marked, dropped=INLINE_MARKS)
    if boundary_count:
        for number, line in enumerate(lines):
            if _BOUNDARY in line or _SIBLING_BOUNDARY in line:
                lines[number] = _joined(line)
                for passage in _passages(line):
                    content.other_readings += _other_readings(passage)
    content.lines += lines


def _add_readings(content: Content, marked_lines: Iterator[str]) -> None:
    other = Content()
    add_marked_text(other, BREAK.join(marked_lines))
    content.other_readings += other.lines + other.other_readings


def _with_unseen_as_skips(marked: str) -> str:
    return marks.without_spans(
        marked.replace(marks.UNSEEN_START, SKIP_START).replace(marks.UNSEEN_END, SKIP_END)
    )


def _standing_lines(marked: str) -> Iterator[str]:
    """Each line that has struck text amid its words, without that text."""
    standing = (
        _SKIPPED if is_struck else SKIP_START + text + SKIP_END if is_unseen else text
        for text, is_struck, is_unseen in marks.stretches(marked)
    )
    return _interrupted_lines("".join(standing))


def _lines_without_skips(marked: str) -> Iterator[str]:
    """Each line that has skipped text amid its words, without that text. People quote whole sentences."""
    for _ in range(_DEEPEST_SKIP):
        marked = _INNERMOST_SKIP.sub(_SKIPPED, marked)
        yield from map(_without_skip_marks, _interrupted_lines(marked))
        if SKIP_START not in marked:
            return
        marked = marked.replace(_SKIPPED, OPEN)


def _interrupted_lines(marked: str) -> Iterator[str]:
    end = 0
    while (place := marked.find(_SKIPPED, end)) >= 0:
        end = found if (found := marked.find(BREAK, place)) >= 0 else len(marked)
        line = marked[marked.rfind(BREAK, 0, place) + 1 : end]
        if sum(map(_has_words, line.split(_SKIPPED))) > 1:
            yield line.replace(_SKIPPED, OPEN)


def _has_words(marked: str) -> bool:
    return bool(tokenize(marked))  # marks are punctuation


def _without_skip_marks(marked: str) -> str:
    return marked.replace(SKIP_START, "").replace(SKIP_END, "")


def _joined(text: str) -> str:
    return text.replace(_BOUNDARY, "").replace(_SIBLING_BOUNDARY, "")


def _boundary(found: re.Match[str]) -> str:
    spans = "" if found[0].isascii() else "".join(mark for mark in found[0] if mark in marks.SPAN_MARKS)
    if CLOSE in found[0] and OPEN in found[0].partition(CLOSE)[2]:
        return _SIBLING_BOUNDARY + spans
    if found[0].replace(EMPHASIS, ""):
        return _BOUNDARY + spans
    around = found.string[found.start() - 1] + found.string[found.end() : found.end() + 3]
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
    passage = marks.without_spans(passage)
    for reading in (
        _joined(passage),  # which is new where the mark of a span parts a word
        # Only between siblings, so that <a><span>H</span>ome</a><a>About</a> gives "Home About".
        passage.replace(_BOUNDARY, "").replace(_SIBLING_BOUNDARY, " "),
        _BOUNDARIES.sub(" ", passage),
    ):
        if (tokens := tokenize(reading)) not in seen:
            seen.append(tokens)
            yield reading


def mended_words(lines: list[str]) -> list[str]:
    """Each word that a hyphen may have broken at the end of a line, whole and in its context."""
    passages = []
    for line, following in pairwise(filter(None, map(marks.flattened, lines))):
        if line[-1] in HYPHENS and tokenize(line[-2:-1]) and tokenize(following[0]):
            before = line[:-1].split(" ")[-CONTEXT_WORDS - 1 :]
            after = following.split(" ")[: CONTEXT_WORDS + 1]
            passages.append(" ".join(before) + " ".join(after))
    return passages

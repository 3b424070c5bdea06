"""Places where two pieces of text touch, and may be one word or two.

Only a style sheet tells whether `<a>Home</a><a>About</a>` shows a gap. So the text has the pieces
joined, and another reading has them apart, with enough context for phrases.

Readers put the marks below into their text. Parsed text never holds NUL. The others may stand in a text by
chance, which loses nothing, since each is also read as a space.
"""

import re
from collections.abc import Iterator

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

# These stand for seams while lines are tidied. Unicode reserves them for use inside programs.
_SEAM = "\ufdd0"
_SIBLING_SEAM = "\ufdd1"
_LETTER = r"[^\x00-/:-@\[-`{-\x7f]"
_MARKS_INSIDE_WORD = re.compile(f"[{INLINE_MARKS}](?<={_LETTER}.)[{INLINE_MARKS}]*+(?={_LETTER})")
_NEW_WORD = re.compile(r"[a-z][A-Z]|[0-9][A-Za-z]|[A-Za-z][0-9]|.e?s(?![A-Za-z])")
_SEAMS = re.compile(f"[{_SEAM}{_SIBLING_SEAM}]")


def add_marked_text(content: Content, marked: str) -> None:
    """Add the lines of `marked`, in which only `BREAK` ends one, and their other readings."""
    marked = _without_seams(marked).replace("\n", " ").replace("\r", " ")
    if SKIP_START in marked:
        uninterrupted = Content()
        add_marked_text(uninterrupted, BREAK.join(_lines_without_skips(marked)))
        content.other_readings += uninterrupted.lines + uninterrupted.other_readings
        marked = without_skip_marks(marked)
    marked, seam_count = _MARKS_INSIDE_WORD.subn(_seam, marked)
    lines = tidy_lines(marked, dropped=INLINE_MARKS)
    if seam_count:
        for number, line in enumerate(lines):
            if _SEAM in line or _SIBLING_SEAM in line:
                lines[number] = _without_seams(line)
                for passage in _passages(line):
                    content.other_readings += _other_readings(passage)
    content.lines += lines


def _lines_without_skips(marked: str) -> Iterator[str]:
    """Each line that something interrupts, without it. The whole line, since people quote sentences."""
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


def _without_seams(text: str) -> str:
    return text.replace(_SEAM, "").replace(_SIBLING_SEAM, "")


def _seam(marks: re.Match[str]) -> str:
    if CLOSE in marks[0] and OPEN in marks[0].partition(CLOSE)[2]:
        return _SIBLING_SEAM
    if marks[0].replace(EMPHASIS, ""):
        return _SEAM
    around = marks.string[marks.start() - 1] + marks.string[marks.end() : marks.end() + 3]
    return _SEAM if _NEW_WORD.match(around) else ""


def _passages(line: str) -> Iterator[str]:
    """Each stretch of `line` around seams. Stretches that meet are one."""
    words = line.split(" ")
    start = stop = 0
    for index, word in enumerate(words):
        if _SEAM in word or _SIBLING_SEAM in word:
            if index - CONTEXT_WORDS > stop:
                if stop:
                    yield " ".join(words[start:stop])
                start = index - CONTEXT_WORDS
            stop = index + 1 + CONTEXT_WORDS
    yield " ".join(words[start:stop])


def _other_readings(passage: str) -> Iterator[str]:
    seen = [tokenize(_without_seams(passage))]
    # The first keeps a word whole that has a seam of its own, as in <a><span>H</span>ome</a><a>About</a>.
    for reading in (passage.replace(_SEAM, "").replace(_SIBLING_SEAM, " "), _SEAMS.sub(" ", passage)):
        if (tokens := tokenize(reading)) not in seen:
            seen.append(tokens)
            yield reading

"""Leaving out the text that the user's regular expressions match, such as a clock or a counter."""

import re
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import accumulate, compress

from authcrawl.filters import marks
from authcrawl.filters.content import Content, tidy_lines, tidy_marked_lines
from authcrawl.filters.limits import IGNORING_SECONDS, MIB
from authcrawl.filters.word_boundaries import HYPHENS

TOO_SLOW = "a pattern of text to ignore took too long, so no text was left out"
# An other reading differs from the line that it comes from in these characters alone.
_GAPS = f" \n{HYPHENS}"
_WITHOUT_GAPS = str.maketrans("", "", _GAPS)
# What parts two cells or rows, or else the marks of spans alone.
_SPAN, _TABLE = f"[{marks.SPAN_MARKS}]", f"[{marks.TABLE_MARKS}]"
_MARKS = re.compile(f"({_SPAN}*+[ \n]?{_TABLE}(?:[ \n]|{_TABLE}|{_SPAN})*+|{_SPAN}++)")

Patterns = list[re.Pattern[str]]


def remove_ignored_text(content: Content, expressions: Iterable[str]) -> None:
    """Each pattern sees the whole text, so their order has no effect. A match may span lines."""
    patterns = [re.compile(expression, re.MULTILINE) for expression in expressions]
    beside = (dict.fromkeys(content.asides), dict.fromkeys(content.labels))
    parts = [_Unmarked("\n".join(lines)) for lines in ([content.title], content.lines, *beside)]
    try:
        with _time_limit(IGNORING_SECONDS * (1 + sum(map(len, content.all_lines())) / MIB)):
            masks = [_mask(part.text, patterns) for part in parts]
            excerpts = _Excerpts("\n".join(part.text for part in parts), b"\0".join(masks))
            readings = [
                _blanked(reading, excerpts.mask_of(reading) or _mask(reading, patterns))
                for reading in dict.fromkeys(map(marks.flattened, content.other_readings))
            ]
    except TimeoutError:
        content.flaws.append(TOO_SLOW)
        return
    title, content.lines, content.asides, content.labels = map(_Unmarked.kept_lines, parts, masks)
    content.title, content.other_readings = " ".join(title), tidy_lines("\n".join(readings))


class _Unmarked:
    """A text as patterns see it: without marks, and with a line for each cell. No match takes a mark away."""

    def __init__(self, marked: str) -> None:
        self._pieces = _MARKS.split(marked)  # text and marks, in turn
        self._seen = list(self._pieces)
        for number in range(1, len(self._pieces), 2):
            is_amid_text = self._pieces[number - 1] and self._pieces[number + 1]
            self._seen[number] = "\n" if is_amid_text and self._pieces[number].strip(marks.SPAN_MARKS) else ""
        self.text = "".join(self._seen)

    def kept_lines(self, mask: bytes) -> list[str]:
        kept = list(self._pieces)
        starts = [0, *accumulate(map(len, self._seen))]
        for number in range(0, len(kept), 2):
            kept[number] = _blanked(kept[number], mask[starts[number] : starts[number + 1]])
        return tidy_marked_lines(marks.with_plain_spans("".join(kept)))


def _mask(text: str, patterns: Patterns) -> bytes:
    """A byte for each character: 1 if it is ignored, else 0."""
    mask = bytearray(len(text))
    for pattern in patterns:
        for match in pattern.finditer(text):
            mask[match.start() : match.end()] = b"\1" * len(match[0])
    return bytes(mask)


def _blanked(text: str, mask: bytes) -> str:
    """`text` with a space for each ignored stretch, so that its neighbours do not join."""
    return "".join(
        " " if run[0][0] else text[run.start() : run.end()] for run in re.finditer(b"\0+|\1+", mask)
    )


class _Excerpts:
    """An other reading is an excerpt, spaced differently, so a pattern may miss in it what it found in
    the line. This finds the excerpt in the lines that lost text, and tells which characters those lost."""

    def __init__(self, text: str, mask: bytes) -> None:
        lines = text.split("\n")
        starts = [0, *accumulate(len(line) + 1 for line in lines)]
        changed = [number for number in range(len(lines)) if 1 in mask[starts[number] : starts[number + 1]]]
        # A word that is mended at a hyphen takes in the neighbouring line.
        near = sorted({number + step for number in changed for step in (-1, 0, 1)} - {-1, len(lines)})
        near_text = "".join(lines[number] for number in near)
        near_mask = b"".join(mask[starts[number] : starts[number + 1] - 1] for number in near)
        self._letters = near_text.translate(_WITHOUT_GAPS)
        self._mask = bytes(compress(near_mask, (character not in _GAPS for character in near_text)))
        self._all_letters = text.translate(_WITHOUT_GAPS)

    def mask_of(self, reading: str) -> bytes:
        """Empty unless every place that `reading` can have come from lost the same characters."""
        letters = reading.translate(_WITHOUT_GAPS)
        masks = []
        start = self._letters.find(letters) if letters else -1
        while start >= 0:
            masks.append(self._mask[start : start + len(letters)])
            start = self._letters.find(letters, start + len(letters))
        if len(set(masks)) != 1 or 1 not in masks[0] or len(masks) != self._all_letters.count(letters):
            return b""
        letter_masks = iter(masks[0])
        return bytes(0 if character in _GAPS else next(letter_masks) for character in reading)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Raise `TimeoutError` after this much processor time. `re` heeds signals while it matches."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return

    def expire(*_: object) -> None:
        raise TimeoutError

    previous = signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)

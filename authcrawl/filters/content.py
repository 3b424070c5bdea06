"""What the reader of each format gives, and how it becomes a page's text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from authcrawl.filters import marks
from authcrawl.filters.types import Reference
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.marks import ESCAPE, OTHER_READING

# The words kept on each side of an uncertain word boundary. A longer phrase across it is found only joined.
CONTEXT_WORDS = 5

_CONTROLS = bytes([*range(0x20), 0x7F]).replace(b"\n", b"")
_CONTROLS_TO_SPACES = bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS))
_RAISED_OR_LOWERED = re.compile("[₀-₉²³](?<=[A-Za-z].)[₀-₉²³]*")
_DIGITS_IN_WORDS = "₀₁₂₃₄₅₆₇₈₉²³"
_PLAIN_DIGITS = str.maketrans(_DIGITS_IN_WORDS, "012345678923")
_ZERO_WIDTH_BREAKS = "\u200b\u200c"
_RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Amid a line, after a word or its punctuation. After a number, a letter or a unit it is a power.
_RAISED_MARK = rf"(?<=[^\x00-@{_RAISED_DIGITS}]{{3}}|..[,.;:)\"]|\d{{3}})[{_RAISED_DIGITS}]++(?=.)"
_READ_AS_SPACE = (
    (_ZERO_WIDTH_BREAKS, re.compile(f"[{_ZERO_WIDTH_BREAKS}]")),
    (_RAISED_DIGITS, re.compile(_RAISED_MARK)),
)
_SPACES = re.compile(b"   *")
# Colour codes in a saved log would join the next word. Manual pages make bold type by backspacing.
_TERMINAL_STYLE = re.compile("\x1b\\[[0-9;]*m|(.)\x08(?=\\1)|_\x08")
_LINE_ENDS = ("\r\n", "\r", "\f", "\x85", "\u2028", "\u2029")


class CannotRead(Exception):
    """The document has no text to index. The message is published as the reason."""


@dataclass(slots=True)
class Content:
    title: str = ""
    lines: list[str] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)  # shown beside the lines, as a comment in a margin is
    labels: list[str] = field(default_factory=list)  # not shown, as a picture's description is not
    other_readings: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    frames: list[str] = field(default_factory=list)
    guessed_links: list[str] = field(default_factory=list)
    nofollow_links: list[str] = field(default_factory=list)
    is_nofollow: bool = False
    is_as_shown: bool = False  # a browser has said which of its words a visitor sees
    flaws: list[str] = field(default_factory=list)
    # Kept apart from the other flaws, since rendering the page can clear them.
    shell_flaw: str = ""
    picture_flaw: str = ""
    pictures: list[str] = field(default_factory=list)  # the addresses of those behind `picture_flaw`
    embedded: list[tuple[str, bytes]] = field(default_factory=list)  # media type and body, still to be read
    assets: list[Reference] = field(default_factory=list)
    inline_pictures: dict[str, tuple[str, bytes]] = field(default_factory=dict)  # by their URLs in `assets`
    unused_selectors: set[str] = field(default_factory=set)

    def all_lines(self) -> list[str]:
        return [self.title, *self.lines, *self.asides, *self.labels, *self.other_readings]

    def text(self) -> str:
        """As it is signed."""
        repeats_title = self.lines[:1] == [self.title]
        shown = filter(None, ["" if repeats_title else self.title, *self.lines, *dict.fromkeys(self.asides)])
        labels = map(marks.unseen, _distinct(self.labels))
        text = "\n".join(filter(None, [marks.with_plain_spans("\n".join(shown)), *labels]))
        readings = _distinct(self.other_readings)
        whole = "\n".join([text, *readings])
        if not whole.isascii():
            readings = _distinct([*readings, *_with_plain_digits(whole), *_respelled_lines(whole)])
        text = f"\n{marks.as_signed(text)}".replace(f"\n{OTHER_READING}", f"\n{ESCAPE}{OTHER_READING}")[1:]
        return "\n".join(filter(None, [text, *(OTHER_READING + marks.as_signed(line) for line in readings)]))


def _distinct(lines: list[str]) -> list[str]:
    return list(filter(None, dict.fromkeys(map(marks.flattened, lines))))


def _respelled_lines(text: str) -> Iterator[str]:
    """Each line with a space for its zero-width breaks, and each without its raised footnote marks."""
    for signs, spelling in _READ_AS_SPACE:
        for line in _lines_with(signs, text):
            if tokenize(reading := one_line(spelling.sub(" ", line))) != tokenize(line):
                yield reading


def _with_plain_digits(text: str) -> Iterator[str]:
    """People type CO2 and m3 for CO₂ and m³, which the analyzer parts. Each such word, in its context."""
    for line in _lines_with(_DIGITS_IN_WORDS, text):
        words = line.split(" ")
        for index, word in enumerate(words):
            if _RAISED_OR_LOWERED.search(word):
                around = words[max(0, index - CONTEXT_WORDS) : index + CONTEXT_WORDS + 1]
                yield _RAISED_OR_LOWERED.sub(lambda run: run[0].translate(_PLAIN_DIGITS), " ".join(around))


def _lines_with(signs: str, text: str) -> Iterable[str]:
    if not any(sign in text for sign in signs):
        return ()
    return map(marks.flattened, filter(re.compile(f"[{signs}]").search, text.split("\n")))


def unify_line_ends(text: str) -> str:
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    return text


def tidy_lines(text: str, dropped: str = "") -> list[str]:
    """The lines that are not blank, with single spaces and no control characters, lone surrogates or marks.

    A control character becomes a space, unless it is among `dropped`.
    """
    return tidy_marked_lines(marks.without_marks(text), dropped)


def tidy_marked_lines(text: str, dropped: str = "") -> list[str]:
    if "\x1b" in text or "\x08" in text:
        text = _TERMINAL_STYLE.sub("", text)
    # `str.split` and its kin would ask the interpreter's Unicode tables, which vary.
    encoded = unify_line_ends(text).replace("\xa0", " ").encode(errors="replace")
    spaced = _SPACES.sub(b" ", encoded.translate(_CONTROLS_TO_SPACES, dropped.encode()))
    return list(map(bytes.decode, filter(None, map(bytes.strip, spaced.split(b"\n")))))


def one_line(text: str) -> str:
    return " ".join(tidy_lines(text))


def one_line_each(texts: Iterable[str]) -> list[str]:
    return tidy_lines("\n".join(text.replace("\r", " ").replace("\n", " ") for text in texts))

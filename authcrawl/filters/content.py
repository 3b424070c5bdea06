"""What the reader of each format gives, and how it becomes a page's text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

# Starts a line that reads part of the page in another way. The analyzer takes it for punctuation.
OTHER_READING = "≈ "
# On each side of a seam. A longer phrase across it is found in the joined reading only.
CONTEXT_WORDS = 5

_CONTROLS_TO_SPACES = bytes(
    0x20 if byte == 0x7F or (byte < 0x20 and byte != 0x0A) else byte for byte in range(256)
)
_RAISED_OR_LOWERED = re.compile("[₀-₉²³](?<=[A-Za-z].)[₀-₉²³]*")
_LEVEL_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉²³", "012345678923")
_SPACES = re.compile("  +")
# Colours in a saved log would cling to the next word, and manual pages embolden by backspacing.
_TERMINAL_STYLE = re.compile("\x1b\\[[0-9;]*m|(.)\x08(?=\\1)|_\x08")
_LINE_ENDS = ("\r\n", "\r", "\f", "\x85", "\u2028", "\u2029")


class CannotRead(Exception):
    """The document has no text to index. The message is published as the reason."""


@dataclass(slots=True)
class Content:
    title: str = ""
    lines: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # text beside the flow, which would break its phrases
    other_readings: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    flaws: list[str] = field(default_factory=list)

    def all_lines(self) -> list[str]:
        return [self.title, *self.lines, *self.labels, *self.other_readings]

    def text(self) -> str:
        repeats_title = self.lines[:1] == [self.title]
        lines = [
            "" if repeats_title else self.title,
            *self.lines,
            *dict.fromkeys(self.labels),
            *(OTHER_READING + line for line in dict.fromkeys(self.other_readings) if line),
        ]
        text = "\n".join(filter(None, lines))
        return "\n".join([text, *dict.fromkeys(OTHER_READING + line for line in _with_level_digits(text))])


def _with_level_digits(text: str) -> Iterator[str]:
    """People type CO2 and m3 for CO₂ and m³, which the analyzer parts. Each such word, in its context."""
    if text.isascii() or not _RAISED_OR_LOWERED.search(text):
        return
    for line in filter(_RAISED_OR_LOWERED.search, text.split("\n")):
        words = line.removeprefix(OTHER_READING).split(" ")
        for index, word in enumerate(words):
            if _RAISED_OR_LOWERED.search(word):
                around = words[max(0, index - CONTEXT_WORDS) : index + CONTEXT_WORDS + 1]
                yield _RAISED_OR_LOWERED.sub(lambda run: run[0].translate(_LEVEL_DIGITS), " ".join(around))


def unify_line_ends(text: str) -> str:
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    return text


def tidy_lines(text: str) -> list[str]:
    """The lines that are not blank, with single spaces and no control characters or lone surrogates."""
    if "\x1b" in text or "\x08" in text:
        text = _TERMINAL_STYLE.sub("", text)
    # `str.split` and its kin would ask the interpreter's Unicode tables, which vary.
    encoded = unify_line_ends(text).replace("\xa0", " ").encode(errors="replace")
    spaced = _SPACES.sub(" ", encoded.translate(_CONTROLS_TO_SPACES).decode())
    return [stripped for line in spaced.split("\n") if (stripped := line.strip(" "))]


def one_line(text: str) -> str:
    return " ".join(tidy_lines(text))


def one_line_each(texts: Iterable[str]) -> list[str]:
    return tidy_lines("\n".join(text.replace("\r", " ").replace("\n", " ") for text in texts))

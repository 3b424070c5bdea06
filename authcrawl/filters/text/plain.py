"""Plain text."""

import re

from authcrawl.filters.content import Content, tidy_lines
from authcrawl.filters.hyphens import mended_words

_CALENDAR_OR_CARD = re.compile("BEGIN:V(?:CALENDAR|CARD)", re.I)
_FOLD = re.compile(r"\r?\n[ \t]")


def read_plain(text: str) -> Content:
    lines = tidy_lines(text)
    readings = mended_words(lines)
    if _CALENDAR_OR_CARD.match(text):  # these fold lines anywhere, and escape the real line ends
        as_written = set(lines)
        unfolded = tidy_lines(_FOLD.sub("", text).replace("\\n", " "))
        readings += (line for line in unfolded if line not in as_written)
    return Content(lines=lines, other_readings=readings)

"""The marks by which a signed text keeps what a reader saw. docs/specification/marks.md is the definition.

The analyzer takes each for punctuation, so no proof depends on them.
"""

STRUCK_START, STRUCK_END = "⟦", "⟧"
UNSEEN_START, UNSEEN_END = "⦃", "⦄"
# Before, between and after the cells of a row. The first is for a row that the next rows stand under.
TOP_CELL, CELL = "┃", "┆"
LINE_IN_CELL = "↵"
# Each stands alone in a cell: for a place that a merged cell covers, or for a picture without words.
SPANS_FROM_LEFT, SPANS_FROM_ABOVE, PICTURE = "⇠", "⇡", "▧"
# Starts a line that reads part of the page in another way.
OTHER_READING = "≈ "
# Stands before a mark that is the page's own character.
ESCAPE = "⧵"

SPAN_MARKS = STRUCK_START + STRUCK_END + UNSEEN_START + UNSEEN_END
MARKS = SPAN_MARKS + TOP_CELL + CELL + LINE_IN_CELL + SPANS_FROM_LEFT + SPANS_FROM_ABOVE + PICTURE


def escaped(text: str) -> str:
    """A page's own text, with an escape before each character that would pass for a mark."""
    for own in ESCAPE + MARKS:
        text = text.replace(own, ESCAPE + own)
    return text

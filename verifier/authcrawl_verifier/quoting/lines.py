"""The one form in which every output shows a line of an answer."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

# A part of a line, and whether it stands out: as a match, or as changed words.
Piece = tuple[str, bool]


class Line(NamedTuple):
    # Our own words: "heading", "remark", "caution", and "place" for where an edit is. A page's words:
    # "quote", "text", and in an edit "same", "old", "new" and "moved". A "break" parts two edits.
    kind: Literal[
        "heading", "remark", "caution", "place", "quote", "text", "same", "old", "new", "moved", "break"
    ]
    pieces: Sequence[Piece] = ()

    @property
    def text(self) -> str:
        return "".join(text for text, _ in self.pieces)


def own_line(kind: Literal["heading", "remark", "caution", "place"], text: str) -> Line:
    return Line(kind, [(text, False)])

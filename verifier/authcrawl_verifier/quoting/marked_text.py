"""Reading the marks in a signed text: its spans, and the rows of its tables."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from authcrawl_protocol.text import marks

_FIRST_FILTER_WITH_MARKS = 3
_SPAN_MARK = re.compile(f"{marks.ESCAPE}.|([{marks.SPAN_MARKS}])")
_ESCAPED = re.compile(f"{marks.ESCAPE}.")
_STARTS = {marks.STRUCK_END: marks.STRUCK_START, marks.UNSEEN_END: marks.UNSEEN_START}
_WORDS = {marks.STRUCK_START: "struck out: ", marks.UNSEEN_START: "not shown: "}
# A page's own character has the escape where these have a space.
_CELL_EDGE = re.compile(f"(?:^| )[{marks.TOP_CELL}{marks.CELL}](?= |$)")
_LINE_EDGE = re.compile(f" {marks.LINE_IN_CELL} ")
_WITHOUT_TEXT = ("", marks.SPANS_FROM_LEFT, marks.SPANS_FROM_ABOVE, marks.PICTURE)


def keeps_marks(filter_used: Mapping[str, object]) -> bool:
    """In the texts of any other filter, these characters are the page's own."""
    version = filter_used.get("version")
    is_ours = filter_used.get("name") == "authcrawl-filter"
    return is_ours and isinstance(version, int) and version >= _FIRST_FILTER_WITH_MARKS


def in_words(text: str) -> str:
    """Each span begins by saying what it is. Its brackets stay, since a page's own have an escape."""
    return _SPAN_MARK.sub(lambda found: found[0] + _WORDS.get(found[0], ""), text)


def cut_in_words(text: str, start: int, stop: int, ellipsis: str) -> str:
    """As `cut_out`, for a text that has been through `in_words`. No span loses the words that name it."""
    spelled = re.compile("|".join(f"(?<={mark}){words}" for mark, words in _WORDS.items()))
    bare = spelled.sub("", text)
    if bare == text:
        return cut_out(text, start, stop, ellipsis)
    start, stop = (
        place
        - sum(
            min(each.end(), place) - each.start() for each in spelled.finditer(text) if each.start() < place
        )
        for place in (start, stop)
    )
    return in_words(cut_out(bare, start, stop, ellipsis))


def without_spans(text: str) -> str:
    return _SPAN_MARK.sub(lambda found: "" if found[1] else found[0], text)


def spans_at(pieces: Iterable[str]) -> Iterator[str]:
    """For each piece of a text, the spans that are open at its end."""
    opened = ""
    for piece in pieces:
        for mark in () if piece.isascii() else filter(None, _SPAN_MARK.findall(piece)):
            opened = opened.replace(_STARTS[mark], "") if mark in _STARTS else opened + mark
        yield opened


def cut_out(text: str, start: int, stop: int, ellipsis: str) -> str:
    """Without `text[start:stop]`, but with every mark that the rest needs."""
    after_escapes = {found.start() + 1 for found in _ESCAPED.finditer(text)}
    start, stop = (place + (place in after_escapes) for place in (start, stop))
    start = max(start, len(marks.OTHER_READING) * text.startswith(marks.OTHER_READING))
    return text[:start] + _elided(text[start:stop], ellipsis) + text[max(start, stop) :]


def _elided(text: str, ellipsis: str) -> str:
    """What stands for `text` where it is cut out, so that the words after it keep their spans."""
    kept: list[int] = []  # the places of the marks whose partners are outside it
    for found in _SPAN_MARK.finditer(text):
        if found[1] and kept and text[kept[-1]] == _STARTS.get(found[1]):
            kept.pop()
        elif found[1]:
            kept.append(found.start())
    cuts = (text[start + 1 : end] and ellipsis for start, end in pairwise([-1, *kept, len(text)]))
    return "".join(cut + mark for cut, mark in zip(cuts, [*map(text.__getitem__, kept), ""], strict=True))


def cells_of(line: str) -> list[str]:
    """Empty unless the line is a whole row."""
    before, *cells = _CELL_EDGE.split(line)
    return [cell.strip(" ") for cell in cells[:-1]] if cells and not before and not cells[-1] else []


def with_a_line_per_cell(text: str) -> str:
    """As a filter without marks parted it, which left out the title where the first cell repeats it."""
    title, _, rest = text.partition("\n")
    if row_names([rest.partition("\n")[0]]) == [title]:
        text = rest
    cells = (cell.strip(" ") for line in text.split("\n") for cell in _CELL_EDGE.split(line))
    return "\n".join(part for cell in cells if cell not in _WITHOUT_TEXT for part in _LINE_EDGE.split(cell))


def heading_rows(lines: Sequence[str]) -> list[Sequence[str]]:
    """For each line, the rows at the top of its table, if it is a row that stands under some."""
    found: list[Sequence[str]] = []
    top: list[str] = []
    was_top = False
    for line in lines:
        is_top = line.startswith(marks.TOP_CELL)
        if not line.startswith(marks.CELL) and not (is_top and was_top):
            top = []
        found.append(() if is_top else top)
        if was_top := is_top:
            top.append(line)
    return found


def column_name(headings: Sequence[str], column: int) -> str:
    """The texts above a column, from the top down. A merged cell's text counts for each of its columns."""
    names = []
    for cells in map(cells_of, headings):
        reach = reversed(cells[: column + 1]) if column < len(cells) else ()
        names.append(next((cell for cell in reach if cell != marks.SPANS_FROM_LEFT), ""))
    return " / ".join(dict.fromkeys(name for name in names if name not in _WITHOUT_TEXT))


def row_names(lines: Sequence[str]) -> list[str | None]:
    """Each row's first text, which may be that of a merged cell from above. None for other lines."""
    names: list[str | None] = []
    for cells in map(cells_of, lines):
        is_merged = cells[:1] == [marks.SPANS_FROM_ABOVE] and names and names[-1]
        own = next((without_spans(cell) for cell in cells if cell not in _WITHOUT_TEXT), "")
        names.append(names[-1] if is_merged else own if cells else None)
    return names

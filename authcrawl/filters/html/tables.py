"""Joining the lines of a table's cells into rows, with each cell in the column where a browser draws it."""

import re
from collections.abc import Container, Iterator

from selectolax.lexbor import LexborNode

from authcrawl.filters import marks
from authcrawl.filters.content import one_line
from authcrawl.filters.html.appearance import integer
from authcrawl.filters.html.elements import SHOWN_ATTRIBUTES
from authcrawl.filters.word_boundaries import BREAK

# The walk leaves each on a line of its own. A row's sign stands at both its ends.
_SIGNS = _TABLE, _TABLE_END, _ROW, _CELL = "\ufdec", "\ufded", "\ufdee", "\ufdef"
TABLE, _END, ROW_EDGE, CELL = (BREAK + sign + BREAK for sign in _SIGNS)
EDGES_BY_TAG = {"table": (TABLE, _END), "tr": (ROW_EDGE, ROW_EDGE), "td": (CELL, BREAK), "th": (CELL, BREAK)}
TAGS_BY_ROLE = {
    **dict.fromkeys(("table", "grid", "treegrid"), "table"),
    **dict.fromkeys(("cell", "gridcell", "rowheader"), "td"),
    "columnheader": "th",
    "row": "tr",
}

# Merged cells are followed only this far across, or a small page could make an endless table.
_MOST_COLUMNS = 100
_MOST_ROWS = 65_534
_LABELLED = ",".join(f"[{name}]" for name in SHOWN_ATTRIBUTES)
_PICTURES = "img,svg,use,i[class],span[class]"
# What icons draw, by a word in their class or their file's name.
_ICONS = {
    "✓": re.compile("(?<![a-z])(?:check(?:mark)?|tick)(?![a-z])", re.IGNORECASE),
    "✗": re.compile("(?<![a-z])(?:times|xmark|cross|close|(?:bi|icon|lucide)-x)(?![a-z])", re.IGNORECASE),
}
_ICON_NAMES = ("class", "src", "href", "xlink:href")


class _Table:
    def __init__(self, node: LexborNode | None) -> None:
        self.is_layout = node is None or node.attributes.get("role") in ("presentation", "none")
        self.before: list[str] = []  # such as its caption
        self._rows: list[list[tuple[LexborNode | None, list[str]]]] = []
        self._lines: list[str] | None = self.before  # where the next line goes; None between cells

    def add(self, lines: list[str]) -> None:
        if self._lines is None:
            self.start_cell(None)
        assert self._lines is not None
        self._lines += lines

    def start_row(self) -> None:
        if not self.is_layout:
            self._rows.append([])
            self._lines = None

    def start_cell(self, node: LexborNode | None) -> None:
        if self._rows:
            self._lines = []
            self._rows[-1].append((node, self._lines))

    def lines(self, labels: Container[str]) -> list[str]:
        rows = list(filter(None, self._rows))
        # The first cell of a heading row is often an empty corner.
        are_headings = (all(_is_heading(node) for node, lines in row if lines) for row in rows)
        heading_rows = next((number for number, is_one in enumerate(are_headings) if not is_one), 1)
        covered: dict[int, int] = {}  # by column, the last row that a cell from above covers
        grid = []
        for number, row in enumerate(rows):
            cells: list[marks.Cell] = []
            for node, lines in row:
                while covered.get(len(cells), -1) >= number:
                    cells.append([marks.SPANS_FROM_ABOVE])
                attributes, first = node.attributes if node else {}, len(cells)
                cells.append(lines or (_in_place_of_text(node, labels) if node else []))
                if "colspan" in attributes:
                    last = min(first + integer(attributes["colspan"], 1), _MOST_COLUMNS)
                    cells += [[marks.SPANS_FROM_LEFT]] * (last - len(cells))
                if "rowspan" in attributes:
                    height = integer(attributes["rowspan"], 1) or _MOST_ROWS
                    covered |= dict.fromkeys(
                        range(first, min(len(cells), _MOST_COLUMNS)), number + height - 1
                    )
            while covered.get(len(cells), -1) >= number:
                cells.append([marks.SPANS_FROM_ABOVE])
            grid.append(cells)
        return self.before + marks.table_lines(_without_idle_columns(grid), heading_rows)


def joined_rows(lines: list[str], nodes: Iterator[LexborNode], labels: Container[str]) -> list[str]:
    """`nodes` has each table and each cell, in order. Only `labels` may stand in for a cell's text."""
    tables = [_Table(None)]
    for line in lines:
        if line not in _SIGNS:
            tables[-1].add([line])
        elif line == _CELL:
            tables[-1].start_cell(next(nodes))
        elif line == _ROW:
            tables[-1].start_row()
        elif line == _TABLE:
            tables.append(_Table(next(nodes)))
        elif finished := tables.pop().lines(labels):
            tables[-1].add(finished)
    return tables[0].before


def _is_heading(cell: LexborNode | None) -> bool:
    return cell is not None and (cell.tag == "th" or cell.attributes.get("role") == "columnheader")


def _in_place_of_text(cell: LexborNode, labels: Container[str]) -> list[str]:
    """A tick is often a picture, and its moving to another column must be a change."""
    names = (node.attributes.get(name) for node in cell.css(_LABELLED) for name in SHOWN_ATTRIBUTES)
    if label := next(filter(None, (one_line(name) for name in names if name and name in labels)), ""):
        return [marks.unseen(label)]
    if not (pictures := cell.css(_PICTURES)):
        return []
    named = (each.attributes.get(name) or "" for each in pictures for name in _ICON_NAMES)
    words = " ".join(name.rpartition("/")[2] for name in named if not name.startswith("data:"))
    return [next((icon for icon, pattern in _ICONS.items() if pattern.search(words)), marks.PICTURE)]


def _without_idle_columns(grid: list[list[marks.Cell]]) -> list[list[marks.Cell]]:
    """A cell that spans "all" columns often names more than there are."""
    covered = [marks.SPANS_FROM_LEFT]
    width = max((at + 1 for row in grid for at, cell in enumerate(row) if cell != covered), default=0)
    return [row[:width] for row in grid]

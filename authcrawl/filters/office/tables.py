"""The rows of tables and sheets, with each cell in its column."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from authcrawl.filters.content import Content
from authcrawl.filters.marks import SPANS_FROM_ABOVE, SPANS_FROM_LEFT, Cell, list_number, table_lines, unseen

# Word's limit. A wider span, or a deeper nest, is damage.
MOST_COLUMNS_IN_TEXT = 63
_DEEPEST_NEST = 32
# More columns than these, side by side and empty in every row, are written as one.
_MOST_EMPTY_COLUMNS = 16
# What a sheet may have of places that its file does not spell out: empty, merged and repeated cells.
_FREE_PLACES, _PLACES_PER_CELL = 1_000_000, 16
_TOO_SPARSE = "a sheet is too sparse to keep every cell in its column"
_TOO_REPETITIVE = "a sheet repeats a cell too often to keep every copy"


class Area(NamedTuple):
    rows: range
    columns: range


class Sheet:
    """Cells by their places, counted from 0. The cost goes by the cells, however far apart they are."""

    def __init__(self, content: Content) -> None:
        self._content = content
        self._rows: dict[int, dict[int, Cell]] = {}
        self._places_left = _FREE_PLACES
        self.hidden_rows: set[int] = set()
        self.hidden_columns: list[range] = []
        self.merged: list[Area] = []

    def put(self, row: int, column: int, cell: Cell) -> None:
        cells = self._rows.setdefault(row, {})
        # Only a damaged file has two cells in one place.
        cells[column] = [*cells[column], *cell] if column in cells else cell
        self._places_left += _PLACES_PER_CELL

    def fill(self, area: Area, cell: Cell) -> None:
        """Put the same cell all over `area`."""
        copies = len(area.rows) * len(area.columns) - 1
        if copies and not self._afford(
            copies * (_PLACES_PER_CELL + 1 + sum(map(len, cell)) // 8), _TOO_REPETITIVE
        ):
            area = Area(area.rows[:1], area.columns[:1])
        for row in area.rows:
            for column in area.columns:
                self.put(row, column, cell)

    def lines(self) -> list[str]:
        used = sorted({column for cells in self._rows.values() for column in cells})
        columns = list(self._kept_columns(used))
        hidden = {
            column
            for span in self.hidden_columns
            for column in used[bisect_left(used, span.start) : bisect_left(used, span.stop)]
        }
        numbers = sorted(self._rows)
        for number in numbers:
            cells = self._rows[number]
            for column in cells.keys() if number in self.hidden_rows else cells.keys() & hidden:
                cells[column] = list(map(unseen, cells[column]))
        for area in self.merged:
            self._cover(area, _within(numbers, area.rows), _within(columns, area.columns))
        widths = [bisect_right(columns, max(self._rows[number])) for number in numbers]
        if not self._afford(sum(widths), _TOO_SPARSE):
            return table_lines([cell for _, cell in sorted(self._rows[number].items())] for number in numbers)
        return table_lines(
            [self._rows[number].get(column, ()) for column in columns[:width]]
            for number, width in zip(numbers, widths, strict=True)
        )

    def _kept_columns(self, used: list[int]) -> Iterator[int]:
        for before, column in pairwise([-1, *used]):
            if column - before - 1 > _MOST_EMPTY_COLUMNS:
                # So that a move across the gap is a change.
                self._content.labels.append(f"{list_number(before + 2, 'A')}:{list_number(column, 'A')}")
                yield from (before + 1, column)
            else:
                yield from range(before + 1, column + 1)

    def _cover(self, area: Area, rows: list[int], columns: list[int]) -> None:
        """A merged cell shows what its first place holds. The other places can keep words of their own."""
        if not self._afford(len(rows) * len(columns), _TOO_SPARSE):
            return
        for row in rows:
            cells = self._rows[row]
            for column in columns:
                if (row, column) != (area.rows.start, area.columns.start):
                    span = [SPANS_FROM_LEFT if row == area.rows.start else SPANS_FROM_ABOVE]
                    is_empty = cells.get(column, ()) in ((), [], [SPANS_FROM_LEFT], [SPANS_FROM_ABOVE])
                    cells[column] = span if is_empty else list(map(unseen, cells[column]))

    def _afford(self, places: int, flaw: str) -> bool:
        if places > self._places_left:
            self._content.flaws.append(flaw)
            return False
        self._places_left -= places
        return True


def _within(ordered: list[int], span: range) -> list[int]:
    return ordered[bisect_left(ordered, span.start) : bisect_left(ordered, span.stop)]


class CellShape(NamedTuple):
    left: int
    right: int
    span: str = ""  # the mark of a cell that is merged with the one to its left or above


@dataclass(slots=True)
class _OpenTable:
    rows: list[tuple[list[Cell], list[CellShape]]] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)


class TableStream:
    """RTF and the older Word format give only each paragraph's depth, and the ends of cells and rows."""

    def __init__(self, lines: list[str]) -> None:
        self._open = [_OpenTable(lines=lines)]  # the first stands for the text around the tables

    def lines_at(self, depth: int) -> list[str]:
        """Where a paragraph belongs that is so many tables deep. This ends any deeper table."""
        depth = min(max(depth, 0), _DEEPEST_NEST)
        while len(self._open) > depth + 1:
            table = self._open.pop()
            table.rows.append((table.cells, []))
            self._open[-1].lines += table_lines(_in_columns(table.rows)) + table.lines
        self._open += (_OpenTable() for _ in range(depth + 1 - len(self._open)))
        return self._open[-1].lines

    def end_cell(self, depth: int) -> None:
        lines = self.lines_at(max(depth, 1))
        self._open[-1].cells.append(lines.copy())
        lines.clear()

    def end_row(self, depth: int, shapes: list[CellShape]) -> None:
        if self.lines_at(max(depth, 1)):
            self.end_cell(depth)
        table = self._open[-1]
        table.rows.append((table.cells, shapes))
        table.cells = []


def _in_columns(rows: list[tuple[list[Cell], list[CellShape]]]) -> Iterator[list[Cell]]:
    """A cell that spans columns is only wider. The row with the most cells says where the columns are."""
    middles = sorted(
        (shape.left + shape.right) // 2 for shape in max((shapes for _, shapes in rows), key=len)
    )
    for cells, shapes in rows:
        if len(shapes) != len(cells) or not 0 < len(middles) <= MOST_COLUMNS_IN_TEXT:
            yield cells
            continue
        row: list[Cell] = [()] * bisect_left(middles, shapes[0].left) if shapes else []
        for cell, shape in zip(cells, shapes, strict=True):
            row += spanning(cell, shape.span, bisect_left(middles, shape.right) - len(row))
        yield row


def spanning(cell: Cell, span: str, columns: int) -> list[Cell]:
    """The places of a cell that is `columns` wide. With a `span`, a merged cell covers it."""
    first = (list(map(unseen, cell)) or [span]) if span else cell
    return [first, *[[span or SPANS_FROM_LEFT]] * (min(columns, MOST_COLUMNS_IN_TEXT) - 1)]

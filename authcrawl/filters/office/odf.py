"""The XML of OpenDocument. Cells hold their text as it is shown, so no number needs formatting."""

import base64
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

from authcrawl.filters.content import Content, one_line, tidy_lines
from authcrawl.filters.marks import flattened, struck, unseen
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.cell_formats import as_typed
from authcrawl.filters.office.numbering import Counters, List, without_bullet
from authcrawl.filters.office.odf_styles import OUTLINE, Look, OdfStyles
from authcrawl.filters.office.paragraphs import (
    DELETED,
    HIDDEN,
    INSERTED,
    PLAIN,
    Run,
    add_instruction,
    box,
    chosen,
    hiding,
    paragraph_lines,
    taken_since,
)
from authcrawl.filters.office.parts import (
    Element,
    add_embedded,
    attributes,
    local_name,
    name_set,
    whole_number,
)
from authcrawl.filters.office.symbols import as_drawn
from authcrawl.filters.office.tables import MOST_COLUMNS_IN_TEXT, Area, Sheet
from authcrawl_common.links import web_links

_CHARACTERS = {"s": " ", "tab": " ", "line-break": "\n"}
# These stand in a paragraph, but beside its flow. So does any element in the namespace of drawings.
_ASIDES = frozenset(("note", "annotation", "ruby-text", "p", "h", "table"))
_DRAWING = "drawing"
# Their text is a setting, a count or a part of a number's format.
_TECHNICAL = name_set(
    "settings font-face-decls generator editing-duration editing-cycles creation-date print-date "
    "number-style date-style time-style currency-style percentage-style"
)
_TEXT_ATTRIBUTES = name_set(
    "string-value string-value-if-true string-value-if-false value date-value current-value label title"
)
_NAMED = frozenset(("page", "named-range"))
_GROUPS = name_set(
    "table-rows table-row-group table-header-rows table-columns table-column-group table-header-columns"
)
_CONTROLS = name_set("checkbox radio listbox combobox text textarea formatted-text button fixed-text")


@dataclass(slots=True)
class _Item:
    """Of a list. Only its first paragraph has the number."""

    style: str
    counter: Hashable
    depth: int
    start: str | None = None
    is_due: bool = False


class OdfWalker:
    def __init__(self, content: Content, url: str, nesting: Nesting, styles: OdfStyles) -> None:
        self._content = content
        self._url = url
        self._nesting = nesting
        self._styles = styles
        self._look = Look()  # that a cell or a shape gives to its paragraphs
        self._counters = Counters(content)
        self._counters_by_name: dict[
            tuple[str, str | None], Hashable
        ] = {}  # by a list's id, and by its style
        self._item: _Item | None = None
        self._deletions: dict[str | None, list[str]] = {}  # the lines of each tracked one, by its id
        self._unplaced: dict[str | None, list[str]] = {}  # deletions and controls that no paragraph has shown
        self._changes: dict[str | None, int] = {}  # the kind of each, by its id
        self._change = PLAIN  # between the marks of a tracked change
        self._readers: dict[str, Callable[[Element], None]] = {
            **dict.fromkeys(("p", "h"), self._add_paragraph),
            **dict.fromkeys(("list", "numbered-paragraph"), self._add_list),
            **dict.fromkeys(("annotation", "note", "ruby-text"), self._add_aside),
            "changed-region": self._note_change,
            "table": self._add_table,
            "binary-data": self._add_object,
            "control": lambda control: content.lines.extend(self._control(control)),
        }

    def add_part(self, root: Element) -> None:
        self._add_children(root)
        for lines in self._unplaced.values():
            self._content.lines += lines

    def _add(self, element: Element) -> None:
        """Add an element that is not in the flow of a paragraph."""
        name = local_name(element.tag)
        if name in _TECHNICAL:
            return
        self._note_attributes(element, name)
        if reader := self._readers.get(name):
            reader(element)
        elif name == "document":  # an object in a flat file
            styles = OdfStyles(self._content, element)
            OdfWalker(self._content, self._url, self._nesting, styles).add_part(element)
        elif name == "title" and "/dc/" in element.tag and not self._content.title:
            self._content.title = one_line(element.text or "")
        elif name in _CONTROLS and ":form:" in element.tag:
            self._unplaced[attributes(element).get("id") or str(len(self._unplaced))] = _shown_by(
                element, name
            )
            self._add_children(element)
        elif name == "tracked-changes" and ":table:" in element.tag:  # what cells held before
            self._content.lines += map(struck, self._lines_of(element, Look()))
        elif element.text or len(element):
            self._add_block(element, name)

    def _add_block(self, element: Element, name: str) -> None:
        named, outer = attributes(element), self._look
        style = named.get("style-name", "")
        is_hidden = named.get("display") in ("none", "printer", "false") or named.get("is-hidden") == "true"
        if name == "page":
            is_hidden = self._styles.properties("drawing-page", style).get("visibility") == "hidden"
        elif _DRAWING in element.tag:
            self._look = self._styles.look(self._styles.look(outer, "graphic", style), "presentation", style)
        with hiding(self._content, is_hidden):
            self._add_children(element)
        self._look = outer

    def _add_children(self, element: Element) -> None:
        if element.text:
            is_shown = local_name(element.tag) in ("footer-decl", "header-decl", "note-citation")
            (self._content.asides if is_shown else self._content.labels).extend(tidy_lines(element.text))
        for child in element:
            self._add(child)
            if child.tail:
                self._content.labels += tidy_lines(child.tail)

    def _lines_of(self, element: Element, look: Look) -> list[str]:
        """Of an element that stands apart from any list and any change around it."""
        start, outer = len(self._content.lines), (self._look, self._item)
        self._look, self._item = look, None
        self._add_children(element)
        self._look, self._item = outer
        return taken_since(self._content.lines, start)

    def _add_aside(self, element: Element) -> None:
        lines = self._lines_of(element, Look())
        self._content.asides += lines

    def _add_object(self, element: Element) -> None:
        with reading_part(self._content, "an embedded object"):
            body = base64.b64decode(element.text or "")
            if not body.startswith(b"VCLMTF"):  # a picture of the object beside it
                add_embedded(self._content, "an embedded object", body, self._nesting)

    def _note_change(self, region: Element) -> None:
        name = attributes(region).get("id")
        counters, self._counters = self._counters, Counters(self._content)
        lines = self._lines_of(region, Look(DELETED))
        self._counters = counters
        if region.find("{*}deletion") is not None:
            self._changes[name] = DELETED
            # Their numbers are left out, since only their place in the text would give them.
            self._deletions[name] = list(map(flattened, lines))
        elif region.find("{*}insertion") is not None:
            self._changes[name] = INSERTED
        self._unplaced[name] = lines

    def _control(self, place: Element) -> list[str]:
        return self._unplaced.pop(attributes(place).get("control", ""), [])

    def _add_list(self, element: Element) -> None:
        named, outer = attributes(element), self._item
        style = named.get("style-name") or (outer.style if outer else "")
        depth = outer.depth + 1 if outer else whole_number(named.get("level"), 1) - 1
        counter = outer.counter if outer else self._counter_of(named, style)
        for child in [element] if local_name(element.tag) == "numbered-paragraph" else element:
            own = attributes(child)
            is_due = local_name(child.tag) != "list-header"
            self._item = _Item(
                own.get("style-override", style), counter, depth, own.get("start-value"), is_due
            )
            self._add_children(child)
        self._item = outer

    def _counter_of(self, named: dict[str, str], style: str) -> Hashable:
        known = self._counters_by_name
        counter = known.get(("id", named.get("continue-list") or named.get("list-id")))
        if not counter and named.get("continue-numbering") == "true":
            counter = known.get(("style", style))
        counter = known["style", style] = counter or object()
        known["id", named.get("id") or named.get("list-id") or ""] = counter
        return counter

    def _label(self, paragraph: Element, named: dict[str, str]) -> str:
        item = self._item
        if not item and local_name(paragraph.tag) == "h":
            style = self._styles.properties("paragraph", named.get("style-name", "")).get("list-style-name")
            depth = whole_number(named.get("outline-level"), 1) - 1
            start = named.get("start-value", "") if named.get("restart-numbering") == "true" else None
            item = _Item(
                OUTLINE, OUTLINE, depth, start, style != "" and named.get("is-list-header") != "true"
            )
        if not item or not item.is_due or self._look.kind & DELETED:
            return ""
        item.is_due = False
        style = item.style or self._styles.properties("paragraph", named.get("style-name", "")).get(
            "list-style-name", ""
        )
        levels = self._styles.levels(style) or self._styles.levels(OUTLINE if style == "Outline" else style)
        numbered = List(item.counter, levels)
        if item.start is not None and item.depth in levels:
            numbered.restarts[item.depth] = whole_number(item.start, levels[item.depth].start)
        label = self._counters.label(numbered, item.depth)
        # A program may note the number that it showed.
        noted = paragraph.find("{*}number")
        return label if noted is None else without_bullet(noted.text or "") + " "

    def _add_paragraph(self, paragraph: Element) -> None:
        named = attributes(paragraph)
        look = self._styles.look(self._look, "paragraph", named.get("style-name"))
        runs = [(look.kind | self._change, self._label(paragraph, named))]
        item, self._item = self._item, None
        self._collect(paragraph, look, runs)
        self._item = item
        lines = paragraph_lines(self._content, runs)
        fields = paragraph.iterchildren("{*}hidden-paragraph")
        is_hidden = any(attributes(field).get("is-hidden") == "true" for field in fields)
        self._content.lines += map(unseen, lines) if is_hidden else lines

    def _collect(self, parent: Element, look: Look, runs: list[Run]) -> None:
        self._add_run(parent.text, look, runs)
        for element in parent:
            name = local_name(element.tag)
            if name in _CHARACTERS:
                runs.append((look.kind | self._change, _CHARACTERS[name]))
            elif name == "control":
                runs.append((look.kind | self._change, f" {' '.join(self._control(element))} "))
            elif name in _ASIDES or _DRAWING in element.tag:
                with hiding(self._content, bool(look.kind & HIDDEN)):
                    self._add(element)
            elif name != "number":
                self._collect_element(element, name, look, runs)
            self._add_run(element.tail, look, runs)

    def _collect_element(self, element: Element, name: str, look: Look, runs: list[Run]) -> None:
        named = attributes(element)
        if name == "change":
            self._unplaced.pop(named.get("change-id"), None)
            runs.append((DELETED, "\n".join(self._deletions.pop(named.get("change-id"), ()))))
        elif name in ("change-start", "change-end"):
            self._change = (
                self._changes.get(named.get("change-id"), PLAIN) if name == "change-start" else PLAIN
            )
        elif name.startswith("fieldmark") and named.get("type", "").endswith(("CHECKBOX", "DROPDOWN")):
            runs.append((look.kind | self._change, self._shown_by_field(element, named["type"])))
        else:
            self._note_attributes(element, name)
            look = self._styles.look(look, "text", named.get("style-name"))
            hidden = HIDDEN if named.get("is-hidden") == "true" else PLAIN
            self._collect(element, look._replace(kind=look.kind | hidden), runs)

    def _add_run(self, text: str | None, look: Look, runs: list[Run]) -> None:
        if text:
            runs.append(
                (look.kind | self._change, as_drawn(self._content, text.replace("\n", " "), look.font))
            )

    def _shown_by_field(self, field: Element, kind: str) -> str:
        """A field of Word's forms, as LibreOffice keeps it."""
        settings = [(named.get("name"), named.get("value", "")) for named in map(attributes, field)]
        if kind.endswith("CHECKBOX"):
            return box(dict(settings).get("Checkbox_Checked") == "true")
        options = [value for name, value in settings if name == "Dropdown_ListEntry"]
        return chosen(self._content, options, whole_number(dict(settings).get("Dropdown_Selected"), -1))

    def _add_table(self, table: Element) -> None:
        named = attributes(table)
        is_sheet = local_name(table.getparent().tag) == "spreadsheet"
        is_hidden = self._styles.properties("table", named.get("style-name", "")).get("display") == "false"
        with hiding(self._content, is_hidden):
            (self._content.asides if is_sheet else self._content.labels).append(
                one_line(named.get("name", ""))
            )
            sheet = Sheet(self._content)
            rows = columns = range(0)
            column_styles: list[tuple[int, str | None]] = [(0, None)]  # from which column on
            for element, name, is_folded in _rows_and_columns(table):
                own = attributes(element)
                is_folded |= own.get("visibility", "visible") != "visible"
                if name == "table-column":
                    columns = _following(columns, own.get("number-columns-repeated"))
                    column_styles.append((columns.start, own.get("default-cell-style-name")))
                    sheet.hidden_columns += [columns] * is_folded
                elif name == "table-row":
                    rows = _following(rows, own.get("number-rows-repeated"))
                    style = own.get("default-cell-style-name")
                    for area, cell in self._cells(
                        element, rows, [(0, style)] if style else column_styles, sheet
                    ):
                        if is_sheet and cell:
                            cell = [" ".join(cell)]
                        if cell or (
                            not is_sheet and len(area.rows) * len(area.columns) <= MOST_COLUMNS_IN_TEXT
                        ):
                            sheet.fill(area, list(map(unseen, cell)) if is_folded else cell)
                else:
                    self._add(element)
            self._content.lines += sheet.lines()

    def _cells(
        self, row: Element, rows: range, column_styles: list[tuple[int, str | None]], sheet: Sheet
    ) -> Iterator[tuple[Area, list[str]]]:
        columns = range(0)
        for cell in row:
            named = attributes(cell)
            columns = _following(columns, named.get("number-columns-repeated"))
            if "number-rows-spanned" in named or "number-columns-spanned" in named:
                down = _following(range(rows.start), named.get("number-rows-spanned"))
                sheet.merged.append(
                    Area(down, _following(range(columns.start), named.get("number-columns-spanned")))
                )
            place = bisect_right(column_styles, columns.start, key=lambda styled: styled[0]) - 1
            look = self._styles.look(
                self._look, "table-cell", named.get("style-name") or column_styles[place][1]
            )
            lines = self._lines_of(cell, look)
            if "formula" in named:
                add_instruction(self._content, named["formula"], self._url)
            if "string-value" in named:
                self._content.labels += tidy_lines(named["string-value"])
            if (value := named.get("value") or named.get("date-value")) and [value] != lines:
                typed = as_typed(value.replace("T", " "))
                # A script may store only the value, and a format may hide it.
                lines = lines or [unseen(typed[0]) if len(cell) else typed[0]]
                self._content.other_readings += (
                    each for each in typed if [each] != list(map(flattened, lines))
                )
            yield Area(rows, columns), lines

    def _note_attributes(self, element: Element, name: str) -> None:
        for qualified, value in element.items():
            attribute = local_name(qualified)
            if attribute in _TEXT_ATTRIBUTES or (attribute == "name" and name in _NAMED):
                self._content.labels += tidy_lines(value)
            elif attribute == "formula":
                add_instruction(self._content, value, self._url)
            elif attribute == "href" and name == "a":
                # A relative link starts inside the file, as if that were a folder.
                self._content.links += web_links(self._url, [value.removeprefix("../")])


def _rows_and_columns(parent: Element, is_folded: bool = False) -> Iterator[tuple[Element, str, bool]]:
    """All that a table holds, out of its groups, and whether a group is folded over it."""
    for element in parent:
        if (name := local_name(element.tag)) in _GROUPS:
            yield from _rows_and_columns(element, is_folded or attributes(element).get("display") == "false")
        else:
            yield element, name, is_folded


def _following(before: range, count: str | None) -> range:
    return range(before.stop, before.stop + max(1, whole_number(count, 1)))


def _shown_by(control: Element, name: str) -> list[str]:
    named = attributes(control)
    if name == "checkbox":
        shown = box(named.get("current-state", named.get("state")) == "checked")
    elif name == "radio":
        shown = box(named.get("current-selected", named.get("selected")) == "true")
    elif name == "listbox":
        options = list(map(attributes, control.iterfind("{*}option")))
        state = "current-selected" if any("current-selected" in option for option in options) else "selected"
        shown = " ".join(option.get("label", "") for option in options if option.get(state) == "true")
    else:
        shown = named.get("current-value", named.get("value", ""))
    return tidy_lines(f"{shown} {named.get('label', '')}")

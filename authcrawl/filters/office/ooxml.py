"""The XML of Word, Excel and PowerPoint since 2007. Any element's text is read, wherever it stands."""

import base64
import re
from collections import deque
from collections.abc import Callable

from authcrawl.filters.content import Content, one_line, tidy_lines
from authcrawl.filters.marks import SPANS_FROM_ABOVE, SPANS_FROM_LEFT, Cell, table_lines
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.cell_formats import GENERAL, header_text, show_number
from authcrawl.filters.office.numbering import Counters, Level, List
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
    marked_as,
    paragraph_lines,
    taken_since,
)
from authcrawl.filters.office.parts import (
    Element,
    add_embedded,
    attributes,
    child,
    local_name,
    name_set,
    whole_number,
)
from authcrawl.filters.office.symbols import as_drawn, inserted_symbol, private_as_drawn, symbol_font
from authcrawl.filters.office.tables import MOST_COLUMNS_IN_TEXT, spanning
from authcrawl.filters.office.word_styles import Look, WordStyles, is_on, value_of
from authcrawl_common.links import web_links

_RUN_TEXTS = frozenset(("t", "delText"))
_CHARACTERS = {"tab": " ", "ptab": " ", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
_CHANGES = {"del": DELETED, "moveFrom": DELETED, "ins": INSERTED, "moveTo": INSERTED}
_INSTRUCTIONS = frozenset(("instrText", "delInstrText"))
_HEADER = re.compile("(odd|even|first)(Header|Footer)")
_BASE64 = frozenset(("binData", "binaryData"))
# Their text is a position, a count or a name that only programs use.
_TECHNICAL = name_set(
    "posOffset align pctWidth pctHeight attrName ClientData formatCode from to tableStyleId fldData "
    "revision created modified lastPrinted TotalTime Pages Words Characters CharactersWithSpaces Lines "
    "Paragraphs Application AppVersion DocSecurity ScaleCrop LinksUpToDate SharedDoc HyperlinksChanged "
    "HeadingPairs Template theme fonts latentStyles"
)
_TEXT_ATTRIBUTES = name_set(
    "descr title alt author userName tooltip display displayText displayName caption prompt "
    "promptTitle error errorTitle comment altText altTextSummary"
)
# Attributes that hold text on these elements alone.
_TEXT_ATTRIBUTE_OF = {
    **dict.fromkeys(("definedName", "cmAuthor", "author", "section", "cacheField"), "name"),
    **dict.fromkeys(("default", "alias", "docVar", "tblCaption"), "val"),
    **dict.fromkeys(("tblDescription", "statusText", "helpText"), "val"),
    "ocxPr": "value",
    "s": "v",
}
# A character that XML cannot hold is written as _x000D_. Word's text has no such escapes.
_ESCAPES = re.compile("(?:_x[0-9A-Fa-f]{4}_)+")
_CONTROL_ESCAPES = re.compile("(?:_x00[01][0-9A-Fa-f]_)+")
_HAS_ESCAPES = re.compile("xl/(?!drawings|charts|diagrams)|docProps/|word/settings")
_TRUE = ("1", "true")
_KNOWN_NAMESPACE = re.compile(r"schemas[.-](microsoft|openxmlformats)|purl\.oclc\.org/ooxml")
_SLIDE_NUMBER = re.compile("(.*?)(ParenBoth|ParenR|Period|Plain|Minus|)")
_SLIDE_PUNCTUATION = {"ParenBoth": "({})", "ParenR": "{})", "Period": "{}.", "Minus": "{}-"}
_SLIDE_STYLES = {"arabic": "decimal", "arabicDb": "decimalFullWidth", "circleNumDb": "decimalEnclosedCircle"}
_SLIDE_STYLES |= {"alphaLc": "lowerLetter", "alphaUc": "upperLetter"}
_SLIDE_STYLES |= {"romanLc": "lowerRoman", "romanUc": "upperRoman"}


class OoxmlWalker:
    def __init__(self, content: Content, url: str, nesting: Nesting) -> None:
        self.content = content
        self.styles = WordStyles(content)
        self._url = url
        self._nesting = nesting
        self._part = ""
        self._escapes: re.Pattern[str] | None = None
        self._instruction: list[str] = []  # a field's is cut into runs like any text
        self._paragraph_style: str | None = None
        self._rows: list[list[Cell]] | None = None  # of the innermost table
        self._slide_counters = Counters(content)
        self._text_box: Element = None
        self._slide_lists: dict[int, tuple[Level, object]] = {}  # by depth, in that box
        self._control_states: deque[bool] = deque()  # of a workbook's boxes, whose parts precede their shapes
        self._readers: dict[str, Callable[[Element, int, list[Run]], None]] = {
            "p": self._read_paragraph,
            # A cell's text, a comment's, and the phonetic guides above a word.
            **dict.fromkeys(("si", "is", "text", "rt", "rPh"), self._read_paragraph),
            **dict.fromkeys(("comment", "cm", "threadedComment"), self._read_comment),
            **dict.fromkeys(("sld", "sp", "grpSp", "graphicFrame", "anchor", "inline"), self._read_shape),
            **dict.fromkeys(("wsp", "docPart"), self._read_shape),
            "shape": self._read_control,
            "formControlPr": self._note_control,
            "AlternateContent": self._read_alternative,
            "tbl": self._read_table,
            "tr": self._read_row,
            "tc": self._read_cell,
            "fldChar": self._read_field_mark,
            "fldSimple": self._read_simple_field,
            "sdt": self._read_content_control,
        }

    def start_part(self, name: str) -> None:
        self._part = name
        self._escapes = (
            _ESCAPES if _HAS_ESCAPES.match(name) else None if name.startswith("word/") else _CONTROL_ESCAPES
        )

    def add(self, root: Element) -> None:
        runs: list[Run] = []
        self._walk([root], PLAIN, runs)
        self.content.lines += paragraph_lines(self.content, runs)

    def runs(self, item: Element, look: Look) -> list[Run]:
        """Of a cell's text. A run with properties of its own takes none from the cell's `look`."""
        runs: list[Run] = []
        for element in item:
            plain = element if local_name(element.tag) == "t" else None
            if local_name(element.tag) == "r" and element.find("{*}rPr") is None:
                plain = element.find("{*}t")
            if plain is None:
                start = len(self.content.lines)
                self._walk([element], PLAIN, runs)
                self.content.asides += taken_since(self.content.lines, start)
            else:
                runs.append((look.kind, look.drawn(self.content, unescape(plain.text or ""))))
        return runs

    def _walk(self, elements: Element, kind: int, runs: list[Run]) -> None:
        """`kind` is what the elements around these make of all their text."""
        properties = look = None
        for element in elements:
            name = local_name(element.tag)
            if name == "rPr":
                properties, look = element, None
                for change in element.iterfind("{*}rPrChange"):
                    self._note_attributes(change, "rPrChange")
            elif name in _RUN_TEXTS or name in _CHARACTERS or name in ("sym", "symEx"):
                look = look or self.styles.look(self._paragraph_style, properties)
                runs.append((kind | look.kind, self._text(element, name, look, properties)))
            elif name not in _TECHNICAL:
                self._note_attributes(element, name)
                if element.text:
                    self._add_loose_text(element, name)
                inner = kind | _CHANGES.get(name, PLAIN)
                if properties is not None:  # a drawing or a field in a hidden run is hidden
                    inner |= self.styles.look(self._paragraph_style, properties).kind & HIDDEN
                if reader := self._readers.get(name):
                    reader(element, inner, runs)
                elif len(element):
                    # The tab stops of a paragraph are no tabs in its text.
                    self._walk(element, inner, [] if name == "pPr" else runs)
            if element.tail:
                self.content.labels += tidy_lines(element.tail)

    def _text(self, element: Element, name: str, look: Look, properties: Element | None) -> str:
        if name in _CHARACTERS:
            return _CHARACTERS[name]
        if name not in _RUN_TEXTS:
            symbol = attributes(element)
            code = symbol.get("char", "")
            is_code = re.fullmatch("0*(10|[0-9A-Fa-f])?[0-9A-Fa-f]{1,4}", code)
            return inserted_symbol(self.content, int(code, 16), symbol.get("font", "")) if is_code else ""
        text = self._unescaped(element.text or "")
        if not text.isascii() and properties is not None and (font := child(properties, "sym")) is not None:
            text = private_as_drawn(self.content, text, symbol_font(font.get("typeface", "")))
        return look.drawn(self.content, text)

    def _read_paragraph(self, paragraph: Element, kind: int, _: list[Run]) -> None:
        first = next(iter(paragraph), None)
        properties = first if first is not None and local_name(first.tag) == "pPr" else None
        outer_style = self._paragraph_style
        self._paragraph_style = None if properties is None else value_of(child(properties, "pStyle"))
        if (parent := paragraph.getparent()) is not None and local_name(parent.tag) == "txBody":
            runs = [(kind, self._slide_label(paragraph, properties))]
        else:
            runs = self._label(paragraph, properties, kind)
        self._walk(paragraph, kind, runs)
        self._paragraph_style = outer_style
        self.content.lines += paragraph_lines(self.content, runs)

    def _label(self, paragraph: Element, properties: Element | None, kind: int) -> list[Run]:
        """A paragraph's automatic number, which looks as the mark at the paragraph's end does."""
        if not (numbering := self.styles.numbering(self._paragraph_style, properties, self._part)):
            return []
        if properties is not None and len(paragraph) == 1 and child(properties, "sectPr") is not None:
            return []  # only the end of a section
        mark = None if properties is None else child(properties, "rPr")
        kind |= self.styles.look(self._paragraph_style, mark).kind
        for change in () if mark is None else mark:
            kind |= _CHANGES.get(local_name(change.tag), PLAIN)
        return [(kind, self.styles.counters.label(*numbering, counts=not kind & DELETED))]

    def _slide_label(self, paragraph: Element, properties: Element | None) -> str:
        """A count goes on while the paragraphs of its depth are numbered alike. Empty ones do not count."""
        body = paragraph.getparent()
        if body is not self._text_box:
            self._text_box, self._slide_lists = body, {}
        depth = 0 if properties is None else whole_number(properties.get("lvl"), 0)
        inherited = next(body.iterchildren("{*}lstStyle", "{*}p"))  # the first comes before any paragraph
        bullets = (
            bullet
            for holder in (properties, child(inherited, f"lvl{abs(depth) + 1}pPr"))
            if holder is not None
            for bullet in holder.iterchildren("{*}buAutoNum", "{*}buNone", "{*}buChar", "{*}buBlip")
        )
        bullet = next(bullets, None)
        if (bullet is None and not self._slide_lists) or not any(
            text.text for text in paragraph.iter("{*}t")
        ):
            return ""
        level = _slide_level(self.content, bullet)
        lists = self._slide_lists = {
            above: kept for above, kept in self._slide_lists.items() if above <= depth
        }
        if depth not in lists or lists[depth][0] != level:
            lists[depth] = level, object()
        return self._slide_counters.label(List(lists[depth][1], {0: level}), 0)

    def _read_comment(self, comment: Element, kind: int, runs: list[Run]) -> None:
        start = len(self.content.lines)
        self._walk(comment, kind, runs)
        self.content.asides += taken_since(self.content.lines, start)

    def _read_shape(self, shape: Element, kind: int, runs: list[Run]) -> None:
        name = local_name(shape.tag)
        names = (each for path in ("*/{*}cNvPr", "{*}cNvPr", "{*}docPr") for each in shape.iterfind(path))
        # No slide shows what a master or a layout has in the places for titles and text.
        is_prompt = "Master" in self._part or "Layout" in self._part
        is_hidden = (
            name == "docPart"  # a building block, kept for later use
            or shape.get("show") in ("0", "false")
            or any(each.get("hidden") in _TRUE for each in names)
            or (is_prompt and shape.find("*/{*}nvPr/{*}ph") is not None)
        )
        with hiding(self.content, is_hidden):
            self._walk(shape, kind, runs)

    def _read_control(self, shape: Element, kind: int, runs: list[Run]) -> None:
        """A shape of the older kind, such as a box to tick on a sheet."""
        control = shape.find("{*}ClientData")
        with hiding(self.content, "visibility:hidden" in shape.get("style", "").replace(" ", "")):
            if control is not None and control.get("ObjectType") in ("Checkbox", "Radio"):
                caption = " ".join("".join(text.itertext()) for text in shape.iterfind("{*}textbox"))
                is_ticked = bool(self._control_states) and self._control_states.popleft()
                if shape.get("id", "").startswith("_x") or control.find("{*}Checked") is not None:
                    is_ticked = control.findtext("{*}Checked", "").strip() == "1"  # LibreOffice leaves it out
                self.content.lines.append(one_line(f"{box(is_ticked)} {caption}"))
            else:
                self._walk(shape, kind, runs)

    def _note_control(self, control: Element, _kind: int, _runs: list[Run]) -> None:
        if control.get("objectType") in ("CheckBox", "Radio"):
            self._control_states.append(control.get("checked") == "Checked")
        elif "sel" in control.attrib:  # a list's options are cells, and its choice is a number among them
            self.content.labels.append(one_line(f"{control.get('fmlaRange', '')} {control.get('sel')}"))

    def _read_alternative(self, alternatives: Element, kind: int, runs: list[Run]) -> None:
        """The same thing for newer and for older programs. Office shows the first that it knows."""
        for branch in alternatives:
            needed = (branch.nsmap.get(prefix) for prefix in branch.get("Requires", "").split())
            if branch is alternatives[-1] or all(not uri or _KNOWN_NAMESPACE.search(uri) for uri in needed):
                self._walk(branch, kind, runs)
                return

    def _read_table(self, table: Element, kind: int, runs: list[Run]) -> None:
        outer, self._rows = self._rows, []
        try:
            self._walk(table, kind, runs)
        finally:
            self.content.lines += table_lines(self._rows)
            self._rows = outer

    def _read_row(self, row: Element, kind: int, runs: list[Run]) -> None:
        properties = {local_name(each.tag): each for each in row.iterfind("{*}trPr/*")}
        if self._rows is not None:
            skipped = whole_number(value_of(properties.get("gridBefore")), 0)
            self._rows.append([()] * min(skipped, MOST_COLUMNS_IN_TEXT))
        self._walk(row, kind | (DELETED if "del" in properties else PLAIN), runs)

    def _read_cell(self, cell: Element, kind: int, runs: list[Run]) -> None:
        properties = {local_name(each.tag): value_of(each) for each in cell.iterfind("{*}tcPr/*")}
        start = len(self.content.lines)
        self._walk(cell, kind | (DELETED if "cellDel" in properties else PLAIN), runs)
        if self._rows:
            merges = (
                span
                for name, span in (("vMerge", SPANS_FROM_ABOVE), ("hMerge", SPANS_FROM_LEFT))
                if properties.get(name, "restart") != "restart" or cell.get(name) in _TRUE
            )
            columns = whole_number(properties.get("gridSpan"), 1)
            self._rows[-1] += spanning(taken_since(self.content.lines, start), next(merges, ""), columns)

    def _read_field_mark(self, mark: Element, kind: int, runs: list[Run]) -> None:
        shown = add_instruction(self.content, "".join(self._instruction), self._url)
        self._instruction.clear()
        for field in mark.iterfind("{*}ffData/*"):
            if local_name(field.tag) == "checkBox":
                state = field.find("{*}checked")
                shown += box(is_on(field.find("{*}default") if state is None else state))
            elif local_name(field.tag) == "ddList":
                options = [value_of(option) or "" for option in field.iterfind("{*}listEntry")]
                index = value_of(field.find("{*}result")) or value_of(field.find("{*}default"))
                shown += chosen(self.content, options, whole_number(index, 0))
            else:
                self._walk([field], kind, [])
        look = self.styles.look(self._paragraph_style, mark.getparent().find("{*}rPr"))
        runs.append((kind | look.kind, shown))

    def _read_simple_field(self, field: Element, kind: int, runs: list[Run]) -> None:
        symbol = add_instruction(self.content, attributes(field).get("instr", ""), self._url)
        runs.append((kind, symbol if field.find(".//{*}t") is None else ""))
        self._walk(field, kind, runs)

    def _read_content_control(self, control: Element, kind: int, runs: list[Run]) -> None:
        """A box keeps both its state and the character that it shows. A script may set only the state."""
        self._walk(control, kind, runs)
        if (state := control.find("{*}sdtPr/{*}checkbox/{*}checked")) is not None:
            shown = "".join(text.text or "" for text in control.iter("{*}t"))
            if not shown and control.find(".//{*}sym") is None:
                runs.append((kind, box(is_on(state))))
            elif shown in (("☐",) if is_on(state) else ("☑", "☒")):
                runs.append((kind | HIDDEN, box(is_on(state))))

    def _add_loose_text(self, element: Element, name: str) -> None:
        text = self._unescaped(element.text)
        if name in _INSTRUCTIONS:
            self._instruction.append(text)
        elif name in _BASE64:
            with reading_part(self.content, "an embedded object"):
                add_embedded(self.content, "an embedded object", base64.b64decode(text), self._nesting)
        elif _HEADER.fullmatch(name):
            self.content.lines += tidy_lines(header_text(text))
        elif name == "title" and not self.content.title and "/dc/" in element.tag:
            self.content.title = one_line(text)
        elif name == "v" and local_name(element.getparent().tag) == "pt":
            self.content.asides += tidy_lines(self._chart_value(element.getparent(), text))
        else:  # a comment, or the words on a button, are shown
            (self.content.asides if name in ("text", "font") else self.content.labels).extend(
                tidy_lines(text)
            )

    def _chart_value(self, point: Element, text: str) -> str:
        series = point.getparent()
        if local_name(series.tag) in ("numCache", "numLit") and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
            first = series[0]
            number_format = first.text if local_name(first.tag) == "formatCode" else GENERAL
            return show_number(self.content, text, point.get("formatCode", number_format or GENERAL), False)
        return text

    def _note_attributes(self, element: Element, name: str) -> None:
        own = _TEXT_ATTRIBUTE_OF.get(name)
        for qualified, value in element.items():
            attribute = local_name(qualified)
            if attribute in _TEXT_ATTRIBUTES or attribute == own:
                self.content.labels += tidy_lines(self._unescaped(value))
            elif attribute == "string" or (attribute == "name" and name == "sheet"):  # the first is WordArt
                kind = PLAIN if element.get("state", "visible") == "visible" else HIDDEN
                self.content.asides += (marked_as(kind, line) for line in tidy_lines(self._unescaped(value)))
            elif attribute == "Target" and element.get("TargetMode") == "External":
                self.content.labels.append(one_line(value))
                if element.get("Type", "").endswith("/hyperlink"):
                    self.content.links += web_links(self._url, [value])

    def _unescaped(self, text: str) -> str:
        return unescape(text, self._escapes) if self._escapes else text


def _slide_level(content: Content, bullet: Element | None) -> Level:
    if bullet is None:
        return Level()
    if scheme := _SLIDE_NUMBER.fullmatch(bullet.get("type") or "\n"):
        text = _SLIDE_PUNCTUATION.get(scheme[2], "{}").format("%1")
        return Level(text, _SLIDE_STYLES.get(scheme[1], scheme[1]), whole_number(bullet.get("startAt"), 1))
    font = bullet.getparent().find("{*}buFont")
    name = "" if font is None else symbol_font(font.get("typeface", ""))
    return Level(as_drawn(content, bullet.get("char", ""), name))


def unescape(text: str, escapes: re.Pattern[str] = _ESCAPES) -> str:
    if "_x" not in text:
        return text
    return escapes.sub(
        lambda run: bytes.fromhex(re.sub("[_x]", "", run[0])).decode("utf-16-be", "replace"), text
    )

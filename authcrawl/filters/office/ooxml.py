"""The XML of Word, Excel and PowerPoint since 2007. Any element's text is read, wherever it stands."""

import base64
import re

from authcrawl.filters.content import Content, one_line, tidy_lines
from authcrawl.filters.links import web_links
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.cell_formats import GENERAL, header_text, show_number
from authcrawl.filters.office.paragraphs import (
    DELETED,
    HIDDEN,
    INSERTED,
    PLAIN,
    RAISED,
    Run,
    add_instruction,
    add_paragraph,
)
from authcrawl.filters.office.parts import Element, add_embedded, attributes, local_name, name_set

# Besides paragraphs: a cell's text, a comment's, and the phonetic guides above a word.
_PARAGRAPHS = frozenset(("p", "si", "is", "text", "rt", "rPh"))
_RUN_TEXTS = frozenset(("t", "delText"))
_CHARACTERS = {"tab": " ", "ptab": " ", "sym": " ", "br": "\n", "cr": "\n", "noBreakHyphen": "-"}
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
    "descr title alt string author userName tooltip display displayText displayName caption prompt "
    "promptTitle error errorTitle comment altText altTextSummary"
)
# Attributes that hold text on these elements alone.
_TEXT_ATTRIBUTE_OF = {
    **dict.fromkeys(("sheet", "definedName", "cmAuthor", "author", "section", "cacheField"), "name"),
    **dict.fromkeys(("lvlText", "default", "listEntry", "alias", "docVar", "tblCaption"), "val"),
    **dict.fromkeys(("tblDescription", "statusText", "helpText"), "val"),
    "ocxPr": "value",
    "s": "v",
}
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_OFF = ("0", "false", "off")


class OoxmlWalker:
    def __init__(self, content: Content, url: str, nesting: Nesting) -> None:
        self.content = content
        self._url = url
        self._nesting = nesting
        self._instruction: list[str] = []  # a field's is cut into runs like any text

    def add(self, root: Element) -> None:
        runs = self.runs(root)
        if runs:
            add_paragraph(self.content, runs)

    def runs(self, element: Element) -> list[Run]:
        """The runs in `element`. Paragraphs within it, and all other text, go to the content."""
        runs: list[Run] = []
        self._note_attributes(element, local_name(element.tag))
        self._walk(element, PLAIN, runs)
        return runs

    def _walk(self, parent: Element, kind: int, runs: list[Run]) -> None:
        for element in parent:
            name = local_name(element.tag)
            if name in _RUN_TEXTS:
                runs.append((kind, unescape(element.text or "")))
            elif name == "rPr":
                kind |= _kind_of_run(element)
                for change in element.iterfind("{*}rPrChange"):
                    self._note_attributes(change, "rPrChange")
            elif name in _CHARACTERS:
                runs.append((kind, _CHARACTERS[name]))
            elif name not in _TECHNICAL:
                self._note_attributes(element, name)
                if element.text:
                    self._add_loose_text(element, name)
                if name in _PARAGRAPHS:
                    paragraph: list[Run] = []
                    self._walk(element, PLAIN, paragraph)
                    add_paragraph(self.content, paragraph)
                elif name == "fldChar":
                    add_instruction(self.content, "".join(self._instruction), self._url)
                    self._instruction.clear()
                    self._walk(element, kind, [])
                elif len(element):
                    # The tab stops of a paragraph are no tabs in its text.
                    self._walk(element, kind | _CHANGES.get(name, PLAIN), [] if name == "pPr" else runs)
            if element.tail:
                self.content.labels += tidy_lines(element.tail)

    def _add_loose_text(self, element: Element, name: str) -> None:
        text = unescape(element.text)
        if name in _INSTRUCTIONS:
            self._instruction.append(text)
        elif name in _BASE64:
            with reading_part(self.content, "an embedded object"):
                add_embedded(self.content, "an embedded object", base64.b64decode(text), self._nesting)
        elif _HEADER.fullmatch(name):
            self.content.lines += tidy_lines(header_text(text))
        elif name == "title" and not self.content.title and "/dc/" in element.tag:
            self.content.title = one_line(text)
        else:
            self.content.labels += tidy_lines(text)
            if name == "v" and local_name(element.getparent().tag) == "pt":
                self._add_chart_value(element.getparent(), text)

    def _add_chart_value(self, point: Element, text: str) -> None:
        series = point.getparent()
        if local_name(series.tag) in ("numCache", "numLit") and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
            first = series[0]
            number_format = first.text if local_name(first.tag) == "formatCode" else GENERAL
            shown = show_number(
                self.content, float(text), point.get("formatCode", number_format or GENERAL), False
            )
            self.content.labels.append(one_line(shown))

    def _note_attributes(self, element: Element, name: str) -> None:
        own = _TEXT_ATTRIBUTE_OF.get(name)
        for qualified, value in element.items():
            attribute = local_name(qualified)
            if attribute in _TEXT_ATTRIBUTES or attribute == own:
                self.content.labels += tidy_lines(unescape(value))
            elif attribute == "instr":
                add_instruction(self.content, value, self._url)
            elif attribute == "Target" and element.get("TargetMode") == "External":
                self.content.labels.append(one_line(value))
                if element.get("Type", "").endswith("/hyperlink"):
                    self.content.links += web_links(self._url, [value])


def _kind_of_run(properties: Element) -> int:
    kind = PLAIN if properties.get("baseline", "0").startswith(("0", "-")) else RAISED
    for element in properties.iterchildren("{*}vanish", "{*}vertAlign"):
        value = attributes(element).get("val")
        if local_name(element.tag) == "vanish" and value not in _OFF:
            kind |= HIDDEN
        elif value == "superscript":
            kind |= RAISED
    return kind


def unescape(text: str) -> str:
    """Excel writes a character that XML cannot hold as _x000D_."""
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text

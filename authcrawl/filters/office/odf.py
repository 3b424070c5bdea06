"""The XML of OpenDocument. Cells hold their text as it is shown, so no number needs formatting."""

import base64

from authcrawl.filters.content import Content, one_line, tidy_lines
from authcrawl.filters.links import web_links
from authcrawl.filters.nesting import Nesting, reading_part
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

_CHARACTERS = {"s": " ", "tab": " ", "line-break": "\n"}
# These stand in a paragraph, but beside its flow. So does any element in the namespace of drawings.
_ASIDES = frozenset(("note", "annotation", "ruby-text", "number", "p", "h", "table"))
_DRAWING = "drawing"
# Their text is a setting, a count or a part of a number's format.
_TECHNICAL = name_set(
    "settings font-face-decls generator editing-duration editing-cycles creation-date print-date "
    "number-style date-style time-style currency-style percentage-style"
)
_TEXT_ATTRIBUTES = name_set(
    "string-value string-value-if-true string-value-if-false value date-value current-value label title "
    "num-prefix num-suffix"
)
_BESIDE_THE_FLOW = frozenset(("deletion", "annotation", "note"))
_NAMED = frozenset(("table", "page", "named-range"))


class OdfWalker:
    def __init__(self, content: Content, url: str, nesting: Nesting) -> None:
        self._content = content
        self._url = url
        self._nesting = nesting
        self._kinds_by_style: dict[str, int] = {}
        self._deletions: dict[str, str] = {}  # the text of each tracked one, by its id
        self._insertion = PLAIN  # INSERTED between the marks of a tracked change

    def add(self, element: Element) -> None:
        """Add an element that is not in the flow of a paragraph."""
        name = local_name(element.tag)
        if name in _TECHNICAL:
            return
        self._note_attributes(element, name)
        if name in ("p", "h"):
            runs: list[Run] = []
            self._collect(element, PLAIN, runs)
            add_paragraph(self._content, runs)
        elif name == "binary-data":
            with reading_part(self._content, "an embedded object"):
                body = base64.b64decode(element.text or "")
                if not body.startswith(b"VCLMTF"):  # a picture of the object beside it
                    add_embedded(self._content, "an embedded object", body, self._nesting)
        elif name == "title" and "/dc/" in element.tag and not self._content.title:
            self._content.title = one_line(element.text or "")
        else:
            self._remember(element, name)
            self._add_children(element, name)

    def _add_children(self, element: Element, name: str) -> None:
        lines = self._content.lines
        first_line = len(lines)
        if element.text:
            self._content.labels += tidy_lines(element.text)
        for child in element:
            self.add(child)
            if child.tail:
                self._content.labels += tidy_lines(child.tail)
        if name == "table-row" and len(lines) > first_line:
            lines[first_line:] = [" ".join(lines[first_line:])]
        elif name in _BESIDE_THE_FLOW:
            if name == "deletion":
                self._deletions[attributes(element.getparent()).get("id", "")] = "\n".join(lines[first_line:])
            self._content.labels += lines[first_line:]
            del lines[first_line:]

    def _remember(self, element: Element, name: str) -> None:
        if name == "text-properties":
            properties = attributes(element)
            kind = HIDDEN if properties.get("display") == "none" else PLAIN
            if not properties.get("text-position", "0").startswith(("0", "-", "sub")):
                kind |= RAISED
            self._kinds_by_style[attributes(element.getparent()).get("name", "")] = kind

    def _collect(self, parent: Element, kind: int, runs: list[Run]) -> None:
        runs.append((kind | self._insertion, _flowing(parent.text)))
        for element in parent:
            name = local_name(element.tag)
            if name in _ASIDES or _DRAWING in element.tag:
                self.add(element)
            elif name in _CHARACTERS:
                runs.append((kind, _CHARACTERS[name]))
            elif name == "change":
                runs.append((DELETED, self._deletions.get(attributes(element).get("change-id", ""), "")))
            elif name in ("change-start", "change-end"):
                self._insertion = INSERTED if name == "change-start" else PLAIN
            else:
                self._note_attributes(element, name)
                style = attributes(element).get("style-name", "")
                self._collect(element, kind | self._kinds_by_style.get(style, PLAIN), runs)
            runs.append((kind | self._insertion, _flowing(element.tail)))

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


def _flowing(text: str | None) -> str:
    return (text or "").replace("\n", " ")

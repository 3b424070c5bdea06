"""What the styles of an OpenDocument file make of its text, and how its lists are numbered."""

import re
from typing import NamedTuple

from authcrawl.filters.content import Content
from authcrawl.filters.office.numbering import DECIMAL, NO_NUMBER, Level
from authcrawl.filters.office.paragraphs import HIDDEN, PLAIN, RAISED, STRUCK, switched
from authcrawl.filters.office.parts import Element, attributes, local_name, whole_number
from authcrawl.filters.office.symbols import as_drawn, symbol_font

OUTLINE = "\0outline"  # the name under which the numbering of headings is kept
_LONGEST_CHAIN = 64
_LEVELS = range(10)
# By how the first item is numbered. A file lists more items for some: "一, 二, 三, ...".
_NUMBER_STYLES = {"": NO_NUMBER, "1": DECIMAL, "01": "decimalZero", "i": "lowerRoman", "I": "upperRoman"}
_NUMBER_STYLES |= {"a": "lowerAlphabetic", "A": "upperAlphabetic", "1st": "ordinal", "１": "decimalFullWidth"}
_NUMBER_STYLES |= {"One": "cardinalText", "First": "ordinalText", "①": "decimalEnclosedCircle"}
_NUMBER_STYLES |= {"一": "chineseCounting", "甲": "ideographTraditional", "가": "ganada"}
_RUSSIAN_STYLES = {"а": "russianLower", "А": "russianUpper"}


class Look(NamedTuple):
    kind: int = PLAIN
    font: str = ""  # as `symbol_font` names it


class OdfStyles:
    def __init__(self, content: Content, root: Element, common: Element | None = None) -> None:
        """`common` is the part that holds the styles which all parts share."""
        self._content = content
        self._styles: dict[tuple[str, str], Element] = {}  # by family and name
        self._fonts: dict[str, str] = {}
        self._properties: dict[tuple[str, str], dict[str, str]] = {}
        self._levels: dict[str, dict[int, Level]] = {}
        groups = [] if common is None else list(common.iterchildren("{*}font-face-decls", "{*}styles"))
        for group in (*groups, *root.iterchildren("{*}font-face-decls", "{*}styles", "{*}automatic-styles")):
            for element in group:
                name, named = local_name(element.tag), attributes(element)
                if name == "font-face":
                    self._fonts[named.get("name", "")] = named.get("font-family", "")
                else:
                    own_name = OUTLINE if name == "outline-style" else named.get("name", "")
                    self._styles[
                        named.get("family", "list" if "list" in name or "outline" in name else name), own_name
                    ] = element

    def properties(self, family: str, name: str) -> dict[str, str]:
        """A style's attributes and those of its parts, with what it inherits."""
        if (family, name) not in self._properties:
            found: dict[str, str] = {}
            parent = name
            for _ in range(_LONGEST_CHAIN):
                if (style := self._styles.get((family, parent))) is None:
                    break
                for element in (style, *style):
                    found = self._with_font(attributes(element)) | found
                if not (parent := attributes(style).get("parent-style-name", "")):
                    break
            self._properties[family, name] = found
        return self._properties[family, name]

    def _with_font(self, properties: dict[str, str]) -> dict[str, str]:
        if font := properties.get("font-name"):
            properties["font-family"] = self._fonts.get(font) or font
        return properties

    def look(self, outer: Look, family: str, name: str | None) -> Look:
        """Of text in this style, within text that looks as `outer` does."""
        if not name or not (properties := self.properties(family, name)):
            return outer
        kind, font = outer
        if line := properties.get("text-line-through-style") or properties.get("text-line-through-type"):
            kind = switched(kind, STRUCK, line != "none")
        if position := properties.get("text-position"):
            kind = switched(kind, RAISED, not position.startswith(("0", "-", "sub")))
        if display := properties.get("display"):
            kind = switched(kind, HIDDEN, display == "none")
        return Look(kind, symbol_font(properties["font-family"]) if "font-family" in properties else font)

    def levels(self, name: str) -> dict[int, Level]:
        if name not in self._levels:
            style = self._styles.get(("list", name))
            self._levels[name] = {
                depth: self._level(level, depth)
                for level in (() if style is None else style)
                if (depth := whole_number(attributes(level).get("level"), 1) - 1) in _LEVELS
            }
        return self._levels[name]

    def _level(self, level: Element, depth: int) -> Level:
        named = attributes(level)
        if "bullet-char" in named:
            font = self.look(Look(), "text", named.get("style-name")).font
            for properties in level.iterfind("{*}text-properties"):
                font = symbol_font(self._with_font(attributes(properties)).get("font-family", ""))
            return Level(as_drawn(self._content, named["bullet-char"], font), NO_NUMBER)
        written = named.get("num-format", "")
        first = written.partition(",")[0]
        style = (_RUSSIAN_STYLES if written.endswith("(ru)") else _NUMBER_STYLES).get(first, written)
        if named.get("num-letter-sync") == "true":
            style = style.replace("Alphabetic", "Letter")
        shown = range(max(0, depth + 1 - whole_number(named.get("display-levels"), 1)), depth + 1)
        numbers = ".".join(f"%{other + 1}" for other in shown) if written else ""
        text = named.get("num-prefix", "") + numbers + named.get("num-suffix", "")
        if "num-list-format" in named:  # LibreOffice's own, which can say more
            text = re.sub("(%[0-9]+)%", r"\1", named["num-list-format"])
        return Level(text, style, whole_number(named.get("start-value"), 1))

"""What the styles and lists of a Word document since 2007 make of its runs and paragraphs."""

from collections.abc import Iterator
from typing import NamedTuple

from authcrawl.filters.content import Content
from authcrawl.filters.office.numbering import DECIMAL, Counters, Level, List
from authcrawl.filters.office.paragraphs import HIDDEN, PLAIN, RAISED, STRUCK, STRUCK_TWICE, switched
from authcrawl.filters.office.parts import Element, attributes, child, local_name, whole_number
from authcrawl.filters.office.symbols import as_drawn, symbol_font

_SWITCHES = {"strike": STRUCK, "dstrike": STRUCK_TWICE, "vanish": HIDDEN}
# A character's style turns these off where the paragraph's style has them on.
_TOGGLES = STRUCK | HIDDEN
_OFF = ("0", "false", "off")
_LONGEST_CHAIN = 64
_LEVELS = range(9)


class Look(NamedTuple):
    kind: int = PLAIN
    ascii_font: str = ""  # as `symbol_font` names them
    other_font: str = ""

    def changed_by(self, properties: Element | None) -> "Look":
        """`properties` are a run's, in Word, in a drawing or in a cell."""
        if properties is None:
            return self
        kind, ascii_font, other_font = self
        if (strike := properties.get("strike")) is not None:
            kind = switched(kind, STRUCK, strike != "noStrike")
        if (baseline := properties.get("baseline")) is not None:
            kind = switched(kind, RAISED, not baseline.startswith(("0", "-")))
        for element in properties:
            name = local_name(element.tag)
            if name in _SWITCHES:
                kind = switched(kind, _SWITCHES[name], is_on(element))
            elif name == "vertAlign":
                kind = switched(kind, RAISED, value_of(element) == "superscript")
            elif name == "rFonts" and (ascii_font or other_font or any(map(symbol_font, element.values()))):
                fonts = attributes(element)
                ascii_font = _font(fonts, "ascii", ascii_font)
                other_font = _font(fonts, "hAnsi", other_font or ascii_font)
            elif name in ("latin", "rFont", "name"):
                ascii_font = other_font = symbol_font(element.get("typeface") or element.get("val", ""))
        return Look(kind, ascii_font, other_font)

    def drawn(self, content: Content, text: str) -> str:
        if self.ascii_font == self.other_font:
            return as_drawn(content, text, self.ascii_font)
        return "".join(
            as_drawn(content, c, self.ascii_font if c.isascii() else self.other_font) for c in text
        )


def _font(fonts: dict[str, str], script: str, inherited: str) -> str:
    if script + "Theme" in fonts:
        return ""
    return symbol_font(fonts[script]) if script in fonts else inherited


def value_of(element: Element | None) -> str | None:
    return None if element is None else attributes(element).get("val")


def is_on(element: Element | None) -> bool:
    return element is not None and value_of(element) not in _OFF


class WordStyles:
    def __init__(self, content: Content) -> None:
        self._content = content
        self.counters = Counters(content)
        self._default_look = Look()
        self._default_style: str | None = None
        self._styles: dict[str | None, Element] = {}
        self._abstract_lists: dict[str | None, Element] = {}
        self._instances: dict[str | None, Element] = {}
        self._looks: dict[tuple[str | None, str | None], Look] = {}
        self._numberings: dict[str | None, tuple[str | None, str | None]] = {}
        self._lists: dict[tuple[str, str], List] = {}
        self._linked_levels: dict[tuple[str, str | None], int] = {}  # by a list and a style

    def learn(self, root: Element) -> None:
        """Note the styles and lists under `root`. The first of a name counts, as a glossary has its own."""
        for defaults in root.iterfind(".//{*}rPrDefault/{*}rPr") if not self._styles else ():
            self._default_look = Look().changed_by(defaults)
            self.counters.is_english = (value_of(defaults.find("{*}lang")) or "en").startswith("en")
        for element in root.iter("{*}style", "{*}abstractNum", "{*}num"):
            named = attributes(element)
            if "styleId" in named:
                self._styles.setdefault(named["styleId"], element)
                if named.get("type") == "paragraph" and named.get("default", "0") not in _OFF:
                    self._default_style = self._default_style or named["styleId"]
            elif "abstractNumId" in named:
                self._abstract_lists.setdefault(named["abstractNumId"], element)
            elif "numId" in named:
                self._instances.setdefault(named["numId"], element)

    def look(self, paragraph_style: str | None, properties: Element | None) -> Look:
        """Of a run with these properties."""
        run_style = None if properties is None else value_of(child(properties, "rStyle"))
        if (look := self._looks.get((paragraph_style, run_style))) is None:
            of_paragraph = self._styled(self._default_look, paragraph_style or self._default_style)
            look = self._styled(of_paragraph, run_style)
            toggled = (of_paragraph.kind ^ self._styled(Look(), run_style).kind) & _TOGGLES
            look = self._looks[paragraph_style, run_style] = look._replace(
                kind=look.kind & ~_TOGGLES | toggled
            )
        return look.changed_by(properties)

    def _styled(self, look: Look, name: str | None) -> Look:
        for style in reversed(list(self._chain(name))):
            look = look.changed_by(style.find("{*}rPr"))
        return look

    def _chain(self, name: str | None) -> Iterator[Element]:
        """A style, and then those on which it is based."""
        for _ in range(_LONGEST_CHAIN):
            if (style := self._styles.get(name)) is None:
                return
            yield style
            name = value_of(style.find("{*}basedOn"))

    def numbering(self, style: str | None, properties: Element | None, story: str) -> tuple[List, int] | None:
        """A paragraph's list and its depth. Each `story`, such as the body or the notes, counts anew."""
        own_list, own_depth = _numbering(properties)
        style = style or self._default_style
        styles_list, styles_depth = self._numbering_of(style)
        if not (name := own_list or styles_list) or name == "0" or name not in self._instances:
            return None
        if (story, name) not in self._lists:
            self._lists[story, name] = self._list(name, story)
        return self._lists[story, name], whole_number(
            own_depth or styles_depth, self._linked_level(name, style)
        )

    def _numbering_of(self, style: str | None) -> tuple[str | None, str | None]:
        if style not in self._numberings:
            name = depth = None
            for each in self._chain(style):
                its_name, its_depth = _numbering(each.find("{*}pPr"))
                name, depth = name or its_name, depth or its_depth
            self._numberings[style] = name, depth
        return self._numberings[style]

    def _linked_level(self, name: str, style: str | None) -> int:
        for each in self._chain(style):
            if (depth := self._linked_levels.get((name, attributes(each)["styleId"]))) is not None:
                return depth
        return 0

    def _list(self, name: str, story: str) -> List:
        abstract = self._abstract_of(name)
        # A list can take its levels from a style of lists, which names another list.
        if abstract is not None and (link := value_of(abstract.find("{*}numStyleLink"))):
            abstract = self._abstract_of(self._numbering_of(link)[0])
        overrides = self._instances[name].findall("{*}lvlOverride")
        levels, restarts = {}, {}
        for holder in [] if abstract is None else [abstract, *overrides]:
            for level in holder.iterfind("{*}lvl"):
                if (depth := _depth_of(level)) in _LEVELS:
                    levels[depth] = self._level(level)
                    self._linked_levels[name, value_of(level.find("{*}pStyle"))] = depth
        for override in overrides:
            if (start := value_of(override.find("{*}startOverride"))) and _depth_of(override) in levels:
                depth = _depth_of(override)
                restarts[depth] = whole_number(start, 1)
                levels[depth] = levels[depth]._replace(start=restarts[depth])
        return List((story, abstract), levels, restarts)

    def _abstract_of(self, name: str | None) -> Element | None:
        if (instance := self._instances.get(name)) is None:
            return None
        return self._abstract_lists.get(value_of(instance.find("{*}abstractNumId")))

    def _level(self, level: Element) -> Level:
        values = {local_name(element.tag): value_of(element) for element in level}
        text = values.get("lvlText") or ""
        return Level(
            text if "%" in text else Look().changed_by(level.find("{*}rPr")).drawn(self._content, text),
            value_of(level.find(".//{*}numFmt")) or DECIMAL,
            whole_number(values.get("start"), 0),
            whole_number(values.get("lvlRestart"), len(_LEVELS)),
            is_on(level.find("{*}isLgl")),
        )


def _numbering(properties: Element | None) -> tuple[str | None, str | None]:
    if properties is None or (numbering := child(properties, "numPr")) is None:
        return None, None
    return value_of(numbering.find("{*}numId")), value_of(numbering.find("{*}ilvl"))


def _depth_of(element: Element) -> int:
    return whole_number(attributes(element).get("ilvl"), 0)

"""One walk of an HTML document's tree, which collects its marked text, labels, links and scripts."""

import re
from collections import deque

from selectolax.lexbor import LexborNode

from authcrawl.filters import marks, media
from authcrawl.filters.decoding import decode
from authcrawl.filters.html import appearance, assets, elements, tables
from authcrawl.filters.html.appearance import Appearance, box_of, chosen_options, is_named_struck
from authcrawl.filters.html.elements import Attributes
from authcrawl.filters.html.parsing import flattened, parse
from authcrawl.filters.html.references import References, is_tiny, read_data_url, unmask_email
from authcrawl.filters.html.script_data import ScriptData, attributes_with_json
from authcrawl.filters.html.shell_signs import writes_frame
from authcrawl.filters.html.skipped_text import is_hidden, is_note_mark, may_interrupt
from authcrawl.filters.html.split_words import LoneCharacter
from authcrawl.filters.limits import MAX_EMBEDDING, MAX_NESTING, TOO_DEEP
from authcrawl.filters.word_boundaries import BREAK, CLOSE, EMPHASIS, OPEN, SKIP_END, SKIP_START

# What stands for an element's start and end in the text.
_INLINE = (OPEN, CLOSE)
_TABLE, _CELL = tables.TABLE, tables.CELL
_MARKS = {
    **dict.fromkeys(elements.BLOCKS | elements.PREFORMATTED | elements.FALLBACKS, (BREAK, BREAK)),
    **dict.fromkeys(elements.EMPHASES, (EMPHASIS, EMPHASIS)),
    **dict.fromkeys(elements.GAPS, (" ", " ")),
    **dict.fromkeys(elements.ASIDES | elements.CODE | {"ruby", "rb", "template", "wbr"}, ("", "")),
    **tables.EDGES_BY_TAG,
}
_NOT_ENTERED = elements.ASIDES | elements.CODE | elements.FALLBACKS | {"template"}
_WITH_OWN_ATTRIBUTES = frozenset({*elements.FRAME_SOURCES, "base", "img", "meta"})
_SHOWN_ATTRIBUTES = frozenset(elements.SHOWN_ATTRIBUTES)
_SCRIPT_ATTRIBUTES = elements.HANDLERS | elements.ADDRESS_ATTRIBUTES
# An element with none of these is ordinary: at most it has a tooltip, and is a plain link.
_NOTABLE_TAGS = (
    _NOT_ENTERED
    | _WITH_OWN_ATTRIBUTES
    | elements.PREFORMATTED
    | appearance.STRIKING_TAGS
    | assets.TAGS
    | {"area", "dialog", "input", "link", "main", "noscript", "ol", "select", "small", "sup"}
)
# By tag: the two marks, and whether the element may be ordinary.
_KINDS = {tag: (*_MARKS.get(tag, _INLINE), tag not in _NOTABLE_TAGS) for tag in {*_MARKS, *_NOTABLE_TAGS}}
_OTHER_KIND = (*_INLINE, True)
_NOTABLE_ATTRIBUTES = (_SHOWN_ATTRIBUTES - {"title"}).union(
    _SCRIPT_ATTRIBUTES,
    elements.DATA_ATTRIBUTES,
    appearance.ATTRIBUTES,
    assets.ATTRIBUTES,
    ("data-cfemail", "hidden", "rel", "role", "style", "xlink:href"),
)
_ENDS_TO_STARTS = str.maketrans(marks.STRUCK_END + marks.UNSEEN_END, marks.STRUCK_START + marks.UNSEEN_START)
_MARKUP_CHARACTER = re.compile("[<&]")
_RUNS_NO_CODE = re.compile("json|template|html|importmap|speculationrules", re.I)
_TEMPLATE_TYPE = re.compile("template|tmpl|html|handlebars|mustache|jsrender|markdown", re.I)
_INLINE_STYLE = re.compile(r"display\s*:\s*inline(?!-)|(display\s*:\s*inline|float\s*:)", re.I)
# After an item's number, which belongs to the item's first line, however many blocks start in between.
_NUMBERED = "\ufdeb"
_AFTER_NUMBER = re.compile(f"{_NUMBERED}([\0- \ufdd0-\ufddf{marks.SPAN_MARKS}]*+)([\ufdec-\ufdef]?)")
# A box this short that is styled to stand in a line is a letter or a syllable.
_LONGEST_SYLLABLE = 3
# Where a rendering keeps the text of a style element.
_KEPT_STYLES = "data-authcrawl-css"
# A letter and its accent.
_LONGEST_CHARACTER = 2


class Walker:
    """In its methods, `counts` is True where text is indexed, False in excluded elements, and None outside
    the included ones. `embedding` is how many documents lie around the one being walked.
    """

    def __init__(
        self, source: str, include: str = "", exclude: str = "", is_view: bool = False, walks: bool = True
    ) -> None:
        self.title: str | None = None
        self.pieces: list[str] = []  # of text, and the marks of `word_boundaries`
        self.lone_characters: list[LoneCharacter] = []
        self.table_parts: list[LexborNode] = []  # each table and cell, in the order of `pieces`
        self.labels: list[str] = []
        self.scripts: list[str] = []
        self.templates: list[str] = []  # in scripts, for a library to draw
        self.has_written_frame = False
        self.sheets: list[str] = []
        self.references = References()
        self.assets = assets.AssetNames()
        self.script_data = ScriptData()
        self.main: LexborNode | None = None
        self.embedded: list[tuple[str, bytes]] = []
        self.flaws: list[str] = []
        self.included: set[int] = set()
        self._excluded: set[int] = set()
        self.appearance = Appearance()
        self._prefixes: dict[int, str] = {}  # items' numbers and options' ticks, until they are met
        self._watched: set[int] = set()  # the elements that are not ordinary because of others
        self._data_attributes = elements.DATA_ATTRIBUTES
        self._notable_attributes = _NOTABLE_ATTRIBUTES
        self._include, self._exclude = include, exclude
        # Selected nodes are known by their addresses in memory, so no tree may be freed before the end.
        self._trees: list[LexborNode] = []
        self.root = self._parse(source, is_view)
        self._ancestors: list[tuple[LexborNode, str, bool | None, bool]] = []
        self._spans_around = ""  # the end marks of the spans in which the text being walked stands
        # Read after the main text: the first of some siblings, with its `counts`, `embedding` and spans.
        self._postponed: deque[tuple[LexborNode | None, bool | None, int, str]] = deque()
        self._postponed.append((self.root, None if include else True, 0, ""))
        while self._postponed and walks:
            node, counts, embedding, self._spans_around = self._postponed.popleft()
            self.pieces.append(self._spans_around.translate(_ENDS_TO_STARTS))
            self._walk(node, counts, embedding)
            self.pieces.append(self._spans_around + BREAK)

    def marked_text(self) -> str:
        def on_first_line(after: re.Match[str]) -> str:
            return after[1] + after[2] if after[2] else " " + after[1].replace(BREAK, "")

        return _AFTER_NUMBER.sub(on_first_line, "".join(self.pieces))

    def is_kept(self, element: LexborNode) -> bool:
        """Whether the selectors leave it in."""
        is_included, node = not self._include, element if self._include or self._exclude else None
        while node is not None:
            if node.mem_id in self._excluded:
                return False
            is_included, node = is_included or node.mem_id in self.included, node.parent
        return is_included

    @property
    def _is_drawn(self) -> bool:
        """A browser loads nothing for a template, or for what stands in for a frame."""
        return marks.UNSEEN_END not in self._spans_around

    def _parse(self, source: str, is_view: bool = False) -> LexborNode:
        if (shallow := flattened(source)) is not None:
            source = shallow
            if self._include or self._exclude:
                self.flaws.append(f"selectors do not apply below {MAX_NESTING:,} nested elements")
        self._select(root := parse(source))
        if is_view:
            self.appearance.read_root(root)
        if self.appearance.is_computed:
            self._watched.update(each.mem_id for each in root.css("ul"))
        if "<style" in source or "<STYLE" in source:
            self.appearance.read_sheets(root)
            self._watched.update(self.appearance.declared)
        if names := attributes_with_json(source):
            self._data_attributes |= names
            self._notable_attributes |= names
        return root

    def _select(self, root: LexborNode) -> None:
        self._trees.append(root)
        for selectors, chosen in ((self._include, self.included), (self._exclude, self._excluded)):
            if selectors:
                chosen.update(node.mem_id for node in root.css(selectors))

    def _walk(self, node: LexborNode | None, counts: bool | None, embedding: int) -> None:
        """Read `node` and its later siblings, without recursion.

        This loop is most of a crawl's reading, so it calls no method for an ordinary element or link.
        """
        pieces, links, watched, ancestors = self.pieces, self.references.links, self._watched, self._ancestors
        has_selectors = bool(self._include or self._exclude)
        notable_attributes = self._notable_attributes
        plain_classes: set[str | None] = {None}
        keeps_lines = False
        while True:
            if node is None:
                if not ancestors:
                    return
                node, end, counts, keeps_lines = ancestors.pop()
                pieces.append(end)
            elif (text := node.text_content) is not None:
                if counts:
                    if keeps_lines:
                        text = text.replace("\n", BREAK)
                    elif len(letter := text.strip()) == 1 and letter.isalpha():
                        self.lone_characters.append((len(pieces), node))
                    pieces.append(text)
            elif (tag := node.tag) and tag != "-comment":
                start, end, is_ordinary = _KINDS.get(tag, _OTHER_KIND)
                outer, child = counts, node.first_child
                if start is _CELL or start is _TABLE:
                    self.table_parts.append(node)
                if has_selectors:
                    if node.mem_id in self._excluded:
                        counts = False
                    elif counts is None and node.mem_id in self.included:
                        counts, start, end = True, BREAK + start, end + BREAK
                if attributes := node.attributes:
                    if start is EMPHASIS and ("class" in attributes or "style" in attributes):
                        start, end = _INLINE
                    if (names := attributes.get("class")) not in plain_classes:
                        if may_interrupt(names) or is_named_struck(names or ""):
                            is_ordinary = False
                        else:
                            plain_classes.add(names)
                    if not is_ordinary or not notable_attributes.isdisjoint(attributes):
                        is_ordinary = False
                    else:
                        if "title" in attributes and counts:
                            self.labels.append(attributes["title"] or "")
                        if tag == "a" and (reference := attributes.get("href")):
                            links.append(reference)
                            is_numbered = "#" in reference and (
                                (reference[0] == "#" and reference[-1].isdigit())
                                or (child is not None and (child.text_content or " ")[-1] in "]0123456789")
                            )
                            if is_numbered and not keeps_lines and is_note_mark(node, attributes):
                                start, end = SKIP_START + start, end + SKIP_END
                if watched and node.mem_id in watched:
                    watched.remove(node.mem_id)
                    is_ordinary = False
                if not is_ordinary:
                    start, end = self._restyled(node, attributes, start, end, counts)
                    if address := unmask_email(attributes):
                        start, child = start + marks.without_marks(address) * bool(counts), None
                    else:
                        ancestors.append((node, end, outer, keeps_lines))  # for what is read apart
                        self._read_attributes(node, attributes, counts, embedding)
                        if tag in _NOT_ENTERED:
                            self._read_apart(node, tag, counts, embedding)
                            child = None
                        ancestors.pop()
                pieces.append(start)
                in_lines = keeps_lines or (not is_ordinary and tag in elements.PREFORMATTED)
                # Most elements hold only text, and need not be entered.
                if child is not None and (text := child.text_content) is not None:
                    if counts:
                        if in_lines:
                            text = text.replace("\n", BREAK)
                        elif 0 < len(text.strip()) <= _LONGEST_CHARACTER:
                            self.lone_characters.append((len(pieces), child))
                        pieces.append(text)
                    child = child.next
                if child is not None:
                    ancestors.append((node, end, outer, keeps_lines))
                    node, keeps_lines = child, in_lines
                    continue
                pieces.append(end)
                counts = outer
            node = node.next

    def _restyled(
        self, node: LexborNode, attributes: Attributes, start: str, end: str, counts: bool | None
    ) -> tuple[str, str]:
        """The marks for an element that a reader may see otherwise than its name says."""
        tag = node.tag or ""
        if (role := attributes.get("role")) in tables.TAGS_BY_ROLE and tag not in tables.EDGES_BY_TAG:
            start, end = tables.EDGES_BY_TAG[tables.TAGS_BY_ROLE[role]]
            self.table_parts += [node] * (start in (_TABLE, _CELL))
        elif start is BREAK and _is_set_in_line(node, attributes):
            start, end = _INLINE
        prefix = self._prefixes.pop(node.mem_id, "")
        if counts:
            start += prefix + _shown_by_control(tag, attributes)
        if tag == "ol" or (tag == "ul" and self.appearance.is_computed):
            self._put_before(
                {item: number + _NUMBERED for item, number in self.appearance.item_numbers(node).items()}
            )
        elif tag == "select":
            self._put_before({option.mem_id: f"{marks.TICKED} " for option in chosen_options(node)})
        if self.appearance.is_struck(node, attributes):
            start, end = marks.STRUCK_START + start, end + marks.STRUCK_END
        if self.appearance.is_unseen(node, attributes):
            return marks.UNSEEN_START + start, end + marks.UNSEEN_END
        if is_hidden(attributes) or node.mem_id in self.appearance.skipped or is_note_mark(node, attributes):
            return SKIP_START + start, end + SKIP_END
        return start, end

    def _put_before(self, prefixes: dict[int, str]) -> None:
        self._prefixes |= prefixes
        self._watched.update(prefixes)

    def _postpone(self, node: LexborNode | None, counts: bool | None, embedding: int, is_seen: bool) -> None:
        ends = "".join([self._spans_around, *(end for _, end, _, _ in self._ancestors)])
        spans = marks.STRUCK_END * (marks.STRUCK_END in ends)
        spans += marks.UNSEEN_END * (marks.UNSEEN_END in ends or not is_seen)
        self._postponed.append((node, counts, embedding, spans))

    def _read_apart(self, node: LexborNode, tag: str, counts: bool | None, embedding: int) -> None:
        """Read an element whose content is no part of the line in which it stands."""
        if tag == "script":
            code, kind = node.text(), node.attributes.get("type") or ""
            if not _RUNS_NO_CODE.search(kind):
                self.scripts.append(code)
            if counts and code:
                self.script_data.add_script(code, kind)
                if _TEMPLATE_TYPE.search(kind):
                    self.templates.append(code)
        elif tag == "style":
            self.sheets.append(node.text() if counts else "")
            if self._is_drawn:
                self.assets.add_sheet(node.attributes.get(_KEPT_STYLES) or node.text())
        elif tag == "title" and self.title is None and not embedding and _is_page_title(node):
            self.title = "" if counts is False else node.text()
        elif tag in elements.FALLBACKS and _MARKUP_CHARACTER.search(node.text()):
            self._embed(node.text(), counts, embedding, is_seen=False)
        else:
            is_seen = tag == "rt" or (tag == "template" and "shadowrootmode" in node.attributes)
            self._postpone(node.first_child, counts, embedding, is_seen)
            # In SVG, a template has ordinary children, and no fragment.
            for fragment in node.template_fragments() if tag == "template" else ():
                self._select(fragment)
                self._postpone(fragment.first_child, counts, embedding, is_seen)

    def _embed(self, source: str, counts: bool | None, embedding: int, is_seen: bool = True) -> None:
        if embedding >= MAX_EMBEDDING:
            self.flaws.append(TOO_DEEP)
        elif source:
            self._postpone(self._parse(source), counts, embedding + 1, is_seen)

    def _read_attributes(
        self, node: LexborNode, attributes: Attributes, counts: bool | None, embedding: int
    ) -> None:
        if (tag := node.tag) in elements.LINKS:
            self.references.add_link(tag, attributes)
            is_sheet = tag == "link" and counts and "stylesheet" in (attributes.get("rel") or "").lower()
            if is_sheet and (sheet := read_data_url(attributes.get("href") or "")):
                self.sheets.append(sheet[1].decode(errors="replace"))
        elif tag == "select":
            self.references.add_menu(node)
        elif tag in _WITH_OWN_ATTRIBUTES:
            self._read_own_attributes(tag, attributes, counts, embedding)
        if self._is_drawn:
            self.assets.add_element(tag or "", attributes, bool(counts))
        if "main" in (tag, attributes.get("role")) and not embedding and "hidden" not in attributes:
            self.main = self.main or node
        if counts and not _SHOWN_ATTRIBUTES.isdisjoint(attributes):
            self.labels += filter(None, map(attributes.get, elements.SHOWN_ATTRIBUTES))
        if not _SCRIPT_ATTRIBUTES.isdisjoint(attributes):
            self.references.add_guesses(attributes)
        if counts and not self._data_attributes.isdisjoint(attributes):
            for name, value in attributes.items():
                if value and name in self._data_attributes:
                    self.script_data.add_data(value, is_for_page=name in elements.DATA_ATTRIBUTES)

    def _read_own_attributes(
        self, tag: str, attributes: Attributes, counts: bool | None, embedding: int
    ) -> None:
        if tag in elements.FRAME_SOURCES:
            self._embed(attributes.get("srcdoc") or "", counts, embedding)
            sources = self.references.add_frame(tag, attributes, bool(counts))
            # Beside a source that is put in later, the first is only a stand-in.
            if sources and (document := read_data_url(sources[-1])):
                self._read_frame(*document, counts, embedding)
            elif sources and counts and writes_frame(sources[-1]):
                self.has_written_frame |= not is_tiny(attributes) and not is_hidden(attributes)
        elif tag == "img":
            self.references.add_image(attributes)
        elif tag == "base":
            if self.references.base is None and not embedding:
                self.references.base = attributes.get("href")
        else:
            self.references.add_meta(attributes, is_top=not embedding)
            if counts and (attributes.get("name") or "").lower() == "description":
                self.labels.append(attributes.get("content") or "")

    def _read_frame(self, content_type: str, body: bytes, counts: bool | None, embedding: int) -> None:
        if media.declared_type(content_type) == media.HTML:
            decoded = decode(body, content_type)
            self.flaws += filter(None, [decoded.flaw])
            self._embed(decoded.text, counts, embedding)
        elif counts:
            self.embedded.append((content_type, body))


def _is_set_in_line(block: LexborNode, attributes: Attributes) -> bool:
    style = _INLINE_STYLE.search(attributes.get("style") or "")
    return style is not None and (not style[1] or len(block.text().strip()) <= _LONGEST_SYLLABLE)


def _shown_by_control(tag: str, attributes: Attributes) -> str:
    """A box, or the text in a field. A sentence is also read without that text."""
    if box := box_of(tag, attributes):
        return f" {box} "
    is_field = tag == "input" and (attributes.get("type") or "").lower() not in elements.UNSHOWN_INPUTS
    return f"{SKIP_START}{value}{SKIP_END}" if is_field and (value := attributes.get("value")) else ""


def _is_page_title(title: LexborNode) -> bool:
    """In SVG, a title is the tooltip of its parent."""
    ancestor = title.parent
    while ancestor is not None and ancestor.tag != "svg":
        ancestor = ancestor.parent
    return ancestor is None

"""One walk of an HTML document's tree, which collects its marked text, labels, links and scripts."""

import re
from collections import deque

from selectolax.lexbor import LexborNode

from authcrawl.filters import media
from authcrawl.filters.decoding import decode
from authcrawl.filters.html import elements
from authcrawl.filters.html.elements import Attributes
from authcrawl.filters.html.parsing import flattened, parse
from authcrawl.filters.html.references import References, is_tiny, read_data_url, unmask_email
from authcrawl.filters.html.script_data import ScriptData, attributes_with_json
from authcrawl.filters.html.shell_signs import writes_frame
from authcrawl.filters.html.skipped_text import is_hidden, is_noscript_in_line, is_note_mark, may_interrupt
from authcrawl.filters.html.split_words import LoneCharacter
from authcrawl.filters.html.styles import hidden_elements
from authcrawl.filters.limits import MAX_EMBEDDING, MAX_NESTING, TOO_DEEP
from authcrawl.filters.word_boundaries import BREAK, CLOSE, EMPHASIS, OPEN, SKIP_END, SKIP_START

# What stands for an element's start and end in the text.
_INLINE = (OPEN, CLOSE)
_MARKS = {
    **dict.fromkeys(elements.BLOCKS | elements.PREFORMATTED | elements.FALLBACKS, (BREAK, BREAK)),
    **dict.fromkeys(elements.EMPHASES, (EMPHASIS, EMPHASIS)),
    **dict.fromkeys(elements.GAPS, (" ", " ")),
    **dict.fromkeys(elements.ASIDES | elements.CODE | {"ruby", "rb", "template", "wbr"}, ("", "")),
}
_NOT_ENTERED = elements.ASIDES | elements.CODE | elements.FALLBACKS | {"template"}
_WITH_OWN_ATTRIBUTES = frozenset({*elements.FRAME_SOURCES, "base", "img", "input", "meta"})
_SHOWN_ATTRIBUTES = frozenset(elements.SHOWN_ATTRIBUTES)
_SCRIPT_ATTRIBUTES = elements.HANDLERS | elements.ADDRESS_ATTRIBUTES
# An element with none of these is ordinary: at most it has a tooltip, and is a plain link.
_NOTABLE_TAGS = (
    _NOT_ENTERED
    | _WITH_OWN_ATTRIBUTES
    | elements.PREFORMATTED
    | {"area", "link", "main", "noscript", "select", "small", "sup"}
)
# By tag: the two marks, and whether the element may be ordinary.
_KINDS = {tag: (*_MARKS.get(tag, _INLINE), tag not in _NOTABLE_TAGS) for tag in {*_MARKS, *_NOTABLE_TAGS}}
_OTHER_KIND = (*_INLINE, True)
_NOTABLE_ATTRIBUTES = (_SHOWN_ATTRIBUTES - {"title"}).union(
    _SCRIPT_ATTRIBUTES,
    elements.DATA_ATTRIBUTES,
    ("data-cfemail", "hidden", "rel", "role", "style", "xlink:href"),
)
_MARKUP_CHARACTER = re.compile("[<&]")
_RUNS_NO_CODE = re.compile("json|template|html|importmap|speculationrules", re.I)
_TEMPLATE_TYPE = re.compile("template|tmpl|html|handlebars|mustache|jsrender|markdown", re.I)
_INLINE_STYLE = re.compile(r"display\s*:\s*inline(?!-)|(display\s*:\s*inline|float\s*:)", re.I)
# A box this short that is styled to stand in a line is a letter or a syllable.
_LONGEST_SYLLABLE = 3
# A letter and its accent.
_LONGEST_CHARACTER = 2


class Walker:
    """In its methods, `counts` is True where text is indexed, False in excluded elements, and None outside
    the included ones. `embedding` is how many documents lie around the one being walked.
    """

    def __init__(self, source: str, include: str, exclude: str) -> None:
        self.title: str | None = None
        self.pieces: list[str] = []  # of text, and the marks of `word_boundaries`
        self.lone_characters: list[LoneCharacter] = []
        self.labels: list[str] = []
        self.scripts: list[str] = []
        self.templates: list[str] = []  # in scripts, for a library to draw
        self.has_written_frame = False
        self.sheets: list[str] = []
        self.references = References()
        self.script_data = ScriptData()
        self.main: LexborNode | None = None
        self.embedded: list[tuple[str, bytes]] = []
        self.flaws: list[str] = []
        self.included: set[int] = set()
        self._excluded: set[int] = set()
        self._hidden: set[int] = set()
        self._data_attributes = elements.DATA_ATTRIBUTES
        self._notable_attributes = _NOTABLE_ATTRIBUTES
        self._include, self._exclude = include, exclude
        # Selected nodes are known by their addresses in memory, so no tree may be freed before the end.
        self._trees: list[LexborNode] = []
        self.root = self._parse(source)
        # Read after the main text: the first of some siblings, with its `counts` and `embedding`.
        self._postponed: deque[tuple[LexborNode | None, bool | None, int]] = deque()
        self._postponed.append((self.root, None if include else True, 0))
        while self._postponed:
            self._walk(*self._postponed.popleft())
            self.pieces.append(BREAK)

    def _parse(self, source: str) -> LexborNode:
        if (shallow := flattened(source)) is not None:
            source = shallow
            if self._include or self._exclude:
                self.flaws.append(f"selectors do not apply below {MAX_NESTING:,} nested elements")
        self._select(root := parse(source))
        if "<style" in source or "<STYLE" in source:
            self._hidden.update(each.mem_id for each in hidden_elements(root))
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
        pieces, links, hidden = self.pieces, self.references.links, self._hidden
        has_selectors = bool(self._include or self._exclude)
        notable_attributes = self._notable_attributes
        plain_classes: set[str | None] = {None}
        keeps_lines = False
        ancestors: list[tuple[LexborNode, str, bool | None, bool]] = []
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
                if has_selectors:
                    if node.mem_id in self._excluded:
                        counts = False
                    elif counts is None and node.mem_id in self.included:
                        counts, start, end = True, BREAK, BREAK
                if attributes := node.attributes:
                    if start is EMPHASIS and ("class" in attributes or "style" in attributes):
                        start, end = _INLINE
                    if (names := attributes.get("class")) not in plain_classes:
                        if may_interrupt(names):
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
                if hidden and node.mem_id in hidden:
                    start, end = SKIP_START + start, end + SKIP_END
                if not is_ordinary:
                    if address := unmask_email(attributes):
                        start, end, child = address if counts else "", "", None
                    else:
                        start, end = _restyled(node, attributes, start, end)
                        self._read_attributes(node, attributes, counts, embedding)
                    if tag in _NOT_ENTERED:
                        self._read_apart(node, tag, counts, embedding)
                        child = None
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
        elif tag == "title" and self.title is None and not embedding and _is_page_title(node):
            self.title = "" if counts is False else node.text()
        elif tag in elements.FALLBACKS and _MARKUP_CHARACTER.search(node.text()):
            self._embed(node.text(), counts, embedding)
        else:
            self._postponed.append((node.first_child, counts, embedding))
            # In SVG, a template has ordinary children, and no fragment.
            for fragment in node.template_fragments() if tag == "template" else ():
                self._select(fragment)
                self._postponed.append((fragment.first_child, counts, embedding))

    def _embed(self, source: str, counts: bool | None, embedding: int) -> None:
        if embedding >= MAX_EMBEDDING:
            self.flaws.append(TOO_DEEP)
        elif source:
            self._postponed.append((self._parse(source), counts, embedding + 1))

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
        elif tag == "input":
            if counts and (attributes.get("type") or "").lower() not in elements.UNSHOWN_INPUTS:
                self.labels.append(attributes.get("value") or "")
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


def _restyled(node: LexborNode, attributes: Attributes, start: str, end: str) -> tuple[str, str]:
    """The marks for an element that a reader may see otherwise than its name says."""
    if is_hidden(attributes) or is_note_mark(node, attributes) or is_noscript_in_line(node):
        return SKIP_START + start, end + SKIP_END
    style = _INLINE_STYLE.search(attributes.get("style") or "") if start is BREAK else None
    is_inline = style and (not style[1] or len(node.text().strip()) <= _LONGEST_SYLLABLE)
    return _INLINE if is_inline else (start, end)


def _is_page_title(title: LexborNode) -> bool:
    """In SVG, a title is the tooltip of its parent."""
    ancestor = title.parent
    while ancestor is not None and ancestor.tag != "svg":
        ancestor = ancestor.parent
    return ancestor is None

"""HTML, parsed once as a browser would, for its title, text and links."""

import re
from collections import deque
from collections.abc import Iterable

from selectolax.lexbor import LexborDocumentOptions, LexborHTMLParser, LexborNode

from authcrawl.filters import elements
from authcrawl.filters.content import Content, one_line, one_line_each
from authcrawl.filters.limits import MAX_EMBEDDING, MAX_NESTING
from authcrawl.filters.links import resolve, web_links
from authcrawl.filters.markup import flattened, with_trailer_apart, without_frameset
from authcrawl.filters.media import SVG, type_by_name
from authcrawl.filters.seams import BREAK, CLOSE, EMPHASIS, OPEN, add_marked_text
from authcrawl.filters.shells import is_script_shell

Attributes = dict[str, str | None]

# What stands for an element's start and end in the text.
_INLINE = (OPEN, CLOSE)
_MARKS = {
    **dict.fromkeys(elements.BLOCKS | elements.PREFORMATTED | elements.FALLBACKS, (BREAK, BREAK)),
    **dict.fromkeys(elements.EMPHASES, (EMPHASIS, EMPHASIS)),
    **dict.fromkeys(elements.GAPS, (" ", " ")),
    **dict.fromkeys(
        elements.ASIDES | elements.CODE | {"-comment", "ruby", "rb", "template", "wbr"}, ("", "")
    ),
}
_NOT_ENTERED = elements.ASIDES | elements.CODE | elements.FALLBACKS | {"template"}
_WITH_OWN_ATTRIBUTES = frozenset({*elements.LINK_ATTRIBUTES, "base", "img", "input", "meta"})
_SHOWN_ATTRIBUTES = frozenset(elements.SHOWN_ATTRIBUTES)
_MARKUP = re.compile("[<&]")
_REFRESH = re.compile(r"""\s*[\d.]*[\s;,]+(?:url\s*=\s*)?(?:"([^"]*)|'([^']*)|(.*))""", re.I | re.S | re.A)


def read_html(
    source: str, url: str, encoding: str = "utf-8", include: Iterable[str] = (), exclude: Iterable[str] = ()
) -> Content:
    return _Reading(",".join(include), ",".join(exclude)).read(source, url, encoding)


class _Reading:
    """The state of one document's reading."""

    def __init__(self, include: str, exclude: str) -> None:
        self._include, self._exclude = include, exclude
        self._included: set[int] = set()
        self._excluded: set[int] = set()
        self._content = Content()
        self._pieces: list[str] = []
        self._labels: list[str] = []
        self._references: list[str] = []
        self._base: str | None = None
        self._title: str | None = None
        # Read after the main text: the first of some siblings, whether they count, and how deeply embedded.
        self._postponed: deque[tuple[LexborNode | None, bool | None, int]] = deque()
        # Nodes are known by their addresses, which must not be used again.
        self._trees: list[LexborNode] = []

    def read(self, source: str, url: str, encoding: str) -> Content:
        root = self._parse(source)
        self._postponed.append((root, None if self._include else True, 0))
        while self._postponed:
            self._walk(*self._postponed.popleft())
            self._pieces.append(BREAK)
        content = self._content
        add_marked_text(content, "".join(self._pieces))
        content.title = one_line(self._title or "")
        content.labels = one_line_each(dict.fromkeys(self._labels))
        base = resolve(url, self._base or "", encoding) or url
        content.links = web_links(base, self._references, encoding)
        if self._include and not self._included:
            content.flaws.append("no element matches the include selectors")
        if is_script_shell(root):
            content.flaws.append("the page is an empty shell that JavaScript fills in")
        return content

    def _parse(self, source: str) -> LexborNode:
        if (shallow := flattened(source)) is not None:
            source = shallow
            if self._include or self._exclude:
                self._content.flaws.append(f"selectors do not apply below {MAX_NESTING:,} nested elements")
        tree = LexborHTMLParser(with_trailer_apart(source), options=LexborDocumentOptions.WO_EVENTS)
        if tree.body is None or tree.body.tag != "body":
            tree = LexborHTMLParser(without_frameset(source), options=LexborDocumentOptions.WO_EVENTS)
        assert tree.root is not None, "the parser supplies <html>"
        self._select(tree.root)
        return tree.root

    def _select(self, root: LexborNode) -> None:
        self._trees.append(root)
        for selectors, chosen in ((self._include, self._included), (self._exclude, self._excluded)):
            if selectors:
                chosen.update(node.mem_id for node in root.css(selectors))

    def _walk(self, node: LexborNode | None, counts: bool | None, embedding: int) -> None:
        """Read `node` and its later siblings, without recursion. This loop is most of a crawl's reading.

        `counts` is True where text is indexed, False where it is excluded, and None outside what is included.
        """
        add = self._pieces.append
        has_selectors = bool(self._include or self._exclude)
        keeps_lines = False
        ancestors: list[tuple[LexborNode, str, bool | None, bool]] = []
        while node is not None or ancestors:
            if node is None:
                node, end, counts, keeps_lines = ancestors.pop()
                add(end)
            elif (tag := node.tag) == "-text":
                if counts:
                    text = node.text_content or ""
                    add(text.replace("\n", BREAK) if keeps_lines else text)
            elif tag and tag != "-comment":
                start, end = _MARKS.get(tag, _INLINE)
                outer = counts
                if has_selectors:
                    if node.mem_id in self._excluded:
                        counts = False
                    elif counts is None and node.mem_id in self._included:
                        counts, start, end = True, BREAK, BREAK
                if attributes := node.attributes:
                    if tag in _WITH_OWN_ATTRIBUTES:
                        self._read_own_attributes(tag, attributes, counts, embedding)
                    if counts and not _SHOWN_ATTRIBUTES.isdisjoint(attributes):
                        self._labels += filter(None, map(attributes.get, elements.SHOWN_ATTRIBUTES))
                    if start is EMPHASIS and ("class" in attributes or "style" in attributes):
                        start, end = _INLINE
                add(start)
                ancestors.append((node, end, outer, keeps_lines))
                if tag in _NOT_ENTERED:
                    self._postpone(node, tag, counts, embedding)
                    node = None
                else:
                    keeps_lines = keeps_lines or tag in elements.PREFORMATTED
                    node = node.first_child
                continue
            node = node.next

    def _postpone(self, node: LexborNode, tag: str, counts: bool | None, embedding: int) -> None:
        if tag == "title" and self._title is None and not embedding and _is_page_title(node):
            self._title = "" if counts is False else node.text()
        elif tag in elements.ASIDES or (tag in elements.FALLBACKS and not _MARKUP.search(node.text())):
            self._postponed.append((node.first_child, counts, embedding))
        elif tag in elements.FALLBACKS:
            self._embed(node.text(), counts, embedding)
        elif tag == "template":
            # In SVG, an element of this name has ordinary children.
            self._postponed.append((node.first_child, counts, embedding))
            for fragment in node.template_fragments():
                self._select(fragment)
                self._postponed.append((fragment.first_child, counts, embedding))

    def _embed(self, source: str, counts: bool | None, embedding: int) -> None:
        if embedding >= MAX_EMBEDDING:
            self._content.flaws.append(f"documents embedded more than {MAX_EMBEDDING} deep were not read")
        elif source:
            self._postponed.append((self._parse(source), counts, embedding + 1))

    def _read_own_attributes(
        self, tag: str, attributes: Attributes, counts: bool | None, embedding: int
    ) -> None:
        def value(name: str) -> str:
            return attributes.get(name) or ""

        if tag == "link" and not elements.RESOURCE_RELATIONS.isdisjoint(value("rel").lower().split()):
            return
        if tag in elements.LINK_ATTRIBUTES:
            if reference := attributes.get(elements.LINK_ATTRIBUTES[tag]) or value("xlink:href"):
                self._references.append(reference)
            if tag == "iframe":
                self._embed(value("srcdoc"), counts, embedding)
        elif tag == "img":
            if type_by_name(value("src")) == SVG:  # a drawing can hold text
                self._references.append(value("src"))
        elif tag == "input":
            if counts and value("type").lower() not in elements.UNSHOWN_INPUTS:
                self._labels.append(value("value"))
        elif tag == "base":
            if self._base is None and not embedding:
                self._base = attributes.get("href")
        elif value("http-equiv").lower() == "refresh":
            if (target := _REFRESH.match(value("content"))) and any(target.groups()):
                self._references.append(target[1] or target[2] or target[3])
        elif counts and value("name").lower() == "description":
            self._labels.append(value("content"))


def _is_page_title(title: LexborNode) -> bool:
    """In SVG, a title is the tooltip of its parent."""
    ancestor = title.parent
    while ancestor is not None and ancestor.tag != "svg":
        ancestor = ancestor.parent
    return ancestor is None

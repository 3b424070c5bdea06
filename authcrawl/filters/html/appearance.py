"""How an element looks on a wide screen: whether it is unseen or struck, its number in a list, and its tick.

In a page as it was served, only the page's own styles and well-known class names can tell. In a browser's
view of a page, attributes say what the browser computed.
"""

import re
from functools import lru_cache

from selectolax.lexbor import LexborNode

from authcrawl.filters import marks
from authcrawl.filters.html import styles
from authcrawl.filters.html.elements import Attributes
from authcrawl.filters.html.skipped_text import HIDING_CLASS, may_skip
from authcrawl.filters.html.styles import Style, read_style

# On a view's root, and on its elements.
_COMPUTED = "data-authcrawl-styles"
_UNSEEN, _STRUCK, _LIST = "data-authcrawl-unseen", "data-authcrawl-struck", "data-authcrawl-list"
ATTRIBUTES = (_UNSEEN, _STRUCK, "aria-checked", "popover")
STRIKING_TAGS = frozenset(("del", "s", "strike"))

_MOTION = frozenset(("animation", "animation-name", "transform", "transition", "will-change"))
_SIZES = ("height", "max-height", "max-width", "width")
_OFFSETS = ("left", "margin-left", "right", "text-indent", "top")
_PAINT = frozenset(("background-clip", "-webkit-background-clip", "-webkit-text-stroke", "text-shadow"))
_PROPERTIES = frozenset(
    {*_MOTION, *_SIZES, *_OFFSETS, *_PAINT, "background", "background-color", "clip", "clip-path", "color"}
    | {"content-visibility", "display", "font-size", "list-style", "opacity", "overflow", "text-decoration"}
    | {"visibility"}
)
_ZERO = re.compile(r"0(?:\.0*)?[a-z%]*")
_FAR_OFF = re.compile(r"-(?:\d{4,}|999)[.\w]*|-\d{3}r?em")
_NOTHING_LEFT = re.compile(r"rect\((?:[01](?:px)?[\s,]*){4}\)|inset\((?:50|100)%\)|scale\(0\)")
_STRIKING_CLASS = re.compile(
    r"(?<!\S)(?:[\w-]*line-?through|(?:text-)?strike(?:-?through|-?out)?)(?!\S)", re.I
)
_SHOWN_WHEN_WIDE = re.compile(
    r"(?<!\S)(?:(?:sm|md|lg|xl):(?:block|contents|flex|grid|inline|not-sr|table|visible)|d-(?:sm|md|lg|xl)-[^n])"
)
# Frameworks hide these only until their script starts.
_UNTIL_STARTED = frozenset(("ng-cloak", "v-cloak", "x-cloak"))
_STREAMED_ID = re.compile(r"S:\w+")

_NUMBER_STYLES = {
    "decimal": "1",
    "decimal-leading-zero": "01",
    "lower-roman": "i",
    "upper-roman": "I",
    "lower-alpha": "a",
    "lower-latin": "a",
    "upper-alpha": "A",
    "upper-latin": "A",
    **dict.fromkeys(("none", "disc", "circle", "square"), ""),
}
_NUMBERING_CLASS = re.compile("(lower|upper)-?(alpha|latin|roman)")
_MENU_CLASS = re.compile(
    r"breadcrumb|carousel|pagination|comment-?list|list-(?:group|inline|none|unstyled)(?!\S)"
)
_STYLED_ITEMS = "li[style],li[type]"
_INTEGER = re.compile(r"\s*([+-]?[0-9]{1,9})")
_REMEMBERED = 4_096


class Appearance:
    def __init__(self) -> None:
        self.is_computed = False
        # By address: the declarations of the page's sheets, for those elements to which they may matter.
        self.declared: dict[int, str] = {}
        self.skipped: set[int] = set()  # hidden on some screen, or raised as a footnote's mark is

    def read_root(self, root: LexborNode) -> None:
        """Only for a browser's view, since a page could claim the same."""
        self.is_computed = _COMPUTED in root.attributes

    def read_sheets(self, root: LexborNode) -> None:
        sheet = "\n".join(map(_sheet_of, root.parser.tags("style")))
        skipped = styles.selected(sheet, root, may_skip)
        self.skipped.update(node.mem_id for node in skipped)
        nodes = skipped
        if not self.is_computed:
            nodes = skipped + styles.selected(sheet, root, _hides_or_strikes)
            if "list-style" in sheet and root.css_first("ol"):
                nodes += root.css("ol,ol>li")
        self.declared |= styles.cascade(sheet, root, nodes, _PROPERTIES)

    def is_unseen(self, node: LexborNode, attributes: Attributes) -> bool:
        if node.tag == "noscript":
            return True
        if self.is_computed:
            return _UNSEEN in attributes
        # A page that hides all of itself does so only until it is ready.
        if node.tag in ("html", "body") or not _UNTIL_STARTED.isdisjoint(attributes):
            return False
        if style := self._style_of(node, attributes):
            if _hides(style) or (_is_zero(style, "font-size") and not any(node.iter())):
                return True
            if "display" in style:
                return False
        if "hidden" in attributes:
            return not _STREAMED_ID.fullmatch(attributes.get("id") or "")
        is_closed = (node.tag == "dialog" and "open" not in attributes) or "popover" in attributes
        return is_closed or _is_named_hidden(attributes.get("class") or "")

    def is_struck(self, node: LexborNode, attributes: Attributes) -> bool:
        if node.tag == "del":  # deleted, however it is drawn
            return True
        if self.is_computed:
            return _STRUCK in attributes
        if decoration := self._style_of(node, attributes).get("text-decoration"):
            return "line-through" in decoration
        return node.tag in STRIKING_TAGS or is_named_struck(attributes.get("class") or "")

    def item_numbers(self, ordered_list: LexborNode) -> dict[int, str]:
        """By address, what a browser writes before each item that has text."""
        attributes = ordered_list.attributes
        list_style = self._number_style(ordered_list, attributes, _usual_number_style(ordered_list))
        if not (list_style or self.declared or self.is_computed or ordered_list.css_first(_STYLED_ITEMS)):
            return {}
        items = [(item, item.attributes) for item in ordered_list.iter() if item.tag == "li"]
        counted = [(item, own) for item, own in items if not self._takes_no_room(item, own)]
        step = -1 if "reversed" in attributes else 1
        number = integer(attributes.get("start"), len(counted) if step < 0 else 1) - step
        numbers = {}
        for item, own in counted:
            number = integer(own.get("value"), number + step)
            if (style := self._number_style(item, own, list_style)) and item.text().strip():
                numbers[item.mem_id] = f"{marks.list_number(number, style)}."
        return numbers

    def _takes_no_room(self, item: LexborNode, attributes: Attributes) -> bool:
        return bool(attributes or self.declared) and self.is_unseen(item, attributes)

    def _number_style(self, node: LexborNode, attributes: Attributes, inherited: str) -> str:
        if self.is_computed:
            return _NUMBER_STYLES.get(attributes.get(_LIST) or "none", "1")
        for word in self._style_of(node, attributes).get("list-style", "").split():
            if word in _NUMBER_STYLES:
                return _NUMBER_STYLES[word]
        return kind if (kind := attributes.get("type") or "") in ("1", "a", "A", "i", "I") else inherited

    def _style_of(self, node: LexborNode, attributes: Attributes) -> Style:
        declared = self.declared.get(node.mem_id, "") if self.declared else ""
        return _read_style(declared + (attributes.get("style") or ""))


def box_of(tag: str | None, attributes: Attributes) -> str:
    """A ticked or an empty box, if the element is one."""
    if tag == "input" and (attributes.get("type") or "").lower() in ("checkbox", "radio"):
        return marks.TICKED if "checked" in attributes else marks.UNTICKED
    return {"true": marks.TICKED, "false": marks.UNTICKED}.get(attributes.get("aria-checked") or "", "")


def chosen_options(select: LexborNode) -> list[LexborNode]:
    """A menu that takes one choice shows its first option until another is chosen."""
    chosen = select.css("option[selected]")
    if "multiple" in select.attributes or integer(select.attributes.get("size"), 1) > 1:
        return chosen
    return chosen[-1:] or select.css("option:not([disabled])")[:1]


@lru_cache(_REMEMBERED)
def is_named_struck(class_names: str) -> bool:
    return bool(_STRIKING_CLASS.search(class_names))


@lru_cache(_REMEMBERED)
def _is_named_hidden(class_names: str) -> bool:
    return bool(HIDING_CLASS.search(class_names)) and not _SHOWN_WHEN_WIDE.search(class_names)


_read_style = lru_cache(_REMEMBERED)(read_style)


def _sheet_of(style: LexborNode) -> str:
    if style.parent is not None and style.parent.tag == "noscript":  # visitors run scripts
        return f"@media (scripting: none) {{{style.text()}}}"
    media = style.attributes.get("media")
    return f"@media {media} {{{style.text()}}}" if media else style.text()


def _hides_or_strikes(declarations: str) -> bool:
    style = read_style(declarations)
    return _hides(style) or "line-through" in style.get("text-decoration", "")


def _hides(style: Style) -> bool:
    colour = style.get("color")
    return (
        style.get("display") == "none"
        or style.get("visibility") in ("hidden", "collapse")
        or style.get("content-visibility") == "hidden"
        # With a motion, the text is about to fade in.
        or (_is_zero(style, "opacity") and _MOTION.isdisjoint(style))
        or (style.get("overflow") == "hidden" and any(_is_zero(style, size) for size in _SIZES))
        or any(_FAR_OFF.fullmatch(style.get(offset, "")) for offset in _OFFSETS)
        or any(_NOTHING_LEFT.fullmatch(style.get(name, "")) for name in ("clip", "clip-path", "transform"))
        or (colour == "transparent" and _PAINT.isdisjoint(style))
        or (
            colour not in (None, "inherit", "initial", "transparent", "unset")
            and colour == _background(style)
        )
    )


def _background(style: Style) -> str | None:
    return style.get("background-color", style.get("background"))


def _is_zero(style: Style, name: str) -> bool:
    return bool(_ZERO.fullmatch(style.get(name, "")))


def _usual_number_style(ordered_list: LexborNode) -> str:
    """Style sheets in other files commonly take the numbers from a menu, or choose letters by a class."""
    names = (ordered_list.attributes.get("class") or "").lower()
    if named := _NUMBERING_CLASS.search(names):
        return _NUMBER_STYLES[f"{named[1]}-{named[2]}"]
    return "" if _is_in_menu(ordered_list) or _MENU_CLASS.search(names) else "1"


def _is_in_menu(ordered_list: LexborNode) -> bool:
    """With at most one box between, since a `nav` that is never closed holds the whole page."""
    holder = ordered_list.parent
    while holder is not None and holder.tag in ("li", "ol", "ul"):
        holder = holder.parent
    return holder is not None and "nav" in (holder.tag, holder.parent and holder.parent.tag)


def integer(text: str | None, default: int) -> int:
    return int(found[1]) if (found := _INTEGER.match(text or "")) else default

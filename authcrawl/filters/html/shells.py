"""Recognising a page whose words are not in its HTML: a shell that scripts fill in, or only a picture.

It counts the words of content, leaving out menus, footers and headings, and compares the count with the
ratings of the `shell_signs` that it meets.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from selectolax.lexbor import LexborNode

from authcrawl.filters.content import Content
from authcrawl.filters.html import shell_signs
from authcrawl.filters.html.elements import FRAME_SOURCES, Attributes
from authcrawl.filters.html.shell_signs import BESIDE_CAPTION, BESIDE_INTRODUCTION, MOST_WORDS, NO_SIGN
from authcrawl.filters.html.skipped_text import is_hidden
from authcrawl_protocol.text.analyzer import tokenize

_ADVICE = "`authcrawl crawl --render` reads it"
SHELL = f"the page is an empty shell that JavaScript fills in; {_ADVICE}"
LIKELY_SHELL = f"the page looks like an empty shell that JavaScript fills in; {_ADVICE}"
WRITTEN = f"JavaScript writes text into the page; {_ADVICE}"
PICTURE = "the page is only a picture, a canvas or an embedded viewer"

_UNSEEN = frozenset(("style", "noscript", "dialog", "select", "-comment"))
_FURNITURE = frozenset(("nav", "header", "footer", "aside"))
_FURNITURE_ROLES = ("navigation", "banner", "contentinfo", "complementary", "search", "dialog", "menubar")
_FURNITURE_NAME = re.compile(
    r"(?<![a-z])(?<!has-)(?<!with-)(?<!no-)(?:(?:top|main|site|page)?(?:nav|navbar|navigation|menu|header|footer)"
    r"|masthead|topbar|sidebar|breadcrumbs?|copyright|legal|colophon|foot|bottom|(?:small|fine)-?print|cookie\S*|consent\S*)"
    r"(?:[_-]+(?:wrap|wrapper|container|inner|bar|links)|(?:__|--)\S*)?(?!\S)"
)
_COPYRIGHT = re.compile("©|all rights reserved", re.I)
_WITHIN = {
    "a": "link",
    **dict.fromkeys(("h1", "h2", "h3", "h4", "h5", "h6", "th", "caption", "button"), "heading"),
}
_CONTROLS = frozenset(("input", "textarea", "audio"))
# Before the first heading, this many links may be a menu that nothing marks as one.
_MENU_LINKS = 12
_MOST_WORDS_OF_FOOTER = 200
# Enough for `MOST_WORDS`. It bounds what is remembered, as one attribute can hold a whole picture.
_JUDGED_CHARACTERS = 2_000
_REMEMBERED = 2_048


@dataclass(slots=True)
class _Survey:
    """What a region of the page shows. Each sign is the highest rating seen so far."""

    words: int = 0
    shown: int = 0  # texts, pictures and controls of any kind
    menu_links: int = 0
    has_heading: bool = False
    shell_sign: int = NO_SIGN
    picture_sign: int = NO_SIGN
    pictures: list[str] = field(default_factory=list)
    has_menu: bool = False
    has_footer: bool = False
    # `SHELL` or `PICTURE`, if a sign of that stands between the menu and a text with no main heading.
    above_last_text: str = ""

    def may_lack_text(self) -> bool:
        """Whether a sign that was already seen still counts."""
        return self.words <= (_MOST_WORDS_OF_FOOTER if self.above_last_text else self.shell_sign)

    def note_sign(self, flaw: str, sign: int) -> None:
        if flaw == SHELL:
            self.shell_sign = max(self.shell_sign, sign)
        else:
            self.picture_sign = max(self.picture_sign, sign)
        surest_needed = BESIDE_INTRODUCTION if self.has_heading else BESIDE_CAPTION
        if sign >= surest_needed and self.words <= BESIDE_CAPTION and (self.has_menu or self.menu_links > 1):
            self.above_last_text = self.above_last_text or flaw


class _Element(NamedTuple):
    """What an element means for the survey, going by its name and attributes."""

    is_beside_content: bool
    is_named_as_furniture: bool
    is_named_as_waiting: bool
    is_footer: bool
    is_shown: bool  # though it holds no text
    picture_sign: int
    sign_if_empty: int


def flag_missing_text(
    content: Content, body: LexborNode | None, main: LexborNode | None, scripts: list[str]
) -> None:
    """`scripts` has the code of each script that runs, which is empty if it is in a file."""
    if shell_signs.writes_text(scripts):
        content.shell_flaw = WRITTEN
    if body is None:
        return
    named_ids = shell_signs.ids_written_to(scripts)
    # The survey stops once it has seen so many words that no later sign could count.
    limit = BESIDE_INTRODUCTION if main else MOST_WORDS
    survey = _survey(main or body, named_ids, limit if scripts else BESIDE_CAPTION)
    # Where nothing is marked as the footer, the page's last text may be that.
    is_above_footer = not main and not survey.has_footer and survey.words <= _MOST_WORDS_OF_FOOTER
    above_footer = survey.above_last_text if is_above_footer else ""
    is_empty = survey.words <= survey.shell_sign or not survey.shown or above_footer == SHELL
    if main and scripts and not is_empty and survey.words <= BESIDE_CAPTION:
        # Outside the main part, only the surest sign counts.
        whole = _survey(body, named_ids, MOST_WORDS)
        is_empty = whole.words <= whole.shell_sign == MOST_WORDS
    if scripts and is_empty:
        is_sure = survey.shell_sign >= BESIDE_INTRODUCTION or not survey.shown
        content.shell_flaw = SHELL if is_sure else LIKELY_SHELL
    if survey.words <= survey.picture_sign or above_footer == PICTURE:
        content.picture_flaw, content.pictures = PICTURE, survey.pictures


def _survey(region: LexborNode, named_ids: frozenset[str], limit: int) -> _Survey:
    survey = _Survey()
    is_whole_page = region.tag == "body"
    node = region.first_child
    within = ""  # "heading" or "link"
    # Each open element, with its sign if it is empty, what was shown before it, and what it is within.
    ancestors = [
        (region, shell_signs.of_empty_element(region.tag or "", region.attributes, named_ids), 0, "")
    ]
    while ancestors and (survey.words <= limit or survey.may_lack_text()):
        if node is None:
            node, sign, shown, within = ancestors.pop()
            if survey.shown == shown and not within and sign != NO_SIGN:
                survey.note_sign(SHELL, sign)
        elif (tag := node.tag or "") == "-text":
            if not (text := node.text_content or " ").isspace():
                _count_text(survey, text, within)
        elif tag == "template" and "shadowrootmode" in node.attributes:
            _count_text(survey, " ".join(part.text() for part in node.template_fragments()), within)
        elif tag in ("script", "template", "progress") or (tag == "thead" and _has_no_rows(node)):
            if not within and not is_hidden(node.attributes):
                survey.note_sign(SHELL, shell_signs.of_stand_in(tag, node.attributes, is_whole_page))
        elif tag not in _UNSEEN:
            attributes = node.attributes
            is_small = sum(map(len, filter(None, attributes.values()))) <= _JUDGED_CHARACTERS
            judge = _judge_element if is_small else _judge_element.__wrapped__
            element = judge(tag, tuple(attributes.items()), named_ids, is_whole_page)
            # A name is unsure: a section may be about cookies, and a wrapper may be named for its sidebar.
            is_furniture = element.is_named_as_furniture and not node.css_first("main, article, h1")
            if element.is_named_as_waiting and len(node.text().split()) <= BESIDE_CAPTION:
                survey.note_sign(SHELL, BESIDE_CAPTION)
            if not element.is_beside_content and (within or not is_furniture):
                ancestors.append((node, element.sign_if_empty, survey.shown, within))
                survey.shown += element.is_shown
                if element.picture_sign != NO_SIGN or tag == "svg":
                    _count_picture(survey, node, element.picture_sign)
                if tag in ("h1", "h2", "article"):
                    survey.above_last_text = ""
                within = _WITHIN.get(tag, within)
                node = None if tag in shell_signs.PICTURES else node.first_child
                continue
            survey.has_menu = True
            survey.has_footer |= element.is_footer
        node = node.next
    return survey


def _has_no_rows(head: LexborNode) -> bool:
    return head.parent is not None and head.parent.css_first("tbody, td") is None


def _count_text(survey: _Survey, text: str, within: str) -> None:
    words, sign = _judge_text(text.strip()[:_JUDGED_CHARACTERS])
    if within == "heading" and sign == BESIDE_INTRODUCTION and text.strip().isalpha():
        # A bare "Loading" may be what the page is about.
        survey.has_heading, sign = True, BESIDE_CAPTION
    if within != "link" and sign != NO_SIGN:
        survey.note_sign(SHELL, sign)
    elif words is not None:
        survey.shown += 1
        if within == "heading":
            survey.has_heading = True
        elif within == "link" and not survey.has_heading and survey.menu_links < _MENU_LINKS:
            survey.menu_links += 1
        else:
            survey.words += words


def _count_picture(survey: _Survey, picture: LexborNode, sign: int) -> None:
    survey.note_sign(PICTURE, sign)
    if picture.tag == "img" and sign != NO_SIGN:
        survey.pictures += filter(None, map(picture.attributes.get, ("src", "data-src")))
    elif picture.tag == "svg":
        _count_text(survey, " ".join(text.text() for text in picture.css("text")), "")


# A site's pages start with the same elements and texts, so both judgements are remembered.
@lru_cache(_REMEMBERED)
def _judge_text(text: str) -> tuple[int | None, int]:
    """Its words of content, or None if it has no word at all, and the sign that it is."""
    if not (words := tokenize(text)):
        return None, NO_SIGN
    return 0 if _COPYRIGHT.search(text) else len(words), shell_signs.of_text(text, words)


@lru_cache(_REMEMBERED)
def _judge_element(
    tag: str, pairs: tuple[tuple[str, str | None], ...], named_ids: frozenset[str], is_whole_page: bool
) -> _Element:
    attributes: Attributes = dict(pairs)
    is_unseen = is_hidden(attributes) and not shell_signs.is_mount_point(attributes)
    is_article_header = tag == "header" and not is_whole_page
    is_furniture = tag in _FURNITURE or attributes.get("role") in _FURNITURE_ROLES
    names = f"{attributes.get('id')} {attributes.get('class')}".lower()
    picture_sign = shell_signs.of_picture(tag, attributes)
    is_picture = picture_sign != NO_SIGN and tag != "canvas"  # which is blank until a script draws
    return _Element(
        is_beside_content=is_unseen or (is_furniture and not is_article_header),
        is_named_as_furniture=not is_article_header and bool(_FURNITURE_NAME.search(names)),
        is_named_as_waiting=not is_unseen and shell_signs.names_waiting_box(names),
        is_footer="foot" in f"{tag} {names}" or attributes.get("role") == "contentinfo",
        is_shown=is_picture or tag in _CONTROLS or tag in FRAME_SOURCES,
        picture_sign=picture_sign,
        sign_if_empty=shell_signs.of_empty_element(tag, attributes, named_ids),
    )

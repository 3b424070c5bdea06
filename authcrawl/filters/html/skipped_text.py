"""Recognising what a reader may skip in a sentence: footnote marks, and text that some screens hide.

A wrong guess loses nothing, since the sentence without them is only added as another reading.
"""

import re
from functools import lru_cache

from selectolax.lexbor import LexborNode

from authcrawl.filters.html.elements import Attributes

HIDING = re.compile(
    r"(?<![\w-])(?:display\s*:\s*none|visibility\s*:\s*(?:hidden|collapse)|clip\s*:\s*rect"
    r"|(?:font-size|opacity|(?:max-)?width)\s*:\s*0[a-z%]*\s*(?:[;!]|$)|(?:left|top|text-indent)\s*:\s*-\d{4})",
    re.I,
)
RAISING = re.compile(r"vertical-align\s*:\s*super", re.I)

# The names that common style sheets give to hidden text, and to icons that are spelled as words.
HIDING_CLASS = re.compile(
    r"(?<!\S)(?:(?:is-|u-|js-|element-|[\w-]*visually-?)?(?:hidden|invisible)|hide|d-none|[\w-]*sr-only"
    r"|screen-?reader[\w-]*|show-for-sr|off-?screen|assistive-text|tooltip-?(?:text|content)"
    r"|material-(?:icons|symbols)[\w-]*)(?!\S)",
    re.I,
)
_PASSED_CLASS = re.compile(rf"{HIDING_CLASS.pattern}|(?<!\S)(?:side|margin|foot|inline-)-?note(?!\S)", re.I)
# Sphinx calls every link an internal or external reference.
_NOTE_NAME = re.compile(
    r"note|(?<![a-z])(?:fn|ftn|edn|ref(?:erence)?s?(?![a-z]| (?:in|ex)ternal)|cit[ea]|bib"
    r"|sup(?:erscript)?\b)",
    re.I,
)
_RAISED = re.compile(rf"{RAISING.pattern}|(?<![\w-])top\s*:\s*-", re.I)
_BRACKETED = re.compile(r"\[[^\[\]]{1,30}\](?:[\s,;–-]*+\[\d{1,3}\])*+|\(\d{1,3}(?:[\s,;–-]++\d{1,3})*+\)")
_BEFORE_CITATION = re.compile(r"\[\s*$|^\s*[,;–-]\s*$")
_NUMBER = r"(?:(?i:note|fn|n)\.? ?)?\d{1,3}[a-z]?"
# Later letters are more often exponents.
_MARK = re.compile(rf"(?:{_NUMBER}|[a-h]|[ivx]{{2,4}}|TM|SM)(?:[\s,;–-]+(?:\d{{1,3}}|[a-z]))*+[,.)]?")
# A raised number after a small number or a single letter is a power.
_BASE_OF_POWER = re.compile(r"(?<!\w)(?:\d{1,3}|[A-Za-z])$")
_REMEMBERED_CLASSES = 4_096


def may_skip(declarations: str) -> bool:
    return bool(HIDING.search(declarations) or RAISING.search(declarations))


@lru_cache(_REMEMBERED_CLASSES)
def may_interrupt(class_names: str | None) -> bool:
    return _is_passed_over(class_names) or bool(_NOTE_NAME.search(class_names or ""))


@lru_cache(_REMEMBERED_CLASSES)
def _is_passed_over(class_names: str | None) -> bool:
    return bool(_PASSED_CLASS.search(class_names or ""))


def is_hidden(attributes: Attributes) -> bool:
    if "hidden" in attributes or _is_passed_over(attributes.get("class")):
        return True
    return "style" in attributes and bool(HIDING.search(attributes["style"] or ""))


def is_note_mark(node: LexborNode, attributes: Attributes) -> bool:
    is_raised = node.tag == "sup" or ("style" in attributes and _RAISED.search(attributes["style"] or ""))
    if not is_raised and node.tag not in ("a", "span", "button", "label", "small"):
        return False
    text = "" if "data-cfemail" in attributes else node.text().strip()  # which reads "[email protected]"
    if not _MARK.fullmatch(text):
        return bool(_BRACKETED.fullmatch(text))
    if any(_NOTE_NAME.search(attributes.get(name) or "") for name in ("href", "class", "role")):
        return True
    before = node.prev.text()[-5:] if node.prev and node.prev.tag != "sup" else ""
    if is_raised:
        return not _BASE_OF_POWER.search(before) or node.css_first("a") is not None
    return node.tag == "a" and (before[-1:].isalpha() or bool(_BEFORE_CITATION.search(before)))

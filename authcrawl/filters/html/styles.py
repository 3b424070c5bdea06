"""What a page's own style sheets add to its text, and which of their rules count for an element."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from selectolax.lexbor import LexborNode, SelectolaxError

from authcrawl_protocol.text.analyzer import tokenize

Style = dict[str, str]  # values by property, in lower case

# Each selector is tried on every element, so a whole framework pasted into a page must not be.
_MOST_SELECTORS = 300
# A site's pages repeat their style sheets.
_REMEMBERED_SHEETS = 16
# Conditions are judged for a screen of this many pixels across, with this many to an em.
_SCREEN_WIDTH, _EM = 1_280, 16

_STRING = r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'"""
_COMMENT = re.compile(rf"({_STRING})|/\*.*?(?:\*/|\Z)", re.S)
_VALUE = rf"""((?:{_STRING}|url\([^()]*+\)|[^;{{}}"'])*+)"""
_DECLARATION = re.compile(
    rf"(?<![\w.#-])(content|quotes|list-style(?:-type)?|--[\w-]++)\s*:{_VALUE}", re.I | re.S
)
_VALUE_PART = re.compile(rf"(?:url|counters?)\([^()]*+\)|(attr|var)\(\s*([\w-]+)|({_STRING})|/", re.I | re.S)
_ESCAPE = re.compile(r"\\(?:([0-9A-Fa-f]{1,6})\s?|\n|(.))", re.S)
# Icon fonts draw pictures for these.
_PRIVATE_USE = re.compile("[\ue000-\uf8ff\U000f0000-\U0010ffff]")
# One selector that the parser rejects would void all the others.
_TEST = r"""[.#][A-Za-z_][\w-]*+|\[[a-z][\w-]*+(?:[~|^$*]?=(?:"[^"\\\n]*"|'[^'\\\n]*'|[A-Za-z][\w-]*+))?\]"""
_POSITION = r":(?:checked|(?:first|last)-(?:child|of-type)|nth-(?:child|of-type)\((?:\d++|odd|even)\))"
_COMPOUND = rf"(?:[A-Za-z][\w-]*+|{_TEST})(?:{_TEST}|:not\((?:{_TEST})\)|{_POSITION})*+"
_PLAIN_SELECTOR = re.compile(rf"{_COMPOUND}(?:(?:\s*+[>+~]\s*+|\s++){_COMPOUND})*+", re.A)
_SELECTOR_PART = re.compile(r"\[[^\]]*+\]|:not|\(\w*+\)|[.#:]?[\w-]++")
_NAME = re.compile(r"[.#][\w-]++")
_TESTS_WITHOUT_NAMES = re.compile(r"\[[^\]]*+\]|\([^()]*+\)")
_PSEUDO_ELEMENT = re.compile("::?(?:before|after|marker)$")
_UP_TO_BRACE = re.compile(rf"((?:[^{{}}\"']++|{_STRING}|[\"'])*+)([{{}}]|\Z)", re.S)
_PROPERTY = re.compile(r"([\w-]++)\s*+:([^;!]*+)(!?)")
_WIDTH_TEST = re.compile(r"\((?:(min|max)-width\s*:|width\s*([<>])=?)\s*(\d+(?:\.\d+)?)(px|r?em)\s*\)")
_MAKES_TEXT = re.compile(r"(?<![\w-])(?:content|quotes|list-style(?:-type)?)\s*:", re.I)


class Rule(NamedTuple):
    selector: str
    declarations: str
    is_in_force: bool  # on a wide screen


def generated_text(sheet: str, root: LexborNode) -> Iterator[str]:
    """The words of each `content` property, with those of the attributes and variables that it names."""
    if not sheet:
        return
    declarations = _DECLARATION.findall(_without_comments(sheet))
    values = [value for name, value in declarations if not name.startswith("--")]
    named = {(kind.lower(), name) for value in values for kind, name, _ in _VALUE_PART.findall(value) if kind}
    variables = {name for kind, name in named if kind == "var"}
    if variables:
        for element in root.css('[style*="--"]'):
            declarations += _DECLARATION.findall(element.attributes["style"] or "")
    values += (value for name, value in declarations if name in variables)
    texts = list(map(_strings_in, values))
    for name in sorted(name.lower() for kind, name in named if kind == "attr"):
        with suppress(SelectolaxError):
            texts += (element.attributes.get(name) or "" for element in root.css(f"[{name}]"))
    for text in texts:
        if tokenize(text := _PRIVATE_USE.sub(" ", text)):
            yield text


def used_part(sheet: str, root: LexborNode) -> str:
    """Declarations for `generated_text`, without those that make text for no element of this page."""
    used = []
    names = _names_of(root.css("[class],[id]"))
    for selector, declarations, is_in_force in _rules(sheet):
        host = _PSEUDO_ELEMENT.sub("", selector)
        is_judged = _MAKES_TEXT.search(declarations) and _PLAIN_SELECTOR.fullmatch(host)
        if is_in_force and (
            not is_judged or (names.issuperset(_needed_names(host)) and _select(root, [host]))
        ):
            used.append(declarations)
    return ";".join(used)


def selected(sheet: str, root: LexborNode, is_wanted: Callable[[str], object]) -> list[LexborNode]:
    """The elements of the rules whose declarations are wanted, on any screen."""
    selectors = _wanted_selectors(sheet, is_wanted)
    if len(selectors) > _MOST_SELECTORS:
        names = _names_of(root.css("[class],[id]"))
        selectors = [each for each in selectors if names.issuperset(_needed_names(each))]
    return _select(root, selectors[:_MOST_SELECTORS])


def cascade(
    sheet: str, root: LexborNode, nodes: list[LexborNode], properties: frozenset[str]
) -> dict[int, str]:
    """For each of `nodes`, by its address, the declarations that apply to it, the weakest first."""
    applied = dict.fromkeys((node.mem_id for node in nodes), "")
    names = _names_of(nodes)
    rules = (
        [rule for needed, rule in _by_weight(sheet, properties) if names.issuperset(needed)] if nodes else []
    )
    for rule in rules[-_MOST_SELECTORS:]:
        for node in _select(root, [rule.selector]):
            if node.mem_id in applied:
                applied[node.mem_id] += f"{rule.declarations};"
    return applied


def read_style(declarations: str) -> Style:
    """The last value of each property counts, unless an earlier one is important."""
    found = sorted(_PROPERTY.findall(_without_comments(declarations).lower()), key=lambda each: each[2])
    return {name.removesuffix("-line").removesuffix("-type"): value.strip() for name, value, _ in found}


@lru_cache(_REMEMBERED_SHEETS)
def _rules(sheet: str) -> list[Rule]:
    rules: list[Rule] = []
    heads: list[tuple[str, bool]] = [("@", True)]  # of the open blocks, and whether each is in force
    for text, brace in _UP_TO_BRACE.findall(_without_comments(sheet)):
        if brace == "{":
            head = text.rpartition(";")[2].replace("<!--", "").strip()
            heads.append((head, heads[-1][1] and heads[-1][0].startswith("@") and _holds(head.lower())))
        elif len(heads) > 1:
            head, is_in_force = heads.pop()
            rules += (Rule(selector.strip(), text, is_in_force) for selector in head.split(","))
    return rules


def _holds(head: str) -> bool:
    if not head.startswith("@media"):
        return not head.startswith(("@keyframes", "@-", "@container", "@supports not"))
    queries = _WIDTH_TEST.sub(_test_width, head.removeprefix("@media")).split(",")
    return any({"all", "and", "only", "screen"}.issuperset(query.split()) for query in queries)


def _test_width(test: re.Match[str]) -> str:
    is_wider = float(test[3]) * (1 if test[4] == "px" else _EM) <= _SCREEN_WIDTH
    return " all " if is_wider == ((test[1] or test[2]) in ("min", ">")) else " not "


@lru_cache(4 * _REMEMBERED_SHEETS)
def _wanted_selectors(sheet: str, is_wanted: Callable[[str], object]) -> list[str]:
    wanted = (rule.selector for rule in _rules(sheet) if is_wanted(rule.declarations))
    return list(filter(_PLAIN_SELECTOR.fullmatch, dict.fromkeys(wanted)))


@lru_cache(_REMEMBERED_SHEETS)
def _by_weight(sheet: str, properties: frozenset[str]) -> list[tuple[list[str], Rule]]:
    """The rules that set one of `properties`, each with the names that its element must have."""
    rules = [
        rule
        for rule in _rules(sheet)
        if rule.is_in_force
        and _PLAIN_SELECTOR.fullmatch(rule.selector)
        and not properties.isdisjoint(read_style(rule.declarations))
    ]
    rules.sort(key=lambda rule: _specificity(rule.selector))
    return [(_needed_names(rule.selector, of_last=True), rule) for rule in rules]


def _specificity(selector: str) -> tuple[int, int, int]:
    starts = [part[0] for part in _SELECTOR_PART.findall(selector) if part != ":not" and part[0] != "("]
    return starts.count("#"), sum(map(starts.count, ".[:")), len(starts)


def _needed_names(selector: str, of_last: bool = False) -> list[str]:
    plain = _TESTS_WITHOUT_NAMES.sub("", selector).lower()
    return _NAME.findall(re.split(r"[\s>+~]", plain)[-1] if of_last else plain)


def _names_of(nodes: Iterable[LexborNode]) -> set[str]:
    names = set()
    for attributes in (node.attributes for node in nodes):
        names.add(f"#{attributes.get('id')}".lower())
        names.update(f".{name}" for name in (attributes.get("class") or "").lower().split())
    return names


def _select(root: LexborNode, selectors: list[str]) -> list[LexborNode]:
    with suppress(SelectolaxError):
        return root.css(",".join(selectors)) if selectors else []
    return []


def _without_comments(sheet: str) -> str:
    return _COMMENT.sub(r"\1", sheet) if "/*" in sheet else sheet


def _strings_in(value: str) -> str:
    """Strings that follow each other are shown joined."""
    return "".join(
        _ESCAPE.sub(_unescape, part[3][1:-1]) if part[3] else " " for part in _VALUE_PART.finditer(value)
    )


def _unescape(escape: re.Match[str]) -> str:
    if not escape[1]:
        return escape[2] or ""
    code = int(escape[1], 16)
    return chr(code) if code <= 0x10FFFF else " "

"""The words of an HTML page by Beautiful Soup and html5lib, following docs/reference/documents.md.

It shares only the analyzer with the crawler's filter, so that each checks the other.
"""

import hashlib
import json
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from bs4 import BeautifulSoup, Tag, UnicodeDammit
from bs4.element import NavigableString, PageElement, PreformattedString

from authcrawl_protocol.text.analyzer import tokenize

_SEPARATING_NAMES = """
    address article aside audio blockquote body br button canvas caption center datalist dd details dialog
    dir div dl dt embed fieldset figcaption figure footer foreignObject form frame frameset h1 h2 h3 h4 h5 h6
    head header hgroup hr html iframe img input legend li listing main marquee math menu meter mspace mtd mtr
    nav noembed noframes noscript object ol optgroup option p plaintext pre progress q search section select
    summary svg table tbody td text textarea tfoot th thead tr ul video xmp
"""
_SEPARATING = set(_SEPARATING_NAMES.split())
_BESIDE = {"annotation", "annotation-xml", "desc", "rp", "rt", "template", "title"}
_STYLING = {"b", "big", "em", "font", "i", "mark", "nobr", "s", "strike", "strong", "u"}
_TRANSPARENT = {"rb", "ruby", "wbr"}
_LABELS = ("alt", "aria-description", "aria-label", "label", "placeholder", "summary", "title")
_UNSHOWN_VALUES = {"checkbox", "color", "file", "hidden", "image", "password", "radio", "range"}


class Reading(NamedTuple):
    words: list[str]  # by the documented rules: the text in order, then labels and other readings
    pieces: list[str]  # with no rule at all: the words of every text node by itself


class _Edge(NamedTuple):
    """The start or end of an inline element."""

    opens: bool
    is_styling: bool


def read_words(page: Path | bytes, cache: Path | None = None) -> list[str]:
    return read_page(page, cache).words


def read_page(page: Path | bytes, cache: Path | None = None) -> Reading:
    """html5lib is slow, so readings can be kept in a `cache` folder, until the page or this file changes."""
    body = page if isinstance(page, bytes) else page.read_bytes()
    if cache is None:
        return _read(body)
    saved = cache / f"{hashlib.sha256(Path(__file__).read_bytes() + body).hexdigest()}.json"
    if not saved.exists():
        cache.mkdir(parents=True, exist_ok=True)
        draft = saved.with_suffix(".tmp")
        draft.write_text(json.dumps(_read(body)))
        draft.replace(saved)
    return Reading(*json.loads(saved.read_text()))


def _read(body: bytes) -> Reading:
    soup = _parse(UnicodeDammit(body, user_encodings=["utf-8"], is_html=True).unicode_markup or "")
    flows: list[Tag] = [soup]
    labels: list[str] = []
    words: list[str] = []
    other_words: set[str] = set()
    pieces: set[str] = set()
    for flow in flows:
        events = list(_events(flow, flows, labels))
        texts = [event for event in events if isinstance(event, str)]
        words += tokenize("".join(texts))
        pieces.update(tokenize(" ".join(texts)))
        readings = _parted_readings(events)
        for reading in (*readings, *map(_with_plain_digits, ("".join(texts), *readings))):
            other_words.update(tokenize(reading))
    words += tokenize(" ".join(labels))
    other_words.update(tokenize(_with_plain_digits(" ".join(labels))))
    return Reading(words + sorted(other_words.difference(words)), sorted(pieces))


def _parse(source: str) -> BeautifulSoup:
    with warnings.catch_warnings(action="ignore"):
        return BeautifulSoup(source, "html5lib")


def _events(flow: Tag, flows: list[Tag], labels: list[str]) -> Iterator[str | _Edge]:
    """The text and edges within `flow`. What stands outside it is added to `flows` and `labels`."""
    todo: list[PageElement | str | _Edge] = list(reversed(flow.contents))
    while todo:
        item = todo.pop()
        if isinstance(item, NavigableString):
            if not isinstance(item, PreformattedString):
                yield str(item)
        elif isinstance(item, str | _Edge):
            yield item
        elif isinstance(item, Tag):
            labels += _labels(item)
            inside: list[PageElement] = []
            if item.name in ("iframe", "noembed", "noframes"):
                flows += (_parse(item.get_text()), _parse(str(item.get("srcdoc", ""))))
            elif item.name in _BESIDE:
                flows.append(item)
            elif item.name not in ("script", "style"):
                inside = item.contents
            start, end = _edges(item)
            todo += (end, *reversed(inside), start)


def _edges(tag: Tag) -> tuple[str | _Edge, str | _Edge]:
    if tag.name in _SEPARATING:
        return " ", " "
    if tag.name in _BESIDE or tag.name in _TRANSPARENT or tag.name in ("script", "style"):
        return "", ""
    is_styling = tag.name in _STYLING and not tag.has_attr("class") and not tag.has_attr("style")
    return _Edge(True, is_styling), _Edge(False, is_styling)


def _labels(tag: Tag) -> list[str]:
    names = list(_LABELS)
    if tag.name == "input" and str(tag.get("type")).lower() not in _UNSHOWN_VALUES:
        names.append("value")
    if tag.name == "meta" and str(tag.get("name")).lower() == "description":
        names.append("content")
    return [str(tag[name]) for name in names if tag.has_attr(name)]


def _parted_readings(events: list[str | _Edge]) -> tuple[str, str]:
    """The text parted between sibling elements, and parted at every doubtful edge."""
    runs = [list(run) for _, run in groupby(filter(None, events), lambda event: isinstance(event, str))]
    texts = ["".join(event for event in run if isinstance(event, str)) for run in runs]
    at_siblings, at_all = list(texts), list(texts)
    for index, run in enumerate(runs[1:-1], 1):
        if texts[index]:
            continue
        firm = [edge.opens for edge in run if isinstance(edge, _Edge) and not edge.is_styling]
        if False in firm and True in firm[firm.index(False) :]:
            at_siblings[index] = " "
        if firm or _starts_word(texts[index - 1][-1], texts[index + 1]):
            at_all[index] = " "
    return "".join(at_siblings), "".join(at_all)


def _with_plain_digits(text: str) -> str:
    return re.sub("(?<=[A-Za-z])[₀-₉²³]+", lambda run: unicodedata.normalize("NFKC", run[0]), text)


def _starts_word(before: str, after: str) -> bool:
    pair = before + after[0]
    changes_kind = before.isdigit() != after[0].isdigit() or (before.islower() and after[0].isupper())
    return (pair.isascii() and changes_kind) or bool(re.match("e?s(?![A-Za-z])", after))

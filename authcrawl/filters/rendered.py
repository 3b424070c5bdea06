"""The stored form of what a browser showed, and how it joins the text that was served. It needs no browser.

docs/reference/rendering.md describes the format.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

from authcrawl.filters.content import CannotRead, Content, tidy_lines
from authcrawl.filters.html.page import NOTHING_INCLUDED
from authcrawl.filters.html.shells import SHELL
from authcrawl_protocol.text.analyzer import tokenize

_FORMAT = 1
_STILL_A_SHELL = "the page is an empty shell, even in a browser"


class View(NamedTuple):
    """A page at one moment."""

    html: str  # without scripts, and with shadow roots, frames and generated content written out
    text: str  # the browser's own innerText


def encode_rendering(views: Sequence[View], frames: Iterable[str], links: Iterable[str]) -> bytes:
    """`frames` are those that the views include. `links` are where scripts tried to take the reader."""
    fields = {
        "format": _FORMAT,
        "views": [view._asdict() for view in views],
        "frames": sorted(set(frames)),
        "links": sorted(set(links)),
    }
    return json.dumps(fields, ensure_ascii=False, indent=1).encode(errors="replace")


def with_rendering(
    served: Content, rendering: bytes, read: Callable[[str], Content], has_selectors: bool
) -> Content:
    """The union of `served` and the views, in the order of the first view. `read` reads HTML."""
    views, frames, links = _decode(rendering)
    # Only a page with a script counts as a shell, and views have lost theirs.
    shown = [read(view.html + "<script src=app></script>") for view in views]
    union = _union([*shown, served])
    if not has_selectors:  # which could not be applied to plain text
        union.other_readings += _missing_lines(union, "\n".join(view.text for view in views))
    union.links += links
    union.frames = [frame for frame in union.frames if frame not in frames]
    if not all(NOTHING_INCLUDED in content.flaws for content in (*shown, served)):
        union.flaws = [flaw for flaw in union.flaws if flaw != NOTHING_INCLUDED]
    union.shell_flaw = _STILL_A_SHELL if _is_still_shell(served, shown) else ""
    return union


def _is_still_shell(served: Content, shown: list[Content]) -> bool:
    """Once scripts have drawn some text, a box that they left empty is no sign."""
    served_lines = set(served.lines)
    return bool(served.shell_flaw) and all(
        view.shell_flaw == SHELL or (view.shell_flaw and served_lines.issuperset(view.lines))
        for view in shown
    )


def _decode(rendering: bytes) -> tuple[list[View], set[str], list[str]]:
    try:
        fields = json.loads(rendering)
        views = [View(view["html"], view["text"]) for view in fields["views"]]
        frames, links = set(fields["frames"]), list(fields["links"])
        texts = [*frames, *links, *(text for view in views for text in view)]
        if fields["format"] == _FORMAT and views and all(isinstance(text, str) for text in texts):
            return views, frames, links
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise CannotRead("its stored rendering is damaged, or from a newer authcrawl")


def _union(contents: Sequence[Content]) -> Content:
    first, *others = contents
    union = deepcopy(first)
    union.title = next((content.title for content in contents if content.title), "")
    lines, neighbours = set(union.lines), set(pairwise(union.lines))
    for content in others:
        new_lines = [line for line in content.lines if line not in lines]
        union.lines += new_lines
        lines.update(new_lines)
        neighbours.update(pairwise(new_lines))
        # A phrase may run from one line into the next, and those two may now stand apart.
        union.other_readings += [" ".join(pair) for pair in pairwise(content.lines) if pair not in neighbours]
        if content.title not in ("", union.title):
            union.labels.append(content.title)
        union.labels += content.labels
        union.other_readings += content.other_readings
        union.links += content.links
        union.frames += content.frames
        union.guessed_links += content.guessed_links
        union.nofollow_links += content.nofollow_links
        union.flaws += content.flaws
        union.embedded += [each for each in content.embedded if each not in union.embedded]
    return union


def _missing_lines(content: Content, shown_text: str) -> list[str]:
    """The lines in which styles part or join words otherwise than the markup suggests."""
    known_lines = set(content.lines)
    lines = [line for line in tidy_lines(shown_text.replace("\t", "\n")) if line not in known_lines]
    if not lines:
        return []
    known_tokens = tokenize("\n".join(content.all_lines()))
    known = {*known_tokens, *pairwise(known_tokens)}
    return [line for line in lines if not known.issuperset([*(words := tokenize(line)), *pairwise(words)])]

"""The stored form of what a browser showed, and how it joins the text that was served. It needs no browser.

docs/reference/rendering.md describes the format.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

from authcrawl.filters import marks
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


def plain_texts(rendering: bytes) -> list[str]:
    """An imported archive's views have no HTML. Of any other rendering, this gives nothing."""
    views = _decode(rendering)[0]
    return [] if any(view.html for view in views) else [view.text for view in views]


def with_rendering(
    served: Content, rendering: bytes, read: Callable[[str], Content], has_selectors: bool
) -> Content:
    """The union of `served` and the views, in the order of the first view. `read` reads HTML."""
    views, frames, links = _decode(rendering)
    # Only a page with a script counts as a shell, and views have lost theirs.
    shown = [read(view.html + "<script src=app></script>") for view in views]
    union = _union(shown, served)
    if not has_selectors:  # which could not be applied to plain text
        union.other_readings += _missing_lines(union, "\n".join(view.text for view in views))
    union.links += links
    for view in shown[1:]:
        named = set(union.assets)
        union.assets += (each for each in view.assets if each not in named)
        union.inline_pictures |= view.inline_pictures
        union.unused_selectors &= view.unused_selectors
    union.frames = [frame for frame in union.frames if frame not in frames]
    if not all(NOTHING_INCLUDED in content.flaws for content in (*shown, served)):
        union.flaws = [flaw for flaw in union.flaws if flaw != NOTHING_INCLUDED]
    union.shell_flaw = _STILL_A_SHELL if _is_still_shell(served, shown) else ""
    return union


def _is_still_shell(served: Content, shown: list[Content]) -> bool:
    """Once scripts have drawn some text, a box that they left empty is no sign."""
    served_lines = set(map(_wording, served.lines))
    return bool(served.shell_flaw) and all(
        view.shell_flaw == SHELL or (view.shell_flaw and served_lines.issuperset(map(_wording, view.lines)))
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


def _union(shown: Sequence[Content], served: Content) -> Content:
    """A line stands once, and counts as unseen only if no view showed it."""
    union = deepcopy(shown[0])
    union.title = next((content.title for content in (*shown, served) if content.title), "")
    wordings = list(map(_wording, union.lines))
    neighbours = set(pairwise(wordings))
    places: dict[str, int] = {}  # of each wording, where it is best seen
    for place in sorted(range(len(wordings)), key=lambda place: -_unseen_length(union.lines[place])):
        places[wordings[place]] = place
    for content in (*shown[1:], served):
        wordings = list(map(_wording, content.lines))
        new = [
            (wording, line)
            for wording, line in zip(wordings, content.lines, strict=True)
            if wording not in places
        ]
        for wording, line in zip(wordings, content.lines if content.is_as_shown else (), strict=False):
            if wording in places and _unseen_length(line) < _unseen_length(union.lines[places[wording]]):
                union.lines[places[wording]] = line
        for wording, line in new:
            places[wording] = len(union.lines)
            union.lines.append(marks.unseen(line) if content is served and union.is_as_shown else line)
        neighbours.update(pairwise(wording for wording, _ in new))
        # A phrase may run from one line into the next, and those two may now stand apart.
        union.other_readings += [" ".join(pair) for pair in pairwise(wordings) if pair not in neighbours]
        if content.title not in ("", union.title):
            union.labels.append(content.title)
        union.asides += content.asides
        union.labels += content.labels
        union.other_readings += content.other_readings
        union.links += content.links
        union.frames += content.frames
        union.guessed_links += content.guessed_links
        union.nofollow_links += content.nofollow_links
        union.flaws += content.flaws
        union.embedded += [each for each in content.embedded if each not in union.embedded]
    union.labels = [label for label in union.labels if label not in places]
    return union


def _wording(line: str) -> str:
    """What stays the same when a style hides or strikes a line, or a script ticks its box."""
    return marks.without_spans(line).replace(marks.TICKED, marks.UNTICKED)


def _unseen_length(line: str) -> int:
    return sum(len(text) for text, _, is_unseen in marks.stretches(line) if is_unseen)


def _missing_lines(content: Content, shown_text: str) -> list[str]:
    """The lines in which styles part or join words otherwise than the markup suggests."""
    known_lines = set(content.lines)
    lines = [line for line in tidy_lines(shown_text.replace("\t", "\n")) if line not in known_lines]
    if not lines:
        return []
    known_tokens = tokenize("\n".join(content.all_lines()))
    known = {*known_tokens, *pairwise(known_tokens)}
    return [line for line in lines if not known.issuperset([*(words := tokenize(line)), *pairwise(words)])]

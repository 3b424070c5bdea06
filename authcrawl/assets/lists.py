"""One page's list: its references, followed through redirects and style sheets."""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from authcrawl.assets.answers import Answer
from authcrawl.filters.limits import MAX_ASSETS_OF_A_PAGE
from authcrawl.filters.types import UNNAMED, Reference
from authcrawl.urls import usable_url
from authcrawl_protocol.assets import INLINE, Asset, Kind

NOT_ASKED = "the run ended before it was asked for"
REMOVED = "whoever runs the crawler took it out"
_MAX_IMPORTS_IN_A_ROW = 8
_MAX_REDIRECTS = 10
_PAST_THE_LIMIT = Answer(
    reason=f"the page has over {MAX_ASSETS_OF_A_PAGE:,} assets, and the rest are not listed"
)
_TOO_DEEP = Answer(reason=f"it is behind more than {_MAX_IMPORTS_IN_A_ROW} style sheets in a row")
_NOT_NAMED = Answer(reason="its address is too long, or stands in a style that could not be read")
BEHIND_A_SHEET = "a style sheet could not be had, and may name pictures"
UNREAD_PAGE = Asset("", Kind.PICTURE, True, reason="the page could not be read for its assets")
_NOUNS = {Kind.PICTURE: "picture", Kind.STYLE: "style sheet", Kind.FONT: "font"}
_NO_CONTENT = 204

Answers = Mapping[str, Answer]  # by canonical address


class Step(NamedTuple):
    reference: Reference
    end: Reference  # where its redirects end, as far as they are known
    answer: Answer | None  # None if that address is still to be asked for
    selectors: set[str]  # of the style sheets' rules that show it


def follow(references: Iterable[Reference], answers: Answers, is_loaded_only: bool = False) -> list[Step]:
    """The page's own come first, in its order. Only a picture that counts is listed more than once.

    With `is_loaded_only`, an address without an answer is one that the browser had no use for.
    """
    steps: list[Step] = []
    listed: dict[tuple[str, str], Step] = {}
    waiting = deque((reference, 0) for reference in references)
    while waiting:
        reference, depth = waiting.popleft()
        step = listed.get((reference.url, reference.kind))
        if step is None or (reference.counts and (not depth or not step.reference.counts)):
            end, answer = (
                _after_redirects(reference, answers)
                if depth <= _MAX_IMPORTS_IN_A_ROW
                else (reference, _TOO_DEEP)
            )
            if answer is None and is_loaded_only:
                continue
            if len(steps) == MAX_ASSETS_OF_A_PAGE:
                return [*steps, Step(UNNAMED, UNNAMED, _PAST_THE_LIMIT, {""})]
            steps.append(step := Step(reference, end, answer, set()))
            listed[reference.url, reference.kind] = step
            if answer and reference.kind == Kind.STYLE:
                waiting += ((named, depth + 1) for named in answer.reading.references)
        step.selectors.add(reference.selector)
    return steps


def to_assets(steps: Iterable[Step], unused_selectors: Container[str] = ()) -> tuple[Asset, ...]:
    """Each style sheet that is unseen adds an entry for its pictures, or those would seem to be removed."""
    assets = [to_asset(step, unused_selectors) for step in steps]
    unseen_sheets = sum(asset.kind is Kind.STYLE and asset.is_unseen for asset in assets)
    return (*assets, *[Asset("", Kind.PICTURE, True, reason=BEHIND_A_SHEET)] * unseen_sheets)


def to_asset(step: Step, unused_selectors: Container[str] = ()) -> Asset:
    reference, answer, kind = (
        step.reference,
        step.answer or Answer(reason=NOT_ASKED),
        Kind(step.reference.kind),
    )
    if answer.body_hash and kind in _NOUNS and answer.reading.kind != kind:
        answer = Answer(answer.status, reason=f"what the site gave is no {_NOUNS[kind]}")
    is_pixel = answer.status == _NO_CONTENT or (answer.reading.is_pixel and not reference.is_stretched)
    is_shown = any(selector not in unused_selectors for selector in step.selectors)
    return Asset(
        INLINE if reference.url.startswith(INLINE) else reference.url,
        kind,
        reference.counts and is_shown and not is_pixel,
        answer.status,
        answer.content_type,
        answer.body_hash,
        # Other redirects often lead to an address with a secret in it, which nothing here needs.
        step.end.url if kind is Kind.STYLE and step.end.url != reference.url else "",
        answer.reason,
    )


def references_of(assets: Iterable[Asset]) -> Iterator[Reference]:
    """What to ask for again, for a page that is as it was."""
    return (Reference(each.url, each.kind) for each in assets if each.url not in ("", INLINE))


def _after_redirects(reference: Reference, answers: Answers) -> tuple[Reference, Answer | None]:
    if not reference.url:
        return reference, _NOT_NAMED
    for _ in range(_MAX_REDIRECTS + 1):
        if not (answer := answers.get(reference.url)) or not answer.target:
            return reference, answer
        if not (url := usable_url(answer.target)):
            return reference, Answer(answer.status, reason="it redirects to no usable address")
        reference = reference._replace(url=url, link=answer.target)
    return reference, Answer(reason="it redirects too often")

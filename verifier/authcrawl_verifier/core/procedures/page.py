"""What does one snapshot say of one URL, and how does that differ in another?"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.entries import Source
from authcrawl_protocol.errors import Declined, NoAnswer, UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_verifier.core.asset_changes import compare_lists, pictures_and_others
from authcrawl_verifier.core.assets import DRAWN_KINDS, Assets, holds_html, lists_at
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Begin, Extent, Inquiry
from authcrawl_verifier.core.issuer import Issuer
from authcrawl_verifier.core.pages import (
    captures_of,
    differing_parts,
    elements_of,
    entries_of,
    entry_meant,
    reread_urls,
    status_of,
    stripped_address,
)
from authcrawl_verifier.core.questions import Dated, PageQuestion
from authcrawl_verifier.core.verdicts import Comparison, Look, PageAnswer, Response, Revision
from authcrawl_verifier.core.warnings import warned, with_warnings
from authcrawl_verifier.vocabulary import warning

_T = TypeVar("_T")

# So many of the largest assets fit one reply.
_ASSETS_AT_ONCE = 10
_ROUTE = re.compile("[^#]*(#[/!]+[^/!\\x00-\\x20][^\\x00-\\x20]*)")


def route_of(url: str) -> str:
    return found[1] if (found := _ROUTE.match(url)) else ""


def page(begin: Begin, question: PageQuestion) -> PageAnswer:
    # 1. Spell the URL as the page tree does, which drops an application's route, such as #/about.
    given, route = canonical_url(question.url), route_of(question.url)
    # 2. Check the log (S1, S2), and choose the snapshot (S3, S4, S5).
    inquiry = begin()
    digest = inquiry.choose(question).digest
    # 3. Look the URL up, as it was given and without stripped parameters (U1, U5).
    stripped = stripped_address(inquiry, digest, given, question.strip)
    urls = list(dict.fromkeys([stripped, given]))
    entries = dict(zip(urls, entries_of(inquiry, digest, urls), strict=True))
    url, entry = entry_meant(inquiry, given, stripped, entries.get)
    if route:
        inquiry.warn("route_of_page", url=given)
    # 4. Check its record, text and links (R1, R2, R3), unless they are erased (X2).
    contents = Contents(inquiry, digest.number)
    records = contents.records(elements_of([entry]))
    text, links = None, tuple[str, ...]()
    for element in records:
        text, links = contents.texts([element])[element], contents.links(element)
    # 5. Look up the capture (V1, V4). Where none is signed, the original is what the version was made from.
    capture = (entry and _capture(inquiry, digest, url, question)) or Capture(url)
    if (question.screenshot or question.wall) and not digest.capture_root:
        raise UsageError(f"snapshot {digest.number} has no captures, so it has no screenshots and no walls")
    served, wall = capture.served, capture.wall
    made_from = entry.body_hash if entry else b""
    original = served.body_hash if served else made_from
    # 6. Look up the list of assets (A1, A7). A look has no answer without it, and any other gets a warning.
    is_html = holds_html(entry, records)
    has_look = question.look and is_html
    ask = partial(lists_at, inquiry, digest, [url] * is_html)
    lists = _required(ask, digest, "assets") if has_look else inquiry.if_served(ask, "assets_missing")
    assets = lists.get(url) if lists else None
    # 7. Require the cosigners, the stamp and the witnesses (S6, S7).
    saved = replace(
        question, url=given + route, strip=len(urls) > 1, captured=question.original and original != made_from
    )
    basis = inquiry.basis(digest, Extent([digest.number], urls), question, saved)

    # 8. Check the bytes that were asked for (R4, A2).
    def part(is_asked: bool, body_hash: bytes) -> bytes | None:
        return contents.body(body_hash) if is_asked and body_hash else None

    look = None
    if entry and has_look:
        source = served or Served(entry.source, content_type=entry.content_type, body_hash=made_from)
        look = _required(partial(_look, contents, url, source, assets), digest, "this page's look")
    answer = PageAnswer(
        **basis,
        url=url,
        status=status_of(entry, records) if entry else None,
        text=text,
        links=links,
        original=part(question.original, original),
        screenshot=part(question.screenshot, served.screenshot_hash if served else b""),
        wall=part(question.wall, wall.body_hash if wall else b""),
        served=_response(served),
        served_wall=_response(wall),
        assets=assets,
        look=look,
        _parts=served,
        _holds_html=is_html,
    )
    # 9. Warn.
    return warned(inquiry, answer)


def page_for_screen(begin: Begin, question: PageQuestion) -> PageAnswer:
    """A look that the server withholds costs a warning, and not the rest of the answer."""
    inquiry = begin()
    try:
        return page(lambda: replace(inquiry, warnings=list(inquiry.warnings)), question)
    except NoAnswer:
        if not question.look:
            raise
    warnings = [*inquiry.warnings, warning("look_missing")]
    return page(lambda: replace(inquiry, warnings=warnings), replace(question, look=False))


def compare(begin: Begin, url: str, start: Dated | None, end: Dated, look: bool = False) -> Comparison:
    """Without a `start`, the comparison is with the snapshot before the `end`."""
    # 1. Answer for the URL in both snapshots of one log.
    inquiry = begin()

    def page_in(choice: Dated) -> PageAnswer:
        question = PageQuestion(
            url, original=False, strip=True, look=look, snapshot=choice.snapshot, at=choice.at
        )
        return page_for_screen(lambda: inquiry, question)

    after = page_in(end)
    before = page_in(start or Dated(snapshot=max(1, after.snapshot.number - 1)))
    # 2. Tell a new filter's reading from a change to the site (V3), or warn that it cannot be told (V4).
    old, new = before.snapshot._digest, after.snapshot._digest
    pair = entries_of(inquiry, old, [before.url])[0], entries_of(inquiry, new, [after.url])[0]
    reread = reread_urls(inquiry, old, new, [pair])
    if old.number > new.number:
        inquiry.warn("diff_backwards", earlier=new.number, later=old.number)
    # 3. Compare the captures (V2) and the lists of assets (A3), or say that one is lacking.
    is_held = all(entry and entry.body_hash for entry in pair)
    was, now = before._parts, after._parts
    is_same_text = is_held and before.text == after.text
    parts = differing_parts(was, now) if was and now and is_same_text else ()
    has_lists = before.assets is not None and after.assets is not None
    changes = (
        compare_lists(before.assets or (), after.assets or (), old.filter == new.filter) if has_lists else ()
    )
    if has_lists and any(
        each.counts and each.is_unseen for each in (*(before.assets or ()), *(after.assets or ()))
    ):
        inquiry.warn("pictures_unseen", count=1)
    return Comparison(
        before,
        with_warnings(after, inquiry.warnings),
        bool(reread),
        Revision(after.snapshot, after.snapshot, parts, *pictures_and_others(changes)),
        bytes_not_compared=is_held and not (was and now),
        pictures_not_compared=before._holds_html and after._holds_html and not has_lists,
        _issuer=Issuer.CORE,
    )


def _capture(inquiry: Inquiry, digest: Digest, url: str, question: PageQuestion) -> Capture | None:
    """V4: a question for captured bytes has no answer without the capture. Any other gets a warning."""

    def ask() -> list[Capture | None]:
        return captures_of(inquiry, digest, [url])

    if not (question.screenshot or question.wall or question.captured or question.look):
        found = inquiry.if_served(ask, "captures_missing")
        return found[0] if found else None
    return _required(ask, digest, "captures")[0]


def _look(contents: Contents, url: str, served: Served, assets: Assets | None) -> Look:
    """A2: the document, and every picture, style sheet and font that the crawler had."""
    # An imported page's rendering may have the text that a browser showed, and no markup.
    rendering = b"" if served.source == Source.ARCHIVE else served.rendering_hash
    document = contents.body(rendering or served.body_hash)
    drawn = (each.body_hash for each in assets or () if each.kind in DRAWN_KINDS and each.body_hash)
    bodies = contents.bodies(drawn, _ASSETS_AT_ONCE)
    return Look(url, document, served.content_type, bool(rendering), assets, bodies)


def _required(ask: Callable[[], _T], digest: Digest, what: str) -> _T:
    try:
        return ask()
    except Declined as error:
        raise NoAnswer(
            f"snapshot {digest.number} signs {what}, which this server does not give: {error}"
        ) from None


def _response(served: Served | None) -> Response | None:
    if served is None:
        return None
    content_type = (("content-type", served.content_type),) if served.content_type else ()
    return Response(
        served.status, content_type + served.headers, str(served.source), bool(served.screenshot_hash)
    )

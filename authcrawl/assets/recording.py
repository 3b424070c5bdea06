"""Recording each page's list, once its assets have answered and the walls have been judged."""

from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import starmap
from typing import NamedTuple

from authcrawl.assets.answers import Answer, AssetKeeper
from authcrawl.assets.lists import (
    BEHIND_A_SHEET,
    UNREAD_PAGE,
    Answers,
    Step,
    follow,
    references_of,
    to_asset,
    to_assets,
)
from authcrawl.filters.picture_words import PictureWords, decode_words, encode_words
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import AssetFile, Document, Page, Reference
from authcrawl.index.observations import Listed, Reread
from authcrawl.index.states import UrlState
from authcrawl.index.update import Update
from authcrawl_protocol.assets import CODE_KINDS, INLINE, Asset, decode_assets
from authcrawl_protocol.entries import Source
from authcrawl_protocol.records import hash_body
from authcrawl_store.sql import chunks

_PAGES_AT_A_TIME = 512
_REMEMBERED_ANSWERS = 4_096


class Naming(NamedTuple):
    """What one page names, and where the answers are."""

    references: Sequence[Reference]
    answers: Answers
    # The hashes of the body and the rendering that were read. None if the references are its old list's.
    document: tuple[bytes, bytes] | None = None
    loaded: Sequence[Reference] | None = None  # all that a browser loaded, if it was rendered in this run


def document_hashes(body: bytes, rendering: bytes) -> tuple[bytes, bytes]:
    """As `UrlState.document` gives them."""
    return hash_body(body), hash_body(rendering) if rendering else b""


class ListRecorder:
    def __init__(self, update: Update, pool: FilterPool, keeper: AssetKeeper) -> None:
        self._update = update
        self._pool = pool
        self._keeper = keeper
        self._inline: dict[str, Answer] = {}
        self._failures: dict[str, str] = {}  # by address, why an asset could not be had

    def record(self, pages: Mapping[str, Naming]) -> None:
        """A page that is stale keeps the list that it has, unless this run read the document that it has."""
        for urls in chunks(pages, _PAGES_AT_A_TIME):
            states = self._update.current(urls)
            fresh = {url: state for url, state in states.items() if _is_due(state, pages[url])}
            unsettled = {
                url: state for url, state in fresh.items() if not self._record_at_once(url, state, pages[url])
            }
            self._read_again(unsettled, pages)

    def record_anew(self) -> None:
        """Under a new filter other pictures may count, or have other words. This needs no request."""

        @lru_cache(_REMEMBERED_ANSWERS)
        def answer_for(asset: Asset) -> Answer:
            if not asset.body_hash:
                return Answer(asset.status, reason=asset.reason)
            if asset.kind in CODE_KINDS:
                return Answer(asset.status, asset.content_type, asset.body_hash)
            body = self._update.body(asset.body_hash)
            return self._keeper.take(
                AssetFile(asset.found_at or asset.url, body, asset.content_type), asset.status
            )

        def naming_of(state: UrlState) -> Naming:
            assert state.assets and state.served
            listed = decode_assets(self._update.body(state.assets.list_hash))
            old = [asset for asset in listed if asset.url not in ("", INLINE)]
            answers = {asset.found_at or asset.url: answer_for(asset) for asset in old}
            answers |= {asset.url: Answer(target=asset.found_at) for asset in old if asset.found_at}
            may_count = not self._pool.spec.selects_elements
            loaded = [Reference(each.url, each.kind, each.counts and may_count) for each in old]
            is_rendered = state.served.rendering_hash and state.served.source is Source.CRAWL
            return Naming(list(references_of(old)), answers, None, loaded if is_rendered else None)

        for urls in chunks(self._update.known(), _PAGES_AT_A_TIME):
            states = {
                url: state for url in urls if (state := self._update.earlier(url)).assets and state.element
            }
            self._read_again(states, {url: naming_of(state) for url, state in states.items()})

    def warnings(self) -> list[str]:
        if not (failures := self._failures):
            return []
        reason, _ = Counter(failures.values()).most_common(1)[0]
        example = min(url for url, each in failures.items() if each == reason) or "one without an address"
        return [
            f"{len(failures):,} of the pictures, style sheets and other assets could not be had, such as "
            f"{example} ({reason}). Looks lack them, and a change in them is not noticed"
        ]

    def _record_at_once(self, url: str, state: UrlState, naming: Naming) -> bool:
        """False if the page must be read again, as to see which rules of its style sheets apply to it."""
        if naming.document is None:
            return self._record_as_before(url, state, naming.answers)
        steps = _steps(naming)
        if naming.document != state.document or _selectors(steps):
            return False
        self._record(url, state, steps)
        return True

    def _record_as_before(self, url: str, state: UrlState, answers: Answers) -> bool:
        """An asset that has only failed since changes nothing else in a list."""
        if state.assets is None:
            return False
        old = decode_assets(self._update.body(state.assets.list_hash))
        now = {
            (step.reference.url, step.reference.kind): to_asset(step)
            for step in follow(references_of(old), answers)
        }
        new = tuple(replace(now.get((asset.url, asset.kind), asset), counts=asset.counts) for asset in old)
        if any(after.body_hash and after != before for before, after in zip(old, new, strict=True)):
            return False
        self._note_failures(new)
        if new != old:
            self._update.record(Listed(url, new, state.assets.list_hash))
        return True

    def _read_again(self, states: Mapping[str, UrlState], pages: Mapping[str, Naming]) -> None:
        def to_read(url: str, state: UrlState) -> Document:
            selectors, is_known = tuple(_selectors(_steps(pages[url]))), pages[url].document == state.document
            return replace(self._update.document(state), selectors=selectors, is_trial=is_known)

        documents = starmap(to_read, states.items())
        for document, page in self._pool.read_all(documents):
            url = document.url
            if not isinstance(page, Page):  # a selector may take too long, and then all count as used
                page = self._pool.submit(replace(document, selectors=())).result()
            if not isinstance(page, Page):
                self._update.record(Listed(url, (UNREAD_PAGE,)))
            elif document.is_trial:
                self._record(url, states[url], _steps(pages[url]), page.unused_selectors)
            elif page.assets is not None:
                self._record_read(page, states[url], pages[url])

    def _record_read(self, page: Page, state: UrlState, naming: Naming) -> None:
        for url, content_type, body in page.inline_pictures:
            if url not in self._inline and url not in naming.answers:
                self._inline[url] = self._keeper.take(AssetFile(url, body, content_type))
        answers = ChainMap(naming.answers, self._inline)  # type: ignore[arg-type]
        steps = _steps(naming._replace(references=page.assets or (), answers=answers))
        self._record(page.record.url, state, steps, page.unused_selectors)

    def _record(self, url: str, state: UrlState, steps: list[Step], unused: Sequence[str] = ()) -> None:
        assets = to_assets(steps, set(unused))
        self._note_failures(assets)
        if self._pool.spec.ocr:
            self._add_words(state, steps, assets)
        earlier = self._update.earlier(url).assets
        self._update.record(Listed(url, assets, earlier.list_hash if earlier else b""))

    def _add_words(self, state: UrlState, steps: list[Step], assets: Sequence[Asset]) -> None:
        """A picture that could not be had keeps its words, as a stale page does."""
        assert state.entry and state.served
        stored = self._update.body(state.served.ocr_hash) if state.served.ocr_hash else b""
        before = decode_words(stored)
        words: PictureWords = {}
        for (reference, _, answer, _), asset in zip(steps, assets, strict=False):
            if asset.counts and asset.is_unseen:
                words[reference.url] = before.get(reference.url)
            elif asset.counts and answer and answer.reading.words != "":
                words[reference.url] = answer.reading.words
        if any(asset.reason == BEHIND_A_SHEET for asset in assets):
            words |= {url: text for url, text in before.items() if url not in words}
        if (ocr := encode_words(words)) != stored:
            document = replace(self._update.document(state), ocr=ocr)
            if isinstance(page := self._pool.submit(document).result(), Page):
                self._update.record(Reread(document, page, state.entry.source))

    def _note_failures(self, assets: Sequence[Asset]) -> None:
        self._failures.update(
            (asset.url, asset.reason)
            for asset in assets
            if asset.is_unseen and asset.url != INLINE and asset.reason != BEHIND_A_SHEET
        )


def _is_due(state: UrlState, naming: Naming) -> bool:
    if not (state.document and state.entry and state.element):
        return False
    return not state.entry.stale_since or naming.document == state.document


def _steps(naming: Naming) -> list[Step]:
    if naming.loaded is None:
        return follow(naming.references, naming.answers)
    # What a browser loaded beyond what the page names, such as scripts, comes last.
    named = {each.url for step in follow(naming.references, naming.answers, True) for each in step[:2]}
    others = (each for each in naming.loaded if each.url not in named)
    return follow([*naming.references, *others], naming.answers, True)


def _selectors(steps: list[Step]) -> list[str]:
    return sorted({each for step in steps if step.reference.counts for each in step.selectors} - {""})

"""Recording each page's list, once its assets have answered and the walls have been judged."""

from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from authcrawl.assets.answers import Answer, AssetKeeper
from authcrawl.assets.lists import Answers, Step, follow, references_of, to_asset
from authcrawl.filters.picture_words import PictureWords, decode_words, encode_words
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import AssetFile, Document, Page, Reference
from authcrawl.index.observations import Listed, Reread
from authcrawl.index.states import UrlState
from authcrawl.index.update import Update
from authcrawl_protocol.assets import INLINE, Asset, Kind, decode_assets
from authcrawl_store.sql import chunks

_PAGES_AT_A_TIME = 512


class Naming(NamedTuple):
    """What one page names, and where the answers are."""

    references: Sequence[Reference]
    answers: Answers
    # The hashes of the body and the rendering that were read. None if the references are its old list's.
    document: tuple[bytes, bytes] | None = None
    loaded: Sequence[Reference] | None = None  # all that a browser loaded, if it was rendered in this run


class ListRecorder:
    def __init__(self, update: Update, pool: FilterPool, keeper: AssetKeeper) -> None:
        self._update = update
        self._pool = pool
        self._keeper = keeper
        self._inline: dict[str, Answer] = {}
        # Which pictures count, and their words, depend on the filter, which only a crawl applies to lists.
        previous = update.previous
        self._has_other_filter = update.has_new_reader or bool(previous and previous.coverage.run != "crawl")
        self._failures: dict[str, str] = {}  # by address, why an asset could not be had

    def record(self, pages: Mapping[str, Naming]) -> None:
        """A page that is stale keeps the list that it has, unless this run read the document that it has."""
        for urls in chunks(pages, _PAGES_AT_A_TIME):
            states = self._update.current(urls)
            fresh = {url: state for url, state in states.items() if _is_due(state, pages[url])}
            unsettled = {
                url: state for url, state in fresh.items() if not self._record_at_once(url, state, pages[url])
            }
            documents = (self._stored(url, state, pages[url]) for url, state in unsettled.items())
            for document, page in self._pool.read_all(documents):
                if isinstance(page, Page) and page.assets is not None:
                    self._record_read(page, unsettled[document.url], pages[document.url])

    def warnings(self) -> list[str]:
        if not (failures := self._failures):
            return []
        reason, _ = Counter(failures.values()).most_common(1)[0]
        example = min(url for url, each in failures.items() if each == reason) or "the last of a page"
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
        was_stale = (entry := self._update.earlier(url).entry) and entry.stale_since
        if (self._has_other_filter or was_stale) and any(asset.kind is Kind.PICTURE for asset in old):
            return False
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

    def _stored(self, url: str, state: UrlState, naming: Naming) -> Document:
        return replace(self._update.document(state), selectors=tuple(_selectors(_steps(naming))))

    def _record_read(self, page: Page, state: UrlState, naming: Naming) -> None:
        for url, content_type, body in page.inline_pictures:
            if url not in self._inline and url not in naming.answers:
                self._inline[url] = self._keeper.take(AssetFile(url, body, content_type))
        answers = ChainMap(naming.answers, self._inline)  # type: ignore[arg-type]
        steps = _steps(naming._replace(references=page.assets or (), answers=answers))
        self._record(page.record.url, state, steps, page.unused_selectors)

    def _record(self, url: str, state: UrlState, steps: list[Step], unused: Sequence[str] = ()) -> None:
        unused_selectors = set(unused)
        assets = tuple(to_asset(step, unused_selectors) for step in steps)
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
        for (reference, _, answer, _), asset in zip(steps, assets, strict=True):
            if asset.counts and asset.is_unseen:
                words[reference.url] = before.get(reference.url)
            elif asset.counts and answer and answer.reading.words != "":
                words[reference.url] = answer.reading.words
        if (ocr := encode_words(words)) != stored:
            document = replace(self._update.document(state), ocr=ocr)
            if isinstance(page := self._pool.submit(document).result(), Page):
                self._update.record(Reread(document, page, state.entry.source))

    def _note_failures(self, assets: Sequence[Asset]) -> None:
        self._failures.update(
            (asset.url, asset.reason) for asset in assets if asset.is_unseen and asset.url != INLINE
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

"""A crawl's assets: which to ask for, what each reply says, and at the end each page's list."""

from collections.abc import Callable, Container
from functools import partial

from authcrawl.assets.answers import Answer, AssetKeeper, Earlier, answer_with
from authcrawl.assets.lists import NOT_ASKED, follow, references_of
from authcrawl.assets.recording import ListRecorder, Naming, document_hashes
from authcrawl.fetching.replies import as_loaded
from authcrawl.fetching.visits import Loaded, Reply, Role, Visit
from authcrawl.filters import media
from authcrawl.filters.types import AssetFile, AssetReading, Page, Reference
from authcrawl.index.observations import Fetched, Hints, Missed, Seen
from authcrawl.pipelines.indexer import Indexer, completion
from authcrawl.urls import fetch_form, usable_url
from authcrawl_protocol.assets import CODE_KINDS, INLINE, Kind, decode_assets
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.records import hash_body

_References = tuple[Reference, ...]


class CrawlAssets:
    """Each address is asked for once, in the round after the one that found it."""

    def __init__(self, indexer: Indexer, refusal_of: Callable[[str], str], refetches: bool) -> None:
        """`refusal_of` says why an address may not be fetched, or gives ""."""
        self._indexer, self._update = indexer, indexer.update
        self._refusal_of = refusal_of
        self._refetches = refetches
        self._keeper = AssetKeeper(indexer.update, indexer.pool)
        self._answers: dict[str, Answer] = {}
        self._pages: dict[str, Naming] = {}
        # Most pages name the same as others, and then share one tuple.
        self._distinct: dict[_References, _References] = {}
        self._by_list: dict[bytes, _References] = {}
        self._unfinished: list[_References] = []
        self._unread: list[str] = []  # pages that were not read in this run, and have no list
        self._asked: dict[str, tuple[Reference, Earlier]] = {}
        self._also_pages: set[str] = set()
        self._loaded: dict[Loaded, Answer] = {}  # with the hash in place of the body

    async def take_parts(self, observation: Seen, reply: Reply) -> None:
        """Of a page that was read: the pictures that it holds, and what a browser loaded for it."""
        if not (isinstance(observation, Fetched) and isinstance(page := observation.reading, Page)):
            return
        if page.assets is None:
            return
        for url, content_type, body in page.inline_pictures:
            if url not in self._answers:
                self._answers[url] = await self._answer_to(
                    Loaded(url, Kind.PICTURE, 0, content_type, body=body)
                )
        document = document_hashes(reply.body, reply.rendering)
        if reply.rendering:
            self._pages[observation.url] = await self._as_rendered(page, reply.loaded, document)
        else:
            self._pages[observation.url] = Naming(self._wanted(page.assets), self._answers, document)

    def see(self, observation: Seen) -> None:
        """A page that is as it was names what its list has."""
        url = observation.url
        if isinstance(observation, Fetched | Missed) or url in self._pages:
            return
        state = self._update.earlier(url)
        if leaf := state.assets:
            if leaf.list_hash not in self._by_list:
                listed = references_of(decode_assets(self._update.body(leaf.list_hash)))
                self._by_list[leaf.list_hash] = self._wanted(tuple(listed))
            self._pages[url] = Naming(self._by_list[leaf.list_hash], self._answers)
        elif state.element and state.served and media.may_be_html(state.served.content_type):
            self._unread.append(url)

    def next_visits(self, as_pages: Container[str]) -> list[Visit]:
        """An address in `as_pages` is about to be fetched as a page, and that reply serves for both."""
        self._read_stored_pages()
        for url in self._asked:
            self._answers.setdefault(url, Answer(reason=NOT_ASKED))
        wanted: dict[str, Reference] = {}
        unfinished, self._unfinished, self._asked = self._unfinished, [], {}
        for references in unfinished:
            steps = follow(references, self._answers)
            if ends := [
                step.end for step in steps if step.answer is None and not self._is_refused(step.end.url)
            ]:
                wanted.update((end.url, end) for end in ends if end.link or end.url not in wanted)
                self._unfinished.append(references)
        # One that gave a page no usable reply is asked for by itself.
        self._also_pages = {url for url in wanted if url in as_pages and url not in self._also_pages}
        self._asked = {
            url: (wanted[url], self._keeper.earlier(url)) for url in sorted(wanted.keys() - self._also_pages)
        }
        return [self._visit_for(*asked) for asked in self._asked.values()]

    async def take(self, visit: Visit, reply: Reply) -> None:
        reference, earlier = self._asked[visit.url]
        link = "" if visit.fetch_url == visit.url else visit.fetch_url
        if not reply.is_unchanged:
            answer = await self._answer_to(as_loaded(visit.url, reference.kind, reply), link, earlier)
        elif not (answer := earlier.answer).reading.kind:
            answer = await self._answer_to(self._as_stored(visit.url, reference.kind, earlier), link, earlier)
        self._answers[visit.url] = answer

    async def take_page(self, visit: Visit, reply: Reply) -> None:
        """Such as a drawing that is indexed for its words, and is a picture of another page."""
        if visit.url not in self._also_pages or visit.url in self._answers:
            return
        if reply.is_unchanged and (served := self._update.served(visit.url)):
            body = self._update.body(served.body_hash)
            reply = Reply(Outcome.INDEXED, status=served.status, content_type=served.content_type, body=body)
        if reply.outcome is Outcome.INDEXED and reply.body:
            self._answers[visit.url] = await self._answer_to(as_loaded(visit.url, Kind.PICTURE, reply))

    def stored(self, url: str) -> Loaded | None:
        """For a browser's conditional request."""
        earlier = self._keeper.earlier(url)
        has_validators = earlier.hints.etag or earlier.hints.last_modified
        return self._as_stored(url, "", earlier) if has_validators and not self._refetches else None

    def record_lists(self) -> list[str]:
        """On the index's thread, after the walls' verdict. Returns warnings."""
        self._read_stored_pages()
        recorder = ListRecorder(self._update, self._indexer.pool, self._keeper)
        recorder.record(self._pages)
        return recorder.warnings()

    def _as_stored(self, url: str, kind: str, earlier: Earlier) -> Loaded:
        hints, (status, content_type, body_hash, *_) = earlier
        body = self._update.body(body_hash)
        return Loaded(url, kind, status, content_type, "", "", hints.etag, hints.last_modified, body)

    def _wanted(self, references: _References) -> _References:
        if references not in self._distinct:
            self._distinct[references] = references
            self._unfinished.append(references)
        return self._distinct[references]

    def _is_refused(self, url: str) -> bool:
        # The picture in a `data:` URL is taken when its page is read again.
        if not url.startswith(INLINE) and (reason := self._refusal_of(url)):
            self._answers[url] = Answer(reason=reason)
        return url.startswith(INLINE) or url in self._answers

    def _visit_for(self, reference: Reference, earlier: Earlier) -> Visit:
        hints = Hints() if self._refetches else earlier.hints
        link = reference.link or earlier.hints.fetch_url or reference.url
        return Visit(reference.url, fetch_form(link), 1, Role.ASSET, 0, hints.etag, hints.last_modified)

    def _read_stored_pages(self) -> None:
        urls, self._unread = self._unread, []
        documents = (self._update.document(self._update.earlier(url)) for url in urls)
        for document, page in self._indexer.pool.read_all(documents):
            if isinstance(page, Page) and page.assets is not None and document.url not in self._pages:
                read = None if page.inline_pictures else self._update.earlier(document.url).document
                self._pages[document.url] = Naming(self._wanted(page.assets), self._answers, read)

    async def _answer_to(self, got: Loaded, link: str = "", earlier: Earlier | None = None) -> Answer:
        earlier = earlier or self._keeper.earlier(got.url)
        hints = Hints(link or earlier.hints.fetch_url, 0, got.etag, got.last_modified)
        answer = Answer(got.status, target=got.target, reason=got.reason)
        if not (got.target or got.reason):
            file, is_code = AssetFile(got.url, got.body, got.content_type), got.kind in CODE_KINDS
            reading = AssetReading("") if is_code else await completion(self._keeper.read(file, earlier))
            answer = answer_with(file, got.status, reading, is_code)
        await self._indexer.put(
            partial(self._keeper.keep, got.url, answer, got.body, hints, earlier), len(got.body)
        )
        return answer

    async def _as_rendered(
        self, page: Page, loaded: tuple[Loaded, ...], document: tuple[bytes, bytes]
    ) -> Naming:
        answers = {url: self._answers[url] for url, _, _ in page.inline_pictures}
        references = []
        targets = {usable_url(each.target) for each in loaded}
        for each in loaded:
            if reason := self._refusal_of(each.url):
                each = Loaded(each.url, each.kind, reason=reason)
            if (key := each._replace(body=hash_body(each.body))) not in self._loaded:
                self._loaded[key] = await self._answer_to(each)
            answers[each.url] = self._loaded[key]
            # No element names such a picture, so nothing shows whether selectors would leave it out.
            counts = each.kind == Kind.PICTURE and not (
                each.reason or self._indexer.pool.spec.selects_elements
            )
            references += [Reference(each.url, each.kind, counts)] * (each.url not in targets)
        return Naming(page.assets or (), answers, document, sorted(references))

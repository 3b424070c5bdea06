"""What each URL has answered in this run, and what it said before the run."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace
from functools import cache

from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, Unchanged
from authcrawl.index.update import Update
from authcrawl.urls import host_of
from authcrawl.walls.convergence import end_of
from authcrawl.walls.page_text import PageText
from authcrawl_protocol.entries import Outcome, PageEntry

# A wall may link to a status page or to its vendor.
_FEW_LINKS = 3


class AnswerLog:
    def __init__(self, update: Update, stored: Mapping[str, PageEntry]) -> None:
        """`stored` are the entries as the run begins, with the work of any run that it resumes."""
        self.answered: set[str] = set()  # URLs that had text, and gave any answer that says what they are now
        self.texts: dict[str, PageText] = {}
        self.redirects: dict[str, str] = {}
        self.failed: set[str] = set()
        self.dead_ends: set[str] = set()  # pages that had several links, and now have none of those
        self._frames: dict[str, tuple[str, Set[str]]] = {}  # by host, its first page and that page's lines
        self._update = update
        self._stored = stored
        self._before = dict(stored)
        if update.is_resumed:
            sealed = update.sealed_entries()
            for url in update.observed:
                old, new = sealed.get(url, PageEntry(url, Outcome.SKIPPED)), stored.get(url)
                served = update.served(url)
                if (
                    old.element
                    and new
                    and new.body_hash == old.body_hash
                    and served
                    and not served.rendering_hash
                ):
                    old = replace(old, element=new.element)  # as this run's filter reads the same bytes
                self._before[url] = old
        self.is_recrawl = any(entry.element for entry in self._before.values())
        self._read = cache(self._read_stored)

    def note_answer(self, url: str, target: str = "") -> None:
        """Replaces any earlier answer from that URL."""
        self.texts.pop(url, None)
        self.redirects.pop(url, None)
        self.failed.discard(url)
        self.dead_ends.discard(url)
        if target:
            self.redirects[url] = target
        if self.had_text(url):
            self.answered.add(url)

    def note_text(self, observation: Fetched | Unchanged, even_if_unchanged: bool) -> None:
        url, before = observation.url, self._before.get(observation.url)
        old_element = 0 if even_if_unchanged or not before else before.element
        if isinstance(observation, Unchanged):
            if (entry := self._stored.get(url)) and entry.element not in (0, old_element):
                self.texts[url] = self._read_stored(entry)
        elif isinstance(page := observation.reading, Page):
            if (observation.element or page.record.element()) != old_element:
                self.texts[url] = PageText(url, page.record.title, page.text)
                old_links = self._update.links(before) if before and len(page.links) <= _FEW_LINKS else ()
                if len(old_links) > _FEW_LINKS and set(old_links).isdisjoint(page.links):
                    self.dead_ends.add(url)
        elif self.had_text(url):  # a wall can be a picture
            document = observation.document
            self.texts[url] = PageText.of_bytes(url, document.content_type, document.body)

    def note_frame(self, observation: Fetched | Unchanged) -> None:
        if (host := host_of(url := observation.url)) not in self._frames and (text := self.read(observation)):
            self._frames[host] = url, frozenset(text.text.split("\n"))

    def frame_of(self, url: str) -> Set[str]:
        """The lines of the first page that its host gave, which is mostly the front page."""
        first, lines = self._frames.get(host_of(url), (url, frozenset()))
        return frozenset() if url == first else lines

    def read(self, observation: Fetched | Unchanged) -> PageText | None:
        if isinstance(observation, Unchanged):
            entry = self._stored.get(observation.url)
            return self._read_stored(entry) if entry and entry.element else None
        page = observation.reading
        return PageText(observation.url, page.record.title, page.text) if isinstance(page, Page) else None

    def is_new(self, observation: Fetched | Unchanged) -> bool:
        """Whether this is another version than the one that was signed."""
        if isinstance(observation, Unchanged):
            element = entry.element if (entry := self._stored.get(observation.url)) else 0
        else:
            page = observation.reading
            element = (observation.element or page.record.element()) if isinstance(page, Page) else 0
        return element not in (0, old.element if (old := self._before.get(observation.url)) else 0)

    def changes(self) -> Iterator[tuple[PageText, PageText]]:
        """The old and the new text of each page whose text has changed."""
        pairs = ((self.old_text(url), text) for url, text in self.texts.items())
        return ((old, new) for old, new in pairs if old and old.text != new.text)

    def signed_texts(self, with_flaw: str) -> Iterator[PageText]:
        entries = (entry for entry in self._before.values() if entry.element and with_flaw in entry.flaw)
        return map(self._read_stored, entries)

    def had_text(self, url: str) -> bool:
        return url in self._before and bool(self._before[url].element)

    def old_text(self, url: str) -> PageText | None:
        return self._read(self._before[url]) if self.had_text(url) else None

    def text_of(self, url: str) -> PageText | None:
        return self.texts.get(url) or (self.old_text(url) if url in self.answered else None)

    def is_as_before(self, url: str) -> bool:
        old = self.old_text(url)
        return old is not None and (url not in self.texts or old.is_same_page(self.texts[url]))

    def old_flaw(self, url: str) -> str:
        return self._before[url].flaw if url in self._before else ""

    def stored_flaw(self, url: str) -> str:
        return self._stored[url].flaw if url in self._stored else ""

    def homes(self, seeds: Iterable[str]) -> set[str]:
        """Where the seeds led before this run."""
        old_redirects = {url: entry.target for url, entry in self._before.items() if entry.target}
        return {end_of(seed, old_redirects) for seed in seeds} & self.answered

    def _read_stored(self, entry: PageEntry) -> PageText:
        content = self._update.content(entry)
        return PageText(entry.url, content.record.title, content.text)

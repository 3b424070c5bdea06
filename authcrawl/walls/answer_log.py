"""What each URL has answered in this run, and what it said before the run."""

from collections.abc import Iterable, Mapping
from functools import cache

from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, Unchanged
from authcrawl.index.update import Update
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
        self._update = update
        self._stored = stored
        self._before = dict(stored)
        if update.is_resumed:
            sealed = update.sealed_entries()
            self._before |= {url: sealed.get(url, PageEntry(url, Outcome.SKIPPED)) for url in update.observed}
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

    def had_text(self, url: str) -> bool:
        return url in self._before and bool(self._before[url].element)

    def old_text(self, url: str) -> PageText | None:
        return self._read(self._before[url]) if self.had_text(url) else None

    def text_of(self, url: str) -> PageText | None:
        return self.texts.get(url) or (self.old_text(url) if url in self.answered else None)

    def is_as_before(self, url: str) -> bool:
        old = self.old_text(url)
        return old is not None and (url not in self.texts or old.is_same_page(self.texts[url]))

    def count_trivial_changes(self) -> int:
        """The pages that have changed only in a time, an address or a reference."""
        olds = ((self.old_text(url), text) for url, text in self.texts.items())
        return sum(bool(old and old.keys[0] == text.keys[0] and old.text != text.text) for old, text in olds)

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

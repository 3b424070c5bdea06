"""Finding a site that shows each session the pages that it has visited, as in "recently viewed".

With cookies, such a site's pages depend on the order of the crawl, and so change with every run. If a few
of its pages differ only by that trail, the run asks for each page as a first-time visitor does.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page
from authcrawl.frontier.patterns import Pattern, is_edit_form, pattern_of
from authcrawl.frontier.scope import Scope
from authcrawl.pipelines.indexer import completion
from authcrawl.urls import fetch_form, host_of, usable_url
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.text.analyzer import tokenize

_PAGES_TRIED = 3
# A trail names other pages, under a short heading. Cookies that add any more are worth sending.
_HEADING_WORDS = 4


class TrailTest:
    def __init__(self, home: Visit, home_text: str, links: Iterable[str]) -> None:
        self.has_found_trail = False
        self._home = home
        self._links = [link for link in links if host_of(usable_url(link)) == host_of(home.url)]
        self._names = set(tokenize(" ".join([home.url, home_text, *self._links])))
        self._texts: dict[str, str] = {}  # in the session, by link
        self._first_texts: defaultdict[str, set[str]] = defaultdict(set)  # without cookies

    def rounds(self, scope: Scope) -> Iterator[list[Visit]]:
        by_pattern: defaultdict[Pattern, list[str]] = defaultdict(list)
        for link in sorted(self._links):
            if (url := usable_url(link)) in scope and not scope.is_document(url) and not is_edit_form(url):
                by_pattern[pattern_of(url)].append(fetch_form(link))
        # Articles have the commonest pattern. Feeds and tools may not show the trail.
        ranked = sorted(by_pattern.values(), key=len, reverse=True)
        self._links = [link for alike in ranked for link in alike][:_PAGES_TRIED]
        if not self._links:
            return
        home = Visit(self._home.url, self._home.fetch_url, role=Role.TRIAL)
        first_visits = [Visit(link, link, role=Role.TRIAL, is_first_time=True) for link in self._links]
        yield [*(replace(home, goes_on_to=link) for link in self._links), *first_visits]
        if self._differ_by_a_trail():
            yield first_visits  # a clock would differ again
            self.has_found_trail = self._differ_by_a_trail()

    async def read(self, visit: Visit, reply: Reply, pool: FilterPool) -> None:
        link, text = visit.goes_on_to or visit.fetch_url, ""
        if reply.outcome is Outcome.INDEXED:
            page = await completion(pool.submit(Document(link, reply.body, reply.content_type)))
            text = page.text if isinstance(page, Page) else ""
        if visit.is_first_time:
            self._first_texts[link].add(text)
        else:
            self._texts[link] = text

    def _differ_by_a_trail(self) -> bool:
        if any(len(self._first_texts[link]) != 1 or link not in self._texts for link in self._links):
            return False
        pairs = [(self._texts[link], min(self._first_texts[link])) for link in self._links]
        names = self._names.union(*(tokenize(first) for _, first in pairs))
        for text, first in pairs:
            added, lost = set(tokenize(text)) - names, set(tokenize(first)).difference(tokenize(text))
            if bool(text) != bool(first) or lost or len(added) > _HEADING_WORDS:
                return False
            if not all(map(str.isalpha, added)):  # such as a price
                return False
        return any(text != first for text, first in pairs)

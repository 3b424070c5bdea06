"""Requests that show how a host behaves, made after the seeds and before their links.

They find how it answers a made-up address, and whether cookies add a trail of visited pages to its text.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Document, Page
from authcrawl.frontier.frontier import Frontier, Rounds
from authcrawl.frontier.patterns import Pattern, is_edit_form, pattern_of
from authcrawl.frontier.scope import Scope
from authcrawl.frontier.seeds import Seeds
from authcrawl.pipelines.indexer import Indexer, completion
from authcrawl.pipelines.probes import Probe
from authcrawl.urls import fetch_form, host_of, usable_url
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.text.analyzer import tokenize

_NOTE = "hosts_without_cookies"
_PAGES_TRIED = 3
# A trail names other pages, under a short heading. Cookies that add any more are worth sending.
_HEADING_WORDS = 4


class TrailTest:
    """Finds a site that shows each session the pages that it has visited, as in "recently viewed".

    With cookies, such a site's pages depend on the order of the crawl, and so change with every run. If a few
    of its pages differ only by that trail, the run asks for each page as a first-time visitor does.
    """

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


class HostChecks:
    """These visits leave no entry in the snapshot."""

    def __init__(self, indexer: Indexer, frontier: Frontier, seeds: Seeds) -> None:
        self.trail_tests: dict[str, TrailTest] = {}  # by host
        self._indexer = indexer
        self._frontier = frontier
        self._seeds = seeds
        self._probes: dict[str, Probe] = {}  # by URL

    def rounds(self, starts: list[str]) -> Rounds:
        yield from self._probe_rounds(starts)
        update, hosts = self._indexer.update, self._frontier.hosts_without_cookies
        if (earlier := json.loads(update.notes or "{}").get(_NOTE)) is not None:
            hosts.update(earlier)  # as the first half of a resumed run found
            return
        for host, test in sorted(self.trail_tests.items()):
            yield from test.rounds(self._frontier.scope)
            if test.has_found_trail:
                hosts.add(host)
        update.notes = json.dumps({_NOTE: sorted(hosts)})

    def has_sent(self, visit: Visit) -> bool:
        return visit.role is Role.TRIAL or visit.url in self._probes

    async def read(self, visit: Visit, reply: Reply) -> None:
        if probe := self._probes.get(visit.url):
            await probe.read(reply, self._indexer)
        else:
            await self.trail_tests[host_of(visit.url)].read(visit, reply, self._indexer.pool)

    def _probe_rounds(self, starts: list[str]) -> Rounds:
        """One made-up address for each host that a seed has reached."""
        probes: dict[str, Probe] = {}
        for seed in starts:
            home = self._frontier.redirects.chain(seed)[-1]
            missed = self._seeds.misses.get(home)
            if home not in self._seeds.left_for.values() and (not missed or missed.status):
                probes.setdefault(host_of(home), Probe(seed, home))
        excludes = self._frontier.scope.excludes
        while due := [probe for probe in probes.values() if probe.is_due and not excludes(probe.url)]:
            for probe in due:
                self._probes[probe.url], probe.is_due = probe, False
            yield [Visit(probe.url, probe.url) for probe in due]

"""Which URLs a run visits, and the outcome of each one that it does not.

Visits go out in rounds: all of one depth before any of the next, and sorted. So neither depths nor
what a limit cuts off depend on which response came first, or on how many machines fetch.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from authcrawl.errors import CrawlerError
from authcrawl.fetching.robots import UNREADABLE
from authcrawl.fetching.visits import MAX_HOPS, Reply, Role, Visit
from authcrawl.frontier.config import DEFAULT_MAX_PAGES, CrawlConfig
from authcrawl.frontier.discovery import Discovery
from authcrawl.frontier.redirects import TOO_MANY_HOPS, Redirects
from authcrawl.frontier.scope import Scope, holds_document, seed_prefixes
from authcrawl.frontier.seeds import Seeds
from authcrawl.frontier.sitemaps import Sitemaps
from authcrawl.frontier.skip_reasons import (
    DEPTH_LIMIT,
    DOCUMENT_ELSEWHERE,
    EXCLUDED,
    FRAME_OUTSIDE,
    PAGE_LIMIT,
    refusal_of,
)
from authcrawl.frontier.traps import CUT, Traps
from authcrawl.index.observations import Hints, Missed
from authcrawl.index.states import NOT_VISITED
from authcrawl.index.update import Known
from authcrawl.options import Options
from authcrawl.pipelines.links import Links
from authcrawl.pipelines.stages import missed_for
from authcrawl.urls import fetch_form, usable_url
from authcrawl.walls.detection import IN_ITS_PLACE
from authcrawl_protocol.entries import Outcome, Source

STRIPPED = "its address has a parameter that is now stripped"
_UNLISTED = "links beyond all limits, counted but not listed"
_UNREAD_SITEMAPS = "sitemaps that could not be read whole"

# Even URLs that are only listed as skipped take memory and room in the page tree.
_LISTED_PER_PAGE = 4
_MAX_LISTED_URL_LENGTH = 2**16

Rounds = Iterator[list[Visit]]


class Frontier:
    """Each visit of a round must be settled or abandoned before the next round is asked for."""

    def __init__(
        self, config: CrawlConfig, known: Mapping[str, Known], seeds: Seeds, has_history: bool = False
    ) -> None:
        self.scope = Scope((), config.options)
        self.skips: Counter[str] = Counter()  # by reason
        self.gaps: Counter[str] = Counter()  # other causes of something in scope going untried
        self.redirects = Redirects()
        self.traps = Traps(config.options.follow_all)
        self._seen: set[str] = set()
        self.discovery = Discovery(config, self.traps, self._seen)
        self._config = config
        self._known = known
        self._seeds = seeds
        self._has_history = has_history
        self._has_scope = False
        self._pages = 0
        self._unlinked: defaultdict[int, list[Visit]] = defaultdict(list)  # by depth
        self._targets: list[Visit] = []
        self._again: list[Visit] = []
        self._untried: list[Missed] = []
        self._walled: list[Missed] = []  # URLs that have only ever given a wall
        self._sitemaps = Sitemaps()
        self._listed_early: list[str] = []  # by sitemaps that were read before the scope was known

    def seed_rounds(self) -> Rounds:
        if self._config.explores and self._config.reads_sitemaps and self._config.fetch_settings.render:
            # A sitemap may name routes after #, which the browser must have when it opens a seed.
            self._sitemaps.look_under(
                prefix for url in self._config.starts for prefix in seed_prefixes(url, url)
            )
            yield from iter(self._sitemaps.next_visits, [])
        yield from self._with_redirects([Visit(*start) for start in self._config.starts.items()])
        self._set_scope()
        self._seeds.check(self.redirects)

    def site_rounds(self) -> Rounds:
        if self._config.reads_sitemaps:
            self.discovery.add_listed(self._listed_early, self.scope)
            self._sitemaps.look_under(self.scope.prefixes)
            yield from iter(self._sitemaps.next_visits, [])
        yield from self._linked_rounds()
        for url, (entry, hints) in self._known.items():
            # A page of the site's imported past must not stay in the present without a look.
            is_past = self._has_history and entry.source is Source.ARCHIVE and url in self.scope
            if (entry.source is Source.CRAWL or (is_past and entry.element)) and url not in self._seen:
                self._recrawl(
                    Visit(url, hints.fetch_url or url, min(hints.depth, self._config.max_depth + 1))
                )
        yield from self._linked_rounds()

    def retry_rounds(self, rounds: Iterable[list[Visit]]) -> Rounds:
        for visits in rounds:
            for visit in visits:
                self.redirects.release(visit.url)
            self._again = visits
            yield from self._with_redirects([])
        yield from self._linked_rounds()

    def settle_sitemap(self, visit: Visit, reply: Reply) -> None:
        listed = self._sitemaps.read(visit, reply)
        if self._has_scope:
            self.discovery.add_listed(listed, self.scope)
        else:
            self._listed_early += listed

    def settle_page(self, visit: Visit, links: Links, text: str, missed: Missed | None) -> None:
        if self._config.explores:
            self.discovery.note_page(visit, links, text)
        if missed and missed.reason.startswith(UNREADABLE):
            self.gaps["URLs not tried for want of robots.txt"] += 1
        if missed and not self._has_scope:
            self._seeds.misses[visit.url] = missed

    def settle_wrong_guess(self, visit: Visit) -> None:
        """Forget the URL, so that a real link to it would still give it an entry."""
        self.traps.note_wrong_guess(visit.url)
        self._seen.discard(visit.url)

    def settle_redirect(self, visit: Visit, reply: Reply) -> Missed | None:
        """None if the visit will be made again, to see whether the redirect comes back with a cookie."""
        if not (target := self._config.options.address_of(reply.target)):
            missed = missed_for(visit, replace(reply, reason=f"{reply.reason} to no usable HTTP URL"))
            self.redirects.hold(visit, missed)
            return missed
        scope = self.scope if self._has_scope else Scope(seed_prefixes(visit.url, visit.url), Options())
        if not (visit.detours or target in scope or scope.is_document(target) or self.scope.excludes(target)):
            self._again.append(replace(visit, detours=True))
            return None
        hop = Visit(target, fetch_form(reply.target), visit.depth, hops=visit.hops + 1, cookies=reply.cookies)
        if self._follows(visit.url, target):
            self._targets.append(replace(hop, routes=visit.routes))
            self.traps.note_redirect(visit.url, target)
        else:
            reply = replace(reply, reason=f"{reply.reason} to a URL out of scope")
            if self._has_scope and self.scope.is_document(target):
                self.discovery.elsewhere.setdefault(target, hop)
        for again in self.redirects.hold(visit, missed := missed_for(visit, reply, target)):
            # The site may only want its own spelling of the same URL.
            self._again.append(replace(again, fetch_url=hop.fetch_url) if again.url == target else again)
        return missed

    def abandon(self, visits: Iterable[Visit]) -> None:
        for visit in visits:
            if visit.role is Role.PAGE:
                self._skip(visit, NOT_VISITED)
            else:
                self._sitemaps.unread += 1

    def close(self) -> list[Missed]:
        """The outcomes that no item gave: redirects, and all that was found but not visited."""
        if not self._has_scope:
            if new := self._seeds.new:
                raise CrawlerError(f"the run ended before {new[0]} gave a page; nothing was signed")
            self._set_scope()
        discovery = self.discovery
        discovery.end_round(self.scope)
        self.abandon(self._again)
        untried = PAGE_LIMIT if self._is_full else NOT_VISITED
        waiting = [visit for depth in sorted(discovery.depths) for visit in discovery.take(depth)]
        for visit, reason in [
            *((visit, NOT_VISITED) for visit in [*self._targets, *waiting]),
            *((visit, reason or untried) for visit, reason in self.traps.remaining()),
            *((visit, DOCUMENT_ELSEWHERE) for visit in discovery.elsewhere.values()),
            *((visit, FRAME_OUTSIDE) for _, visit in discovery.frames if self._is_outside(visit.url)),
        ]:
            is_imported = visit.url in self._known and self._known[visit.url].entry.source is not Source.CRAWL
            if not (is_imported and visit.url not in self.scope) and self._is_new(visit):
                self._skip(visit, reason)
        if self._sitemaps.unread:
            self.gaps[_UNREAD_SITEMAPS] = self._sitemaps.unread
        unlinked = [missed for missed in self._walled if missed.url not in self._seen]
        return [*self.redirects.outcomes(), *self._untried, *unlinked]

    def frames_outside(self) -> Iterator[tuple[str, str]]:
        """Each parent, with the address outside the scope that its frame has or is redirected to."""
        ends = ((parent, self.redirects.chain(frame.url)[-1]) for parent, frame in self.discovery.frames)
        return ((parent, end) for parent, end in ends if self._is_outside(end))

    def is_no_download(self, visit: Visit, reply: Reply) -> bool:
        """Whether an address outside the scope, which was tried in case it gave a document, gave none."""
        if not self.traps.is_guess(visit.url) or visit.url in self._known or not self._is_outside(visit.url):
            return False
        if reply.outcome is Outcome.REDIRECT:
            return not ((target := usable_url(reply.target)) and self.scope.is_document(target))
        return reply.outcome is not Outcome.INDEXED or not holds_document(reply.content_type, reply.body)

    def _is_outside(self, url: str) -> bool:
        return url not in self.scope and not self.scope.takes_document(url)

    @property
    def _is_full(self) -> bool:
        return self._pages >= self._config.max_pages

    def _linked_rounds(self) -> Rounds:
        while True:
            self.discovery.end_round(self.scope)
            if depths := [*self.discovery.depths, *self._unlinked]:
                visits = self.discovery.take(min(depths)) + self._unlinked.pop(min(depths), [])
            elif self._is_full or not (visits := self.traps.next_visits(self._seen)):
                return
            yield from self._with_redirects(visits)

    def _with_redirects(self, candidates: list[Visit]) -> Rounds:
        while True:
            candidates.sort(key=lambda visit: (visit.url, visit.fetch_url, visit.depth, visit.hops))
            visits = [*self._again, *filter(None, map(self._admit, candidates))]
            self._again, self._targets = [], []
            if not visits:
                return
            yield visits
            candidates = self._targets

    def _follows(self, url: str, target: str) -> bool:
        scope = self.scope
        if scope.excludes(target):
            return False
        if not self._has_scope:
            return self._seeds.may_follow(url, target)
        if target in scope or scope.takes_document(target):
            return True
        # A page that only the user can have named is followed wherever it moves.
        return url not in scope and (not scope.may_take_document(url) or scope.serves_documents(target))

    def _recrawl(self, visit: Visit) -> None:
        """Queue a known URL that no followed link has led to."""
        entry = self._known[visit.url].entry
        if not entry.element and entry.reason.endswith(IN_ITS_PLACE):
            # Such as a login form's address for each page. Once the wall is gone, nothing leads there.
            self._walled.append(Missed(visit.url, Outcome.SKIPPED, entry.reason))
            return
        reason = entry.reason if entry.outcome is Outcome.SKIPPED else ""
        if reason.startswith((CUT, DOCUMENT_ELSEWHERE, FRAME_OUTSIDE)) or (
            reason and self.traps.is_waiting(visit.url)
        ):
            return
        if (address := self._config.options.address_of(visit.url)) != visit.url and self._is_new(visit):
            self._untried.append(Missed(visit.url, Outcome.REDIRECT, STRIPPED, address))
            visit = replace(visit, url=address) if entry.element else visit
        self.traps.note_recrawl(visit.url)
        self._unlinked[visit.depth].append(visit)

    def _is_new(self, visit: Visit) -> bool:
        """True once for each URL, and never for one that the operator removed and has not named again."""
        known = self._known.get(visit.url)
        is_removed = known and known.entry.stays_out and self._config.explores
        if visit.url in self._seen or is_removed:
            return False
        most = _LISTED_PER_PAGE * max(self._config.max_pages, DEFAULT_MAX_PAGES)
        if not known and (len(self._seen) >= most or len(visit.url) > _MAX_LISTED_URL_LENGTH):
            self.gaps[_UNLISTED] += 1
            return False
        self._seen.add(visit.url)
        return True

    def _admit(self, visit: Visit) -> Visit | None:
        if not self._is_new(visit):
            return None
        config, known = self._config, self._known.get(visit.url)
        depth = self.traps.least_depth(visit)
        if known and known.hints.depth <= config.max_depth:
            depth = min(depth, config.max_depth)  # a page that was within reach is fetched again
        visit = visit if depth == visit.depth else replace(visit, depth=depth)
        if reason := self._refusal(visit, known):
            self._skip(visit, reason)
            return None
        self._pages += not visit.hops
        routes = self._sitemaps.routes.get(visit.url)
        return replace(visit, routes=" ".join(sorted(routes))) if routes else visit

    def _refusal(self, visit: Visit, known: Known | None) -> str:
        if visit.hops > MAX_HOPS:
            return TOO_MANY_HOPS
        if not self._has_scope:
            return ""
        if self.scope.excludes(visit.url):
            return EXCLUDED
        if reason := refusal_of(visit.url, self._config, bool(known and known.entry.element)):
            return reason
        if visit.depth > self._config.max_depth:
            return DEPTH_LIMIT
        return PAGE_LIMIT if self._is_full and not visit.hops else ""

    def _skip(self, visit: Visit, reason: str) -> None:
        missed = Missed(visit.url, Outcome.SKIPPED, reason, hints=Hints(visit.fetch_url, visit.depth))
        self._untried.append(missed)
        if not self._has_scope:
            self._seeds.misses[visit.url] = missed
        if reason != EXCLUDED:
            self.skips[reason] += 1

    def _set_scope(self) -> None:
        self.scope = Scope(self._seeds.prefixes(self.redirects), self._config.options)
        self._has_scope = True

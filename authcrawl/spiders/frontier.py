"""Which URLs a run visits, and the outcome of each one that it does not.

Visits go out in rounds: all of one depth before any of the next, and sorted. So neither depths nor
what a limit cuts off depend on which response came first, or on how many machines fetch.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count

from authcrawl.errors import CrawlerError
from authcrawl.fetching.robots import UNREADABLE
from authcrawl.fetching.urls import fetch_form, usable_url, web_url
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.index.observations import Hint, Missed
from authcrawl.index.transitions import NOT_VISITED
from authcrawl.index.update import Known
from authcrawl.spiders.plan import DEFAULT_MAX_PAGES, Plan
from authcrawl.spiders.redirects import MAX_HOPS, TOO_MANY_HOPS, Redirects
from authcrawl.spiders.scope import Scope, seed_prefixes, trap_in
from authcrawl.spiders.seeds import check_start
from authcrawl.spiders.sitemaps import Sitemaps
from authcrawl_verifier._protocol.entries import Outcome, Source

PAGE_LIMIT = "beyond the page limit"
DEPTH_LIMIT = "beyond the depth limit"
EXCLUDED = "matches an exclude pattern"
_UNLISTED = "links beyond all limits, counted but not listed"
_UNREAD_SITEMAPS = "sitemaps that could not be read whole"

# Even URLs that are only listed as skipped take memory and room in the page tree.
_LISTED_PER_PAGE = 4
_MAX_LISTED_URL_LENGTH = 2**16


class Frontier:
    def __init__(self, plan: Plan, known: Mapping[str, Known], new_starts: Iterable[str]) -> None:
        """The run fails at once if one of `new_starts` gives no page, since it is likely mistyped."""
        self.known = known
        self.scope = Scope((), plan.options.include, plan.options.exclude)
        self.gaps: Counter[str] = Counter()  # why something in scope was not tried, and how often
        self.handed_out = 0
        self._plan = plan
        self._new_starts = list(new_starts)
        self._numbers = count(1)
        self._pages = 0
        self._spellings: set[str] = set()
        self._seen: set[str] = set()
        self._links: defaultdict[int, list[str]] = defaultdict(list)  # by depth
        self._unlinked: defaultdict[int, list[str]] = defaultdict(list)
        self._targets: list[Visit] = []
        self._again: list[Visit] = []
        self._open: dict[int, Visit] = {}
        self._skipped: list[Missed] = []
        self._redirects = Redirects()
        self._start_misses: dict[str, Missed] | None = {}  # None once the starts are settled
        self._sitemaps = Sitemaps(())
        self._rounds = self._all_rounds()

    @property
    def open_visits(self) -> Mapping[int, Visit]:
        return self._open

    def next_round(self) -> list[Visit]:
        """Empty at the end. A visit of the last round that got no reply counts as not visited."""
        self._abandon_open()
        visits = [replace(visit, number=next(self._numbers)) for visit in next(self._rounds, [])]
        self._open = {visit.number: visit for visit in visits}
        self.handed_out += len(visits)
        return visits

    def settle_sitemap(self, visit: Visit, reply: Reply) -> None:
        del self._open[visit.number]
        self._discover(self._sitemaps.read(visit, reply), 1)

    def settle_page(self, visit: Visit, links: Iterable[str], missed: Missed | None = None) -> None:
        del self._open[visit.number]
        self._discover(links, visit.depth + 1)
        if missed and missed.reason.startswith(UNREADABLE):
            self.gaps["URLs not tried for want of robots.txt"] += 1
        if missed and self._start_misses is not None:
            self._start_misses[visit.url] = missed

    def settle_redirect(self, visit: Visit, reply: Reply) -> None:
        del self._open[visit.number]
        if not (target := usable_url(reply.target)):
            reason = f"{reply.reason} to no usable HTTP URL"
        else:
            # A page that only the user can have named is followed wherever it moves.
            is_named = self._start_misses is not None or visit.url not in self.scope
            is_followed = target in self.scope or (is_named and not self.scope.excludes(target))
            reason = reply.reason if is_followed else f"{reply.reason} to a URL out of scope"
            if is_followed:
                self._targets.append(
                    Visit(target, fetch_form(reply.target), visit.depth, hops=visit.hops + 1)
                )
        missed = Missed(visit.url, Outcome.REDIRECT, reason, target, hint=hint_for(visit))
        for again in self._redirects.hold(visit, missed):
            # The site may only want its own spelling of the same URL.
            self._again.append(
                replace(again, fetch_url=fetch_form(reply.target)) if again.url == target else again
            )

    def close(self) -> list[Missed]:
        """The outcomes that no reply gave: redirects, and all that was found in scope but not visited."""
        self._abandon_open()
        if self._start_misses is not None:
            if self._new_starts:
                raise CrawlerError(
                    f"the run ended before {self._new_starts[0]} gave a page; nothing was signed"
                )
            self._set_scope()
        waiting = [visit for depth in sorted(self._links) for visit in self._linked(depth)]
        for visit in [*self._again, *filter(self._is_new, [*self._targets, *waiting])]:
            self._skip(visit, NOT_VISITED)
        if self._sitemaps.unread:
            self.gaps[_UNREAD_SITEMAPS] = self._sitemaps.unread
        return [*self._redirects.outcomes(), *self._skipped]

    def _all_rounds(self) -> Iterator[list[Visit]]:
        yield from self._with_redirects([Visit(*start) for start in self._plan.starts.items()])
        self._set_scope()
        self._check_starts()
        if not self._plan.explores:
            return
        if self._plan.reads_sitemaps:
            self._sitemaps = Sitemaps(self.scope.prefixes)
            yield from iter(self._sitemaps.next_visits, [])
        yield from self._by_depth()
        for url, (entry, hint) in self.known.items():
            if entry.source is Source.CRAWL and url not in self._seen:
                self._unlinked[min(hint.depth, self._plan.max_depth + 1)].append(url)
        yield from self._by_depth()

    def _by_depth(self) -> Iterator[list[Visit]]:
        while self._links or self._unlinked:
            depth = min([*self._links, *self._unlinked])
            revisits = [
                Visit(url, self.known[url].hint.fetch_url or url, depth)
                for url in self._unlinked.pop(depth, ())
            ]
            yield from self._with_redirects(self._linked(depth) + revisits)

    def _with_redirects(self, candidates: list[Visit]) -> Iterator[list[Visit]]:
        while True:
            candidates.sort(key=lambda visit: (visit.url, visit.fetch_url, visit.depth, visit.hops))
            visits = [*self._again, *filter(None, map(self._admit, candidates))]
            self._again, self._targets = [], []
            if not visits:
                return
            yield visits
            candidates = self._targets

    def _linked(self, depth: int) -> list[Visit]:
        visits = []
        for link in self._links.pop(depth, ()):
            if (url := usable_url(link)) and url not in self._seen and url in self.scope:
                visits.append(Visit(url, link if link == url else fetch_form(link), depth))
        return visits

    def _discover(self, links: Iterable[str], depth: int) -> None:
        if self._plan.explores and (new := set(links) - self._spellings):
            self._spellings |= new
            self._links[depth] += new

    def _is_new(self, visit: Visit) -> bool:
        """True once for each URL, and never for one that the operator removed and has not named again."""
        known = self.known.get(visit.url)
        if visit.url in self._seen or (
            known and known.entry.outcome is Outcome.REMOVED and self._plan.explores
        ):
            return False
        most = _LISTED_PER_PAGE * max(self._plan.max_pages, DEFAULT_MAX_PAGES)
        if not known and (len(self._seen) >= most or len(visit.url) > _MAX_LISTED_URL_LENGTH):
            self.gaps[_UNLISTED] += 1
            return False
        self._seen.add(visit.url)
        return True

    def _admit(self, visit: Visit) -> Visit | None:
        if not self._is_new(visit):
            return None
        plan, known = self._plan, self.known.get(visit.url)
        if known and known.hint.depth <= plan.max_depth < visit.depth:
            visit = replace(visit, depth=plan.max_depth)  # a page that was within reach is revisited
        if reason := self._refusal(visit, known):
            self._skip(visit, reason)
            return None
        self._pages += not visit.hops
        if known and known.entry.body_hash and not plan.refetches:
            return replace(visit, etag=known.hint.etag, last_modified=known.hint.last_modified)
        return visit

    def _refusal(self, visit: Visit, known: Known | None) -> str:
        if visit.hops > MAX_HOPS:
            return TOO_MANY_HOPS
        if self._start_misses is not None:
            return ""
        if self.scope.excludes(visit.url):
            return EXCLUDED
        if not (known and known.entry.element) and (trap := trap_in(visit.url, self._plan.max_url_length)):
            return trap
        if visit.depth > self._plan.max_depth:
            return DEPTH_LIMIT
        return PAGE_LIMIT if self._pages >= self._plan.max_pages and not visit.hops else ""

    def _skip(self, visit: Visit, reason: str) -> None:
        missed = Missed(visit.url, Outcome.SKIPPED, reason, hint=hint_for(visit))
        self._skipped.append(missed)
        if self._start_misses is not None:
            self._start_misses[visit.url] = missed
        if reason != EXCLUDED:
            self.gaps[skipped_for(reason)] += 1

    def _abandon_open(self) -> None:
        for visit in self._open.values():
            if visit.role is Role.PAGE:
                self._skip(visit, NOT_VISITED)
            else:
                self._sitemaps.unread += 1
        self._open = {}

    def _set_scope(self) -> None:
        options = self._plan.options
        prefixes = set(map(web_url, options.scope))
        for seed in self._plan.starts:
            final = self._redirects.chain(seed)[-1]
            missed = (self._start_misses or {}).get(final)
            if missed and missed.outcome is Outcome.FAILED and (known := self.known.get(final)):
                final = known.entry.target or final  # while it is down, it leads where it last did
            prefixes |= seed_prefixes(seed, final)
        self.scope = Scope(prefixes, options.include, options.exclude)

    def _check_starts(self) -> None:
        misses, self._start_misses = self._start_misses or {}, None
        for start in self._plan.starts:
            final = self._redirects.chain(start)[-1]
            missed = misses.get(final) or self._redirects.outcome(final)
            if problem := check_start(self._plan, start, final, missed, start in self._new_starts):
                raise CrawlerError(problem)


def skipped_for(reason: str) -> str:
    return f"URLs skipped ({reason})"


def hint_for(visit: Visit, reply: Reply | None = None) -> Hint:
    validators = (reply.etag, reply.last_modified) if reply else ()
    return Hint(visit.fetch_url, visit.depth, *validators)

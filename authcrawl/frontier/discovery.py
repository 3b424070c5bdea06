"""From the links of a round's pages to the addresses that later rounds may visit."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Set
from dataclasses import replace
from functools import lru_cache
from urllib.parse import unquote

from authcrawl.fetching.visits import Visit
from authcrawl.frontier.config import CrawlConfig
from authcrawl.frontier.novelty import Novelty
from authcrawl.frontier.patterns import (
    Pattern,
    adds_filter,
    can_multiply,
    has_date,
    is_numbered_page,
    is_variant,
    listing_of,
    parameters_of,
    path_of,
    pattern_of,
)
from authcrawl.frontier.scope import Scope
from authcrawl.frontier.traps import Suspicion, Traps
from authcrawl.pipelines.links import Links
from authcrawl.urls import fetch_form, origin_of

# Menus repeat the same links on every page.
_CACHED_ADDRESSES = 2**14
# Pages of one pagination pattern. This ends a listing that makes up entries for ever.
_MOST_STEPS = 10_000
_TOKEN = re.compile(r"(?=.*\d)[\w%.~+/=-]{8,}|[A-Za-z]{16,}")
_RANDOM = re.compile(r"(?=.*\d.*\d)(?=.*[A-Za-z])[A-Za-z\d_-]{16,}")
# Where to go back to after a login, which is no session number.
_ADDRESS = re.compile(r"https?%3A|%2F|/", re.IGNORECASE)
# One long value on this many paths chooses none of them.
_PATHS_WITH_ONE_VALUE = 5


class Discovery:
    def __init__(self, config: CrawlConfig, traps: Traps, seen: Container[str]) -> None:
        self.session_parameters = SessionParameters()
        self.elsewhere: dict[str, Visit] = {}  # linked documents on hosts that the crawl does not fetch from
        self.frames: list[tuple[str, Visit]] = []  # each with its parent
        self._address_of = lru_cache(_CACHED_ADDRESSES)(config.options.address_of)
        self._traps = traps
        self._seen = seen
        self._novelty = Novelty()
        self._pages: list[tuple[Visit, Links]] = []  # of this round, with the links that are new
        self._settled_links: set[str] = set()  # as spelled; meeting one again changes nothing
        self._due: defaultdict[int, list[Visit]] = defaultdict(list)  # by depth
        self._marks_every_page = False
        self._pagination = Pagination() if config.options.max_depth is None else None

    @property
    def depths(self) -> Iterable[int]:
        return self._due.keys()

    def take(self, depth: int) -> list[Visit]:
        return self._due.pop(depth, [])

    def note_page(self, visit: Visit, links: Links, text: str) -> None:
        """`text` is needed only where the address `can_multiply`."""
        if can_multiply(visit.url):
            self._novelty.note(visit.url, text, links.followed)
            self.session_parameters.note(visit.url, text)
        # If even the front page is marked nofollow, as on a staging copy, the mark says nothing about a page.
        self._marks_every_page |= links.is_nofollow and not visit.depth
        new = tuple(map(sys.intern, set(links.followed) - self._settled_links))  # a round's pages share most
        self._pages.append((visit, replace(links, followed=new)))

    def add_listed(self, links: Iterable[str], scope: Scope) -> None:
        """Queue a sitemap's URLs, each as one link from the seed."""
        for link in set(links) - self._settled_links:
            if (visit := self._visit_for(link, 1)) and visit.url in scope:
                self._settled_links.add(link)
                self._due[1].append(visit)

    def end_round(self, scope: Scope) -> None:
        novel, substantial = self._novelty.end_round()
        pages, self._pages = sorted(self._pages, key=lambda page: page[0].url), []
        for page, links in pages:
            if not can_multiply(page.url):
                novel.add(page.url)
            self._traps.note_page(page.url, links.is_nofollow and not self._marks_every_page)
            self._sort_links(page, links, page.url in novel, page.url in substantial, scope)
        self._traps.reward(novel)

    def _sort_links(
        self, page: Visit, links: Links, is_novel: bool, is_substantial: bool, scope: Scope
    ) -> None:
        is_inside = page.url in scope
        if not is_inside and scope.may_take_document(page.url):
            return
        usual = None if is_novel else Suspicion.NOTHING_NEW
        if self._traps.is_behind_nofollow(page.url) or (links.is_nofollow and not self._marks_every_page):
            usual = Suspicion.BEHIND_NOFOLLOW
        followed, marked = set(links.followed) - self._settled_links, set(links.nofollow)
        visits = {
            link: self._visit_for(link, page.depth + 1) for link in sorted(followed.union(links.guessed))
        }
        if self._pagination and can_multiply(page.url):
            unseen = {link: visit.url for link, visit in visits.items() if visit and visit.url in scope}
            for link in self._pagination.steps_from(page.url, unseen, marked, is_substantial):
                visits[link] = self._visit_for(link, page.depth)
        for link, visit in visits.items():
            suspicion, is_guess = Suspicion.NOFOLLOW if link in marked else usual, link not in followed
            if not visit:
                self._settled_links.update(() if is_guess else [link])
            elif visit.url not in scope:
                if is_inside:
                    self._note_outside(link, visit, page, scope, is_guess)
            elif suspicion or is_guess or (not is_substantial and adds_filter(page.url, visit.url)):
                self._traps.add(visit, suspicion or Suspicion.NOTHING_NEW, page.url, is_guess)
            else:
                self._settled_links.add(link)
                self._due[visit.depth].append(visit)
        for link in links.frames:
            if url := self._address_of(link):
                self.frames.append((page.url, Visit(url, fetch_form(link), page.depth + 1)))

    def _note_outside(self, link: str, visit: Visit, page: Visit, scope: Scope, is_guess: bool) -> None:
        if not is_guess:
            self._settled_links.add(link)
        if not scope.serves_documents(visit.url):
            if not is_guess and scope.is_document(visit.url):
                self.elsewhere.setdefault(visit.url, visit)
        elif scope.may_take_document(visit.url):
            if is_guess or not scope.is_document(visit.url):
                self._traps.add(visit, Suspicion.NOTHING_NEW, page.url, is_guess=True)
            else:
                self._due[visit.depth].append(visit)

    def _visit_for(self, link: str, depth: int) -> Visit | None:
        if not (url := self._address_of(link)) or url in self._seen:
            return None
        return Visit(url, link if link == url else fetch_form(link), depth)


class Pagination:
    """The steps from one page of a listing to the next. The default limit on depth does not count them."""

    def __init__(self) -> None:
        self._steps: Counter[Pattern] = Counter()

    def steps_from(
        self, url: str, unseen: Mapping[str, str], nofollow: Set[str], has_news: bool
    ) -> list[str]:
        """Which of a page's links to `unseen` addresses are such steps. None, once the listing runs dry."""
        steps = [link for link, address in unseen.items() if _is_next_page(url, address)]
        others = (unseen[link] for link in unseen.keys() - nofollow - set(steps))
        if not steps or not (has_news or any(_is_entry(url, address) for address in others)):
            return []
        self._steps[pattern := pattern_of(url)] += 1
        return steps if self._steps[pattern] <= _MOST_STEPS else []


def _is_next_page(url: str, link: str) -> bool:
    if is_numbered_page(link):
        return listing_of(link) == listing_of(url)
    return "=" in link and pattern_of(link) == pattern_of(url) and not has_date(link)


def _is_entry(url: str, link: str) -> bool:
    """Not the same listing in another order, nor a login form that would come back to it."""
    return not is_variant(url, link) and unquote(url.removeprefix(origin_of(url))) not in unquote(link)


class SessionParameters:
    """Notices a parameter that looks like a session number, so that the run can suggest stripping it."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self._values: dict[int, str] = {}  # by the rest of the URL and the text
        self._paths: defaultdict[tuple[str, str], set[str]] = defaultdict(set)

    def note(self, url: str, text: str) -> None:
        path, parameters = path_of(url), parameters_of(url)
        for name, value in parameters:
            if not name or name in self.names or not _TOKEN.fullmatch(value) or _ADDRESS.match(value):
                continue
            rest = hash((path, name, *(pair for pair in parameters if pair[0] != name), text))
            if _RANDOM.fullmatch(value):
                self._paths[name, value].add(path)
            is_everywhere = len(self._paths.get((name, value), ())) >= _PATHS_WITH_ONE_VALUE
            if is_everywhere or self._values.setdefault(rest, value) != value:
                self.names.add(name)
